"""Correlations on the sky: shapes, plans, warnings, and the program beside the package."""

import pickle
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial.legendre import legval
from numpy.testing import assert_allclose, assert_array_equal

from besselrot import (
    AngularCorrelationPlan,
    Bins,
    InputError,
    InterpolationWarning,
    TailWarning,
    angular_correlation,
    angular_correlation_covariance,
)

ELL = np.geomspace(2, 2e4, 60)
CL = np.multiply.outer(1e-7 / (1 + (ELL / 60) ** 2) ** 0.65, [[1, 0.4], [0.4, 0.5]])
BINS = Bins([10, 20, 40, 80])
SURVEY = dict(spins=[0, 2], noise=[3e-8, 4e-9], sky_fraction=0.12)


def test_a_table_of_every_multipole_from_zero_gives_numpys_legendre_series():
    ell, arcmin = np.arange(600), np.array([900.0, 30.0, 10_000.0])
    cl = np.random.default_rng(0).standard_normal(600) * np.exp(-((ell / 100) ** 2))
    wanted = legval(np.cos(np.radians(arcmin / 60)), (2 * ell + 1) / (4 * np.pi) * cl)
    assert_allclose(angular_correlation(ell, cl, arcmin, tails="zero"), wanted, rtol=1e-10)


def test_the_rounding_of_a_grid_does_not_lose_its_first_multipole():
    wanted = angular_correlation(ELL, CL, 600.0)
    assert_allclose(angular_correlation(ELL * (1 + 2e-7), CL, 600.0), wanted, rtol=1e-4)


def test_a_plan_gives_the_same_in_the_shape_of_its_spectra_and_pickles():
    plan = AngularCorrelationPlan(ELL, BINS, spin=(2, -2))
    wanted, out = angular_correlation(ELL, CL, BINS, spin=(2, -2)), np.empty((3, 2, 2))
    assert plan(CL, out=out) is out
    assert_array_equal(out, wanted)
    assert_array_equal(angular_correlation(ELL, CL, BINS, spins=[0, 2])[3], wanted[:, 1, 1])
    # Every later release must open the file.
    stored = Path(__file__).with_name("angular-correlation-plan-format-1.pickle").read_bytes()
    for opened in map(pickle.loads, [pickle.dumps(plan), stored]):
        assert repr(opened) == repr(plan)
        assert_allclose(opened(CL), wanted, rtol=1e-9)


def test_short_and_sparse_tables_warn():
    with pytest.warns(TailWarning, match=r"too early for 15 arcmin.*extend it to ell = \d+"):
        angular_correlation(ELL[:35], CL[:35], BINS)
    with pytest.warns(TailWarning, match="too early"):
        angular_correlation_covariance(ELL[:35], CL[:35], BINS, **SURVEY)
    with pytest.warns(InterpolationWarning, match="too far apart"):
        angular_correlation(ELL, CL[:, 0, 0] * (1 + 0.3 * np.sin(ELL / 40) / (1 + ELL / 900)), BINS)


@pytest.mark.filterwarnings("ignore:.*too far apart")
def test_a_jump_is_named_by_its_multipoles():
    ell = np.arange(0.0, 20_000)[np.r_[:10, 10:20_000:10]]
    cl = (1 + (ell / 60) ** 2) ** -0.65 * np.where(ell < 205, 1, 0.1)
    with pytest.warns(InterpolationWarning, match="a break .* between ell = 200 and 210;"):
        angular_correlation(ell, cl, BINS)


def test_no_value_depends_on_the_threads():
    one, two = (angular_correlation_covariance(ELL, CL, BINS, **SURVEY, threads=n) for n in (1, 2))
    assert_array_equal(one, two)
    assert_array_equal(one, one.T)


def test_the_program_reads_what_angular_writes(camb_file, tmp_path):
    def run(line, check=True):
        words = ["besselrot", *line.split()]
        return subprocess.run(words, cwd=tmp_path, check=check, capture_output=True, text=True)

    chi = np.linspace(700, 1900, 61)
    n = np.exp(-0.5 * ((chi - 1300) / 100) ** 2) / 250
    np.savetxt(tmp_path / "kernels.dat", np.column_stack([chi, n, n]), header="chi a b")
    (tmp_path / "pk.dat").write_bytes(camb_file.read_bytes())
    run("angular pk.dat --kernels kernels.dat --spin 0,2 --ell log:2:3000:200 -o cl.npz")
    job = "cl.npz --spins 0,2 --arcmin edges:100,200,300"
    run(f"angular-correlation {job} -o xi.npz --plot xi.svg")
    run(f"angular-correlation-covariance {job} --noise 3e-8,4e-9 --sky-fraction 0.12 -o c.npy")
    with np.load(tmp_path / "cl.npz") as cl, np.load(tmp_path / "xi.npz") as xi:
        given = cl["ell"], cl["values"], Bins([100, 200, 300])
        assert_array_equal(xi["values"], angular_correlation(*given, spins=[0, 2]))
        assert xi["statistic"].tolist() == ["w", "gamma_t", "xi+", "xi-"]
    wanted = angular_correlation_covariance(*given, **SURVEY)
    assert_array_equal(np.load(tmp_path / "c.npy"), wanted)

    np.savetxt(tmp_path / "d.dat", np.column_stack([ELL, CL[:, 0, 0]]), header="ell D_ell")
    for table, cause in [("cl.npz", "--spins"), ("xi.npz", "ell"), ("d.dat", "not C_ell itself")]:
        refusal = run(f"angular-correlation {table} --arcmin 60", check=False)
        assert refusal.returncode == 2 and cause in refusal.stderr


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: angular_correlation(ELL, CL.T, BINS), "first axis of cl"),
        (lambda: angular_correlation(ELL, CL, BINS, spin=2), "spin must be"),
        (lambda: angular_correlation(ELL, CL, BINS, spin=(0, -2)), "spin must be"),
        (lambda: angular_correlation(ELL, CL, BINS, spin=(0, 0), spins=[0, 0]), "not both"),
        (lambda: angular_correlation(ELL, CL, BINS, spins=[0]), "cl must have shape"),
        (lambda: angular_correlation_covariance(ELL, CL, [10, 20], **SURVEY), "needs bins"),
        (
            lambda: angular_correlation_covariance(ELL, CL, BINS, spins=[0, 2], sky_fraction=12),
            "at most 1",
        ),
        (lambda: AngularCorrelationPlan(ELL, BINS).matrix(), "tails=zero"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
