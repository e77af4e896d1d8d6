"""Exceptions and warnings.

Every public class gives `besselrot` as its module, so that no pickle names a private one.
"""

from __future__ import annotations

import os
import sys
import warnings
from typing import TypeAlias

# A warning from the compiled half: its text, and what it is about.
Doubt: TypeAlias = tuple[str, str]


class InputError(ValueError):
    """An argument or a file is not valid, or the request is past a limit."""

    __module__ = "besselrot"


class DivergenceError(ValueError):
    """The integral has no finite value."""

    __module__ = "besselrot"


class ToleranceError(ValueError):
    """The tolerance cannot be met."""

    __module__ = "besselrot"


class TailWarning(UserWarning):
    """The result leans on what lies beyond the ends of the table."""

    __module__ = "besselrot"


class InterpolationWarning(UserWarning):
    """The table has breaks, or its rows are too far apart to fix the result."""

    __module__ = "besselrot"


class PrecisionWarning(UserWarning):
    """Some values lie so far below their scale that rounding leaves them fewer than two digits."""

    __module__ = "besselrot"


class FallbackWarning(UserWarning):
    """A plan's fiducial has not covered many of its spectra, which took the slower path."""

    __module__ = "besselrot"


class TableWarning(UserWarning):
    """The reader skipped rows of a file, or chose among its columns."""

    __module__ = "besselrot"


class UnitWarning(UserWarning):
    """An argument carries a unit, which is dropped with no conversion."""

    __module__ = "besselrot"


_CATEGORIES = {
    "tails": TailWarning,
    "rows": InterpolationWarning,
    "fiducial": FallbackWarning,
    "digits": PrecisionWarning,
}
_PACKAGE = os.path.dirname(__file__) + os.sep


def warn(message: str, category: type[Warning]) -> None:
    """Warns the nearest caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_of(doubts: list[Doubt]) -> None:
    """Issues the compiled half's warnings."""
    for text, topic in doubts:
        warn(text, _CATEGORIES[topic])
