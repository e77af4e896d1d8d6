"""The integral from K to ∞ under a power law with no smoothing, in Abel's sense.

With y = k/K, the product is a sum of waves e^(iuKy) times series in 1/y, and each term is
∫₁^∞ y^q e^(iωy) dy = E_(−q)(−iω). Where the radii cancel exactly, u = 0 and it is −1/(q + 1).
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

from flint import acb, acb_poly, arb, ctx, fmpq

from .kernel import Kernel, ball, within
from .request import Unproved
from .weight import Stretch

# Near a whole q, Arb's E loses as many bits as q is near. This many doublings make that up.
DOUBLINGS = 6

# A wave's u, its eighths of a turn, and the power of 1/y before its series. The eighths are kept
# apart so that a coefficient that is 0 by symmetry stays exactly 0.
Key = tuple[Fraction, int, Fraction]


@dataclass(frozen=True)
class Waves:
    """A factor beyond K. It is at most size y^(−fall), and its waves miss it by at most
    remainder y^(−fall − exact)."""

    terms: dict[Key, acb_poly]
    fall: Fraction
    size: arb
    remainder: arb
    exact: int


def waves(kernel: Kernel, cell: tuple[float, float], start: float) -> Waves:
    """The factor at this cell, beyond K = `start`."""
    zero, shares = Fraction(0), kernel.shares(cell)
    if cell[1] == 0:
        value = kernel.values([arb(0)])[0]
        return Waves({(zero, 0, zero): acb_poly([value])}, zero, abs(value), arb(0), 0)
    terms, size, remainder = {}, arb(0), arb(0)
    for share, r in shares:
        x = arb(start) * r
        unit = share * x ** -ball(kernel.fall)
        halves = [a * (unit / 2 / x**m) for m, a in enumerate(kernel.amplitude)]
        terms[Fraction(r), kernel.eighths, kernel.fall] = acb_poly(halves)
        terms[-Fraction(r), -kernel.eighths, kernel.fall] = acb_poly(
            [a.conjugate() for a in halves]
        )
        size += 2 * sum((abs(a) for a in halves), arb(0))
        remainder += abs(unit) * kernel.remainder / x**kernel.exact
    # The constants of two edges cancel.
    if len(shares) == 1 and not kernel.constant.is_zero():
        constant = kernel.constant / (arb(start) * cell[1]) ** kernel.dimension
        terms[zero, 0, Fraction(kernel.dimension)] = acb_poly([constant])
        size += abs(constant)
    return Waves(terms, kernel.fall, size + remainder, remainder, kernel.exact)


class HighTail:
    """The power law from `start` on. Values with a frequency in common share its integrals."""

    def __init__(self, law: Stretch, start: float) -> None:
        self.start = start
        self.power = law.exponent[1]
        self.unit = law.undamped(arb(start)) * start
        self._known: dict[tuple[Fraction, Fraction, int], list[acb]] = {}

    def integral(self, factors: list[Waves]) -> arb:
        """For the product of these factors."""
        total = within(self._remainder(factors))
        still: dict[Fraction, arb] = defaultdict(arb)
        for (u, eighths, fall), series in _multiply(factors).items():
            turn, terms = acb(fmpq(-eighths, 4)).exp_pi_i(), series.coeffs()
            if u == 0:
                for m, a in enumerate(terms):
                    still[fall + m] += (a * turn).real
            elif u > 0 and terms:
                key = (u, fall, len(terms))
                if key not in self._known:
                    omega = u * Fraction(self.start)
                    self._known[key] = _moments(self.power - ball(fall), omega, len(terms))
                pairs = zip(terms, self._known[key], strict=True)
                total += 2 * (turn * sum((a * moment for a, moment in pairs), acb(0))).real
        for fall, coefficient in still.items():
            if not coefficient.is_zero():
                total += coefficient * self._length(fall)
        return self.unit * total

    def _length(self, fall: Fraction) -> arb:
        """∫₁^∞ y^(power − fall) dy."""
        steepness = ball(fall) - self.power - 1
        if not steepness > 0:
            raise Unproved("the integral diverges at k = ∞, or is too near to diverging")
        return 1 / steepness

    def _remainder(self, factors: list[Waves]) -> arb:
        """Each factor in turn is replaced by its waves."""
        total, fall = arb(0), sum((factor.fall for factor in factors), Fraction(0))
        for i, factor in enumerate(factors):
            if not factor.remainder.is_zero():
                others = (other.size for j, other in enumerate(factors) if j != i)
                total += math.prod(others, start=factor.remainder) * self._length(
                    fall + factor.exact
                )
        return total


def _multiply(factors: list[Waves]) -> dict[Key, acb_poly]:
    product = factors[0].terms
    for factor in factors[1:]:
        before, product = product, defaultdict(acb_poly)
        for (u, eighths, fall), series in before.items():
            for (r, turn, drop), other in factor.terms.items():
                product[u + r, eighths + turn, fall + drop] += series * other
    return product


def _moments(power: arb, omega: Fraction, count: int) -> list[acb]:
    """I(q) = ∫₁^∞ y^q e^(iωy) dy for ω > 0 and q = power, power − 1, …

    By parts, iω I(q) + q I(q − 1) = −e^(iω). That is stable away from q = −ω in both directions.
    """
    first = min(max(math.ceil(float(power) + float(omega)) + 1, 0), count - 1)
    rate = acb(0, ball(omega))
    wave, moments = rate.exp(), {first: _moment(power - first, omega)}
    for m in reversed(range(first)):
        moments[m] = -(wave + (power - m) * moments[m + 1]) / rate
    for m in range(first + 1, count):
        moments[m] = -(wave + rate * moments[m - 1]) / (power - m + 1)
    return [moments[m] for m in range(count)]


def _moment(q: arb, omega: Fraction) -> acb:
    """I at the middle of the ball q, widened by a bound on dI/dq.

    On the path y = 1 + iτ, |ln y| ≤ τ and |y| ≤ 1 + τ. So for a whole n ≥ max(q, 0) + 1 that
    derivative is at most ∫ (1 + τ)ⁿ e^(−ωτ) dτ ≤ n! (1 + 1/ω)ⁿ/ω.
    """
    wanted = ctx.prec
    for doubling in range(DOUBLINGS):
        with ctx.workprec((wanted + 64) << doubling):
            value = acb(0, -ball(omega)).expint(-q.mid())
        if value.rel_accuracy_bits() >= wanted:
            break
    n = max(math.floor(float(q.upper())) + 3, 1)
    slope = arb(n + 1).gamma() * (1 + 1 / ball(omega)) ** n / ball(omega)
    drift = within(q.rad() * slope)
    return value + acb(drift, drift)
