"""`CovariancePlan` in a sampler: its fiducial, its derivatives and its batches."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial import Legendre
from numpy.testing import assert_array_equal

from besselrot import (
    Bins,
    CovariancePlan,
    FallbackWarning,
    InputError,
    InterpolationWarning,
    covariance,
)

BINS = Bins([20, 30, 50, 80])
SURVEY = dict(volume=2e9, density=3e-4, bias=2.0, growth_rate=0.75, bao_damping=6.0)
MEASURED = dict(volume=2e9, density=3e-4, multipoles=True)
# Every later release must open it.
STORED_PLAN = Path(__file__).with_name("covariance-plan-format-2.pickle")


def assert_within(found, wanted, matrix, tol):
    assert (abs(found - wanted) <= tol * np.sqrt(np.outer(*[matrix.diagonal()] * 2))).all()


def test_a_spectrum_is_within_tol_whether_or_not_it_is_covered(camb):
    k, p = camb
    plan = CovariancePlan(k, (0, 2), BINS, smooth=1, fiducial=p)
    spectra = np.array([3 * p * k**0.05, p * (1 + 2 * np.exp(-(((k - 0.1) / 0.004) ** 2)))])
    assert plan.covers(spectra, **SURVEY).tolist() == [True, False]
    assert plan.covers(p) is True
    assert CovariancePlan(k, (0, 2), BINS).covers(p) is False
    out = np.empty((2, 6, 6))
    assert plan(spectra, **SURVEY, out=out) is out
    for found, one in zip(out, spectra, strict=True):
        wanted = covariance(k, one, (0, 2), BINS, smooth=1, tol=1e-11, **SURVEY)
        assert_within(found, wanted, wanted, 1e-8)
        assert_array_equal(found, plan(one, **SURVEY))


@pytest.mark.parametrize("order", [1, -1], ids=["rising", "falling"])
@pytest.mark.parametrize("options", [SURVEY, MEASURED], ids=["linear", "measured"])
def test_both_passes_follow_differences_in_the_callers_order_of_k(order, options, camb):
    k, p = camb[:, :: 2 * order]
    p = np.array([p, p * np.cos(np.log(k))]) if options is MEASURED else p
    plan, dp = CovariancePlan(k, (0, 2), BINS, smooth=1, tol=1e-6, fiducial=p), p * np.log(k) / 9
    along = plan.jvp(p, dp, **options)
    difference = (plan(p + 1e-5 * dp, **options) - plan(p - 1e-5 * dp, **options)) / 2e-5
    assert_within(along, difference, plan(p, **options), 1e-8)
    weights = np.random.default_rng(0).standard_normal((2, 6, 6))
    gradients = plan.vjp(p, weights, **options)
    assert (gradients[1] * dp).sum() == pytest.approx((weights[1] * along).sum(), 1e-10, abs=0)
    assert_array_equal(plan.vjp([p, p], weights, **options), gradients)
    assert_array_equal(plan.jvp([p, 2 * p], [dp, dp], **options)[0], along)


def test_a_break_in_one_multipole_is_kept_in_its_products(camb):
    k, p = camb[:, :700:4]
    p = np.where(k > 0.3, 0.2 * p, p)
    options = dict(ell=(0, 2), r=BINS, volume=2e9, smooth=3, tails="zero")
    with pytest.warns(InterpolationWarning):
        found = covariance(k, np.outer([28 / 15, 40 / 21, 8 / 35], p), multipoles=True, **options)
        wanted = covariance(k, p, growth_rate=1, **options)
    assert_within(found, wanted, wanted, 1e-8)


FINGERS = {
    "squared": lambda x: (1 + x / 2) ** -2,  # P₂ and P₄ change sign
    "lorentzian": lambda x: 1 / (1 + x),  # P₄ only grazes zero
    "gaussian": lambda x: np.exp(-x),
}


def poles(k, p, bias=2.0, growth=0.8, dispersion=4.0, fingers="squared"):
    """P₀, P₂ and P₄ of a dispersion model."""
    mu, w = np.polynomial.legendre.leggauss(16)
    damping = FINGERS[fingers](np.outer(mu * dispersion, k) ** 2)
    power = p * (bias + growth * mu[:, None] ** 2) ** 2 * damping
    return np.array([(ell + 0.5) * w * Legendre.basis(ell)(mu) @ power for ell in (0, 2, 4)])


@pytest.mark.filterwarnings("ignore::besselrot.TailWarning")
@pytest.mark.parametrize(("smooth", "last"), [(1, 100), (0, 100), (1, 0.5), (0, 0.5)])
def test_a_fiducial_of_multipoles_covers_a_posterior(smooth, last, camb):
    random, rows = np.random.default_rng(3), camb[0] <= last
    spectra = np.load(Path(__file__).with_name("camb-prior.npy"))[:20, rows]
    (k, p), job = camb[:, rows], dict(ell=(0, 2, 4), r=BINS, smooth=smooth)
    plan = CovariancePlan(k, **job, fiducial=poles(k, p))
    models = random.normal([2.0, 0.8, 4.0], [0.05, 0.048, 0.4], (20, 3))
    samples = np.array([poles(k, p, *model) for p, model in zip(spectra, models, strict=True)])
    samples[::2] = samples[::2].astype(np.float32)
    covered = plan.covers(samples, **MEASURED)
    assert covered.mean() >= 0.95
    sample = samples[covered][0]
    wanted = covariance(k, sample, **job, tol=1e-10, **MEASURED)
    assert_within(plan(sample, **MEASURED), wanted, wanted, 1e-8)


@pytest.mark.filterwarnings("ignore::besselrot.TailWarning")
@pytest.mark.filterwarnings("ignore::besselrot.InterpolationWarning")
@pytest.mark.parametrize("fingers", FINGERS)
@pytest.mark.parametrize(("kind", "least"), [("posterior", 0.95), ("halofit", 0.9)])
def test_it_does_so_for_any_fingers_of_god_and_across_a_wide_prior(fingers, kind, least):
    prior = np.load(Path(__file__).with_name("wide-prior.npz"))
    k, spectra, job = prior["k"], prior[kind], dict(ell=(0, 2, 4), r=BINS, smooth=1)
    plan = CovariancePlan(k, **job, fiducial=poles(k, spectra[0], fingers=fingers))
    models = np.random.default_rng(3).normal([2.0, 0.8, 4.0], [0.05, 0.048, 0.4], (60, 3))
    samples = [poles(k, spectra[i % len(spectra)], *m, fingers) for i, m in enumerate(models)]
    covered = plan.covers(samples, **MEASURED)
    assert covered.mean() >= least
    sample = samples[np.argmax(covered)]
    wanted = covariance(k, sample, **job, tol=1e-10, **MEASURED)
    assert_within(plan(sample, **MEASURED), wanted, wanted, 1e-8)


def test_a_plan_that_keeps_falling_back_says_why_once(camb):
    k, p = camb[:, ::4]
    plan = CovariancePlan(k, 0, BINS, smooth=1, tol=1e-5, fiducial=p)
    with pytest.warns(FallbackWarning, match="several multipoles") as caught:
        plan([poles(k, p)] * 5, **MEASURED)
    assert len(caught) == 1


def test_several_tracers_hold_each_ones_own_covariance_and_have_both_passes(camb):
    (k, p), both = camb, SURVEY | dict(bias=(2.0, 1.2), density=(3e-4, 6e-4))
    plan = CovariancePlan(k, (0, 2), BINS, smooth=1, fiducial=p)
    out = plan([p, p], **both, out=np.empty((2, 18, 18)))
    assert plan.covers(p, **both)
    for rows, own in [(slice(6), {}), (slice(12, 18), dict(bias=1.2, density=6e-4))]:
        wanted = plan(p, **SURVEY | own)
        assert_within(out[1, rows, rows], wanted, wanted, 1e-13)
    along, weights = plan.jvp(p, p, **both), np.random.default_rng(0).standard_normal((18, 18))
    difference = (plan(1.01 * p, **both) - plan(0.99 * p, **both)) / 0.02
    assert_within(along, difference, out[0], 1e-11)
    assert plan.vjp(p, weights, **both) @ p == pytest.approx((weights * along).sum(), 1e-10, abs=0)


def test_a_plan_with_a_fiducial_pickles_and_a_stored_one_opens():
    p = [2.0, 2.0, 2.0, 2.0]
    options = dict(smooth=1, tails="zero", interpolation="spline", tol=1e-6, fiducial=p)
    plan = CovariancePlan([1e-3, 0.1, 1, 10], (0, 2), BINS, **options)
    for stored in (pickle.dumps(plan), STORED_PLAN.read_bytes()):
        opened = pickle.loads(stored)
        assert (repr(opened), opened.covers(p)) == (repr(plan), True)
        assert_array_equal(opened(p, 1), plan(p, 1))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda plan, p: CovariancePlan(plan.k, 0, BINS, fiducial=p[1:]), "fiducial must have"),
        (lambda plan, p: CovariancePlan(plan.k, 0, BINS, fiducial=p * np.nan), "fiducial: P must"),
        (lambda plan, p: CovariancePlan(plan.k, 0, BINS, interpolation="cubic"), "interpolation"),
        (lambda plan, p: plan.jvp(p, p[1:], 1), "dp must have shape"),
        (lambda plan, p: plan.jvp([p, p], p, 1), "dp must have shape"),
        (lambda plan, p: plan.jvp(p, p * np.inf, 1), "dp must be finite"),
        (lambda plan, p: plan.vjp(p, np.ones(9), 1), "weights must have shape"),
        (lambda plan, p: plan(p, 1, out=np.empty((3, 3), np.float32)), "out must be"),
        (lambda plan, p: plan(p, 1, bias=(1, 2), density=1e-3), "one of each"),
        (lambda plan, p: plan(p, 1, bias=[]), "at least one tracer"),
        (lambda plan, p: plan([p, p], 1, plot="c.png"), "one spectrum"),
    ],
)
def test_bad_input_names_its_cause(call, cause, camb):
    with pytest.raises(InputError, match=cause):
        call(CovariancePlan(camb[0], 0, BINS), camb[1])
