"""A function in NumPy, with its forward and reverse derivatives, as three primitives of JAX.

    value(x)            f(x)
    forward(x, dx)      J dx, which is the derivative of `value`
    reverse(x, weights) Jᵀ weights, which is the transpose of `forward`

`custom_jvp` and `custom_vjp` would each give only one of the two modes. Every operand starts with
`depth` batch axes, one for each enclosing `vmap`; one of length 1 is shared along that axis.

Each result's type says how it lies on a mesh of devices, and JAX's own `pure_callback` tells the
compiler. Without either, gradients on several devices fail, or are summed once for each device.
"""

# JAX gives no public types to the tracers, abstract values and contexts that its rules are passed.
# ruff: noqa: ANN401

from __future__ import annotations

import functools
import logging
import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jax.sharding import NamedSharding, PartitionSpec

from ._arguments import Array

Shape: TypeAlias = tuple[int, ...]
# The shape of each result without its batch axes, and the operand, if any, that it is laid out as.
Results: TypeAlias = list[tuple[Shape, int | None]]


class Function(Protocol):
    """What is differentiated. Each array has one batch axis, of length m or, if it is shared, 1.

    Results have a batch axis of length m. `varied` lists the inputs that `changes` belong to, or in
    which the gradient is wanted.
    """

    @property
    def shape(self) -> Shape:
        """The shape of one result."""

    def value(self, inputs: Sequence[Array]) -> Array:
        """f."""

    def forward(
        self, inputs: Sequence[Array], varied: Sequence[int], changes: Sequence[Array]
    ) -> Array:
        """The derivative of f along the changes."""

    def reverse(
        self, inputs: Sequence[Array], varied: Sequence[int], weights: Array
    ) -> Sequence[Array]:
        """The gradients of Σ weights × f."""


def call(function: Function, inputs: Sequence[jax.Array], depth: int = 0) -> jax.Array:
    """f of these float64 arrays, whose first `depth` axes are a batch."""
    if len(inputs) > 1 and jax.sharding.get_abstract_mesh().manual_axes:
        # Under `shard_map`, this makes each input vary across devices as any does. JAX then sums
        # the gradient of one that they share.
        always = jnp.stack([(each != each).ravel()[:0].all() for each in inputs]).all()
        inputs = [jnp.where(always, each, 0.0) for each in inputs]
    result: jax.Array
    (result,) = _VALUE.bind(*inputs, function=function, depth=depth, varied=())
    return result


def _define(
    name: str,
    compute: Callable[[Function, list[Array], Sequence[int]], Sequence[Array]],
    shapes: Callable[[Function, list[Shape], Sequence[int]], Results],
) -> Primitive:
    """A primitive that runs `compute` on the host. `shapes` describes its results."""
    primitive = Primitive(f"besselrot_{name}")
    primitive.multiple_results = True

    def results(operands: Sequence[Any], function: Function, depth: int, varied: Shape) -> Any:
        batch = np.broadcast_shapes(*(operand.shape[:depth] for operand in operands))
        return batch, shapes(function, [operand.shape[depth:] for operand in operands], varied)

    def run(operands: Sequence[Any], function: Function, depth: int, varied: Shape) -> list[Array]:
        batch, wanted = results(operands, function, depth, varied)
        if 0 in batch:
            return [np.empty(batch + shape) for shape, _ in wanted]
        found = compute(function, [_flat(np.asarray(each), batch) for each in operands], varied)
        return [each.reshape(batch + own[0]) for each, own in zip(found, wanted, strict=True)]

    def abstract(*operands: Any, **settings: Any) -> list[Any]:
        batch, wanted = results(operands, **settings)
        return [_type(operands, batch, *each) for each in wanted]

    def direct(*operands: Any, **settings: Any) -> list[jax.Array]:
        # Outside `jit` there is no callback, so errors and warnings keep their classes.
        found = run(operands, **settings)
        spread = [each for each in operands if jax.typeof(each).sharding.mesh.explicit_axes]
        if not spread:
            return list(map(jnp.asarray, found))
        types, mesh = abstract(*map(jax.typeof, operands), **settings), spread[0].sharding.mesh
        places = [NamedSharding(mesh, each.sharding.spec) for each in types]
        return list(map(jax.device_put, found, places))

    def lower(context: Any, *operands: Any, **settings: Any) -> Any:
        compute = functools.partial(run, **settings)
        if _devices(context.module_context.axis_context) > 1:
            compute = functools.partial(_or_nan, compute, [out.shape for out in context.avals_out])
        callback = functools.partial(_callback, compute, context.avals_out)
        return mlir.lower_fun(callback, multiple_results=True)(context, *operands)

    def batched(operands: Sequence[Any], axes: Sequence[int | None], **settings: Any) -> Any:
        moved = [
            jnp.expand_dims(operand, 0) if axis is None else jnp.moveaxis(operand, axis, 0)
            for operand, axis in zip(operands, axes, strict=True)
        ]
        found = primitive.bind(*moved, **{**settings, "depth": settings["depth"] + 1})
        return found, [0] * len(found)

    primitive.def_impl(direct)
    primitive.def_abstract_eval(abstract)
    mlir.register_lowering(primitive, lower)
    batching.primitive_batchers[primitive] = batched
    return primitive


def _type(operands: Sequence[Any], batch: Shape, shape: Shape, model: int | None) -> Any:
    """A result's type. Its batch axes are split among devices as the operands' are."""
    specs = [(*each.sharding.spec, *[None] * each.ndim)[: each.ndim] for each in operands]
    axes = [next((spec[axis] for spec in specs if spec[axis]), None) for axis in range(len(batch))]
    axes += [None] * len(shape) if model is None else specs[model][len(batch) :]
    meshes = [each.sharding.mesh for each in operands]
    mesh = next((mesh for mesh in meshes if not mesh.empty), meshes[0])
    sharding = NamedSharding(mesh, PartitionSpec(*axes))
    return operands[0].update(shape=batch + shape, weak_type=False, sharding=sharding)


def _callback(
    compute: Callable[[Sequence[Array]], list[Array]], types: Sequence[Any], *operands: jax.Array
) -> list[jax.Array]:
    """`compute` from compiled code.

    JAX narrows a callback's floats unless x64 is on in the thread that happens to run it, so they
    go and come back as pairs of words.
    """

    def host(*pairs: jax.Array) -> list[Any]:
        found = compute([np.ascontiguousarray(each).view(np.float64)[..., 0] for each in pairs])
        return [each.ravel().view(np.uint32).reshape(*each.shape, 2) for each in found]

    wanted = [jax.ShapeDtypeStruct((*each.shape, 2), np.uint32) for each in types]
    pairs = [jax.lax.bitcast_convert_type(each, np.uint32) for each in operands]
    found = jax.pure_callback(host, wanted, *pairs)
    return [jax.lax.bitcast_convert_type(each, np.float64) for each in found]


def _devices(axes: Any) -> int:
    """How many devices run a program: under `shard_map`, under the older `pmap`, or under `jit`."""
    if hasattr(axes, "mesh"):
        return int(axes.mesh.size)
    return int(axes.num_devices if hasattr(axes, "num_devices") else axes.axis_env.nreps)


def _or_nan(
    compute: Callable[[Sequence[Array]], list[Array]], shapes: list[Shape], arrays: Sequence[Array]
) -> list[Array]:
    """The results, or else NaN and a logged error.

    A device that raised would leave the others waiting for it, until XLA aborted the process. Nor
    can it tell them, since each may be at another step of a loop.
    """
    try:
        return compute(arrays)
    except Exception as cause:
        logging.getLogger("besselrot").error(
            "besselrot returns NaN, since one of several devices cannot raise %r", cause
        )
        return [np.full(shape, np.nan) for shape in shapes]


def _flat(operand: Array, batch: Shape) -> Array:
    """The operand with one batch axis, of length 1 if it is shared throughout."""
    own, shape = operand.shape[: len(batch)], operand.shape[len(batch) :]
    if own != batch and math.prod(own) > 1:
        own, operand = batch, np.broadcast_to(operand, batch + shape)
    return operand.reshape(math.prod(own), *shape)


_VALUE = _define(
    "value",
    lambda function, arrays, _: [function.value(arrays)],
    lambda function, *_: [(function.shape, None)],
)
_FORWARD = _define(
    "forward",
    lambda function, arrays, varied: [
        function.forward(arrays[: -len(varied)], varied, arrays[-len(varied) :])
    ],
    lambda function, *_: [(function.shape, None)],
)
_REVERSE = _define(
    "reverse",
    lambda function, arrays, varied: function.reverse(arrays[:-1], varied, arrays[-1]),
    lambda _, shapes, varied: [(shapes[index], index) for index in varied],
)


def _value_jvp(inputs: Sequence[Any], changes: Sequence[Any], **settings: Any) -> Any:
    varied = tuple(i for i, change in enumerate(changes) if type(change) is not ad.Zero)
    moving = [changes[index] for index in varied]
    along = _FORWARD.bind(*inputs, *moving, **{**settings, "varied": varied})
    return _VALUE.bind(*inputs, **settings), along


def _linear_jvp(primitive: Primitive, count: Callable[[Shape], int]) -> Callable[..., Any]:
    """The rule for a derivative, which is linear in its last `count(varied)` operands."""

    def rule(operands: Sequence[Any], changes: Sequence[Any], **settings: Any) -> Any:
        first = len(operands) - count(settings["varied"])
        if any(type(change) is not ad.Zero for change in changes[:first]):
            raise NotImplementedError(
                "besselrot has no second derivatives, which jax.hessian or a grad of a grad needs; "
                "for a Fisher matrix, use the Jacobian from jax.jacfwd"
            )
        moving = map(ad.instantiate_zeros, changes[first:])
        along = primitive.bind(*operands[:first], *moving, **settings)
        return primitive.bind(*operands, **settings), along

    return rule


def _forward_transpose(weights: Sequence[Any], *operands: Any, **settings: Any) -> list[Any]:
    first = len(operands) - len(settings["varied"])
    if type(weights[0]) is ad.Zero:
        return [None] * len(operands)
    gradients = _REVERSE.bind(*operands[:first], weights[0], **settings)
    return [None] * first + list(map(_summed, gradients, operands[first:]))


def _reverse_transpose(changes: Sequence[Any], *operands: Any, **settings: Any) -> list[Any]:
    *inputs, weights = operands
    (along,) = _FORWARD.bind(*inputs, *map(ad.instantiate_zeros, changes), **settings)
    return [None] * len(inputs) + [_summed(along, weights)]


def _summed(gradient: jax.Array, operand: Any) -> jax.Array | None:
    """The gradient in an operand that is being transposed, summed where that was shared."""
    if not ad.is_undefined_primal(operand):
        return None
    lengths = zip(gradient.shape, operand.aval.shape, strict=True)
    shared = tuple(axis for axis, (whole, own) in enumerate(lengths) if whole != own)
    return gradient.sum(shared, keepdims=True) if shared else gradient


ad.primitive_jvps[_VALUE] = _value_jvp
ad.primitive_jvps[_FORWARD] = _linear_jvp(_FORWARD, len)
ad.primitive_jvps[_REVERSE] = _linear_jvp(_REVERSE, lambda _: 1)
ad.primitive_transposes[_FORWARD] = _forward_transpose
ad.primitive_transposes[_REVERSE] = _reverse_transpose
