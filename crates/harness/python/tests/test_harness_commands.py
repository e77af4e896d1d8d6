"""A function as a scheme: scored, swept, compared, hunted and gated."""

import inspect
import json
import shlex
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import besselrot_harness as harness

K = np.geomspace(1e-4, 2, 60)
P = K / (1 + 2500 * K * K) ** 2
FEW = harness.Family("few", r=[0, 5, 20], ell=[0, 1, 2])
SMALL = {"source": (K, P), "family": FEW, "progress": False}


def cut(case, k_min=0.001):
    """Drops the least k."""
    return harness.tabulate(case, lambda product: product.assemble(product.transforms(k_min)))


def score(scheme, **options):
    return harness.score(scheme, **{"rank": False, **SMALL, **options})


def program(*words, status=0, **options):
    words = [sys.executable, "-m", "besselrot_harness", *map(str, words)]
    done = subprocess.run(words, capture_output=True, text=True, **options)
    assert done.returncode == status, done.stderr
    return done.stdout


def test_a_function_scores_as_the_same_method_in_rust_does():
    mine = score(cut, parameters={"k_min": 0.01})
    theirs = score("finite-range", parameters={"k_min": 0.01})
    assert_array_equal(mine.table["max_error"], theirs.table["max_error"])
    assert 0 < mine.digits == theirs.digits < 8 and mine.rank is None
    assert mine.table["ell"].tolist() == [0, 1, 2] and set(mine.table["scheme"]) == {"cut"}
    assert "Drops the least k." in mine._repr_html_() and "<svg" in mine._repr_html_()
    assert "data/" not in mine._repr_html_()


def test_in_process_and_as_a_program_the_errors_and_digits_are_the_same(tmp_path):
    source = f"import besselrot_harness as harness\n{inspect.getsource(cut)}harness.serve(cut)"
    (tmp_path / "cut.py").write_text(source)
    np.savetxt(tmp_path / "pk.dat", np.transpose([K, P]))
    FEW.save(tmp_path / "few.toml")
    families = ["rough", "mixed", "coupled"]
    program(
        *("score", "--command", shlex.join([sys.executable, "cut.py"]), "--set", "k_min=0.003"),
        *(f"--family={family}" for family in ["few.toml", *families]),
        *("--source=pk.dat", "--quick", "--no-rank", "--out=outside"),
        cwd=tmp_path,
    )
    inside = score(cut, parameters={"k_min": 0.003}, family=[FEW, *families], quick=True)
    board = harness.compare(inside, tmp_path / "outside")
    assert board.digits.tolist() == [inside.digits] * 2
    errors = [board.table["max_error"][board.table["scheme"] == name] for name in board.schemes]
    assert_array_equal(*errors)
    assert len(errors[0]) > 10


def test_a_rank_uses_kept_results_and_says_so(tmp_path):
    def taylor(case):
        return harness.truth(case).values

    options = {"rank": True, "cache": tmp_path, "quick": True}
    options["family"] = harness.Family("one", r=[5, 20], ell=[1])
    first, second = score(cut, **options), score(taylor, **options)
    assert first.rank > 1 and second.digits == 8
    assert "were kept" not in repr(first) and "were kept" in repr(second)
    assert repr(second).startswith("my-taylor")


def test_a_sweep_has_an_axis_for_each_parameter(tmp_path):
    def off(case, a, b=0):
        assert type(b) is int
        return harness.truth(case).values * (1 + a + 1e-3 * b)

    found = harness.sweep(off, {"a": [1e-4, 1e-5, 1e-4], "b": range(3)}, ell=[0, 1], **SMALL)
    assert found.values["a"].tolist() == [1e-5, 1e-4] and found.ell.tolist() == [0, 1]
    wanted = np.add.outer([1e-5, 1e-4], [0, 1e-3, 2e-3])
    assert_allclose(found.errors, [wanted, wanted], rtol=0.02)
    assert found.seconds.shape == (2, 2, 3)
    files = found.export(tmp_path)
    assert {file.suffix for file in files} == {".pdf", ".tex"} and all(f.exists() for f in files)
    by_tol = harness.sweep("besselrot", {"tol": [1e-3, 1e-10]}, ell=2, **SMALL)
    assert (by_tol.errors <= [1e-10, 1e-3]).all()


def test_a_hunt_s_finding_is_a_family_and_gates_notice_a_change(tmp_path):
    hunt = harness.hunt(cut, parameters={"k_min": 0.1}, family=FEW, seconds=30, progress=False)
    assert "WRONG" in repr(hunt) and hunt.errors.max() > 1
    again = score(cut, parameters={"k_min": 0.1}, family=hunt.found, source=None)
    assert (again.table["max_error"] > again.table["tol"]).any()
    clean = harness.hunt("besselrot", source=(K, P), max_ell=2, problems=3, progress=False)
    assert clean.found is None and clean.tried == 3

    count = harness.write_gates(score(cut, parameters={"k_min": 0.002}), tmp_path)
    assert count > 1 and repr(harness.gate(tmp_path, cut, progress=False)).startswith(
        f"all {count}"
    )
    worse = harness.gate(tmp_path, lambda case, k_min: 1.01 * cut(case, k_min), progress=False)
    assert not worse and not worse.holds.any()


def deep(case):
    return 1 // (2 - case.ell[0])


def test_a_traceback_is_printed_whole_and_the_score_goes_on(capsys):
    def sometimes(case):
        deep(case)
        return cut(case)

    found = score(sometimes)
    assert found.table["status"].tolist() == ["delivered", "delivered", "failed"]
    assert found.table["reason"][2].startswith("ZeroDivisionError at test_harness_commands.py")
    said = capsys.readouterr().err
    assert said.count("in sometimes") == said.count("1 // (2 - case.ell[0])") == 1
    assert [type(each) for each in found.exceptions] == [ZeroDivisionError]
    with pytest.raises(ZeroDivisionError) as raised:
        score(sometimes, strict=True)
    assert [entry.name for entry in raised.traceback[-2:]] == ["sometimes", "deep"]


def test_a_function_that_never_works_raises():
    with pytest.raises(AttributeError, match="radii"):
        score(lambda case: case.radii)
    with pytest.raises(AttributeError, match="radii"):
        harness.hunt(lambda case: case.radii, family=FEW, problems=2, progress=False)


def test_a_function_runs_on_the_caller_s_thread_and_progress_shows(capsys):
    def declines(case):
        raise harness.Declined(threading.current_thread().name)

    found = score(declines, progress=True)
    assert set(found.table["reason"]) == {threading.current_thread().name}
    assert "declines in the family few" in capsys.readouterr().err


@pytest.mark.parametrize("wait", [lambda: time.sleep(0.01), lambda: time.sleep(2.5)])
def test_a_hang_is_stopped_and_costs_the_next_family_nothing(wait):
    def hangs(case):
        while case.ell[0] == 1:
            try:  # noqa: SIM105
                wait()
            except Exception:
                pass
        return cut(case)

    found = score(hangs, timeout=0.7, family=[FEW, harness.Family("next", r=[5], ell=[0])])
    assert found.table["status"].tolist() == ["delivered", "failed", "delivered"]
    assert found.most_digits > found.digits


@pytest.mark.parametrize(
    "call",
    [
        "harness.score(lambda case: time.sleep(1e3), family='single', rank=False, progress=say)",
        "harness.score('romberg', rank=False, progress=say)",
        "say('') or harness.hunt('besselrot', seconds=1e3)",
    ],
)
def test_an_interrupt_stops_the_run(call):
    script = f"""
import signal, time, besselrot_harness as harness
signal.signal(signal.SIGINT, signal.default_int_handler)
say = lambda line: print("began", flush=True)
try:
    {call}
except KeyboardInterrupt:
    busy = 1
    while busy > 0.005:
        before = time.process_time()
        time.sleep(0.3)
        busy = time.process_time() - before
    print("stopped")
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as child:
        try:
            child.stdout.readline()
            time.sleep(0.3)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=100)[0].endswith(b"stopped\n")
        finally:
            child.kill()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: score("none"), "no scheme is named"),
        (lambda: score(3), "a scheme is a function"),
        (lambda: score(cut, parameters={"x": 1}), "it has k_min"),
        (lambda: score(cut, parameters={"k_min": "low"}), "must be a number"),
        (lambda: score(lambda case, n=1: 0, parameters={"n": 1.5}), "whole number"),
        (lambda: score(lambda case, x: 0), "needs a value of x"),
        (lambda: score(cut, source=(K, P[1:])), "60 values"),
        (lambda: score(cut, source=(K, np.ma.masked_less(P, 1e-6))), "masked"),
        (lambda: score(cut, source=np.transpose([K, P])), "pair of arrays"),
        (lambda: score(cut, timeout=-1), "seconds"),
        (lambda: score(cut, family=harness.Family("x", r=[1], colour=2)), "colour"),
        (lambda: harness.compare(score(cut), score(cut, tol=1e-4)), "different problems"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()


def test_a_served_function_may_print_raise_and_take_whole_numbers():
    script = """
from besselrot_harness import serve
def mine(case, n=1, label="text"):
    print("noise")
    return [[1 / n, float("nan")], range(n)]
serve(mine)
"""
    case = json.loads(harness.Case(K, P, 0, [1.0])._request)
    requests = "".join(json.dumps(case | {"parameters": {"n": n}}) + "\n" for n in (0, 1.5, 2.0))
    words = [sys.executable, "-c", script]
    done = subprocess.run(words, input=requests, capture_output=True, text=True)
    zero, half, two = map(json.loads, done.stdout.splitlines())
    assert zero["failed"].startswith("ZeroDivisionError at <string>:5")
    assert "whole number" in half["failed"]
    assert (two["values"], two["parameters"]) == ([0.5, None, 0, 1], {"n": 1})


def test_the_program_needs_no_checkout_and_scores_the_starter_in_c(tmp_path):
    (tmp_path / "scheme.c").write_text(program("starter", cwd=tmp_path))
    build = "cc -O2 -std=c99 -Wall scheme.c -o scheme -lm"
    subprocess.run(build.split(), cwd=tmp_path, check=True)
    step = np.where(K < 0.1, P, 1e-3 * P)
    small = {"r": [[0, 3, 20], [7, 11]], "ell": [[0, 0], [3, 1], [12, 12]]}
    families = [
        harness.Family("tails", source=(K, -P), tails="power-law", smooth=1, **small),
        harness.Family("signs", source=(K, P * np.cos(3 * np.log(K))), source_power=2, **small),
        harness.Family("jump", source=(K, step), k_power=-1, r=[[2], [3, 4], [5, 6]], ell=[1]),
    ]
    for number, family in enumerate(families):
        family.save(tmp_path / f"{number}.toml")
    words = ["score", "--command=./scheme", "--no-rank", *(f"--family={n}.toml" for n in range(3))]
    assert "keeps 8.00 of 8" in program(*words, "--out=fine", cwd=tmp_path)
    assert "keeps 8.00" not in program(*words, "--set=radians=400", "--tol=1e-12", cwd=tmp_path)
    program("gate", "--from-score=fine", "--data=gates", cwd=tmp_path)
    assert "all 7 gates hold" in program("gate", "--data=gates", cwd=tmp_path)
    assert "gates hold" in program("gate", "--only=gaussian", cwd=tmp_path)
    program("hunt", "fftlog", "--problems=50", status=1, cwd=tmp_path)
    program("score", status=2)
