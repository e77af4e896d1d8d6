"""The cases of the race, each with the fastest peer on SciPy that was found for it.

The peers are what a skilled user writes: Gauss-Legendre panels tuned for the tolerance, SciPy's
Bessel functions and one BLAS product; or for one factor, FFTLog or a fixed matrix.
To add a case, write a `Contest`
and give it a line in `CONTESTS`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Legendre
from scipy import fft
from scipy.interpolate import BSpline, CubicSpline
from scipy.sparse.linalg import splu
from scipy.special import j0, loggamma, sici, spherical_jn
from spectrum import RANDOM, Array, K, Nodes, P, draw

import besselrot

Call = Callable[[Array], Array]


class Contest(ABC):
    """One result, as a function of the spectrum, from us and from a peer."""

    peer_name = "quadrature"
    tol = 1e-8

    def draw(self) -> Array:
        """The input of the next call."""
        return draw()

    @abstractmethod
    def cold(self, p: Array) -> Array:
        """Our whole call."""

    @abstractmethod
    def plan(self) -> Call:
        """Our call in a sampler."""

    @abstractmethod
    def peer(self) -> Call:
        """Makes the peer's tables, and returns its call with them kept."""

    def warm_peer(self) -> Call:
        """The peer in a sampler, which may have taken long to prepare."""
        return self.peer()

    @abstractmethod
    def scale(self, p: Array, values: Array) -> Array:
        """The unit of error of each of the peer's `values`."""


class Product(Contest):
    """A table of two or three factors; `batch` spectra at a time, if given."""

    def __init__(
        self, ells: tuple[int, ...], radii: Array, smooth: float = 0.0, batch: int | None = None
    ) -> None:
        self.ells, self.radii, self.smooth, self.batch = ells, radii, smooth, batch
        self.job: dict[str, Any] = dict(
            ell=ells, r=[radii] * len(ells), smooth=smooth, tails="zero"
        )

    def draw(self) -> Array:
        return np.array([draw() for _ in range(self.batch)]) if self.batch else draw()

    def cold(self, p: Array) -> Array:
        return besselrot.integrate(K, p, **self.job)

    def plan(self) -> Call:
        return besselrot.Plan(K, **self.job, fiducial=P)

    def tables(self) -> tuple[Nodes, list[Array]]:
        """The nodes, and each factor's Bessel functions there."""
        nodes = Nodes(len(self.ells) * self.radii.max(), self.smooth)
        tables = {ell: spherical_jn(ell, np.outer(self.radii, nodes.k)) for ell in set(self.ells)}
        return nodes, [tables[ell] for ell in self.ells]

    def peer(self) -> Call:
        nodes, (first, *rest) = self.tables()

        def table(w: Array) -> Array:
            if len(rest) == 1:
                # The orders are equal. NumPy sees the transpose, and does half the product.
                half = first * np.sqrt(w)
                return np.asarray(half @ half.T)
            return np.array([(rest[0] * (w * row)) @ rest[1].T for row in first])

        if self.batch:
            return lambda p: np.array([table(w) for w in nodes.weights(p)])
        return lambda p: table(nodes.weights(p))

    def scale(self, p: Array, values: Array) -> Array:
        nodes, tables = self.tables()
        count = len(tables)
        norms = [(nodes.weights(p) @ np.abs(table.T) ** count) ** (1 / count) for table in tables]
        scale = np.einsum(",".join("..." + axis for axis in "abc"[:count]), *norms)
        return np.asarray(np.maximum(scale, 1e-30 * scale.max()))


class Cylinder(Product):
    """J₀J₀, for which SciPy has a fast function."""

    def __init__(self, radii: Array) -> None:
        super().__init__((0, 0), radii)
        self.job["cylindrical"] = True

    def tables(self) -> tuple[Nodes, list[Array]]:
        nodes = Nodes(2 * self.radii.max(), 0.0)
        nodes.measure *= np.pi / nodes.k
        return nodes, [j0(np.outer(self.radii, nodes.k))] * 2


class Gradient(Product):
    """The gradient in P of a weighted sum of a table of two factors.

    Neither side promises the entry of a single row, so both sum the gradient against the changes
    in P that an amplitude, a tilt and a swell would make.
    """

    CHANGES = np.array([np.ones_like(K), np.log(K / 0.1) / 7, np.exp(-(np.log(K / 0.1) ** 2))])

    def __init__(self, ells: tuple[int, int], radii: Array, smooth: float) -> None:
        super().__init__(ells, radii, smooth)
        self.weights = np.random.default_rng(1).standard_normal((len(radii), len(radii)))

    def cold(self, p: Array) -> Array:
        gradient = besselrot.Plan(K, **self.job).vjp(p, self.weights)
        return np.asarray(self.CHANGES @ (p * gradient))

    def plan(self) -> Call:
        plan = besselrot.Plan(K, **self.job, fiducial=P)
        return lambda p: self.CHANGES @ (p * plan.vjp(p, self.weights))

    def peer(self) -> Call:
        nodes, (left, right) = self.tables()
        # The spline as B-splines, whose sparse matrices can be transposed.
        x = np.log(K)
        knots = np.concatenate([[x[0]] * 4, x[2:-2], [x[-1]] * 4])
        fit = splu(BSpline.design_matrix(x, knots, 3).tocsc())
        read = BSpline.design_matrix(nodes.log_k, knots, 3)
        spread, measure = read.T.tocsr(), nodes.measure * nodes.damping

        def gradient(p: Array) -> Array:
            by_weight = np.einsum("ak,ak->k", left, self.weights @ right)
            by_log = by_weight * measure * np.exp(read @ fit.solve(np.log(p)))
            return np.asarray(self.CHANGES @ fit.solve(spread @ by_log, "T"))

        return gradient

    def scale(self, p: Array, values: Array) -> Array:
        return np.full(len(values), np.linalg.norm(self.weights * super().scale(p, values)))


class Multipoles(Contest):
    """ξ₀, ξ₂ and ξ₄ from 10 to 200, at the radii that FFTLog gives."""

    peer_name = "FFTLog"
    tol = 1e-6
    ELLS = (0, 2, 4)

    def __init__(self) -> None:
        self.rows = np.flatnonzero((1 / K[::-1] > 10) & (1 / K[::-1] < 200))
        self.r = 1 / K[::-1][self.rows]
        self.job: dict[str, Any] = dict(
            ell=[(ell,) for ell in self.ELLS], r=self.r, smooth=1.0, tails="zero", tol=self.tol
        )

    def cold(self, p: Array) -> Array:
        return besselrot.integrate(K, p, **self.job)

    def plan(self) -> Call:
        return besselrot.Plan(K, **self.job, fiducial=P)

    def peer(self) -> Call:
        size, step = 2 * len(K), np.log(K[-1] / K[0]) / (len(K) - 1)
        eta = 2 * np.pi * np.arange(size // 2 + 1) / (size * step)
        z, ell = 1.5 + 1j * eta, np.array(self.ELLS)[:, None]
        gammas = loggamma((ell + z) / 2) - loggamma((3 + ell - z) / 2)
        kernel = np.exp((z - 2) * np.log(2) + gammas - 1j * eta * np.log(K[0] / K[-1]))
        before, after = K**1.5 * np.exp(-(K**2)), self.r**-1.5 / (2 * np.pi**1.5)
        return lambda p: (
            fft.irfft((fft.rfft(p * before, size) * kernel).conj(), size)[:, self.rows] * after
        )

    def scale(self, p: Array, values: Array) -> Array:
        nodes = Nodes(200, 1.0)
        x = np.outer(self.r, nodes.k)
        return np.array([np.abs(spherical_jn(ell, x)) @ nodes.weights(p) for ell in self.ELLS])


class Poles(Contest):
    """ξ₀, ξ₂ and ξ₄ at 36 radii, each from its own P_ℓ, two of which change sign.

    The warm peer is what a likelihood keeps: one fixed matrix from the rows to the radii.
    """

    peer_name = "matrix"
    ELLS = (0, 2, 4)
    ROWS = K < 10
    RADII = np.linspace(22.5, 197.5, 36)

    def __init__(self) -> None:
        self.k = K[self.ROWS]
        self.job: dict[str, Any] = dict(ell=self.ELLS, r=self.RADII, smooth=1.0)

    def draw(self) -> Array:
        fingers = 1 / (1 + (self.k * RANDOM.uniform(2, 5)) ** 2)
        return np.asarray(draw()[self.ROWS] * np.add.outer([0.2, -0.3, -0.9], fingers))

    def cold(self, p: Array) -> Array:
        return besselrot.correlation(self.k, p, **self.job)

    def plan(self) -> Call:
        return besselrot.CorrelationPlan(self.k, **self.job)

    def tables(self) -> tuple[Array, Call]:
        """The weights of the nodes for each value, and the map from rows to nodes."""
        nodes = Nodes(3 * self.RADII.max(), 1.0)
        x = np.outer(self.RADII, nodes.k)
        bessel = np.array([(-1) ** (ell // 2) * spherical_jn(ell, x) for ell in self.ELLS])
        weights = bessel * nodes.measure * nodes.damping
        return weights, lambda p: CubicSpline(np.log(self.k), p)(nodes.log_k)

    def peer(self) -> Call:
        weights, read = self.tables()
        return lambda p: (weights @ read(p.T).T[..., None])[..., 0]

    def warm_peer(self) -> Call:
        weights, read = self.tables()
        matrix = weights @ read(np.eye(len(self.k)))
        return lambda p: (matrix @ p[..., None])[..., 0]

    def scale(self, p: Array, values: Array) -> Array:
        weights, read = self.tables()
        return np.asarray(np.einsum("lrk,kl->lr", np.abs(weights), np.abs(read(p.T))))


class Covariance(Contest):
    """The paper's main example: ξ₀, ξ₂ and ξ₄ in 36 bins, with shot noise."""

    ELLS = (0, 2, 4)
    EDGES = np.linspace(20, 200, 37)
    SURVEY: dict[str, Any] = dict(volume=2e9, density=3e-4, bias=2.0, growth_rate=0.75)

    def __init__(self) -> None:
        self.job: dict[str, Any] = dict(
            ell=self.ELLS, r=besselrot.Bins(self.EDGES), smooth=1.0, tails="zero"
        )

    def cold(self, p: Array) -> Array:
        return besselrot.covariance(K, p, **self.job, **self.SURVEY)

    def plan(self) -> Call:
        plan = besselrot.CovariancePlan(K, **self.job, fiducial=P)
        return lambda p: plan(p, **self.SURVEY)

    def tables(self) -> tuple[Nodes, list[Array]]:
        """The nodes, and each order's mean over the bins there."""
        nodes = Nodes(400, 1.0)
        x, cubes = np.outer(self.EDGES, nodes.k), np.diff(self.EDGES**3)
        sin, x_cos, si, j1 = np.sin(x), x * np.cos(x), sici(x)[0], spherical_jn(1, x)
        primitives = [x * x * j1, x_cos - 4 * sin + 3 * si, 11 * sin - x_cos + 7.5 * si - 52.5 * j1]
        volumes = np.outer(cubes, nodes.k**3) / 3
        return nodes, [np.diff(each, axis=0) / volumes for each in primitives]

    def peer(self) -> Call:
        (nodes, tables), cubes = self.tables(), np.diff(self.EDGES**3)
        volume, density, bias, growth = self.SURVEY.values()
        kaiser, blocks = Legendre.fromroots([0, 0]) * growth + bias, {}

        def moment(a: int, b: int, power: int) -> float:
            front = (-1) ** ((a + b) // 2) * (2 * a + 1) * (2 * b + 1) / volume
            integrand = kaiser ** (2 * power) * Legendre.basis(a) * Legendre.basis(b)
            return float(front * integrand.integ(lbnd=-1)(1))

        for i, a in enumerate(self.ELLS):
            for j, b in enumerate(self.ELLS[: i + 1]):
                noise = np.diag(moment(a, b, 0) / density**2 / (4 * np.pi / 3 * cubes))
                blocks[i, j] = moment(a, b, 2), 2 * moment(a, b, 1) / density, noise

        def matrix(p: Array) -> Array:
            source, out = nodes.source(p), np.empty((3, 36, 3, 36))
            for (i, j), (squared, linear, noise) in blocks.items():
                weights = nodes.measure * source * (squared * source + linear)
                out[i, :, j] = (tables[i] * weights) @ tables[j].T + noise
                out[j, :, i] = out[i, :, j].T
            return out.reshape(108, 108)

        return matrix

    def scale(self, p: Array, values: Array) -> Array:
        return np.asarray(np.sqrt(np.outer(values.diagonal(), values.diagonal())))


class CovarianceOfPoles(Covariance):
    """The same from P₀, P₂ and P₄ of a dispersion model, of which the last two change sign."""

    SURVEY: dict[str, Any] = dict(volume=2e9, density=3e-4, multipoles=True)
    MU, SHARES = np.polynomial.legendre.leggauss(16)

    def poles(self, p: Array, bias: float, growth: float, dispersion: float) -> Array:
        mu = self.MU[:, None]
        power = p * ((bias + growth * mu**2) / (1 + (K * mu * dispersion) ** 2 / 2)) ** 2
        shapes = [(ell + 0.5) * self.SHARES * Legendre.basis(ell)(self.MU) for ell in self.ELLS]
        return np.asarray(np.array(shapes) @ power)

    def draw(self) -> Array:
        return self.poles(draw(), *RANDOM.normal([2.0, 0.8, 4.0], [0.05, 0.048, 0.4]))

    def plan(self) -> Call:
        plan = besselrot.CovariancePlan(K, **self.job, fiducial=self.poles(P, 2.0, 0.8, 4.0))
        return lambda p: plan(p, **self.SURVEY)

    def peer(self) -> Call:
        (nodes, tables), volume, noise = self.tables(), 2e9, 1 / self.SURVEY["density"]
        blocks = [(i, j) for i in range(3) for j in range(i + 1)]
        pairs = np.array(blocks).T
        shapes = np.array([Legendre.basis(ell)(self.MU) for ell in self.ELLS])
        fronts = np.array([(-1) ** (ell // 2) * (2 * ell + 1) for ell in self.ELLS])
        left = fronts[:, None] * shapes
        angles = left[pairs[0]] * left[pairs[1]] * self.SHARES / volume
        terms = shapes[pairs[0]] * shapes[pairs[1]] * (1 + (pairs[0] != pairs[1]))[:, None]
        shares = angles @ np.concatenate([terms, 2 * noise * shapes]).T
        white = np.diag(noise**2 / (4 * np.pi / 3 * np.diff(self.EDGES**3)))
        whites = angles.sum(1)[:, None, None] * white

        def matrix(p: Array) -> Array:
            is_log, out = (p > 0).all(1), np.empty((3, 36, 3, 36))
            rows = p.copy()
            rows[is_log] = np.log(p[is_log])
            x = CubicSpline(np.log(K), rows, axis=1)(nodes.log_k)
            x[is_log] = np.exp(x[is_log])
            x *= nodes.damping
            weights = shares @ np.concatenate([x[pairs[0]] * x[pairs[1]], x]) * nodes.measure
            for (i, j), weight, pure in zip(blocks, weights, whites, strict=True):
                out[i, :, j] = (tables[i] * weight) @ tables[j].T + pure
                out[j, :, i] = out[i, :, j].T
            return out.reshape(108, 108)

        return matrix


PAPER = np.linspace(0, 100, 101)

# Each case's name, what it is, and how to make it.
CONTESTS: dict[str, tuple[str, Callable[[], Contest]]] = {
    "smoothed": ("2,2; 101² even, to 100; σ = 1", lambda: Product((2, 2), PAPER, smooth=1.0)),
    "covariance": ("covariance of ξ₀, ξ₂, ξ₄ in 36 bins; σ = 1", Covariance),
    "covariance-poles": ("the same from P₀, P₂, P₄ that change sign", CovarianceOfPoles),
    "multipoles": ("ξ₀, ξ₂, ξ₄ from 10 to 200; σ = 1; tol 1e-6", Multipoles),
    "poles": ("ξ₀, ξ₂, ξ₄ at 36 radii from signed P₀, P₂, P₄; σ = 1", Poles),
    "hundred": (
        "as smoothed, 100 spectra at once",
        lambda: Product((2, 2), PAPER, smooth=1.0, batch=100),
    ),
    "gradient": ("as smoothed, the gradient in P", lambda: Gradient((2, 2), PAPER, smooth=1.0)),
    "paper": ("2,2; 101² even, to 100", lambda: Product((2, 2), PAPER)),
    "order-50": ("50,50; 101² even, 2 to 102", lambda: Product((50, 50), np.linspace(2, 102, 101))),
    "far": (
        "10,10; 64² logarithmic, 100 to 5000",
        lambda: Product((10, 10), np.geomspace(100, 5000, 64)),
    ),
    "large": ("2,2; 2000² even, 0.1 to 200", lambda: Product((2, 2), np.linspace(0.1, 200, 2000))),
    "scattered": (
        "4,4; 1000² logarithmic, 0.1 to 200",
        lambda: Product((4, 4), np.geomspace(0.1, 200, 1000)),
    ),
    "cube": ("0,2,4; 101³ even, to 100", lambda: Product((0, 2, 4), PAPER)),
    "cylinder": ("J₀J₀; 101² even, to 100", lambda: Cylinder(PAPER)),
}
