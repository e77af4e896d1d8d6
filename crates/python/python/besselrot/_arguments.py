"""Whatever users pass, as the exact types that the compiled half takes, or an `InputError`."""

import os
import reprlib
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Array: TypeAlias = NDArray[np.float64]
Path: TypeAlias = str | os.PathLike[str]
Tails: TypeAlias = Literal["auto", "power-law", "zero"]

# Above every limit on an order or a count, and within the compiled half's integers.
_LARGEST_WHOLE = 2**31 - 1
_FLOAT = np.dtype(np.float64)


def floats(name: str, value: object) -> Array:
    """An aligned array of float64 in C order, which is `value` itself if it is one."""
    if type(value) is np.ndarray and value.dtype is _FLOAT and value.flags.carray:
        return value
    # The class is looked at, and not numpy.ma, which is slow to import.
    if hasattr(type(value), "mask") and isinstance(value, np.ndarray) and np.ma.is_masked(value):
        raise InputError(f"{name} has masked values; leave them out or fill them")
    try:
        array = np.asarray(value)
        is_real = array.dtype.kind in "fiu" or (
            array.dtype.kind == "O" and all(hasattr(item, "__float__") for item in array.flat)
        )
        if is_real:
            array = np.asarray(array, dtype=np.float64, order="C")
            return array if array.flags.aligned else array.copy()
    except (TypeError, ValueError, OverflowError) as cause:
        raise InputError(f"{name} is not an array of real numbers: {cause}") from None
    raise InputError(f"{name} must hold real numbers, but is {reprlib.repr(value)}")


def vector(name: str, value: object) -> Array:
    """A read-only copy with one axis. A single number has length 1."""
    array = np.array(floats(name, value), ndmin=1)
    if array.ndim != 1:
        raise InputError(f"{name} must have one axis, but has shape {array.shape}")
    array.flags.writeable = False
    return array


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
    """The most threads to use, with 0 for every core."""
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
    if os.path.splitext(name)[1].lower() not in (".png", ".svg"):
        raise InputError(f"the name of a plot must end in .png or .svg, but is {name}")
    if not os.path.isdir(directory := os.path.dirname(name) or "."):
        raise InputError(f"cannot write {name}: there is no directory {directory}")
    return name


def check_format(kind: str, state: Mapping[str, Any], newest: int) -> None:
    """Refuses a pickle from a later release, whose meaning this one cannot know."""
    if state["format"] > newest:
        raise InputError(
            f"this {kind} was pickled in format {state['format']}, and this release of besselrot "
            f"reads up to format {newest}; upgrade besselrot"
        )
