"""The radii of the factors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, check_format, vector
from ._errors import InputError

_FORMAT = 1


class Bins:
    """The shells between rising `edges`, the first of which may be 0.

    In place of an array of radii, it averages the factor over each shell with weight r², exactly.
    """

    __module__ = "besselrot"

    def __init__(self, edges: ArrayLike) -> None:
        self._edges = vector("edges", edges)
        self._native = _native.Grid(self._edges, True)

    @property
    def edges(self) -> Array:
        """The edges, read-only: one more than there are bins."""
        return self._edges

    @property
    def centers(self) -> Array:
        """The middle of each bin."""
        return 0.5 * self._edges[:-1] + 0.5 * self._edges[1:]

    def __len__(self) -> int:
        return len(self._edges) - 1

    def __repr__(self) -> str:
        return f"Bins({np.array2string(self._edges, separator=', ')})"

    def __getstate__(self) -> dict[str, Any]:
        return {"format": _FORMAT, "edges": self._edges.tolist()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format("Bins", state, _FORMAT)
        Bins.__init__(self, state["edges"])


Radii: TypeAlias = ArrayLike | Bins | Sequence[ArrayLike | Bins]
Grid: TypeAlias = Array | Bins


def grid(name: str, value: object) -> Grid:
    """The bins, or a copy of the radii."""
    return value if isinstance(value, Bins) else vector(name, value)


def grids(r: Radii, factors: int) -> list[Grid]:
    """One grid for each factor. A flat list of numbers is one grid, which serves them all."""
    given = [grid(f"r[{i}]", item) for i, item in enumerate(_nested(r))] or [grid("r", r)]
    if len(given) not in (1, factors):
        raise InputError(
            f"r holds {len(given)} grids but ell has {factors} orders; "
            "give one grid, or one for each order"
        )
    return given * (factors // len(given))


def native(radii: Grid) -> _native.Grid:
    """The grid as the compiled half takes it."""
    return radii._native if isinstance(radii, Bins) else _native.Grid(radii, False)


def _nested(r: object) -> list[object]:
    """The grids in `r`, or nothing if it is itself one grid."""
    if isinstance(r, np.ndarray) and (r.ndim > 1 or (r.ndim == 1 and r.dtype.kind == "O")):
        r = list(r)
    if isinstance(r, list | tuple) and any(map(_is_grid, r)):
        return list(r)
    return []


def _is_grid(item: object) -> bool:
    return hasattr(item, "__len__") and getattr(item, "ndim", 1) > 0
