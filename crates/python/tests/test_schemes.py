"""The harness's helper for schemes in Python, and the tutorial's way from a score to gates."""

import importlib.util
import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

HELPERS = Path(__file__).resolve().parents[2] / "harness/python"
K = [1e-3, 1e-2, 0.1, 0.3, 1.0]
P = [10.0, 90.0, 40.0, 9.0, 1.0]


@pytest.fixture
def helper(monkeypatch):
    spec = importlib.util.spec_from_file_location("helper", HELPERS / "besselrot_scheme.py")
    module = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, "helper", module)
    spec.loader.exec_module(module)
    return module


@pytest.mark.parametrize("tails", ["zero", "power-law"])
@pytest.mark.parametrize("p", [P, [10.0, 12.0, -4.0, 3.0, 1.0]])
def test_the_weight_is_the_one_that_the_truth_integrates(helper, tails, p):
    case = helper.Case(K, p, [0], [[0.0, 2.0]], k_power=0.5, smooth=1.5, tails=tails)
    x, dx = np.polynomial.legendre.leggauss(200)
    edges = np.log([1e-12, *K, 10.0])
    half = np.diff(edges)[:, None] / 2
    k = np.exp(edges[:-1, None] + half * (x + 1))
    values = [np.sum(half * dx * k * case.weight(k) * np.sinc(k * r / np.pi)) for r in case.r[0]]
    assert max(helper.truth(case).errors(values)) < 1e-11
    np.testing.assert_allclose(case.weight(K), case.row_weights(), rtol=1e-13)


def test_mpfr_cures_the_cancellation_that_the_formula_foresees(helper):
    case = helper.Case(K, P, [6, 6], [[1.0], [2.0]])
    true = helper.truth(case)
    assert max(true.errors(helper.truth(case, "mpfr").values)) < 1e-11
    lost = round(true.bits_lost[0])
    assert lost > 100
    assert max(true.errors(helper.truth(case, "mpfr", bits=lost + 35).values)) < 1e-8
    short = helper.truth(case, "mpfr", bits=lost)
    assert 1e-3 < max(true.errors(short.values)) <= short.bounds[0] / short.scales[0]


def test_a_closed_form_is_given_only_for_its_own_source(helper):
    case = helper.Case(K, [1.0] * 5, [0, 0], [[0.0], [0.0]], smooth=1.0, tails="power-law")
    assert helper.truth(case, "gaussian").values == pytest.approx([1 / (8 * np.pi**1.5)], rel=1e-15)
    with pytest.raises(ValueError, match="the closed form is for"):
        helper.truth(case, "lorentzian")


def test_a_function_may_print_raise_and_take_whole_numbers():
    program = """
from besselrot_scheme import serve
def mine(case, n=1, label="text"):
    print("noise")
    return [[1 / n, float("nan")], range(n)]
serve(mine)
"""
    case = {"k": K, "p": P, "ell": [0], "r": [[1.0]]}
    requests = "".join(json.dumps(case | {"parameters": {"n": n}}) + "\n" for n in (0, 1.5, 2.0))
    done = subprocess.run(
        [sys.executable, "-Bc", program],
        input=requests,
        cwd=HELPERS,
        capture_output=True,
        text=True,
    )
    zero, half, two = map(json.loads, done.stdout.splitlines())
    assert zero["failed"].startswith("ZeroDivisionError at <string>:5")
    assert "whole number" in half["failed"]
    assert (two["values"], two["parameters"]) == ([0.5, None, 0, 1], {"n": 1})


def test_the_tutorial_is_swept_scored_compared_hunted_and_gated(camb_file, tmp_path):
    for name in ("besselrot_scheme.py", "soft_cut.py"):
        shutil.copy(HELPERS / name, tmp_path)
    (tmp_path / "two.toml").write_text("ell = [0, 2]\nr = [{ points = [5, 20] }]")
    scheme = ["--command", shlex.join([sys.executable, "soft_cut.py"]), "--name", "cut"]

    def xtask(*words, status=0):
        done = subprocess.run(["xtask", *words], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done.stdout

    score = ["score", *scheme, "--source", camb_file, "--family", "two.toml", "--no-rank"]
    sweep = xtask(*score, "--sweep", "k_cut=1e-6,0.01,1", "--ell", "3")
    errors = [float(line.split()[2]) for line in sweep.splitlines()[1:4]]
    assert 100 * errors[1] < min(errors[0], errors[2])
    xtask(*score, "--set", "k_cut=0.1", "--out", "high")
    xtask(*score, "--out", "low")
    assert xtask("compare", "high", "low").splitlines()[1].split()[:3] == [
        "1",
        "cut",
        "k_cut=0.003",
    ]
    xtask("hunt", *scheme, "--set", "k_cut=0.1", "--seconds", "20", "--out", "hunt", status=1)
    assert "cut: keeps" in xtask("score", *scheme, "--family", "hunt/found.toml", "--no-rank")
    xtask("gate", "--from-score", "low", "--data", "gates")
    assert "all 2 gates hold" in xtask("gate", "--data", "gates")
    program = tmp_path / "soft_cut.py"
    program.write_text(program.read_text().replace("total.real / 2", "total.real / 2.01"))
    assert xtask("gate", "--data", "gates", status=1).count("FAIL") == 2
