"""A Python function as a scheme: its parameters, and what one call of it comes to."""

from __future__ import annotations

import functools
import inspect
import math
import numbers
import os
import sys
import traceback
from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeAlias

from ._arrays import Array, real
from ._case import Case
from ._errors import Declined, Failed

# The flat table; or "declined" or "failed", and why.
Answer: TypeAlias = Array | tuple[str, str]

_PACKAGE = os.path.dirname(__file__) + os.sep
# Past this, a whole number is more likely a large real one, and NumPy would not take it as an int.
_LARGEST_COUNT = 2**31


def is_number(value: object) -> bool:
    """Whether a parameter can have this value."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


class Function:
    """`function(case, **parameters)`. Each argument whose default is a number is a parameter.

    So is any other that is `given` a number. With `strict`, what the function raises is not caught.
    """

    def __init__(
        self,
        function: Callable[..., object],
        name: str | None = None,
        given: Collection[str] = (),
        strict: bool = False,
    ) -> None:
        if not callable(function):
            raise TypeError(f"a scheme is a function or a built-in one's name, not {function!r}")
        inner = function.func if isinstance(function, functools.partial) else function
        self.name = name or getattr(inner, "__name__", type(inner).__name__).strip("<>")
        self.summary = (inspect.getdoc(inner) or "").partition("\n")[0]
        self._function, self._strict = function, strict
        rest = list(inspect.signature(function).parameters.values())[1:]
        self._named = {
            a.name: a for a in rest if a.kind in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY)
        }
        self.defaults: dict[str, Any] = {
            name: argument.default
            for name, argument in self._named.items()
            if is_number(argument.default) and math.isfinite(argument.default)
        }
        names = [*self._named, *(given if any(a.kind is a.VAR_KEYWORD for a in rest) else ())]
        self.arguments = [(name, self.defaults.get(name)) for name in dict.fromkeys(names)]
        #: The first exception from each line that raised one.
        self.exceptions: dict[str, Exception] = {}
        self.has_delivered = False

    def check(self, values: Iterable[tuple[str, float]]) -> None:
        """Raises unless the function takes these values, and needs no others."""
        known, given = [name for name, _ in self.arguments], set()
        for name, value in values:
            if name not in known:
                listed = ", ".join(known) or "none"
                raise ValueError(f"{self.name} has no parameter {name!r}; it has {listed}")
            self._typed(name, value)
            given.add(name)
        for name, argument in self._named.items():
            if argument.default is argument.empty and name not in given:
                raise ValueError(f"{self.name} needs a value of {name}; give it in parameters=")

    def _typed(self, name: str, value: float) -> float:
        default = self.defaults.get(name)
        if isinstance(default, numbers.Integral):
            if not float(value).is_integer():
                raise Failed(f"{name} must be a whole number, as its default is, not {value}")
            return int(value)
        annotation = self._named[name].annotation if name in self._named else None
        is_real = default is not None or annotation in (float, "float")
        is_count = float(value).is_integer() and abs(value) < _LARGEST_COUNT
        return int(value) if is_count and not is_real else float(value)

    def answer(self, case: Case, settings: Iterable[tuple[str, float]]) -> Answer:
        """One call. An exception is a failure, whose traceback is printed the first time."""
        try:
            table = self._function(case, **{name: self._typed(name, v) for name, v in settings})
            values = real(f"what {self.name} returns", table).ravel()
        except Declined as reason:
            return "declined", str(reason)
        except Failed as reason:
            return "failed", str(reason)
        except Exception as error:
            if self._strict:
                raise
            return "failed", self._report(error, case)
        self.has_delivered = True
        return values

    def _report(self, error: Exception, case: Case) -> str:
        frames = list(traceback.walk_tb(error.__traceback__))
        places = [(frame.f_code.co_filename, line) for frame, line in frames]
        file, line = next(
            (p for p in reversed(places) if not p[0].startswith(_PACKAGE)), places[-1]
        )
        what = f"{type(error).__name__} at {os.path.basename(file)}:{line}"
        if self.exceptions.setdefault(what, error) is error:
            print(f"\n{self.name} fails at ell = {case.ell}:", file=sys.stderr)
            traceback.print_exception(error)
        return f"{what}: {error}"
