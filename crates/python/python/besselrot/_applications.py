"""What the covariances and the angular spectra share."""

from __future__ import annotations

import math

from . import _figure, _native
from ._arguments import (
    Array,
    Interpolation,
    Path,
    Tails,
    path_text,
    plot_name,
    real,
    thread_count,
    vector,
    whole,
)
from ._errors import Doubt, warn_of


def integers(name: str, value: object) -> list[int]:
    """One whole number, or a flat list of them."""
    return [whole(name, item) for item in vector(name, value).tolist()]


def spectra(
    k: Array, p: Array, smooth: float, tails: Tails, interpolation: Interpolation = "auto"
) -> _native.Spectra:
    """The spectrum, or the one in each row."""
    rows = p if p.ndim == 2 else p[None]
    return _native.Spectra(k, rows, real("smooth", smooth), str(tails), str(interpolation))


def sample(volume: float, density: float | None) -> tuple[float, float]:
    """The survey's volume and density. No shot noise is an infinite density."""
    return real("volume", volume), math.inf if density is None else real("density", density)


def settings(threads: int | None, plot: Path | None) -> tuple[int, str | None]:
    """The most threads to use, and the name of the figure."""
    return thread_count(threads), None if plot is None else plot_name(plot)


def deliver(finished: tuple[Array, list[Doubt], bytes | None], plot: Path | None) -> Array:
    """Warns the user's code, and writes the figure."""
    values, doubts, image = finished
    warn_of(doubts)
    if plot is not None and image is not None:
        _figure.save(path_text("plot", plot), image)
    return values
