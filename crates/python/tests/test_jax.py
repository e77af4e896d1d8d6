"""`besselrot.jax`."""

import runpy
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads
from numpy.testing import assert_allclose, assert_array_equal

import besselrot
from besselrot import Bins, CovariancePlan, InputError, Plan
from besselrot.jax import wrap

jax.config.update("jax_enable_x64", True)
enable_x64 = (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64

K = np.geomspace(1e-4, 10, 300)
P = 4e6 * K / (1 + (K / 0.02) ** 2) ** 2 * (1 + 0.05 * np.sin(105 * K) * np.exp(-25 * K**2))
MODES = np.array([np.ones_like(K), 0.1 * np.log(K / 0.05), np.exp(-(np.log(K / 0.1) ** 2))])
THETA = np.array([0.1, -0.2, 0.02])
BINS = Bins([20, 30, 50, 80])
SURVEY = dict(volume=2e9, density=3e-4, bias=2.0, growth_rate=0.75, bao_damping=6.0)


def spectrum(theta):
    return P * jnp.exp(theta @ MODES)


def table(fiducial=P):
    return Plan(K, [(0, 2), (2, 2)], [[5.0, 40.0], BINS], smooth=1, fiducial=fiducial)


def matrix(fiducial=P):
    return CovariancePlan(K, (0, 2), BINS, smooth=1, fiducial=fiducial)


def assert_close(found, wanted, tol=1e-12):
    assert_allclose(found, wanted, rtol=0, atol=tol * np.abs(wanted).max(), strict=True)


@pytest.mark.parametrize("fiducial", [P, None], ids=["fiducial", "adaptive"])
def test_a_tables_gradients_under_jit(fiducial):
    plan = table(fiducial)
    fn, size = wrap(plan), np.abs(plan(P)).max()
    check_grads(jax.jit(lambda theta: fn(spectrum(theta)) / size), (THETA,), 1, ("fwd", "rev"))


@pytest.mark.parametrize("fiducial", [P, None], ids=["fiducial", "adaptive"])
def test_a_covariances_gradients_in_every_argument_under_jit(fiducial):
    plan = matrix(fiducial)
    fn, size = wrap(plan), plan(P, **SURVEY).max()

    def scaled(theta, *factors):
        survey = {name: SURVEY[name] * factor for name, factor in zip(SURVEY, factors, strict=True)}
        return fn(spectrum(theta), **survey) / size

    check_grads(jax.jit(scaled), (THETA, 1.0, 1.0, 1.0, 1.0, 1.0), 1, ("fwd", "rev"))


def test_the_gradients_of_measured_multipoles_under_jit():
    poles = np.array([P, P * np.cos(np.log(K)), -0.1 * P])
    plan = matrix(poles)
    size = plan(poles, 2e9, density=3e-4, multipoles=True).max()

    def scaled(theta, factor):
        moved = poles * jnp.exp(theta @ MODES)
        return wrap(plan)(moved, 2e9, density=3e-4 * factor, multipoles=True) / size

    check_grads(jax.jit(scaled), (np.diag(THETA) / 10, 1.0), 1, ("fwd", "rev"))


@pytest.mark.parametrize(("make", "options"), [(table, {}), (matrix, SURVEY)])
def test_every_transformation_gives_the_plans_own_numbers(make, options):
    plan = make()
    fn = lambda theta: wrap(plan)(spectrum(theta), **options)  # noqa: E731
    thetas = np.array([THETA, -THETA])
    spectra = np.asarray(spectrum(thetas))
    values = np.array([plan(p, **options) for p in spectra])
    slopes = np.array([[plan.jvp(p, p * mode, **options) for mode in MODES] for p in spectra])
    slopes = np.moveaxis(slopes, 1, -1)
    assert_array_equal(wrap(plan)(spectra[0], **options), values[0], strict=True)
    assert_close(fn(thetas), values)
    assert_close(jax.jit(jax.vmap(fn, 1))(thetas.T), values)
    assert_close(jax.jacrev(fn)(THETA), slopes[0], 1e-10)
    for jacobian in (jax.jacfwd, jax.jacrev):
        assert_close(jax.jit(jax.vmap(jacobian(fn)))(thetas), slopes, 1e-10)
    total = jax.grad(lambda thetas: jax.vmap(fn)(thetas).sum())(thetas)
    assert_close(total, slopes.reshape(2, -1, 3).sum(1), 1e-10)
    assert jax.vmap(fn)(thetas[:0]).shape == (0, *plan.shape)


def test_each_of_several_tracers_has_its_gradient():
    plan, numbers = matrix(), np.array([2.0, 1.2, 3e-4, 6e-4])
    own = lambda x, fn: fn(P, 2e9, bias=x[:2], density=x[2:], growth_rate=0.7)  # noqa: E731
    weights = np.random.default_rng(0).uniform(size=own(numbers, plan).shape)
    total = lambda x, fn=wrap(plan): (weights * own(x, fn)).sum()  # noqa: B008, E731
    steps = 1e-5 * np.diag(numbers)
    wanted = [(total(numbers + step, plan) - total(numbers - step, plan)) / 2e-5 for step in steps]
    for derivative in (jax.grad, jax.jacfwd):
        assert_close(numbers * derivative(total)(numbers), np.array(wanted), 1e-7)


def test_a_spectrum_shared_by_a_batch_of_biases_gets_the_sum_of_their_gradients():
    plan, biases = matrix(), np.array([1.0, 2.0, 3.0])
    fn = lambda p, bias: wrap(plan)(p, 2e9, bias=bias)  # noqa: E731
    total = lambda *both: jax.vmap(fn, (None, 0))(*both).sum()  # noqa: E731
    by_p, by_bias = jax.jit(jax.grad(total, (0, 1)))(P, biases)
    assert_close(by_p, (biases**4).sum() * plan.vjp(P, np.ones(plan.shape), 2e9))
    assert_close(by_bias, 4 * biases**3 * plan(P, 2e9).sum(), 1e-10)


def test_a_vmap_is_one_batch():
    shapes = []

    class Watched(Plan):
        def __call__(self, p):
            shapes.append(p.shape)
            return super().__call__(p)

    fn = wrap(Watched(K, 0, BINS, smooth=1, fiducial=P))
    assert jax.jit(jax.vmap(jax.vmap(fn)))(np.broadcast_to(P, (2, 3, 300))).shape == (2, 3, 3)
    jax.effects_barrier()
    assert shapes == [(6, 300)]


def test_a_derivative_is_differentiable_in_its_direction():
    plan = table()
    weights, back = np.ones(plan.shape), jax.vjp(wrap(plan), P)[1]
    assert_close(jax.grad(lambda w: back(w)[0] @ P)(weights), plan.jvp(P, P))


def test_float32_is_widened_or_refused():
    plan, narrow = table(None), P.astype(np.float32)
    fn = wrap(plan)
    assert_array_equal(fn(jnp.asarray(narrow)), plan(narrow), strict=True)
    assert jax.grad(lambda p: fn(p).sum())(narrow).dtype == np.float32
    with enable_x64(False), pytest.raises(InputError, match="float32.*jax_enable_x64"):
        jax.jit(fn)(narrow)


def test_x64_in_a_context_is_enough():
    plan = table()
    jax.config.update("jax_enable_x64", False)
    try:
        with enable_x64(True):
            busy = lambda p: wrap(plan)(p + 0 * jnp.linalg.inv(jnp.eye(300)) @ p)  # noqa: E731
            assert_array_equal(jax.jit(busy)(P), plan(P), strict=True)
    finally:
        jax.config.update("jax_enable_x64", True)


def test_subnormal_weights_are_kept_though_xla_flushes_them():
    plan, faint = Plan(K, 0, [5.0, 40.0], smooth=1), 1e-308 * P
    assert 0 < abs(plan(faint)[1]) < np.finfo(float).tiny
    for found in (jax.jit(wrap(plan))(faint), jax.pmap(wrap(plan))(faint[None])[0]):
        assert_array_equal(np.asarray(found), plan(faint), strict=True)


@pytest.mark.parametrize("outer", [jax.jacfwd, jax.jacrev])
@pytest.mark.parametrize("inner", [jax.jacfwd, jax.jacrev])
def test_a_second_derivative_is_refused(outer, inner):
    fn = wrap(matrix())
    with pytest.raises(NotImplementedError, match="no second derivatives"):
        outer(inner(lambda bias: fn(P, 2e9, bias=bias).sum()))(2.0)


def test_a_refused_spectrum_is_an_error_that_names_the_cause():
    fn, bad = wrap(table()), np.where(K > 1, np.nan, P)
    total = lambda p: fn(p).sum()  # noqa: E731
    for call in (total, jax.grad(total)):
        with pytest.raises(InputError, match="P must be finite"):
            call(bad)
        with pytest.raises((jax.errors.JaxRuntimeError, ValueError), match="P must be finite"):
            jax.jit(call)(bad).block_until_ready()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: wrap(besselrot.integrate), "wrap takes"),
        (lambda: jax.jit(wrap(table()))(P[1:]), "must have shape"),
        (lambda: wrap(table())(jnp.asarray(P + 1j)), "real numbers"),
        (lambda: wrap(matrix())(P, np.ones(2)), "volume must be one number"),
        (lambda: wrap(matrix())(P, -1.0), "volume must be positive"),
        (lambda: jax.jit(wrap(matrix()))(P, 1.0, multipoles=True), "static_argnames"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_jax_is_imported_only_on_demand():
    code = """if True:
        import sys, besselrot
        assert "jax" not in sys.modules
        sys.modules["jax"] = None
        besselrot.jax
    """
    failed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install 'besselrot[jax]'" in failed.stderr.splitlines()[-1]


def test_the_example_recovers_the_truth_within_the_fisher_errors(root, camb):
    example = runpy.run_path(str(root / "crates/python/examples/fit_multipoles.py"))
    model = example["Model"](*camb)
    fits = [model.fit(model.mock(seed)) for seed in range(40)]
    misses = [(best - example["TRUTH"]) @ np.linalg.cholesky(fisher) for best, fisher in fits]
    # Standard normal, if the fits are unbiased and the Fisher errors are neither large nor small.
    assert np.abs(np.mean(misses, 0)).max() < 3 / np.sqrt(40)
    assert 0.8 < np.std(misses) < 1.2
    assert np.abs(misses).max() < 4
