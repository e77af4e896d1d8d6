"""A worked scheme: rotation on the table's own rows, with the least k faded out."""

import cmath
import math
from functools import cache

from besselrot_scheme import Case, Declined, serve


def series(ell: int, r: float) -> dict[int, complex]:
    """For each q, the c in j(kr) = Re[exp(ikr) sum of c / k^q]."""
    if r == 0:
        return {0: 1} if ell == 0 else {}
    sizes = (math.comb(ell + m, m) * math.perm(ell, m) / 2**m for m in range(ell + 1))
    return {m + 1: 1j ** (m - ell - 1) * b / r ** (m + 1) for m, b in enumerate(sizes)}


def soft_cut(case: Case, k_cut: float = 0.003) -> list[float]:
    if len(case.ell) != 2 or case.tails != "zero":
        raise Declined("it takes two factors and zero tails")
    rows = []  # (k, dk, w dk), by the trapezoid rule in ln k
    for i, (k, w) in enumerate(zip(case.k, case.row_weights(), strict=True)):
        dk = k * math.log(case.k[min(i + 1, len(case.k) - 1)] / case.k[max(i - 1, 0)]) / 2
        rows.append((k, dk, w * dk * math.exp(-((k_cut / k) ** 4))))

    @cache
    def wave(u: float) -> list[tuple[float, complex]]:
        """(k, w dk exp(iku)), faded out where a step is near half a period."""
        return [(k, w * cmath.exp(1j * k * u - (u * dk / 3) ** 8)) for k, dk, w in rows if w]

    @cache
    def transform(q: int, u: float) -> complex:
        return sum(term / k**q for k, term in wave(u))

    def value(a: float, b: float) -> float:
        total = 0j
        for m, c in series(case.ell[0], a).items():
            for n, d in series(case.ell[1], b).items():
                total += c * d * transform(m + n, a + b)
                total += c * d.conjugate() * transform(m + n, a - b)
        return total.real / 2

    return [value(a, b) for a in case.r[0] for b in case.r[1]]


if __name__ == "__main__":
    serve(soft_cut)
