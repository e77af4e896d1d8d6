"""F(x): j_ℓ or J_ν, a derivative of it, or the mean of either over a ball or a disc of radius x.

Each is a mixture of neighbouring orders, and has two expansions with bounded remainders:

    F = x^lead Σ c_m x^2m
    F = x^(−fall) (Re[e^(i(x − eighths π/4)) Σ a_m x^(−m)] ± remainder x^(−exact)) + constant x^(−D)

Both are polynomials, so that Arb sums them. They cancel, which costs precision but never rigour.
"""

import math
from fractions import Fraction

from flint import acb, arb, arb_poly, ctx, fmpq

from .request import Factor

QUARTER_TURNS = [acb(1), acb(0, 1), acb(-1), acb(0, -1)]


def ball(number: Fraction) -> arb:
    """The number, to the working precision."""
    return arb(fmpq(number.numerator, number.denominator))


def within(size: arb) -> arb:
    """Every number no larger than `size`."""
    return arb(0, size.abs_upper())


class Kernel:
    """A factor's function in D dimensions, with a wave that holds to `bits` from `start` on."""

    def __init__(self, factor: Factor, dimension: int, bits: int) -> None:
        self.dimension = dimension
        self.averaged = factor.cells[0][0] != factor.cells[0][1]
        self.mixture = _mixture(factor.order, factor.derivative, dimension)
        self.lead, top = min(self.mixture), max(self.mixture)
        self.fall = Fraction(dimension - 1, 2)
        self.eighths = 3 - dimension
        self._firsts = {n: self._first(n) for n in self.mixture}
        self._series: dict[float, arb_poly] = {}
        self.start = top + 2.0
        # Hankel's series ends for spherical functions. Otherwise its terms fall as m!/x^m, so that
        # bits/2 more of them are enough from x = bits on.
        ends = dimension == 3 and not self.averaged
        self.exact = top + 1 if ends else top + 3 + bits // 2
        self.amplitude, self.remainder = self._hankel()
        self.constant = arb(0)
        if self.averaged:
            self._average()
        if not self.remainder.is_zero():
            logarithm = float(self.remainder.upper().log()) + bits * math.log(2)
            self.start = max(self.start, math.exp(logarithm / self.exact))
        turn = acb(fmpq(-self.eighths, 4)).exp_pi_i()
        turned = [a * turn for a in self.amplitude]
        self._cosine = arb_poly([a.real for a in turned])
        self._sine = arb_poly([-a.imag for a in turned])

    def _index(self, n: int) -> arb:
        """μ such that the function of order n is a power of x times J_μ."""
        return arb(n) + fmpq(self.dimension - 2, 2)

    def _first(self, n: int) -> arb:
        """The first coefficient of the function of order n, times its share."""
        first = (self._index(0) + 1).gamma() / (self._index(n) + 1).gamma() / arb(2) ** n
        return first * ball(self.mixture[n])

    def _hankel(self) -> tuple[list[acb], arb]:
        """On the real axis, and past μ terms, the next two bound the rest (DLMF 10.17(iii))."""
        amplitude, remainder = [acb(0)] * self.exact, arb(0)
        unit = arb(1) if self.dimension == 3 else (2 / arb.pi()).sqrt()
        for n, share in self.mixture.items():
            terms, square = [unit * ball(share)], 4 * self._index(n) ** 2
            for m in range(1, self.exact + 2):
                terms.append(terms[-1] * (square - (2 * m - 1) ** 2) / (8 * m))
            for m in range(self.exact):
                amplitude[m] += QUARTER_TURNS[(m - n - self.dimension + 2) % 4] * terms[m]
            remainder += abs(terms[-2]) + abs(terms[-1]) / self.start
        return amplitude, remainder

    def _average(self) -> None:
        """D x^(−D) ∫₀^x t^(D−1) F dt is Abel's integral to ∞ less that from x, taken by parts."""
        dimension, rise = self.dimension, ball(self.dimension - 1 - self.fall)
        primitive, term = [], acb(0)
        for m, a in enumerate(self.amplitude):
            term = (a - term * (rise - m + 1)) * QUARTER_TURNS[3]
            primitive.append(term * dimension)
        self.amplitude, self.fall, self.exact = primitive, self.fall + 1, self.exact - 1
        self.remainder = dimension * (self.remainder / (self.exact - rise) + abs(term))
        unit = 2 ** (dimension - 1) * (self._index(0) + 1).gamma()
        for n, share in self.mixture.items():
            moment = unit * arb(fmpq(n + dimension, 2)).gamma() * arb(fmpq(n, 2)).rgamma()
            self.constant += dimension * ball(share) * moment

    def series(self, limit: float) -> arb_poly:
        """The c_m for x ≤ `limit`. An order's last one is a ball that holds all the rest."""
        if limit not in self._series:
            self._series[limit] = sum(
                (self._series_of(n, arb(limit) ** 2) for n in self.mixture), arb_poly([])
            )
        return self._series[limit]

    def _series_of(self, n: int, square: arb) -> arb_poly:
        terms, term = [arb(0)] * ((n - self.lead) // 2), self._firsts[n]
        size, least, index, m = arb(1), arb(2) ** -ctx.prec, self._index(n), 0
        while True:
            mean = fmpq(self.dimension, self.dimension + n + 2 * m) if self.averaged else fmpq(1)
            divisor = 4 * (m + 1) * (index + m + 1)
            # From here on the terms alternate and fall.
            if square < divisor and size < least:
                return arb_poly([*terms, within(term * mean)])
            terms.append(term * mean)
            term, size, m = -term / divisor, size * square / divisor, m + 1

    def values(self, xs: list[arb]) -> list[arb]:
        """F at each of some rising x ≥ 0."""
        start = arb(self.start)
        near = next((i for i, x in enumerate(xs) if x > start), len(xs))
        values = [self._wave(x) for x in xs[near:]]
        if near == 0:
            return values
        # A few limits serve every panel: powers of two, and one just past the wave's start.
        largest = 1.01 * float(xs[near - 1].upper())
        series = self.series(min(2.0 ** math.frexp(largest)[1], max(largest, 1.02 * self.start)))
        return [series(x * x) * x**self.lead for x in xs[:near]] + values

    def _wave(self, x: arb) -> arb:
        inverse = 1 / x
        sine, cosine = x.sin_cos()
        wave = self._cosine(inverse) * cosine + self._sine(inverse) * sine
        if not self.remainder.is_zero():
            wave += within(self.remainder * inverse**self.exact)
        wave *= inverse if self.dimension == 3 else x.rsqrt()
        return wave * inverse + self.constant * inverse**self.dimension if self.averaged else wave

    def bound(self, size: arb, height: arb) -> arb:
        """A bound on |F| where |x| ≤ size and |Im x| ≤ height, and so on any mean of it.

        Each order is at most e^|Im x| times 1, and times its first term (DLMF 10.14.3, 10.14.4 and
        10.54.2). The shares' sizes add up to 1.
        """
        first = sum((abs(c) * size**n for n, c in self._firsts.items()), arb(0))
        return first.upper().min(arb(1)) * height.exp()

    def shares(self, cell: tuple[float, float]) -> list[tuple[arb, float]]:
        """(share, r) such that the factor at this cell is Σ share × F(k r)."""
        lo, hi = cell
        if lo in (0, hi):
            return [(arb(1), hi)]
        inner, outer = Fraction(lo) ** self.dimension, Fraction(hi) ** self.dimension
        return [(ball(outer / (outer - inner)), hi), (ball(-inner / (outer - inner)), lo)]


def _mixture(order: int, derivative: int, dimension: int) -> dict[int, Fraction]:
    """The share of each order, from Fₙ′ = s Fₙ₋₁ − (1 − s) Fₙ₊₁ with s = n/(2n + D − 2)."""
    shares = {order: Fraction(1)}
    for _ in range(derivative):
        before, shares = shares, {}
        for n, share in before.items():
            lower = Fraction(n, 2 * n + dimension - 2) if n > 0 else Fraction(0)
            shares[n + 1] = shares.get(n + 1, Fraction(0)) - share * (1 - lower)
            if n > 0:
                shares[n - 1] = shares.get(n - 1, Fraction(0)) + share * lower
    return shares
