"""`besselrot.jax` on several devices. `cargo xtask test` also runs this on the oldest JAX."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.sharding import AxisType, NamedSharding
from jax.sharding import PartitionSpec as Spec
from numpy.testing import assert_allclose

from besselrot import Bins, CorrelationPlan, CovariancePlan, Plan
from besselrot.jax import wrap

jax.config.update("jax_enable_x64", True)

K = np.geomspace(1e-3, 10, 60)
P = 1 / (1 + K**2)
SPECTRA = P * K ** np.linspace(-0.1, 0.1, 4)[:, None]
PLAN = Plan(K, (0, 2), [1.0, 2.0, 3.0], smooth=1)
ONES = np.ones((4, *PLAN.shape))


def mesh(kind):
    return jax.make_mesh((4,), ("chain",), axis_types=(kind,))


def total(p):
    return wrap(PLAN)(p).sum()


def assert_close(found, wanted):
    assert_allclose(found, wanted, rtol=0, atol=1e-7 * np.abs(wanted).max(), strict=True)


@pytest.mark.parametrize("compiled", [jax.jit, lambda fn: fn], ids=["jit", "direct"])
@pytest.mark.parametrize("kind", [AxisType.Auto, AxisType.Explicit])
@pytest.mark.parametrize("spec", [Spec("chain"), Spec(None, "chain")], ids=["batch", "k"])
def test_values_and_gradients_of_sharded_spectra(spec, kind, compiled):
    spectra = jax.device_put(SPECTRA, NamedSharding(mesh(kind), spec))
    with _within(mesh(kind)):
        assert_close(compiled(wrap(PLAN))(spectra), PLAN(SPECTRA))
        assert_close(compiled(jax.grad(total))(spectra), PLAN.vjp(SPECTRA, ONES))
        assert_close(compiled(jax.vmap(jax.grad(total)))(spectra), PLAN.vjp(SPECTRA, ONES))


@pytest.mark.parametrize("kind", [AxisType.Auto, AxisType.Explicit])
@pytest.mark.parametrize("tails", ["zero", "auto"])
def test_hessians_of_multipoles_on_sharded_spectra(kind, tails):
    plan = CorrelationPlan(K, (0, 2), [1.0, 2.0, 3.0], smooth=1, tails=tails, tol=1e-7)
    poles, xi, matrix = np.stack([SPECTRA, -SPECTRA], 1), wrap(plan), plan.matrix()
    placed = jax.device_put(poles, NamedSharding(mesh(kind), Spec("chain")))
    with _within(mesh(kind)):
        assert_close(jax.jit(xi)(placed), plan(poles))
        hessians = jax.jit(jax.vmap(jax.hessian(lambda p: (xi(p) ** 2).sum() / 2)))(placed)
    assert_close(np.asarray(hessians)[3, 1, :, 1], matrix[1].T @ matrix[1])


@pytest.mark.filterwarnings("ignore::besselrot.TailWarning", "ignore:.*too far apart")
def test_multipoles_whose_tails_count_keep_them():
    plan, poles = CorrelationPlan(K, (0, 2), [1.0, 2.0, 3.0]), SPECTRA[:2]
    assert_close(wrap(plan)(poles), plan(poles))
    gradient = jax.grad(lambda p: wrap(plan)(p).sum())(poles)
    assert_close(gradient, plan.vjp(poles, np.ones(plan.shape)))


def test_a_tail_that_the_matrix_lacks_is_not_lost_in_silence(caplog):
    k = np.geomspace(1e-4, 10, 200)
    plan = CorrelationPlan(k, (0, 2), [50.0, 100.0], smooth=1)
    usual = 1e6 * k / (1 + 2500 * k**2) ** 2
    xi = jax.jit(wrap(plan))
    assert_close(xi(np.array([usual, usual])), plan([usual, usual]))
    jax.effects_barrier()
    assert not caplog.text
    found = xi(np.array([usual * (1 + (1e-2 / k) ** 3), usual]))
    jax.effects_barrier()
    assert np.isnan(found[0]).all() and np.isfinite(found[1]).all()
    assert "its tail counts" in caplog.text


def _within(mesh):
    return (getattr(jax.sharding, "use_mesh", None) or jax.set_mesh)(mesh)


@pytest.mark.parametrize("kind", [AxisType.Auto, AxisType.Explicit])
def test_gradients_under_shard_map_count_each_device_once(kind):
    plan, biases = CovariancePlan(K, 0, Bins([1, 2, 3]), smooth=1), np.array([1.0, 2.0, 3.0, 4.0])

    def local(p, bias):
        return jax.lax.psum(wrap(plan)(p, 1e3, bias=bias[0]).sum(), "chain")

    specs = Spec(), Spec("chain")
    whole = jax.shard_map(local, mesh=mesh(kind), in_specs=specs, out_specs=Spec())
    placed = jax.device_put((P, biases), tuple(NamedSharding(mesh(kind), each) for each in specs))
    with _within(mesh(kind)):
        by_p, by_bias = jax.jit(jax.grad(whole, (0, 1)))(*placed)
    assert_close(by_p, (biases**4).sum() * plan.vjp(P, np.ones(plan.shape), 1e3))
    assert_close(by_bias, 4 * biases**3 * plan(P, 1e3).sum())


def test_gradients_under_pmap():
    assert_close(jax.pmap(jax.grad(total))(SPECTRA), PLAN.vjp(SPECTRA, ONES))


def test_one_device_s_refusal_is_logged_and_stops_no_other(caplog):
    spectra = SPECTRA.copy()
    spectra[2, 5] = np.inf
    both = jax.pmap(lambda p: (total(p), jax.lax.psum(total(p), "chain")), "chain")
    own, summed = map(np.asarray, both(spectra))
    assert np.isnan(own).tolist() == [False, False, True, False] and np.isnan(summed).all()
    assert "P must be finite" in caplog.text
    split = jax.device_put(spectra, NamedSharding(mesh(AxisType.Auto), Spec("chain")))
    assert jnp.isnan(jax.jit(total)(split))
