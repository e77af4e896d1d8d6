"""Whatever users pass, as the exact types that the compiled half takes, or an `InputError`."""

from __future__ import annotations

import contextlib
import os
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _figure, _native
from ._errors import InputError, UnitWarning, warn
from ._units import unit_of

Array: TypeAlias = NDArray[np.float64]
Path: TypeAlias = str | os.PathLike[str]
Interpolation: TypeAlias = Literal["auto", "spline"]
Tails: TypeAlias = Literal["auto", "power-law", "zero"]

# Above every limit on an order or a count, and within the compiled half's integers.
_LARGEST_WHOLE = 2**31 - 1
_FLOAT = np.dtype(np.float64)
_PLAIN = frozenset({float, int, np.float64, np.float32, np.int64, np.int32})
# Deeper lists have more axes than any argument, or hold themselves.
_DEEPEST = 8
# A copy of fewer values is not worth asking about memory.
_LARGE = 2**17


def floats(name: str, value: object) -> Array:
    """An aligned array of float64 in C order, which is `value` itself if it is one."""
    if type(value) is np.ndarray and value.dtype is _FLOAT and value.flags.carray:
        return value
    units: set[str] = set()
    _inspect(name, value, units, _DEEPEST)
    if units:
        warn(
            f"{name} has the unit {' and '.join(sorted(units))}, which is dropped: no unit is "
            "converted, so k, P and lengths must already match. Pass plain numbers, such as "
            ".to_value(unit)",
            UnitWarning,
        )
    try:
        array = np.asarray(value)
        is_real = array.dtype.kind in "fiu" or (
            array.dtype.kind == "O" and all(hasattr(item, "__float__") for item in array.flat)
        )
        if is_real:
            is_ready = array.dtype == _FLOAT and array.flags.c_contiguous and array.flags.aligned
            return array if is_ready else _copy(name, array)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError) as cause:
        raise InputError(f"{name} is not an array of real numbers: {cause}") from None
    raise InputError(f"{name} must hold real numbers, but is {reprlib.repr(value)}")


def _inspect(name: str, value: Any, units: set[str], depth: int) -> None:  # noqa: ANN401
    """Refuses masked values and collects units, both of which NumPy would drop, at any depth."""
    kind = type(value)
    if kind in _PLAIN or (kind is np.ndarray and not value.dtype.hasobject):
        return
    if kind is not list and kind is not tuple:
        # The class is looked at, and not numpy.ma, which is slow to import. pandas has a method
        # of this name.
        if hasattr(kind, "mask") and not callable(value.mask) and _is_any(value.mask):
            raise InputError(f"{name} has masked values; leave them out or fill them")
        if unit := unit_of(value):
            units.add(unit)
    items: Iterable[object] = ()
    if not isinstance(value, np.ndarray | np.generic) and hasattr(value, "__array__"):
        # A variable in a file may only now become a masked array.
        with contextlib.suppress(TypeError, ValueError):
            items = [np.asanyarray(value)]
    elif isinstance(value, np.ndarray):
        items = value.ravel() if value.dtype.hasobject else ()
    elif isinstance(value, Sequence) and not isinstance(value, str | bytes | range | memoryview):
        items = value
    if depth > 0 and not _PLAIN.issuperset(map(type, items)):
        for item in items:
            _inspect(name, item, units, depth - 1)


def _is_any(mask: object) -> bool:
    """Whether a mask hides anything. That of an array of records is left to the check on types."""
    array = np.asarray(mask)
    return array.dtype.kind == "b" and bool(array.any())


def _copy(name: str, array: NDArray[Any]) -> Array:
    if array.size > _LARGE:
        _native.check_memory(8.0 * array.size, f"a copy of {name}")
    return np.array(array, dtype=np.float64, order="C")


def vector(name: str, value: object) -> Array:
    """A read-only copy with one axis. A single number has length 1."""
    array = floats(name, value)
    if array.ndim > 1:
        raise InputError(f"{name} must have one axis, but has shape {array.shape}")
    array = _copy(name, array if array.ndim else array[None])
    array.flags.writeable = False
    return array


def check_place(out: object, shape: tuple[int, ...]) -> None:
    """Refuses an array that a result of this shape cannot be written to as it is."""
    if not isinstance(out, np.ndarray) or hasattr(out, "mask") or out.dtype != np.float64:
        raise InputError("out must be a plain NumPy array of float64")
    if out.shape != shape:
        raise InputError(f"out must have the result's shape, {shape}, not {out.shape}")
    if not out.flags.carray:
        raise InputError("out must be writable, aligned and contiguous in C order")


def real(name: str, value: object) -> float:
    """One number."""
    if type(value) is float:
        return value
    array = floats(name, value)
    if array.ndim != 0:
        raise InputError(f"{name} must be one number, but has shape {array.shape}")
    return float(array)


def whole(name: str, value: object, least: int = 0) -> int:
    """One whole number. A float will do if it is whole."""
    number = value if type(value) is int else real(name, value)
    if not number >= least or number % 1:
        raise InputError(f"{name} must be a whole number from {least}, not {reprlib.repr(number)}")
    if number > _LARGEST_WHOLE:
        raise InputError(f"{name} is past the limit: {reprlib.repr(value)}")
    return int(number)


def thread_count(threads: object) -> int:
    """The most threads to use, with 0 for the default."""
    return 0 if threads is None else whole("threads", threads)


def path_text(name: str, value: Path) -> str:
    """The name of a file."""
    try:
        return os.fsdecode(value)
    except TypeError:
        raise InputError(f"{name} must be a file's name, not {reprlib.repr(value)}") from None


def plot_name(value: Path) -> str:
    """The name of a figure's file, checked before the work so that no result is lost to it."""
    name = path_text("plot", value)
    _figure.check_name(name)
    return name


def check_format(kind: str, state: Mapping[str, Any], newest: int) -> None:
    """Refuses a pickle from a later release, whose meaning this one cannot know."""
    if state["format"] > newest:
        raise InputError(
            f"this {kind} was pickled in format {state['format']}, and this release of besselrot "
            f"reads up to format {newest}; upgrade besselrot"
        )
