"""`fiducial`, `covers`, `out`, `jvp` and `vjp` of a `Plan`."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial.legendre import Legendre, leggauss
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import CubicSpline

from besselrot import Bins, FallbackWarning, InputError, Plan, integrate

HERE = Path(__file__).parent
JOB = dict(ell=(2, 2), r=np.linspace(4, 100, 25), smooth=1.0, tails="zero")


def scale(f):
    return np.sqrt(np.outer(f.diagonal(), f.diagonal()))


def test_a_fiducial_covers_boltzmann_spectra_across_a_broad_prior(camb):
    k, p = camb
    spectra = np.load(HERE / "camb-prior.npy")
    for fiducial in (p, spectra[0], spectra[-1]):
        plan = Plan(k, **JOB, fiducial=fiducial)
        assert plan.covers(spectra).all()
    for spectrum in spectra[::3]:
        plan(spectrum, verify=4)


@pytest.mark.filterwarnings("ignore::besselrot.TailWarning")
@pytest.mark.filterwarnings("ignore::besselrot.InterpolationWarning")
@pytest.mark.parametrize("kind", ["linear", "halofit"])
@pytest.mark.parametrize(("last", "rows"), [(10, 500), (10, 1500), (1, 200), (5, 128)])
def test_a_fiducial_covers_a_wide_prior_in_either_precision(kind, last, rows):
    prior, k = np.load(HERE / "wide-prior.npz"), np.geomspace(1e-4, last, rows)
    logs = CubicSpline(np.log(prior["k"]), np.log(prior[kind]), axis=1)(np.log(k))
    fiducial, spectra = np.exp(logs[0]), np.exp(logs[1:])
    plan = Plan(k, (2, 2), [25.0, 190.0], smooth=1, fiducial=fiducial)
    for given in (spectra, spectra.astype(np.float32)):
        assert plan.covers(given).mean() >= 0.9
        plan(given[plan.covers(given)][::10], verify=6)


@pytest.mark.filterwarnings("ignore::besselrot.TailWarning")
@pytest.mark.filterwarnings("ignore::besselrot.InterpolationWarning")
@pytest.mark.parametrize("ell", [0, 2, 4])
@pytest.mark.parametrize("power", [1, 2])  # With 1, P₄ only grazes zero.
@pytest.mark.parametrize(("smooth", "last"), [(1, 10), (0, 10), (1, 1), (0, 1)])
def test_a_fiducial_covers_a_posterior_s_multipoles_whose_zeros_move(ell, power, smooth, last):
    prior, (mu, w) = np.load(HERE / "wide-prior.npz"), leggauss(24)
    rows, weights = prior["k"] <= last, (ell + 0.5) * w * Legendre.basis(ell)(mu)
    k, spectra = prior["k"][rows], prior["posterior"][:, rows]

    def pole(p, b, f, sigma):
        fingers = (1 + np.outer(mu, k * sigma) ** 2 / power) ** power
        return weights @ ((b + f * mu[:, None] ** 2) ** 2 * p / fingers)

    draws = np.random.default_rng(0).normal([2, 0.8, 4], [0.05, 0.05, 0.4], (60, 3))
    poles = np.array([pole(spectra[i % 6], *draw) for i, draw in enumerate(draws)])
    plan = Plan(k, ell, [25.0, 190.0], smooth=smooth, fiducial=pole(spectra[0], 2, 0.8, 4))
    assert plan.covers(poles).mean() >= 0.95
    plan(poles[plan.covers(poles)][::10], verify=12)


@pytest.mark.filterwarnings("ignore::besselrot.TailWarning")
@pytest.mark.parametrize("r", [[5.0, 190.0], Bins([20, 25, 200])])
def test_a_fiducial_covers_halofit_tails_on_both_sides_of_the_scale_s_edge(r):
    prior = np.load(HERE / "wide-prior.npz")
    k, (fiducial, *spectra) = prior["k"], prior["halofit"]
    slopes = np.diff(np.log(spectra))[:, -1] / np.log(k[-1] / k[-2])
    assert slopes.min() < -2.1 and slopes.max() > -1.9
    plan = Plan(k, 0, r, fiducial=fiducial)
    assert plan.covers(spectra).all()
    plan([spectra[slopes.argmin()], spectra[slopes.argmax()]], verify=4)


@pytest.mark.filterwarnings("ignore::besselrot.TailWarning")
@pytest.mark.filterwarnings("ignore::besselrot.InterpolationWarning")
def test_a_fiducial_with_its_spline_s_tail_covers_a_tail_that_starts_with_a_jump(capsys):
    prior, k = np.load(HERE / "wide-prior.npz"), np.geomspace(1e-4, 1, 200)
    spectra = np.exp(CubicSpline(np.log(prior["k"]), np.log(prior["linear"]), axis=1)(np.log(k)))
    kinds = {}
    for p in spectra:
        integrate(k, p, 0, [50.0], explain=True)
        kinds["fitted" in capsys.readouterr().err] = p
    plan = Plan(k, 0, np.geomspace(1e5, 3e5, 50), tol=1e-12, fiducial=kinds[False])
    assert plan.covers(kinds[True])
    plan(kinds[True], verify=3)


def test_a_batch_may_mix_spectra_that_are_covered_with_others(camb):
    k, p = camb
    plan, spike = Plan(k, **JOB, fiducial=p), p * (1 + 0.01 * (np.arange(len(k)) == 600))
    batch = np.array([3 * p, spike, p * k**-0.1])
    assert plan.covers(p) is True and plan.covers(spike) is False
    assert plan.covers(batch).tolist() == [True, False, True]
    assert plan.covers(batch[:0]).shape == (0,)
    assert not Plan(k, **JOB).covers(p)
    plan(batch, verify=12)


def test_falling_back_warns_once_and_explain_shows_the_memory(camb, capsys):
    k, p = camb
    plan = Plan(k, **JOB, fiducial=p)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(8):
            plan(p * k**0.5)
    assert [warning.category for warning in caught] == [FallbackWarning]
    assert "ratio to the fiducial" in str(caught[0].message) and caught[0].filename == __file__
    plan(p, explain=True)
    assert "MB of memory" in capsys.readouterr().err


def test_a_plan_with_a_fiducial_pickles_small_and_gives_the_same_values(camb):
    k, p = camb
    plan = Plan(k, **JOB, fiducial=p)
    stored = pickle.dumps(plan)
    assert len(stored) < 3 * k.nbytes
    assert_array_equal(pickle.loads(stored)(p * k**0.05), plan(p * k**0.05))


def test_a_stored_plan_of_format_2_opens():
    stored = pickle.loads((HERE / "plan-format-2.pickle").read_bytes())
    options = dict(smooth=1, interpolation="spline", tol=1e-8, fiducial=[1, 1, 1, 1])
    plan = Plan([1e-3, 0.1, 1, 10], (0, 2), [Bins([0, 2]), [1, 3]], **options)
    assert repr(stored) == repr(plan) and stored.covers([2, 2, 2, 2])
    assert_array_equal(stored([2, 2, 2, 2]), plan([2, 2, 2, 2]))


def test_a_stored_plan_of_format_3_opens():
    stored = pickle.loads((HERE / "plan-format-3.pickle").read_bytes())
    assert repr(stored) == repr(Plan([1e-3, 0.1, 1, 10], [(0,), (2,)], [1, 3], k_power=[0, -1]))


@pytest.mark.parametrize("r", [[0.0, 3.0, 9.0], [3.0, 9.0, 5.0]])
def test_out_is_filled_whole_and_returned(camb, r):
    k, p = camb
    plan = Plan(k, (2, 2), r, smooth=1.0, fiducial=p)
    for spectra in (p, np.array([p, p * k])):
        out = np.full(spectra.shape[:-1] + (3, 3), np.nan)
        assert plan(spectra, out=out) is out
        assert_array_equal(out, plan(spectra))


def test_bad_arguments_are_named(camb):
    k, p = camb
    plan, good = Plan(k, **JOB), np.zeros((25, 25))
    frozen = np.broadcast_to(0.0, (25, 25))
    for out in (good[:5], good.T, good.astype("f4"), good.astype(">f8"), good.tolist(), frozen):
        with pytest.raises(InputError, match="out must"):
            plan(p, out=out)
    for fiducial in (p[1:], [p, p], p * np.nan):
        with pytest.raises(InputError, match="fiducial"):
            Plan(k, **JOB, fiducial=fiducial)
    for call, cause in [
        (lambda: plan.jvp(p, p[1:]), "dp must have shape"),
        (lambda: plan.jvp([p, p], p), "dp must have shape"),
        (lambda: plan.jvp(p, p * np.inf), "must be finite"),
        (lambda: plan.vjp(p, good[1:]), "weights must have shape"),
        (lambda: plan.vjp(p, good + np.nan), "must be finite"),
    ]:
        with pytest.raises(InputError, match=cause):
            call()


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("kept", [False, True])
def test_derivatives_follow_the_order_of_k_and_take_batches(camb, order, kept):
    k, p = (column[::order] for column in camb)
    plan = Plan(k, **JOB, fiducial=p if kept else None)
    # The table is linear in P, and a power of k in P is one that `k_power` gives exactly.
    wanted = integrate(k, p, **JOB, k_power=0.05, tol=1e-10)
    directions = np.array([p * k**0.05, p, -p])
    along = plan.jvp(p, directions)
    assert np.abs((along[0] - wanted) / scale(wanted)).max() < 1e-7
    assert_allclose(
        plan.jvp([p, p, 2 * p], directions) / scale(wanted), along / scale(wanted), atol=1e-7
    )
    weights = np.random.default_rng(0).normal(size=(3, 25, 25)) / scale(wanted)
    gradients = plan.vjp(p, weights)
    assert_allclose(gradients @ directions.T, np.einsum("aij,bij->ab", weights, along), atol=1e-9)
    assert_allclose(plan.vjp(p, weights[1]) * p, gradients[1] * p, atol=1e-12)
    assert plan.vjp(p[None][:0], weights[:0]).shape == (0, len(k))


@pytest.mark.filterwarnings("ignore::besselrot.TailWarning")
def test_the_gradient_of_a_spectrum_of_zeros_is_that_of_a_linear_table():
    k = np.linspace(0.01, 0.5, 40)
    plan, dp = Plan(k, 2, [10.0, 40.0], tails="zero"), np.cos(9 * k)
    assert_allclose(plan.jvp(0 * k, dp), plan(dp), rtol=1e-6)
    assert_allclose(plan.vjp(0 * k, [1.0, 0.0]) @ dp, plan(dp)[0], rtol=1e-6)
