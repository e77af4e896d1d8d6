"""What `score`, `sweep` and `compare` return: numbers as arrays, and a page for a notebook."""

from __future__ import annotations

import dataclasses
import pathlib
import re
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Array, Path


@dataclasses.dataclass(frozen=True)
class Figure:
    """One figure of a page, which a notebook shows by itself."""

    caption: str
    svg: str = dataclasses.field(repr=False)

    def _repr_svg_(self) -> str:
        return self.svg


class _Page:
    def __init__(self, page: _native.Page) -> None:
        self._page = page

    @cached_property
    def table(self) -> dict[str, NDArray[Any]]:
        """The columns of accuracy.csv, with a row for each measurement."""
        return {name: np.array(cells) for name, cells in self._page.columns()}

    @cached_property
    def figures(self) -> dict[str, Figure]:
        """The page's figures, by the names of their files."""
        return {name: Figure(caption, svg) for name, caption, svg in self._page.figures()}

    def save(self, directory: Path) -> None:
        """Writes what the program's `--out` does: the page, its data, and a score's record."""
        self._page.save(directory)

    def export(self, directory: Path) -> list[pathlib.Path]:
        """Writes each figure as PDF and each table as LaTeX, and returns the files."""
        return [pathlib.Path(file) for file in self._page.export(directory)]

    def __repr__(self) -> str:
        return self._page.gist().rstrip()

    def _repr_html_(self) -> str:
        # The page's style is nested in a class, so that it does not reach the notebook.
        head, body = self._page.html().split("<body>", 1)
        style = head.split("<style>", 1)[1].split("</style>", 1)[0].replace("body {", "& {")
        # The figures' data are files only once the page is saved.
        body = re.sub(r' Data: <a href="data/.*?</p>', "</p>", body)
        return (
            f"<style>div.besselrot-page {{{style}}}</style>"
            '<div class="besselrot-page tex2jax_ignore mathjax_ignore">'
            f"{body.rsplit('</body>', 1)[0]}</div>"
        )


class Score(_Page):
    """The verdict on one scheme."""

    def __init__(self, page: _native.Page, exceptions: list[Exception]) -> None:
        super().__init__(page)
        verdict = page.verdict()
        assert verdict is not None
        digits, most_digits, rank = verdict
        #: The digits kept: a mean over the families and their orders, up to those of `tol`.
        self.digits: float = digits
        #: The most that it could keep with more time: the same, unless it ran out.
        self.most_digits: float = most_digits
        #: Its place among the built-in schemes, if that was asked for.
        self.rank: int | None = rank
        #: The first exception from each line of the function that raised one.
        self.exceptions: list[Exception] = exceptions


class Sweep(_Page):
    """Error and time against one or two parameters."""

    def __init__(
        self, page: _native.Page, values: dict[str, Array], exceptions: list[Exception]
    ) -> None:
        super().__init__(page)
        shape = (-1, *map(len, values.values()))
        #: The rising values of each parameter.
        self.values: dict[str, Array] = values
        #: The highest order of each product.
        self.ell: NDArray[np.int64] = self.table["ell"][:: np.prod(shape[1:])]
        #: The worst error, with an axis for `ell` and one for each parameter; inf with no answer.
        self.errors: Array = self.table["max_error"].reshape(shape)
        #: The time for the whole table, on the same axes.
        self.seconds: Array = self.table["seconds"].reshape(shape)
        #: The first exception from each line of the function that raised one.
        self.exceptions: list[Exception] = exceptions


class Comparison(_Page):
    """One leaderboard from several scores."""

    def __init__(self, page: _native.Page) -> None:
        super().__init__(page)
        ranks, names, digits, seconds = zip(*page.leaders(), strict=True)
        #: The schemes, best first.
        self.schemes: list[str] = list(names)
        #: The rank of each.
        self.ranks: NDArray[np.int64] = np.array(ranks)
        #: The digits that each keeps.
        self.digits: Array = np.array(digits)
        #: The time of the rungs that each climbed in the first family.
        self.seconds: Array = np.array(seconds)
