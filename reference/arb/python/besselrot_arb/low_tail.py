"""The integral from 0 to K under a power law, term by term in t = (k/K)²."""

import math

from flint import arb, arb_poly, ctx

from .kernel import Kernel, within
from .request import Unproved
from .weight import Stretch

# K times any radius or smoothing length is at most 1, and so, for all rounding, below this.
LIMIT = 2.0


class LowTail:
    """A coefficient that holds a remainder varies with k inside its ball. It multiplies a positive
    power of k, so its integral is in the ball's multiple."""

    def __init__(self, law: Stretch, reach: float) -> None:
        longest = max(reach, math.sqrt(float(law.damping)))
        self.end = law.anchor if law.anchor * longest <= 1 else 1 / longest
        self.power = law.exponent[1]
        self.unit = law.undamped(arb(self.end)) * self.end
        damping, terms = law.damping * arb(self.end) ** 2, [arb(1)]
        while not abs(terms[-1]) < arb(2) ** -ctx.prec:
            terms.append(-terms[-1] * damping / len(terms))
        # Lagrange's remainder of e^(−x) is at most the next term.
        self.smoothing = arb_poly([*terms[:-1], within(terms[-1])])

    def series(self, kernel: Kernel, cell: tuple[float, float]) -> arb_poly:
        """The factor at this cell, over (k/K)^lead."""
        total = arb_poly([])
        for share, r in kernel.shares(cell):
            x = arb(self.end) * r
            total += kernel.series(LIMIT)(arb_poly([0, x * x])) * (share * x**kernel.lead)
        return total

    def integral(self, factors: list[arb_poly], lead: int) -> arb:
        """For the product of these series, whose leading powers add up to `lead`."""
        rise = self.power + lead + 1
        if not rise > 0:
            raise Unproved("the integral diverges at k = 0, or is too near to diverging")
        terms = enumerate(math.prod(factors, start=self.smoothing).coeffs())
        return self.unit * sum((c / (rise + 2 * m) for m, c in terms), arb(0))
