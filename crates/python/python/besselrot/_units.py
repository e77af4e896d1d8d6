"""Units on arguments. None is converted, so those of one calculation must count lengths alike."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from ._errors import InputError

_Public = TypeVar("_Public", bound=Callable[..., Any])

# Types that carry no unit and hold nothing that could.
_BARE = frozenset({np.ndarray, float, int, bool, str, type(None), np.float64})
# Tracers are lists of terms, and their values lists of lists of numbers.
_DEEPEST = 3
_PREFIXES = {"kilo": "k", "mega": "M", "giga": "G", "centi": "c"}
# As astropy, pint and unyt write them; `cm` after a length is unyt's "comoving".
_LENGTH = re.compile(r"([kMGc]?)(pc|m|lyr)(?:cm)?")


class _Length(NamedTuple):
    """A unit of length, such as Mpc/h, and the argument that was in a power of it."""

    unit: str
    argument: str


def unit_of(value: object) -> str | None:
    """The unit that this array or number itself carries."""
    # astropy's name, then that of pint and unyt. pandas would offer a column so named.
    for unit in (getattr(value, "unit", None), getattr(value, "units", None)):
        is_unit = unit is not None and not callable(unit) and not hasattr(unit, "iloc")
        if is_unit and str(unit) not in ("", "dimensionless"):
            return str(unit)
    return None


def _lengths(name: str, value: object, depth: int) -> Iterator[_Length]:
    """The units of length in an argument, and in the plans, bins and terms that it is made of."""
    if isinstance(value, list | tuple):
        if depth > 0 and not _BARE.issuperset(map(type, value)):
            for item in value:
                yield from _lengths(name, item, depth - 1)
    elif isinstance(kept := getattr(value, "_length", None), _Length):
        yield kept
    elif unit := unit_of(value):
        if name == "chi" and unit == "redshift":
            raise InputError("chi holds redshifts, not comoving distances; see Background")
        unit = unit.replace("parsec", "pc").replace("meter", "m")
        for prefix, letter in _PREFIXES.items():
            unit = unit.replace(prefix, letter)
        words = re.findall("[A-Za-z]+", unit)
        per_h = "/h" if {"h", "littleh"} & {*words} else ""
        for found in filter(None, map(_LENGTH.fullmatch, words)):
            yield _Length(found[1] + found[2] + per_h, name)


def one_unit(public: _Public) -> _Public:
    """Has a function, or every public method of a class, refuse units that contradict each other.

    An object remembers the unit that it was made in, and so do the terms that it makes. A method
    marked `checks_units` sees to this itself.
    """
    if isinstance(public, type):
        for name, member in list(vars(public).items()):
            if name in ("__init__", "__call__") or not name.startswith("_"):
                if isinstance(member, classmethod):
                    setattr(public, name, classmethod(one_unit(member.__func__)))
                elif inspect.isfunction(member) and not hasattr(member, "checks_units"):
                    setattr(public, name, one_unit(member))
        return cast(_Public, public)

    names = list(inspect.signature(public).parameters)
    own = int(names[:1] == ["self"])

    @functools.wraps(public)
    def checked(*arguments: object, **keywords: object) -> object:
        if _BARE.issuperset(map(type, arguments[own:])) and not (
            keywords or (own and hasattr(arguments[0], "_length"))
        ):
            return public(*arguments)
        first = None
        for name, value in (*zip(names, arguments, strict=False), *keywords.items()):
            for length in () if type(value) in _BARE else _lengths(name, value, _DEEPEST):
                first = first or length
                if length.unit != first.unit:
                    raise InputError(
                        f"the units differ: {first.argument} counts lengths in {first.unit}, but "
                        f"{length.argument} in {length.unit}. No unit is converted; convert one "
                        "of them, such as by .to_value(unit)"
                    )
        result = public(*arguments, **keywords)
        if first:
            made = arguments[0] if public.__name__ == "__init__" else result
            for each in made if isinstance(made, list) else [made]:
                if type(each).__module__ == "besselrot":
                    vars(each)["_length"] = first
        return result

    # The name by which a pickle finds it.
    checked.__module__ = "besselrot"
    return cast(_Public, checked)
