"""The three covariances as a user would write them in NumPy: one block at a time, term by term.

The tables are BLAS products on fixed Gauss rules, and so are the sums over s. Nothing estimates an
error. Lengths are in Mpc/h, and the rules suit a matter spectrum with σ = 1.
"""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.special import lpmv, spherical_jn

Array = NDArray[np.float64]
Mode = tuple[int, ...]
# ℓ and m at the end of a side, or None for the centre.
Leg = tuple[int, int] | None

VOLUME, DENSITY, BIAS, GROWTH_RATE, SMOOTH = 2e9, 3e-4, 2.0, 0.75, 1.0


def gauss(breaks: Array, count: int) -> tuple[Array, Array]:
    """Nodes and weights, `count` between each two breaks."""
    x, w = np.polynomial.legendre.leggauss(count)
    half = np.diff(breaks) / 2
    return (breaks[:-1, None] + np.outer(half, 1 + x)).ravel(), np.outer(half, w).ravel()


def triangle(a: int, b: int, c: int) -> Fraction:
    f = math.factorial
    return Fraction(f(a + b - c) * f(b + c - a) * f(c + a - b), f(a + b + c + 1))


def three_j(a: int, b: int, c: int) -> float:
    """(a b c; 0 0 0)."""
    g, f = (a + b + c) // 2, math.factorial
    if (a + b + c) % 2 or max(a, b, c) > g:
        return 0.0
    return sign(g) * math.sqrt(triangle(a, b, c)) * f(g) / (f(g - a) * f(g - b) * f(g - c))


@cache
def six_j(a: int, b: int, c: int, d: int, e: int, f: int) -> float:
    triads = [(a, b, c), (a, e, f), (d, b, f), (d, e, c)]
    if any(2 * max(triad) > sum(triad) for triad in triads):
        return 0.0
    lows, highs = [sum(t) for t in triads], [a + b + d + e, b + c + e + f, c + a + f + d]
    total = 0.0
    for t in range(max(lows), min(highs) + 1):
        below = [t - low for low in lows] + [high - t for high in highs]
        total += sign(t) * math.factorial(t + 1) / math.prod(map(math.factorial, below))
    return total * math.sqrt(math.prod(triangle(*triad) for triad in triads))


def nine_j(first: Mode, second: Mode, third: Mode) -> float:
    (a, b, c), (d, e, f), (g, h, i) = first, second, third
    return sum(
        (2 * x + 1) * six_j(a, b, c, f, i, x) * six_j(d, e, f, b, x, h) * six_j(g, h, i, x, a, d)
        for x in range(a + i + 1)
    )


def sign(n: int) -> int:
    return -1 if n % 2 else 1


def harmonic(ell: int, m: int, mu: Array) -> Array:
    ratio = math.factorial(ell - abs(m)) / math.factorial(ell + abs(m))
    norm = sign(min(m, 0)) * math.sqrt((2 * ell + 1) / (4 * np.pi) * ratio)
    return np.asarray(norm * lpmv(abs(m), ell, mu))


def links(a: int, b: int) -> range:
    return range(abs(a - b), a + b + 1, 2)


class Formulas:
    """Bessel functions for one spectrum and one set of bins, and the blocks made from them."""

    def __init__(self, k: Array, p: Array, edges: Array, top: int, top_link: int) -> None:
        last = edges[-1]
        breaks = np.unique([0, 10, *edges, *last * np.array([1.125, 1.25, 1.5, 2, 4])])
        self.s, weights = gauss(breaks, 24)
        self.weights = weights * self.s**2 / VOLUME
        # 64 nodes follow 180 radians. The acoustic wiggles need the first step cut to keep 1e-6.
        step = 180 / (6 * last)
        first = step * np.array([0, 0.01, 0.1, 0.5])
        nodes, dk = gauss(np.r_[first, np.arange(step, 4 / SMOOTH, step)], 64)
        self.white = dk * (nodes / np.pi) ** 2 / 2 * np.exp(-((nodes * SMOOTH) ** 2))
        inside = nodes > k[0]
        self.power = self.white * inside * np.exp(CubicSpline(np.log(k), np.log(p))(np.log(nodes)))
        self.inner = [spherical_jn(n, np.outer(self.s, nodes)) for n in range(top_link + 1)]
        r, dr = (x.reshape(len(edges) - 1, -1) for x in gauss(edges, 32))
        shell = dr * r**2 / (np.diff(edges**3) / 3)[:, None]
        self.outer: dict[int | None, Array] = {None: np.ones((1, len(nodes)))}
        for ell in range(top + 1):
            self.outer[ell] = np.einsum(
                "ar,ark->ak", shell, spherical_jn(ell, r[..., None] * nodes)
            )
        self.kept: dict[tuple[int, int | None, int | None, str], Array] = {}

    def table(self, link: int, a: int | None, b: int | None, part: str = "both") -> Array:
        """f of P, of 1/n or of b²P + 1/n, with the axes s, r, r′. A centre's axis has length 1."""
        key = link, a, b, part
        if key not in self.kept:
            noise = self.white / DENSITY
            weights = {"P": self.power, "noise": noise, "both": BIAS**2 * self.power + noise}[part]
            product = (weights * self.outer[a])[:, None] * self.outer[b]
            self.kept[key] = np.tensordot(self.inner[link], product, (1, 2))
        return self.kept[key]

    def isotropic(self, mode: Mode, other: Mode) -> Array:
        """One block, with the axes r₁, r₂, r₁′, r₂′."""
        (a,), (b,) = mode, other
        xi, h = self.table(0, None, None), self.table(a, a, None) * self.table(b, None, b)
        block = np.zeros(h.shape[1:] * 2)
        for link in links(a, b):
            f = self.table(link, a, b)
            x = sign(link) * xi * f / 2 + sign((a + b + link) // 2) * h
            weight = (2 * link + 1) * three_j(a, b, link) ** 2
            block += weight * np.einsum("s,sap,sbq->abpq", self.weights, x, f, optimize=True)
        block = block + block.transpose(1, 0, 2, 3)
        block = block + block.transpose(0, 1, 3, 2)
        return 4 * np.pi * (2 * a + 1) * (2 * b + 1) * sign(a + b) * block

    def joined(self, first: Leg, second: Leg, mu: Array, weights: Array) -> Array:
        """Σ T_J Y_JM, with the axes μ, s, and one for each leg that has bins."""
        (a, m), (b, n) = first or (0, 0), second or (0, 0)
        orders = [leg[0] if leg else None for leg in (first, second)]
        total = np.zeros(1)
        for link in range(a + b + 4, max(abs(m + n), abs(a - b) - 4) - 1, -2):
            y = harmonic(link, -m - n, mu)
            three = (
                sign((link + a - b) // 2) * weights * y * harmonic(a, m, mu) * harmonic(b, n, mu)
            )
            power, noise = (self.table(link, orders[0], orders[1], x) for x in ("P", "noise"))
            term = three @ (BIAS + GROWTH_RATE * mu**2) ** 2 * power + three.sum() * noise
            total = total + np.multiply.outer(y, term)
        return total.squeeze()

    def anisotropic(self, mode: Mode, other: Mode) -> Array:
        """One block, with the axes r₁, r₂, r₁′, r₂′."""
        (a, b, m), (c, d, n) = mode, other
        mu, weights = np.polynomial.legendre.leggauss(2 * max(a, b, c, d) + 7)
        weights = 2 * np.pi * weights
        terms, own = [], [None, (a, m), (b, -m)]
        for others in ([None, (c, n), (d, -n)], [None, (c, -n), (d, n)]):
            t = [[self.joined(x, y, mu, weights) for y in others] for x in own]
            for p in itertools.permutations(range(3)):
                axes = ",".join("ms" + ["", "a", "b"][i] + ["", "p", "q"][p[i]] for i in range(3))
                factors = weights, self.weights, *(t[i][p[i]] for i in range(3))
                path = ("optimal", 1e9)
                terms.append(np.einsum(f"m,s,{axes}->abpq", *factors, optimize=path))
        norm = (2 - (m == 0)) * (2 - (n == 0)) / 2 * sign(m + n) * (4 * np.pi) ** 5
        return np.asarray(norm * sum(terms))

    def four_point(self, mode: Mode, other: Mode) -> Array:
        """One block, with the axes triple, triple′."""
        triples = np.array(list(itertools.combinations(range(len(self.outer[0])), 3))).T
        block = np.zeros((triples.shape[1],) * 2)
        for p in itertools.permutations(range(3)):
            orders = tuple(other[i] for i in p)
            every = sum(np.tensordot(x, y, (0, 0)) for x, y in self.products(mode, orders))
            index = [axis for i in range(3) for axis in (triples[i, :, None], triples[p[i]])]
            inversions = sum(x > y for x, y in itertools.combinations(p, 2))
            block += sign(inversions * sum(mode)) * np.asarray(every)[tuple(index)]
        return sign(sum(mode)) * (4 * np.pi) ** 4 * block

    def products(self, own: Mode, other: Mode) -> Iterator[tuple[Array, Array]]:
        """The four-point integrand for each J₁, J₂, as factors for sides 1, 2 and for side 3."""
        sides, xi = list(zip(own, other, strict=True)), self.table(0, None, None)
        u = [sign(a) * self.table(a, a, None) * self.table(b, None, b) for a, b in sides]
        t = [
            {j: sign((j + a - b) // 2) * self.table(j, a, b) for j in links(a, b)} for a, b in sides
        ]

        def weight(js: Mode) -> float:
            each = zip(js, sides, strict=True)
            norms = (
                (2 * j + 1) * math.sqrt((2 * a + 1) * (2 * b + 1)) * three_j(a, b, j)
                for j, (a, b) in each
            )
            return three_j(*js) * nine_j(own, other, js) * math.prod(norms)

        def outer(x: Array, y: Array) -> Array:
            return (self.weights[:, None, None] * x)[..., None, None] * y[:, None, None]

        for i, j in itertools.product(t[0], t[1]):
            w = {last: weight((i, j, last)) for last in t[2]}
            if any(w.values()):
                third = np.asarray(sum(w[last] * t[2][last] for last in w))
                yield outer(t[0][i], t[1][j]), xi * third + sum(w.values()) * u[2]
                yield outer(u[0], t[1][j]) + outer(t[0][i], u[1]), third
