"""The weight w(k), from the table's rows: on the real axis, and bounded off it."""

from dataclasses import dataclass
from itertools import pairwise

from flint import arb, arb_poly

from .request import Request


@dataclass(frozen=True)
class Stretch:
    """w = base(d)^power × exp(exponent(d) − damping k²), with d = ln(k/anchor).

    It is analytic where Re k > 0. Between two rows, one of the polynomials holds the spline.
    """

    anchor: float
    base: arb_poly
    power: int
    exponent: arb_poly
    damping: arb

    def undamped(self, k: arb) -> arb:
        """w without its smoothing."""
        d = (k / self.anchor).log()
        return self.base(d) ** self.power * self.exponent(d).exp()

    def values(self, nodes: list[arb]) -> list[arb]:
        """w at each node."""
        if self.damping.is_zero():
            return [self.undamped(k) for k in nodes]
        return [self.undamped(k) * (-self.damping * k * k).exp() for k in nodes]

    def about(self, centre: arb) -> "Disc":
        """The stretch expanded about a point."""
        shift = arb_poly([(centre / self.anchor).log(), 1])
        base, exponent = self.base(shift).coeffs(), self.exponent(shift).coeffs()
        sizes = arb_poly([abs(c) for c in base])
        rises = arb_poly(exponent[:1] + [abs(c) for c in exponent[1:]])
        return Disc(centre, sizes, self.power, rises, self.damping)


@dataclass(frozen=True)
class Disc:
    """Polynomials in |ln(k/centre)| that majorise those of a stretch."""

    centre: arb
    base: arb_poly
    power: int
    exponent: arb_poly
    damping: arb

    def bound(self, radius: arb, height: arb) -> arb:
        """A bound on |w| where |k − centre| ≤ radius < centre and |Im k| ≤ height."""
        nearest = self.centre - radius
        reach = (self.centre / nearest).log()
        growth = self.exponent(reach) - self.damping * (nearest * nearest - height * height)
        return self.base(reach).upper() ** self.power * growth.upper().exp()


@dataclass(frozen=True)
class Weight:
    """The stretches between the rows, and the power laws beyond them where w is not 0."""

    between: list[Stretch]
    low: Stretch | None
    high: Stretch | None


def weight(request: Request) -> Weight:
    """The not-a-knot spline in ln k, of ln |P| where P has one sign and otherwise of P."""
    k, p, power = request.k, request.p, request.source_power
    logarithmic = min(p) > 0 or max(p) < 0
    widths = [(arb(hi) / lo).log() for lo, hi in pairwise(k)]
    # A ratio of equal rows is exactly 1, so a flat table has a slope of exactly 0.
    rises = [(arb(b) / a).log() if logarithmic else arb(b) - a for a, b in pairwise(p)]
    chords = [rise / width for rise, width in zip(rises, widths, strict=True)]
    slopes = _slopes(widths, chords)
    rise = arb(request.k_power) + (request.dimension - 1)
    measure = 2 * arb.pi() ** (request.dimension - 1)
    damping = arb(request.smooth) ** 2 * power

    def stretch(row: int, terms: list[arb], of_logarithm: bool) -> Stretch:
        exponent = arb_poly([rise * arb(k[row]).log() - measure.log(), rise])
        if of_logarithm:
            return Stretch(
                k[row], arb_poly([p[row]]), power, exponent + arb_poly([0, *terms]) * power, damping
            )
        return Stretch(k[row], arb_poly([p[row], *terms]), power, exponent, damping)

    def cubic(row: int) -> list[arb]:
        width, chord, start, end = widths[row], chords[row], slopes[row], slopes[row + 1]
        return [start, (3 * chord - 2 * start - end) / width, (start + end - 2 * chord) / width**2]

    def tail(row: int, wanted: bool) -> Stretch | None:
        if not wanted or p[row] == 0:
            return None
        return stretch(row, [slopes[row] if logarithmic else slopes[row] / p[row]], True)

    between = [stretch(row, cubic(row), logarithmic) for row in range(len(widths))]
    return Weight(between, tail(0, request.low_tail), tail(-1, request.high_tail))


def _slopes(widths: list[arb], chords: list[arb]) -> list[arb]:
    """The spline's slope at each row, by elimination in its tridiagonal system."""

    def end(near: int, far: int) -> tuple[arb, arb, arb]:
        """The third derivative is continuous at the row next to an end."""
        a, b = widths[near], widths[far]
        return b, a + b, ((3 * a + 2 * b) * b * chords[near] + a * a * chords[far]) / (a + b)

    first, last = end(0, 1), end(-1, -2)
    rows = [(arb(0), *first)]
    for (a, b), (before, after) in zip(pairwise(widths), pairwise(chords), strict=True):
        rows.append((b, 2 * (a + b), a, 3 * (b * before + a * after)))
    rows.append((last[1], last[0], arb(0), last[2]))
    reduced = [(arb(0), arb(0))]
    for below, diagonal, above, right in rows:
        pivot = diagonal - below * reduced[-1][0]
        reduced.append((above / pivot, (right - below * reduced[-1][1]) / pivot))
    slopes = [arb(0)]
    for above, right in reduced[:0:-1]:
        slopes.append(right - above * slopes[-1])
    return slopes[:0:-1]
