"""A worked scheme: plain rotation, with the least k faded out."""

import math
from functools import cache

import numpy as np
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
    fastest = max(case.r[0]) + max(case.r[1])
    if case.k[-1] * fastest > 1e5:
        raise Declined("too many oscillations")
    # Gauss-Legendre panels that end at the table's rows, and span at most 8 radians.
    even = np.linspace(case.k[0], case.k[-1], 2 + int(case.k[-1] * fastest / 8))
    edges = np.union1d(case.k, even)
    x, dx = np.polynomial.legendre.leggauss(12)
    half = np.diff(edges)[:, None] / 2
    k = (edges[:-1, None] + half * (x + 1)).ravel()
    w = (half * dx).ravel() * case.weight(k) * np.exp(-((k_cut / k) ** 4))
    k, w = k[w != 0], w[w != 0]
    moments = np.array([w / k**q for q in range(sum(case.ell) + 3)])

    @cache
    def transforms(u: float) -> list[complex]:
        """For each q, the integral of w exp(iku) / k^q."""
        return list(moments @ np.cos(k * u) + 1j * (moments @ np.sin(k * u)))

    def value(a: float, b: float) -> float:
        total = 0j
        for m, c in series(case.ell[0], a).items():
            for n, d in series(case.ell[1], b).items():
                total += c * d * transforms(a + b)[m + n]
                total += c * d.conjugate() * transforms(a - b)[m + n]
        return total.real / 2

    return [value(a, b) for a in case.r[0] for b in case.r[1]]


if __name__ == "__main__":
    serve(soft_cut)
