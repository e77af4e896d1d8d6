"""What is asked. Every double stands for its exact value."""

from dataclasses import dataclass


class Unproved(Exception):
    """Why there is no proof."""


@dataclass(frozen=True)
class Factor:
    """One Bessel function on its grid. A cell is (r, r) for a point and (lo, hi) for a bin."""

    order: int
    derivative: int
    cells: tuple[tuple[float, float], ...]

    @property
    def reach(self) -> float:
        """The greatest radius."""
        return max(hi for _, hi in self.cells)


@dataclass(frozen=True)
class Request:
    """A table of values, each wanted to `digits` digits of its own size."""

    k: list[float]
    p: list[float]
    low_tail: bool
    high_tail: bool
    k_power: float
    source_power: int
    smooth: float
    cylindrical: bool
    factors: list[Factor]
    digits: int

    @property
    def dimension(self) -> int:
        """That of the space whose radial functions the factors are."""
        return 2 if self.cylindrical else 3
