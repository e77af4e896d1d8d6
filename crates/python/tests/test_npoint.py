"""The three- and four-point functions, and `Layout`."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from besselrot import (
    Bins,
    InputError,
    InterpolationWarning,
    Layout,
    TailWarning,
    covariance3,
    covariance3_anisotropic,
    covariance4,
    disconnected4,
    disconnected4_modes,
)

BINS = Bins([10, 20, 30, 40, 50])
SURVEY = dict(volume=2e9, density=3e-4, bias=2, smooth=3, tails="zero", tol=1e-4)
# Each function with arguments that keep it quick.
CALLS = [
    (covariance3, dict(ell=(2, 0), **SURVEY)),
    (covariance3_anisotropic, dict(ell_max=2, growth_rate=0.7, **SURVEY)),
    (covariance4, dict(ell_max=1, **SURVEY)),
    (disconnected4, dict(ell_max=2, bias=2, smooth=3, tails="zero", tol=1e-4)),
]
DEFAULTS = [
    (covariance3_anisotropic, dict(ell_max=1, volume=1)),
    (covariance4, dict(ell_max=0, volume=1)),
    (disconnected4, dict(ell_max=1)),
]


def program(function, options, source, *more):
    words = {name: ",".join(map(str, np.ravel(value))) for name, value in options.items()}
    flags = [f"--{name.replace('_', '-')}={word}" for name, word in words.items()]
    command = ["besselrot", function.__name__.replace("_", "-"), source, "--r=bins:10:50:4"]
    subprocess.run([*command, *flags, *more], check=True)


@pytest.mark.parametrize(("function", "options"), CALLS[1:] + DEFAULTS)
def test_a_function_mirrors_its_command(function, options, camb, camb_file, tmp_path):
    program(function, options, camb_file, "-o", tmp_path / "c.npy", "--plot", tmp_path / "a.svg")
    found = function(*camb, r=BINS, plot=tmp_path / "b.svg", **options)
    assert_array_equal(found, np.load(tmp_path / "c.npy"), strict=True)
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()


@pytest.mark.parametrize(("function", "options"), CALLS[:3])
def test_the_matrix_is_the_programs_and_has_an_inverse(
    function, options, camb, camb_file, tmp_path
):
    program(function, options, camb_file, "--matrix", "-o", tmp_path / "c.npz")
    stored, whole = np.load(tmp_path / "c.npz"), function(*camb, r=BINS, **options)
    layout = getattr(Layout, function.__name__)(options.get("ell", options.get("ell_max")), BINS)
    matrix, (mode, bins) = layout.matrix(whole), layout.rows.T
    assert_array_equal(matrix, stored["values"], strict=True)
    assert_array_equal(stored["ell1" if "ell_max" in options else "ell"], layout.modes[mode, 0])
    assert_array_equal(stored["r2_prime"], BINS.centers[layout.configurations[bins, 1]])
    deviations = np.sqrt(matrix.diagonal())
    assert np.linalg.eigvalsh(matrix / np.outer(deviations, deviations)).min() > 0
    # One line of the whole, taken as a measurement, is that line of the matrix.
    assert_array_equal(
        layout.vector(whole[0][:, 0, 0] if whole.ndim == 6 else whole[0, :, 0]), matrix[0]
    )


def test_the_modes_are_counted_as_the_literature_counts_them():
    assert [len(Layout.covariance3_anisotropic(top, BINS).modes) for top in (2, 4)] == [8, 29]
    assert [len(Layout.covariance4(top, BINS).modes) for top in (2, 4)] == [15, 65]
    assert len(disconnected4_modes(4)) == 42
    triples = Layout.covariance4(0, BINS).configurations
    assert triples.tolist() == [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]


@pytest.mark.parametrize(("function", "options"), CALLS)
def test_doubts_about_the_table_are_told_once(function, options, camb):
    k, p = camb
    with pytest.warns(TailWarning, match="high-k.*dropped") as caught:
        function(k[k < 0.2], p[k < 0.2], r=BINS, **options)
    assert [warning.filename for warning in caught] == [__file__]
    floored = np.where(k < 3, p, 1e-30)
    with pytest.warns(InterpolationWarning, match="break") as caught:
        function(k, floored, r=BINS, **options)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda k, p: covariance4(k, p, -1, BINS, 1), "ell_max must be a whole number"),
        (lambda k, p: covariance4(k, p, 1, [10, 20, 30], 1), "needs bins"),
        (lambda k, p: covariance3_anisotropic(k, p, (0, 2), BINS, 1), "one number"),
        (lambda k, p: covariance3_anisotropic(k, p, 1, BINS, 1, interpolation="x"), "spline"),
        (lambda k, p: disconnected4(k, p, 101, BINS), "limit of 100"),
        (lambda k, p: disconnected4(k, np.ma.masked_less(p, 1), 1, BINS), "masked"),
        (lambda k, p: Layout.covariance4(1, BINS).matrix(np.ones((5, 4, 5, 4))), "shape"),
        (lambda k, p: Layout.covariance3(0, BINS).vector(np.ones(16)), r"\(1, 4, 4\)"),
    ],
)
def test_bad_input_names_its_cause(call, cause, camb):
    with pytest.raises(InputError, match=cause):
        call(*camb)


def script(camb_file, body):
    start = f"import numpy as np; from besselrot import *; k, p = read_table({str(camb_file)!r})\n"
    return [sys.executable, "-c", start + body]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
@pytest.mark.parametrize(
    ("name", "orders", "bins"),
    [("covariance3", range(11), 36), ("covariance3_anisotropic", 4, 22), ("covariance4", 2, 19)],
)
def test_a_result_that_fits_without_its_working_memory_is_refused(name, orders, bins, camb_file):
    call = f"{name}(k, p, {orders}, Bins(np.linspace(20, 200, {bins + 1})), 2e9, density=3e-4)"
    limited = ["sh", "-c", 'ulimit -v 2000000; exec "$@"', "sh", *script(camb_file, call)]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(limited, capture_output=True, text=True, env=environment)
    assert done.returncode == 1
    assert "InputError: the covariance with its working memory needs" in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
def test_ctrl_c_stops_a_survey(camb_file):
    # A test run in the background inherits an ignored SIGINT.
    call = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    call += "print(flush=True); covariance4(k, p, 12, Bins(np.linspace(20, 160, 5)), 1, threads=1)"
    pipes = dict(stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    with subprocess.Popen(script(camb_file, call), **pipes) as child:
        try:
            child.stdout.readline()
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in child.communicate(timeout=30)[1]
        finally:
            child.kill()


@pytest.mark.parametrize(
    ("call", "header", "row", "labels"),
    [
        (
            CALLS[1],
            "ell1,ell2,m,ell1_prime,ell2_prime,m_prime,r1,r2,r1_prime,r2_prime",
            3 * 256 + 6,
            [0, 0, 0, 1, 1, 1, 15, 15, 25, 35],
        ),
        (
            CALLS[2],
            "ell1,ell2,ell3,ell1_prime,ell2_prime,ell3_prime,r1,r2,r3,r1_prime,r2_prime,r3_prime",
            16 + 7,
            [0, 0, 0, 0, 1, 1, 15, 25, 45, 25, 35, 45],
        ),
        (CALLS[3], "ell1,ell2,ell3,r1,r2,r3", 2 * 64 + 27, [0, 2, 2, 25, 35, 45]),
    ],
)
def test_a_csv_file_labels_each_value(call, header, row, labels, camb, camb_file, tmp_path):
    function, options = call
    program(function, options, camb_file, "-o", tmp_path / "c.csv")
    lines = [line for line in (tmp_path / "c.csv").read_text().splitlines() if line[0] != "#"]
    value = function(*camb, r=BINS, **options).ravel()[row]
    assert lines[0] == f"{header},value"
    assert [float(word) for word in lines[1 + row].split(",")] == [*labels, value]
