"""What the commands that have no page return."""

from __future__ import annotations

import dataclasses
import html
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Array, real
from ._family import Family


class BuiltIn(NamedTuple):
    """A scheme that comes with the harness."""

    summary: str
    #: Each with its default.
    parameters: dict[str, float]


@dataclasses.dataclass(frozen=True, eq=False)
class Truth:
    """A case's true table. Each array has the table's shape."""

    values: Array
    #: The truth lies within this of the value.
    bounds: Array
    #: The unit of every error.
    scales: Array
    #: The bits that plain rotation loses, by formula.
    bits_lost: Array
    #: From Arb, the values as text, to all their proved digits.
    decimals: NDArray[np.str_] | None = None

    def errors(self, values: ArrayLike) -> Array:
        """The error of each of `values` in units of the scale; infinite where it is not finite."""
        values = real("values", values)
        if values.shape not in (self.values.shape, (self.values.size,)):
            raise ValueError(f"the values have the shape {values.shape}, not {self.values.shape}")
        with np.errstate(all="ignore"):
            distances = abs(values.reshape(self.values.shape) - self.values)
            errors = np.where(distances == 0, 0, distances / self.scales)
        return np.where(np.isnan(errors), np.inf, errors)


class _Summary:
    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Hunt(_Summary):
    """What a hunt found."""

    summary: str
    #: For each problem that was judged, its largest error over its tolerance.
    errors: Array
    #: The count of problems tried.
    tried: int
    #: The smallest problem with a wrong value, if one was found. `score` takes it as its family.
    found: Family | None
    #: Doable problems on which the scheme failed, if there were any.
    refused: Family | None
    #: The first exception from each line of the function that raised one.
    exceptions: list[Exception]

    def __repr__(self) -> str:
        return self.summary.rstrip()


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Gates(_Summary):
    """The verdict of each gate. It is true only if all hold, so a test can `assert` it."""

    names: list[str]
    holds: NDArray[np.bool_]
    #: What each measured: its error and its limit, or how it failed.
    findings: list[str]

    def __bool__(self) -> bool:
        return bool(self.holds.all())

    def __repr__(self) -> str:
        failures = [found for found, ok in zip(self.findings, self.holds, strict=True) if not ok]
        if not failures:
            return f"all {len(self.names)} gates hold"
        return "\n".join([f"{len(failures)} of {len(self.names)} gates fail", *failures])
