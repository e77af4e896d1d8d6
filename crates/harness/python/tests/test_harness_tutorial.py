"""The notebook and the docstrings run, and the stubs tell the truth."""

import doctest
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest

import besselrot_harness as harness

ROOT = Path(__file__).resolve().parents[4]
# What the notebook's text says of its results.
CLAIMS = """
assert baseline.digits < score.digits < mended.digits and board.schemes[0] == "many_terms"
assert lost[0, 0] > 53 > lost[-1, -1] and errors[0, 0] > 1e-3 > errors[-1, -1]
at_two = sweep.errors[1]
assert 100 * at_two.min() < min(at_two[0], at_two[-1]) and sweep.errors[2].min() > 1e-3
assert both.errors[1].min() < 1e-5
assert all(file.stat().st_size for file in files)
"""


def test_the_notebook_runs_and_finds_what_it_says(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))
    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS))
    nbclient.execute(notebook, cwd=str(tmp_path))
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [kind for output in outputs for kind in output.get("data", {})]
    assert (shown.count("text/html"), shown.count("image/svg+xml")) == (2, 2)
    assert not any("Traceback" in output.get("text", "") for output in outputs)


@pytest.mark.parametrize("name", ["", *sorted(set(harness.__all__) - {"__version__"})])
def test_docstring(name):
    text = (getattr(harness, name) if name else harness).__doc__
    assert text
    examples = doctest.DocTestParser().get_doctest(text, {"np": np, **vars(harness)}, name, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


def test_the_stubs_match_the_compiled_half(tmp_path):
    assert Path(harness.__path__[0], "py.typed").exists()
    # pyo3 adds an `__all__` that nothing reads.
    (tmp_path / "extra").write_text("besselrot_harness._native.__all__")
    check = ["mypy.stubtest", "--allowlist=extra", "besselrot_harness._native"]
    subprocess.run([sys.executable, "-m", *check], check=True, cwd=tmp_path)


def test_the_citation_is_of_this_version():
    assert f"\nversion: {harness.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
