"""What rotation schemes have in common, so that a scheme need say only what is new in it.

f = sum over waves and powers q of A_q I_q(u),  I_q(u) = integral of w(k) k^-q cos(ku + phase_q)
"""

from __future__ import annotations

import dataclasses
import math
import operator
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Array, line, real
from ._case import Case

# The limit of the integral's own orders.
_HIGHEST_ORDER = 10_000


def tabulate(case: Case, table: Callable[[Product], ArrayLike]) -> Array:
    """The case's table, from a function that gives the table of a `Product`.

    A factor at r = 0 is 1 or 0, so `table` is called for the whole product and then for each
    shorter one that those points leave. It must take any number of factors.
    """

    def flat(native: _native.Product) -> Array:
        product = Product(native)
        values = real("a product's table", table(product))
        if values.shape not in (product.shape, (math.prod(product.shape),)):
            raise ValueError(f"the table has the shape {values.shape}, not {product.shape}")
        return values.ravel()

    return case._problem.tabulate(flat).reshape(case.shape)


def spherical_j(ell: int, x: ArrayLike) -> Array:
    """The spherical Bessel function of this order, good to a few roundings of its envelope.

    >>> float(spherical_j(0, np.pi / 2) * np.pi / 2)
    1.0
    """
    if not 0 <= operator.index(ell) <= _HIGHEST_ORDER:
        raise ValueError(f"the order must be from 0 to {_HIGHEST_ORDER}, not {ell}")
    x = real("x", x)
    return _native.spherical_j(ell, x.ravel()).reshape(x.shape)


class Terms(NamedTuple):
    """The product of Bessel functions as the sum of A k^-q cos(k u + phase) over waves and q."""

    #: u, with the table's axes and then one for the waves.
    frequencies: Array
    #: A, with those axes and then one for the powers.
    amplitudes: Array
    #: q, from the number of factors to that plus the sum of the orders.
    powers: NDArray[np.int64]
    #: The phase of each power, a multiple of pi / 2.
    phases: Array


class Product:
    """A weight, and plain Bessel functions on grids of positive radii. `tabulate` makes them."""

    def __init__(self, native: _native.Product) -> None:
        self._native = native
        #: The order of each factor.
        self.ell: list[int] = native.orders()
        #: The radii of each factor.
        self.r: list[Array] = native.grids()
        #: That of its table: one axis for each factor.
        self.shape: tuple[int, ...] = tuple(map(len, self.r))
        #: The k outside which the integral gains nothing. The upper one may be infinite.
        self.range: tuple[float, float] = native.range()

    @cached_property
    def frequencies(self) -> Array:
        """Every distinct u = |r1 +- r2 +- ...|, rising."""
        return self._native.frequencies()

    def weight(self, k: ArrayLike) -> Array:
        """w at any positive k."""
        k = real("k", k)
        return self._native.weight(k.ravel()).reshape(k.shape)

    def terms(self) -> Terms:
        """The expansion into waves, for a scheme that sums them its own way."""
        frequencies, amplitudes = self._native.waves()
        powers, turns = np.transpose(self._native.powers())
        frequencies = frequencies.reshape(*self.shape, -1)
        amplitudes = amplitudes.reshape(*frequencies.shape, -1)
        return Terms(frequencies, amplitudes, powers, turns * np.pi / 2)

    def transforms(
        self,
        lo: float = 0.0,
        hi: float = math.inf,
        *,
        u: ArrayLike | None = None,
        weight: Callable[[Array], ArrayLike] | None = None,
    ) -> Array:
        """I_q(u) over the band lo < k < hi, to rounding, with a last axis for the powers.

        `u` is `frequencies` by default. `weight(k)` takes the place of w within `range`, and must
        be no rougher. Without it, a tail that has no end is included, at its Abel value.
        """

        def own(k: Array) -> Array:
            assert weight is not None
            return np.broadcast_to(real("the weight", weight(k)), k.shape)

        u = self._frequencies(u)
        found = self._native.transforms(lo, hi, u.ravel(), None if weight is None else own)
        return found.reshape(*u.shape, self._width)

    def assemble(self, transforms: ArrayLike) -> Array:
        """The table, from a row of I_q for each of the `frequencies`."""
        transforms, shape = real("transforms", transforms), (len(self.frequencies), self._width)
        if transforms.shape != shape:
            raise ValueError(f"the transforms have the shape {transforms.shape}, not {shape}")
        return self._native.assemble(transforms.ravel()).reshape(self.shape)

    def rule(self, lo: float = 0.0, hi: float = math.inf, frequency: float | None = None) -> Rule:
        """The fitted rule on the band lo < k < hi, good to 1e-11 of the scale.

        Its nodes resolve only the Bessel functions, up to r1 + r2 + ... = `frequency`, which is the
        product's greatest by default. Give 0 for a function that does not oscillate.
        """
        frequency = sum(float(r.max()) for r in self.r) if frequency is None else frequency
        return Rule(self, *self._native.fitted_rule(lo, hi, frequency))

    def bits_lost(self, scale: ArrayLike, k_min: float = 0.0) -> Array:
        """The bits that each value loses by rotating all k above `k_min`, by formula.

        `scale` is one number or the table's, as `truth` gives it. The error that follows is about
        2^(bits lost - 53) of it.
        """
        scales = np.broadcast_to(real("scale", scale), self.shape).ravel()
        if not ((scales > 0).all() and k_min >= 0):
            raise ValueError("the scale must be positive, and k_min not negative")
        return self._native.bits_lost(k_min, scales).reshape(self.shape)

    @property
    def _width(self) -> int:
        return sum(self.ell) + 1

    def _frequencies(self, u: ArrayLike | None) -> Array:
        return self.frequencies if u is None else real("u", u)


@dataclasses.dataclass(frozen=True, eq=False)
class Rule:
    """Nodes and weights: the integral of w(k) g(k) is about `weights @ g(k)`.

    `Product.rule` fits one, and `Rule(product, k, weights)` is one of your own.
    """

    product: Product
    k: Array
    #: They include w(k).
    weights: Array

    def __post_init__(self) -> None:
        k, weights = line("k", self.k), line("weights", self.weights)
        if len(k) != len(weights) or not (np.isfinite(k) & (k > 0)).all():
            raise ValueError("a rule needs positive, finite nodes, and one weight for each")
        vars(self).update(k=k, weights=weights)

    def transforms(self, u: ArrayLike | None = None) -> Array:
        """I_q(u) on these nodes, shaped as by `Product.transforms`."""
        u = self.product._frequencies(u)
        found = self.product._native.rule_transforms(self.k, self.weights, u.ravel())
        return found.reshape(*u.shape, self.product._width)

    def direct(self) -> Array:
        """The table from the Bessel functions themselves, with no rotation."""
        return self.product._native.rule_direct(self.k, self.weights).reshape(self.product.shape)

    def sum(self, factors: Sequence[ArrayLike]) -> Array:
        """The table with functions of your own in place of the Bessel functions.

        Each factor has a row for each of its radii, and a column for each node.
        """
        tables = [real("a factor", factor) for factor in factors]
        shapes = [(length, len(self.k)) for length in self.product.shape]
        if (given := [table.shape for table in tables]) != shapes:
            raise ValueError(f"the factors have the shapes {given}, not {shapes}")
        weighted = self.weights
        for table in tables[:-1]:
            weighted = weighted[..., None, :] * table
        return weighted @ tables[-1].T
