"""Arguments as arrays of real numbers."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Path: TypeAlias = str | os.PathLike[str]
# A file in any format that the program reads, or the arrays k and P.
Source: TypeAlias = Path | tuple[ArrayLike, ArrayLike]


def real(name: str, value: object) -> Array:
    """The value as float64, or an error where that would lose part of it."""
    if value is None:
        raise TypeError(f"{name} must be real numbers, not None")
    array = np.asanyarray(list(value) if isinstance(value, Iterator) else value)
    if array.dtype.kind not in "biufO":
        raise TypeError(f"{name} must be real numbers, not {array.dtype}")
    if np.any(getattr(array, "mask", False)):
        raise ValueError(f"{name} has masked values; leave them out or fill them")
    return np.asarray(array, dtype=np.float64)


def line(name: str, value: object) -> Array:
    """The same for a number or a list of them."""
    array = np.atleast_1d(real(name, value))
    if array.ndim > 1:
        raise ValueError(f"{name} must have one axis, but has the shape {array.shape}")
    return array


def finite(name: str, value: object) -> list[float]:
    """The same as a list that JSON can hold."""
    array = line(name, value)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds {array[~np.isfinite(array)][0]}")
    numbers: list[float] = array.tolist()
    return numbers


def rows(source: object) -> tuple[list[float], list[float]]:
    """k and P from a pair of arrays."""
    if not isinstance(source, tuple | list | np.ndarray) or len(source) != 2:
        raise TypeError("source must be the path of a table, or the pair of arrays (k, p)")
    return finite("k", source[0]), finite("p", source[1])


def grids(r: object) -> list[Array]:
    """One list of radii, or several."""
    is_nested = isinstance(r, tuple | list) and any(map(np.ndim, r))
    if isinstance(r, tuple | list | np.ndarray) and (is_nested or getattr(r, "ndim", 0) > 1):
        return [line("r", part) for part in r]
    return [line("r", r)]
