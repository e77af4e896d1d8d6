"""The examples in the docstrings and in the manual run, and the stubs tell the truth.

A page's `sh` and `python` blocks run in order in an empty directory that holds the CAMB spectrum
as `pk.dat` and under `reference/data`. Lines that install or build are left out.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import besselrot

ROOT = Path(__file__).resolve().parents[3]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("crates/*/README.md")),
]
SET_UP = re.compile(r"^(cargo|pip|git|cd|maturin) .*$", re.MULTILINE)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))],
    ids=lambda page: str(page.relative_to(ROOT)),
)
@pytest.mark.filterwarnings("ignore::besselrot.TailWarning", "ignore:.*non-interactive")
def test_page(page, camb_file, tmp_path, monkeypatch):
    (tmp_path / "reference/data").mkdir(parents=True)
    shutil.copy(camb_file, tmp_path / "reference/data")
    shutil.copy(camb_file, tmp_path / "pk.dat")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    blocks = BLOCK.findall(page.read_text("utf-8"))
    assert blocks
    names = {}
    for language, code in blocks:
        if language == "python":
            exec(compile(code, page, "exec"), names)
        else:
            subprocess.run(["sh", "-ec", SET_UP.sub("", code)], check=True)


@pytest.mark.parametrize("name", sorted(set(besselrot.__all__) - {"__version__"}))
@pytest.mark.filterwarnings("ignore::besselrot.TailWarning")
def test_docstring(name):
    thing = getattr(besselrot, name)
    assert thing.__doc__
    names = {"np": np, "besselrot": besselrot, **vars(besselrot)}
    examples = doctest.DocTestParser().get_doctest(thing.__doc__, names, name, None, None)
    assert doctest.DocTestRunner().run(examples).failed == 0


def test_the_stubs_match_the_compiled_half(tmp_path):
    assert os.path.exists(os.path.join(besselrot.__path__[0], "py.typed"))
    # pyo3 adds an `__all__` that nothing reads.
    (tmp_path / "extra").write_text("besselrot._native.__all__")
    check = [sys.executable, "-m", "mypy.stubtest", "--allowlist=extra", "besselrot._native"]
    subprocess.run(check, check=True, cwd=tmp_path)
