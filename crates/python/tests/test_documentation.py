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

import numpy as np
import pytest

import besselrot

PAGES = ["README.md", "docs/cli.md", "docs/tables.md", "docs/python.md"]
SET_UP = re.compile(r"^(cargo|pip|git|cd|maturin) .*$", re.MULTILINE)


@pytest.mark.parametrize("page", PAGES)
@pytest.mark.filterwarnings("ignore::besselrot.TailWarning", "ignore:.*non-interactive")
def test_page(page, root, camb_file, tmp_path, monkeypatch):
    (tmp_path / "reference/data").mkdir(parents=True)
    shutil.copy(camb_file, tmp_path / "reference/data")
    shutil.copy(camb_file, tmp_path / "pk.dat")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    text = (root / page).read_text(encoding="utf-8")
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)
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
    check = [sys.executable, "-m", "mypy.stubtest", "besselrot._native"]
    subprocess.run(check, check=True, cwd=tmp_path)
