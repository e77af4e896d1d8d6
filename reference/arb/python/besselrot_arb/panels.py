"""Gauss–Legendre panels, each with a bound on its error for every value of a table.

If g is analytic and at most M inside the ellipse whose foci are a panel's ends and whose semi-axes
add up to ρ h, where h is half the width, then n nodes err by at most
h (64/15) M ρ^(2 − 2n) / (ρ² − 1). This is Trefethen's bound, with his n + 1 nodes called n.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from flint import arb, ctx

from .kernel import Kernel
from .weight import Disc, Stretch

# An ellipse stays within this share of the way to the branch point at k = 0.
CLEARANCE = 0.7
# Each ρ − 1 tried is this share of the last. The count of nodes is flat about its least.
RHO_STEP = 0.6
# Counts of nodes are multiples of this, so that few rules are made.
NODE_STEP = 4
# A rule has at most this many nodes for each bit wanted. Past that, halving a panel costs little.
NODES_PER_BIT = 1


@dataclass(frozen=True)
class Panel:
    """The error of its nodes is at most `error` times the factors' bounds in its region."""

    stretch: Stretch
    lo: float
    hi: float
    count: int
    error: arb
    # The greatest |k| and |Im k| in the region. It has no size if it runs along the axis to ∞.
    size: arb | None
    height: arb

    def bound(self, kernel: Kernel, r: float) -> arb:
        """A bound in the region on the factor at any radius up to `r`."""
        return arb(1) if self.size is None else kernel.bound(self.size * r, self.height * r)

    def nodes(self) -> tuple[list[arb], list[arb]]:
        """The rising k, and their weights times w."""
        centre, half = _centre_and_half(self.lo, self.hi)
        rule = _rule(self.count, ctx.prec)
        nodes = [centre + half * t for t, _ in rule]
        values = self.stretch.values(nodes)
        return nodes, [half * share * w for (_, share), w in zip(rule, values, strict=True)]


@cache
def _rule(count: int, precision: int) -> list[tuple[arb, arb]]:
    with ctx.workprec(precision):
        return [arb.legendre_p_root(count, i, weight=True) for i in reversed(range(count))]


def _centre_and_half(lo: float, hi: float) -> tuple[arb, arb]:
    return (arb(hi) + lo) / 2, (arb(hi) - lo) / 2


def octaves(stretch: Stretch, lo: float, hi: float) -> Iterator[Panel]:
    """Panels with no nodes from `lo` to `hi`, each within an octave."""
    while lo < hi:
        end = min(2 * lo, hi)
        yield _empty(stretch, lo, end)
        lo = end


def _empty(stretch: Stretch, lo: float, hi: float) -> Panel:
    centre, half = _centre_and_half(lo, hi)
    mass = 2 * half * stretch.about(centre).bound(half, arb(0))
    return Panel(stretch, lo, hi, 0, mass, arb(hi), arb(0))


class Product:
    """The factors at their greatest radii, where their bounds are greatest."""

    def __init__(self, kernels: list[Kernel], reaches: list[float]) -> None:
        self.factors = list(zip(kernels, reaches, strict=True))

    def error(self, panel: Panel) -> arb:
        """The panel's greatest error in any value."""
        bounds = (panel.bound(kernel, r) for kernel, r in self.factors)
        return math.prod(bounds, start=panel.error).upper()

    def resolve(self, empty: Panel, allowed: arb, bits: int) -> Iterator[Panel]:
        """Panels in place of one with no nodes, whose errors are each about `allowed`."""
        if self.error(empty) <= allowed:
            yield empty
            return
        stretch, lo, hi = empty.stretch, empty.lo, empty.hi
        best, middle = self._fewest_nodes(empty, allowed), lo + (hi - lo) / 2
        if best.count <= NODES_PER_BIT * bits or middle in (lo, hi):
            yield best if best.count <= NODES_PER_BIT * bits else empty
            return
        for half in _empty(stretch, lo, middle), _empty(stretch, middle, hi):
            yield from self.resolve(half, allowed, bits)

    def _fewest_nodes(self, empty: Panel, allowed: arb) -> Panel:
        disc = empty.stretch.about(_centre_and_half(empty.lo, empty.hi)[0])
        axis = CLEARANCE * (empty.hi + empty.lo) / (empty.hi - empty.lo)
        rho = axis + math.sqrt(axis * axis - 1)
        best = (math.inf, rho)
        while rho > 1 + RHO_STEP**8:
            excess = self.error(_on_ellipse(empty, disc, rho, 1)) / allowed
            count = 1 + float(excess.log()) / (2 * math.log(rho))
            if count > best[0]:
                break
            best, rho = min(best, (count, rho)), 1 + (rho - 1) * RHO_STEP
        count = NODE_STEP * math.ceil(min(max(best[0], 1), 1e9) / NODE_STEP)
        return _on_ellipse(empty, disc, best[1], count)


def _on_ellipse(empty: Panel, disc: Disc, ratio: float, count: int) -> Panel:
    (centre, half), rho = _centre_and_half(empty.lo, empty.hi), arb(ratio)
    radius, height = half * (rho + 1 / rho) / 2, half * (rho - 1 / rho) / 2
    error = half * 64 / 15 * disc.bound(radius, height) * rho ** (2 - 2 * count) / (rho * rho - 1)
    return Panel(empty.stretch, empty.lo, empty.hi, count, error, centre + radius, height)
