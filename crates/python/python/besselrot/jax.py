"""Plans as functions of JAX arrays. It needs the extra: `pip install besselrot[jax]`."""

from __future__ import annotations

import dataclasses
import functools
import logging
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

try:
    import jax
    import jax.numpy as jnp
except ImportError as missing:
    raise ImportError("besselrot.jax needs JAX: pip install 'besselrot[jax]'") from missing

from ._arguments import Array, floats
from ._correlation import CorrelationPlan, shape_of_poles
from ._covariance import PARAMETERS, CovariancePlan, Setting
from ._errors import InputError
from ._plan import Plan
from ._primitives import Shape, call

__all__ = ["wrap"]


def wrap(plan: object) -> Callable[..., jax.Array]:
    """The plan as a function that works under jit, grad, jvp, jacfwd, jacrev and vmap.

    Parameters
    ----------
    plan
        A `Plan`, a `CovariancePlan` or an `AngularPlan`, best made with a `fiducial`; or a
        `CorrelationPlan`.

    Returns
    -------
    callable
        It takes the plan's numerical arguments, and is differentiable once in each of them. It
        needs `jax_enable_x64`, and its result is float64. The work is done on the CPU.
        A `CorrelationPlan` that has a `matrix()` becomes a product with it, on any device and
        with derivatives of any order.

    Examples
    --------
    >>> jax.config.update("jax_enable_x64", True)
    >>> k = np.geomspace(1e-4, 100, 500)
    >>> p = 1 / (1 + k**2)
    >>> xi = wrap(besselrot.Plan(k, ell=0, r=[1.0], fiducial=p))
    >>> round(float(jax.grad(lambda amplitude: xi(amplitude**2 * p)[0])(1.0)), 4)
    0.0585
    """
    if isinstance(plan, Plan):
        return _wrap_table(plan)
    if isinstance(plan, CorrelationPlan):
        return _wrap_correlation(plan)
    if isinstance(plan, CovariancePlan):
        return _wrap_covariance(plan)
    if hasattr(plan, "_shape_for") and not isinstance(plan, type):
        return _wrap_angular(plan)
    raise InputError(
        "wrap takes a Plan, a CorrelationPlan, a CovariancePlan or an AngularPlan, "
        f"not {type(plan).__name__}"
    )


def _double(name: str, value: object) -> jax.Array:
    """The argument as an array of float64."""
    if jax.dtypes.canonicalize_dtype(np.float64) != np.float64:
        raise InputError(
            "JAX is set to float32, which cannot hold a plan's tolerance; call "
            'jax.config.update("jax_enable_x64", True) before making any array'
        )
    if not any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(value)):
        return jnp.asarray(floats(name, value))
    array = jnp.asarray(value)
    if jnp.iscomplexobj(array):
        raise InputError(f"{name} must hold real numbers, but is {array.dtype}")
    return array.astype(np.float64)


def _number(name: str, value: object) -> jax.Array:
    array = _double(name, value)
    if array.ndim != 0:
        raise InputError(
            f"{name} must be one number, but has shape {array.shape}; use jax.vmap for several"
        )
    return array


def _each(name: str, value: object) -> jax.Array:
    """One number, or one for each tracer, as a list."""
    array = _double(name, value)
    if array.ndim > 1:
        raise InputError(
            f"{name} must be one number, or one for each tracer, but has shape {array.shape}"
        )
    return array.reshape(-1)


def _members(*arrays: Array) -> Iterator[list[Array]]:
    """The arrays of each member of a batch."""
    for member in range(max(map(len, arrays))):
        yield [array[member if len(array) > 1 else 0] for array in arrays]


def _filled(
    inputs: Sequence[Array], varied: Sequence[int], changes: Sequence[Array]
) -> list[Array]:
    """A change for every input, which is zero for those that are not varied."""
    given = dict(zip(varied, changes, strict=True))
    return [given.get(i, np.zeros((1, *own.shape[1:]))) for i, own in enumerate(inputs)]


def _wrap_table(plan: Plan) -> Callable[..., jax.Array]:
    function = _Table(plan, plan.shape)

    def table(p: object) -> jax.Array:
        """The table for P at the plan's k. A `p` of shape (m, len(k)) adds a leading axis."""
        spectra, rows = _double("p", p), len(plan.k)
        if spectra.ndim not in (1, 2) or spectra.shape[-1] != rows:
            raise InputError(
                f"k has {rows} values, so p must have shape ({rows},) or (m, {rows}), not "
                f"{spectra.shape}"
            )
        return call(function, [spectra], spectra.ndim - 1)

    return table


def _wrap_correlation(plan: CorrelationPlan) -> Callable[..., jax.Array]:
    function, shape = _Table(plan, plan.shape), (plan.shape[0], len(plan.k))
    try:
        matrix = plan.matrix()
    except InputError:
        # Its tails count, and they are not linear in the rows.
        matrix = None
    loses = None if matrix is None else _test_of_tails(plan, matrix)

    def multipoles(poles: object) -> jax.Array:
        """ξ for the poles at the plan's k. A leading axis of `poles` is kept."""
        given = _double("poles", poles)
        given = given.reshape(shape_of_poles("poles", given.shape, shape))
        if matrix is None:
            return call(function, [given], given.ndim - 2)
        # JAX 0.6 cannot shard one einsum, nor a product with a constant that is on no mesh.
        each = [given[..., i, :] @ (own.T + jnp.zeros(())) for i, own in enumerate(matrix)]
        xi = jnp.stack(each, -2)
        return xi if loses is None else xi * jnp.where(loses(given), jnp.nan, 1.0)[..., None]

    return multipoles


def _test_of_tails(plan: CorrelationPlan, matrix: Array) -> Callable[[jax.Array], jax.Array] | None:
    """Finds the poles whose tails count, though those of a level P do not, and logs an error.

    A tail is taken to be as large as its end's column over that column's width in ln k, and less
    where smoothing falls faster than that.
    """
    options, k = plan._options, plan.k
    if options["tails"] == "zero":
        return None
    sizes, ends = np.abs(matrix).sum(1), [0, -1]
    widths = np.abs(np.log(k[ends] / k[[1, -2]])) * (1 + 2 * (k[ends] * options["smooth"]) ** 2)
    excess = -options["tol"] * sizes
    excess[:, ends] += sizes[:, ends] / widths
    return lambda poles: _logged((jnp.abs(jax.lax.stop_gradient(poles)) * excess).sum(-1) > 0)


@jax.custom_batching.custom_vmap
def _logged(lost: jax.Array) -> jax.Array:
    """Its argument, with an error logged if any of it is true."""
    log = functools.partial(
        logging.getLogger("besselrot").error,
        "besselrot returns NaN, since a multipole is so large at an end of its table that its "
        'tail counts, and a matrix has none; extend k, or pass tails="zero"',
    )
    jax.lax.cond(lost.any(), lambda: jax.debug.callback(log), lambda: None)
    return lost


# A batch is tested at once. By default each member would make a callback, needed or not.
_logged.def_vmap(lambda _, batched, lost: (_logged(lost), batched[0]))


@dataclasses.dataclass(frozen=True)
class _Table:
    """A plan that takes a batch whole."""

    plan: Plan | CorrelationPlan
    shape: Shape

    def value(self, inputs: Sequence[Array]) -> Array:
        (p,) = inputs
        return self.plan(p[0])[None] if len(p) == 1 else self.plan(p)

    def forward(self, inputs: Sequence[Array], _: Sequence[int], changes: Sequence[Array]) -> Array:
        return self._along(self.plan.jvp, inputs[0], changes[0])

    def reverse(self, inputs: Sequence[Array], _: Sequence[int], weights: Array) -> list[Array]:
        return [self._along(self.plan.vjp, inputs[0], weights)]

    @staticmethod
    def _along(derivative: Callable[[Array, Array], Array], p: Array, vectors: Array) -> Array:
        if len(p) == 1:
            return derivative(p[0], vectors)
        return derivative(p, np.broadcast_to(vectors, (len(p), *vectors.shape[1:])))


def _wrap_covariance(plan: CovariancePlan) -> Callable[..., jax.Array]:
    def covariance(
        p: object,
        volume: object,
        *,
        density: object = None,
        bias: object = 1.0,
        growth_rate: object = 0.0,
        bao_damping: object = 0.0,
        multipoles: object = False,
    ) -> jax.Array:
        """The covariance for P at the plan's k. The arguments are those of `covariance`."""
        spectra = _double("p", p)
        biases = _each("bias", bias)
        numbers = [
            _number("volume", volume),
            jnp.full(biases.shape, math.inf) if density is None else _each("density", density),
            biases,
            _number("growth_rate", growth_rate),
            _number("bao_damping", bao_damping),
        ]
        try:
            measured = bool(multipoles)
        except jax.errors.TracerBoolConversionError:
            raise InputError(
                "multipoles decides the shape of the result, so jit must not trace it; give "
                'static_argnames="multipoles"'
            ) from None
        depth = plan._batch_axes(spectra.shape, measured)
        numbers = [number.reshape((1,) * depth + number.shape) for number in numbers]
        function = _Covariance(plan, plan._shape_for(len(biases)))
        return call(function, [spectra, *numbers], depth)

    return covariance


@dataclasses.dataclass(frozen=True)
class _Covariance:
    """A `CovariancePlan`. Its inputs are p, which has two axes if it is multipoles, and then the
    PARAMETERS."""

    plan: CovariancePlan
    shape: Shape

    def value(self, inputs: Sequence[Array]) -> Array:
        return np.stack(
            [self.plan._value(p, self._setting(p, rest)) for p, *rest in _members(*inputs)]
        )

    def forward(
        self, inputs: Sequence[Array], varied: Sequence[int], changes: Sequence[Array]
    ) -> Array:
        found = []
        for member in _members(*inputs, *_filled(inputs, varied, changes)):
            (p, *rest), (dp, *change) = member[: len(inputs)], member[len(inputs) :]
            others: Any = tuple(np.asarray(each).tolist() for each in change)
            found.append(self.plan._push(p, self._setting(p, rest), dp, others))
        return np.stack(found)

    def reverse(
        self, inputs: Sequence[Array], varied: Sequence[int], weights: Array
    ) -> list[Array]:
        in_shares = any(PARAMETERS[i - 1] != "bao_damping" for i in varied if i > 0)
        found = []
        for own, p, *rest in _members(weights, *inputs):
            gradient, others = self.plan._pull(p, self._setting(p, rest), own, in_shares)
            found.append([gradient, *others])
        return [np.array([member[index] for member in found]) for index in varied]

    def _setting(self, p: Array, numbers: Sequence[Array]) -> Setting:
        volume, density, bias, growth_rate, bao_damping = (np.asarray(n).tolist() for n in numbers)
        return self.plan._setting(volume, density, bias, growth_rate, bao_damping, p.ndim == 2)


def _wrap_angular(plan: Any) -> Callable[..., jax.Array]:  # noqa: ANN401
    def spectra(power: object, values: object = None) -> jax.Array:
        """The angular spectra for this power, and these values of the tracers' terms."""
        leaves, tree = jax.tree.flatten(values)
        inputs = [_double("power", power), *map(functools.partial(_double, "values"), leaves)]
        return call(_Angular(plan, tuple(plan._shape_for(inputs[0].shape)), tree), inputs)

    return spectra


@dataclasses.dataclass(frozen=True)
class _Angular:
    """An `AngularPlan`. Its inputs are the power, and then the leaves of the terms' values."""

    plan: Any
    shape: Shape
    tree: Any

    def value(self, inputs: Sequence[Array]) -> Array:
        members = _members(*inputs)
        return np.stack([self.plan(power, self.tree.unflatten(rest)) for power, *rest in members])

    def forward(
        self, inputs: Sequence[Array], varied: Sequence[int], changes: Sequence[Array]
    ) -> Array:
        found = []
        for member in _members(*inputs, *_filled(inputs, varied, changes)):
            (power, *values), (dp, *moved) = member[: len(inputs)], member[len(inputs) :]
            if values:
                nested, moved = self.tree.unflatten(values), self.tree.unflatten(moved)
                found.append(self.plan._push(power, nested, dp, moved))
            else:
                found.append(self.plan.jvp(power, dp))
        return np.stack(found)

    def reverse(
        self, inputs: Sequence[Array], varied: Sequence[int], weights: Array
    ) -> list[Array]:
        found = []
        for own, power, *values in _members(weights, *inputs):
            if not values:
                found.append([self.plan.vjp(power, own)])
                continue
            gradient, nested = self.plan._pull(power, self.tree.unflatten(values), own)
            # A term's values may have come as a list, whose numbers are leaves of their own.
            flat = np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(nested)])
            parts = np.split(flat, np.cumsum([leaf.size for leaf in values])[:-1])
            found.append([gradient, *map(np.reshape, parts, map(np.shape, values))])
        return [np.array([member[index] for member in found]) for index in varied]
