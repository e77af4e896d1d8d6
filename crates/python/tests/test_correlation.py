"""`correlation`, `CorrelationPlan` and the matrices."""

import pickle
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial.legendre import Legendre, leggauss
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import CubicSpline
from scipy.special import spherical_jn

from besselrot import (
    Bins,
    CorrelationPlan,
    DivergenceError,
    InputError,
    InterpolationWarning,
    Plan,
    TailWarning,
    correlation,
    integrate,
)

HERE = Path(__file__).parent
ELL, R = (0, 2, 4), np.linspace(10, 150, 15)


def dispersed(k, p, dispersion=4.0):
    """P₀, P₂ and P₄ with fingers of God. The last two change sign."""
    mu, w = leggauss(24)
    power = (2 + 0.8 * mu[:, None] ** 2) ** 2 * p / (1 + (np.outer(mu, k) * dispersion) ** 2)
    return np.array([(ell + 0.5) * (w * Legendre.basis(ell)(mu)) @ power for ell in ELL])


@pytest.fixture
def table(camb):
    k, p = camb[:, camb[0] < 10][:, ::2]
    return k, dispersed(k, p)


def test_every_way_gives_the_integral_of_the_spline_with_its_sign(table):
    (k, poles), (x, w) = table, leggauss(24)
    half = np.diff(k)[:, None] / 2
    q, dq = (k[:-1, None] + half * (1 + x)).ravel(), (half * w).ravel()
    weights = CubicSpline(np.log(k), poles, axis=1)(np.log(q)) * dq * q * q * np.exp(-q * q)
    bessel = [(-1) ** (ell // 2) * spherical_jn(ell, np.outer(R, q)) for ell in ELL]
    terms = bessel * weights[:, None] / (2 * np.pi**2)
    plan, turned = CorrelationPlan(k, ELL, R, smooth=1), CorrelationPlan(k[::-1], ELL, R, smooth=1)
    for found in (
        correlation(k, poles, ELL, R, smooth=1),
        correlation(k[::-1], [poles[:, ::-1]], ELL, R, smooth=1)[0],
        plan(poles),
        plan([poles] * 20)[19],
        turned(poles[:, ::-1]),
        np.einsum("lrk,lk->lr", plan.matrix(), poles),
        np.einsum("lrk,lk->lr", turned.matrix(), poles[:, ::-1]),
    ):
        assert np.max(np.abs(found - terms.sum(2)) / np.abs(terms).sum(2)) < 1e-8


@pytest.mark.filterwarnings("ignore::besselrot.TailWarning")
@pytest.mark.parametrize("order", [1, -1])
def test_derivatives_with_tails_match_differences_and_each_other(table, order):
    k, poles = (each[..., (table[0] > 3e-3) & (table[0] < 3)][..., ::order] for each in table)
    plan, dp = CorrelationPlan(k, ELL, R), poles * np.log(k)
    along, weights = plan.jvp(poles, [dp, poles]), np.cos(np.arange(45.0)).reshape(3, 15)
    difference = (plan(poles + 1e-5 * dp) - plan(poles - 1e-5 * dp)) / 2e-5
    assert_allclose(along, [difference, plan(poles)], atol=1e-8)
    assert_allclose(np.sum(plan.vjp(poles, weights) * dp), np.sum(weights * along[0]), rtol=1e-9)
    assert plan.vjp([poles] * 2, [weights] * 2).shape == (2, 3, len(k))


@pytest.mark.filterwarnings("ignore::besselrot.TailWarning")
def test_a_taper_that_ends_at_zero_but_for_rounding_has_no_tail(table):
    k, poles = table
    plan = CorrelationPlan(k, ELL, R, tails="power-law")
    tapered = poles * np.cos(np.pi / 2 * k / k[-1])
    assert_allclose(plan(tapered), correlation(k, tapered, ELL, R), atol=1e-8)
    with pytest.raises(ValueError, match="set tails=zero"):
        plan(poles * (1 - 1e-15 - k / k[-1]))


def test_a_plan_gives_the_warnings_of_a_single_call_every_time(table):
    def heard(call):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            call()
        return {(each.category, str(each.message)) for each in caught}

    for rows, category in (table[0] < 0.5, TailWarning), (slice(0, None, 6), InterpolationWarning):
        k, poles = (each[..., rows] for each in table)
        plan = CorrelationPlan(k, ELL, R, smooth=1)
        wanted = heard(lambda: correlation(k, poles, ELL, R, smooth=1))  # noqa: B023
        assert category in dict(wanted)
        assert not heard(lambda: plan(0 * poles))  # noqa: B023
        assert heard(lambda: plan(poles)) == wanted == heard(lambda: plan(2 * poles))  # noqa: B023


def test_it_is_like_the_other_plans(table, tmp_path):
    k, poles = table
    plan, out = CorrelationPlan(k, ELL, Bins(R), smooth=1), np.empty((3, 14))
    assert plan(poles, out=out, plot=tmp_path / "xi.svg") is out
    assert "r² ξ" in (tmp_path / "xi.svg").read_text("utf-8")
    assert_array_equal(pickle.loads(pickle.dumps(plan))(poles), out)
    assert plan.covers(poles) is True and plan.covers([poles] * 2).tolist() == [True, True]
    assert plan(poles[None][:0]).shape == (0, 3, 14)
    alone = CorrelationPlan(k, 0, Bins(R), smooth=1)
    assert_array_equal(alone(poles[0]), out[:1])
    assert alone.vjp(poles[0], out[:1]).shape == k.shape
    stored = pickle.loads((HERE / "correlation-plan-format-1.pickle").read_bytes())
    assert repr(stored) == repr(CorrelationPlan([1e-3, 0.1, 1, 10], (0, 2), Bins([0, 2]), smooth=1))


def test_only_a_plain_array_is_read_in_place(table):
    k, poles = table[0], table[1].astype(np.float32).astype(np.float64)
    plan = CorrelationPlan(k, ELL, R, smooth=1)
    unaligned = np.zeros(poles.nbytes + 1, np.uint8)[1:].view(np.float64).reshape(poles.shape)
    unaligned[:] = poles
    others = poles.astype(np.float32), poles.astype(">f8"), np.asfortranarray(poles), unaligned
    for given in (*others, np.repeat(poles, 2, axis=1)[:, ::2]):
        assert_array_equal(plan(given), plan(poles))
    with pytest.raises(InputError, match="masked"):
        plan(np.ma.masked_greater(poles, 1e4))


def test_refusals_name_the_cause(table):
    k, poles = table
    plan, doubled = CorrelationPlan(k, ELL, R, smooth=1), np.sort([*k[1:], k[200] * 1.00001])
    for call, cause in [
        (lambda: plan(poles[:2]), "a row for each multipole"),
        (lambda: plan(poles * [[1], [np.nan], [1]]), "P2 must be finite"),
        (lambda: plan.vjp(poles, poles), "weights must have shape"),
        (lambda: correlation(k, poles, (0, 1, 2), R), "even"),
        (lambda: correlation(doubled, poles, ELL, R), "swing"),
        (lambda: CorrelationPlan(doubled, ELL, R), "swing"),
        (lambda: CorrelationPlan(k, ELL, R).matrix(), "tails=zero"),
        (lambda: Plan(k, (0, 0), R).matrix(), "tails=zero"),
        (lambda: Plan(k, (0, 0, 0), np.arange(500.0), tails="zero").matrix(), "limit"),
    ]:
        with pytest.raises(InputError, match=cause):
            call()
    with pytest.raises(DivergenceError):
        plan(poles * k**-4.5)
    assert CorrelationPlan(np.linspace(1e-5, 1, 100), 0, R).shape == (1, 15)


@pytest.mark.filterwarnings("ignore::besselrot.TailWarning")
def test_the_matrix_of_a_table_acts_on_its_rows_in_the_caller_s_order(table):
    k, p = table[0][::-1], table[1][1, ::-1]
    job = dict(ell=[(0, 2), (1, 1)], r=[[30.0, 0.0], Bins([0, 9, 20])], tails="zero", smooth=1)
    matrix = Plan(k, **job, k_power=[0, -1]).matrix()
    assert_allclose(matrix @ p, integrate(k, p, **job, k_power=[0, -1], tol=1e-11), rtol=1e-7)


def test_the_program_reads_multipoles_by_name(table, tmp_path):
    k, poles = table
    np.savetxt(tmp_path / "poles.dat", np.c_[k, poles[::-1].T], header="k P4 P2 P0")
    job = ["besselrot", "correlation", "poles.dat", "--ell=0,2,4", "--r=lin:10:150:15"]
    job.append("--smooth=1")
    subprocess.run([*job, "-o", "xi.npy", "--plot", "xi.png"], cwd=tmp_path, check=True)
    assert_allclose(np.load(tmp_path / "xi.npy"), correlation(k, poles, ELL, R, smooth=1), 1e-7)
    for columns, cause in ("2,3,4", b"would be taken as P0"), ("4,3", b"needs 3 columns"):
        done = subprocess.run([*job, "--multipoles", columns], cwd=tmp_path, capture_output=True)
        assert done.returncode == 2 and cause in done.stderr
