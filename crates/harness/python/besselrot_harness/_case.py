"""What a scheme is asked."""

from __future__ import annotations

import dataclasses
import json
import operator
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, finite, grids, real


@dataclasses.dataclass(frozen=True, eq=False, init=False)
class Case:
    """The integral of w(k) times j_ell(k r) for each factor, on every combination of radii.

    w(k) = k^(2 + k_power) [P(k) exp(-k^2 smooth^2)]^source_power / (2 pi^2), and the table `k`, `p`
    gives P. `ell` has one order for each factor, and `r` one array of radii. In a case of your own,
    one array may serve every factor.

    >>> k = np.geomspace(1e-3, 10, 200)
    >>> Case(k, 1 / (1 + k * k), ell=[2, 2], r=[5, 10, 20]).shape
    (3, 3)
    """

    k: Array
    p: Array
    ell: list[int]
    r: list[Array]
    k_power: float
    source_power: int
    smooth: float
    #: What P is beyond the table: "zero", "power-law" or "auto".
    tails: str
    #: The error wanted, in units of the scale.
    tol: float
    #: The intervals between rows on which P is a straight line, and not the spline.
    breaks: list[int]

    def __init__(
        self,
        k: ArrayLike,
        p: ArrayLike,
        ell: int | Sequence[int],
        r: ArrayLike | Sequence[ArrayLike],
        k_power: float = 0.0,
        source_power: int = 1,
        smooth: float = 0.0,
        tails: str = "zero",
        tol: float = 1e-8,
        breaks: Sequence[int] = (),
    ) -> None:
        orders, radii = [operator.index(order) for order in np.atleast_1d(ell)], grids(r)
        request = {
            "k": finite("k", k),
            "p": finite("p", p),
            "ell": orders,
            "r": [finite("r", each) for each in radii] * (len(orders) if len(radii) == 1 else 1),
            "k_power": finite("k_power", k_power)[0],
            "source_power": operator.index(source_power),
            "smooth": finite("smooth", smooth)[0],
            "tails": tails,
            "tol": finite("tol", tol)[0],
            "breaks": [operator.index(each) for each in breaks],
        }
        self._hold(_native.Problem(json.dumps(request)))

    @classmethod
    def _of(cls, problem: _native.Problem) -> Case:
        case = cls.__new__(cls)
        case._hold(problem)
        return case

    def _hold(self, problem: _native.Problem) -> None:
        vars(self).update(problem.fields(), _held=problem)
        # The building blocks would not see a change.
        for array in (self.k, self.p, *self.r):
            array.flags.writeable = False

    @property
    def _problem(self) -> _native.Problem:
        problem: _native.Problem = vars(self)["_held"]
        return problem

    @cached_property
    def _request(self) -> str:
        return json.dumps(dataclasses.asdict(self), default=np.ndarray.tolist)

    def __reduce__(self) -> tuple[type[Case], tuple[object, ...]]:
        return Case, dataclasses.astuple(self)

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the table: one axis for each factor."""
        return tuple(map(len, self.r))

    def weight(self, k: ArrayLike) -> Array:
        """w at any positive k: the spline between the rows, and the tails beyond."""
        k = real("k", k)
        return self._problem.weight(k.ravel()).reshape(k.shape)

    def row_weights(self) -> Array:
        """w at each of the table's own k."""
        return self.weight(self.k)
