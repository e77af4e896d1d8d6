"""Makes a Python function into a scheme that besselrot's harness can score, sweep, hunt and gate.

Copy this file beside your own. It needs Python 3.10; only `Case.weight` needs NumPy and SciPy.

    from besselrot_scheme import Case, serve

    def mine(case: Case, cut: float = 0.1) -> list[float]:
        ...

    serve(mine)
"""

import contextlib
import dataclasses
import inspect
import json
import math
import os
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy import float64
    from numpy.typing import ArrayLike, NDArray

__all__ = ["Case", "Declined", "Truth", "serve", "truth"]


class Declined(Exception):
    """Raise it for a case that the scheme is not meant for. That is not a breakdown."""


@dataclasses.dataclass(frozen=True)
class Case:
    """The integral of w(k) times j_ell(k r) for each factor, on every combination of radii.

    w(k) = k^(2 + k_power) [P(k) exp(-k^2 smooth^2)]^source_power / (2 pi^2), and the table `k`, `p`
    gives P. `ell` has one order for each factor, and `r` one list of radii.
    """

    k: list[float]
    p: list[float]
    ell: list[int]
    r: list[list[float]]
    k_power: float = 0.0
    source_power: int = 1
    smooth: float = 0.0
    tails: str = "zero"
    #: The error wanted, in units of the scale. The harness always gives it.
    tol: float = math.nan
    #: The intervals between rows on which P is a straight line, and not the spline.
    breaks: list[int] = dataclasses.field(default_factory=list)

    def row_weights(self) -> list[float]:
        """w at each of the table's own k."""
        return [
            k ** (2 + self.k_power)
            * (p * math.exp(-((k * self.smooth) ** 2))) ** self.source_power
            / (2 * math.pi**2)
            for k, p in zip(self.k, self.p, strict=True)
        ]

    def weight(self, k: "ArrayLike") -> "NDArray[float64]":
        """w at any positive k, as an array: the spline between the rows, and the tails beyond."""
        import numpy as np

        if self.tails == "auto" or self.breaks:
            raise Declined("it takes zero or power-law tails, and a table with no breaks")
        k = np.asarray(k, dtype=float)
        held = np.clip(k, self.k[0], self.k[-1])
        level, slope = self._spline(np.log(held)), self._spline(np.log(held), 1)
        if min(self.p) > 0:
            level = np.exp(level)
        else:
            ends = np.where(k < self.k[0], self.p[0], self.p[-1])
            level = np.where(k == held, level, ends)
            slope = np.divide(slope, level, out=np.zeros_like(level), where=level != 0)
        p = level * ((k / held) ** slope if self.tails == "power-law" else k == held)
        source = (p * np.exp(-((k * self.smooth) ** 2))) ** self.source_power
        return np.asarray(k ** (2 + self.k_power) * source / (2 * np.pi**2), dtype=float)

    @cached_property
    def _spline(self) -> Callable[..., Any]:
        import numpy as np
        from scipy.interpolate import CubicSpline

        levels = np.log(self.p) if min(self.p) > 0 else self.p
        spline: Callable[..., Any] = CubicSpline(np.log(self.k), levels)
        return spline


@dataclasses.dataclass(frozen=True)
class Truth:
    """A case's true table. Each list is flat, in C order."""

    values: list[float]
    #: The truth lies within this of the value.
    bounds: list[float]
    #: The unit of every error.
    scales: list[float]
    #: The bits that plain rotation loses, by formula.
    bits_lost: list[float]

    def errors(self, values: object) -> list[float]:
        """The error of each of `values` in units of the scale; infinite where it is not finite."""
        errors = []
        for value, true, scale in zip(_flat(values), self.values, self.scales, strict=True):
            known = math.isfinite(value) and scale > 0
            errors.append(
                0.0 if value == true else abs(value - true) / scale if known else math.inf
            )
        return errors


def truth(case: Case, by: str = "quadrature", bits: int | None = None) -> Truth:
    """Asks the harness for the truth: `xtask` on the path, or the program in $BESSELROT_XTASK.

    `by` is "quadrature"; "mpfr", for plain rotation with `bits`, or with as many as it needs; or
    the closed form "lorentzian", "gaussian" or "power-law", where the case's source is that one.
    """
    program = os.environ.get("BESSELROT_XTASK", "xtask")
    words = [program, "truth", "--by", by, *([] if bits is None else ["--bits", str(bits)])]
    fields = {key: value for key, value in dataclasses.asdict(case).items() if key != "tol"}
    request = json.dumps(fields, default=lambda array: array.tolist())
    try:
        done = subprocess.run(words, input=request, capture_output=True, encoding="utf-8")
    except FileNotFoundError:
        remedy = "put besselrot's target/release on the path, or set BESSELROT_XTASK"
        raise RuntimeError(f"cannot find {program}: {remedy}") from None
    if done.returncode != 0:
        raise ValueError(done.stderr.strip().removeprefix("error: "))
    lists = json.loads(done.stdout)

    def numbers(key: str, missing: float) -> list[float]:
        return [missing if number is None else number for number in lists[key]]

    return Truth(
        numbers("values", math.nan),
        numbers("bounds", math.inf),
        numbers("scales", math.nan),
        numbers("bits_lost", math.inf),
    )


def serve(scheme: Callable[..., Any]) -> None:
    """Answers the harness's cases with `scheme(case, **parameters)` until there are no more.

    Each argument whose default is a number is a parameter; one whose default is an int takes only
    whole numbers. The result is the table, as an array or as lists, flat or nested. What the
    function prints goes to standard error.
    """
    arguments = list(inspect.signature(scheme).parameters.values())[1:]
    defaults = {a.name: a.default for a in arguments if _is_parameter(a.default)}
    if "numpy" in sys.modules:
        # `Case.weight` needs it, and its import is no part of the first case's time.
        with contextlib.suppress(ImportError):
            import scipy.interpolate  # noqa: F401
    sys.stdout.flush()
    with os.fdopen(os.dup(1), "w") as replies:
        os.dup2(2, 1)
        for line in sys.stdin:
            if line.strip():
                reply = _answer(scheme, defaults, json.loads(line))
                reply |= {"parameters": defaults, "keep_alive": True}
                print(json.dumps(reply, default=float), file=replies, flush=True)


def _is_parameter(default: object) -> bool:
    number = isinstance(default, int | float) and not isinstance(default, bool)
    return number and math.isfinite(default)  # type: ignore[arg-type]


def _answer(
    scheme: Callable[..., Any], defaults: dict[str, Any], request: dict[str, Any]
) -> dict[str, Any]:
    if request.get("describe"):
        return {}
    case = Case(**{f.name: request[f.name] for f in dataclasses.fields(Case) if f.name in request})
    settings = dict(request.get("parameters", {}))
    for name, value in settings.items():
        if isinstance(defaults.get(name), int):
            if value != int(value):
                return {"failed": f"{name} must be a whole number, as its default is, not {value}"}
            settings[name] = int(value)
    try:
        began = time.perf_counter()
        table = scheme(case, **settings)
        # A generator does its work only as it is read.
        table = list(table) if isinstance(table, Iterator) else table
        seconds = time.perf_counter() - began
        values = [value if math.isfinite(value) else None for value in _flat(table)]
    except Declined as reason:
        return {"declined": str(reason)}
    except Exception as error:
        traceback.print_exc()
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{os.path.basename(frame.filename)}:{frame.lineno}"
        return {"failed": f"{type(error).__name__} at {place}: {error}"}
    return {"values": values, "seconds": seconds}


def _flat(table: object) -> Iterator[float]:
    table = table.tolist() if hasattr(table, "tolist") else table
    if isinstance(table, Iterable) and not isinstance(table, str):
        for part in table:
            yield from _flat(part)
    else:
        yield float(table)  # type: ignore[arg-type]
