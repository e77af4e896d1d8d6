"""Gauss-Legendre panels, SciPy's Bessel functions, and one BLAS product for each plane."""

import itertools

import numpy as np
from job import Array, Job, serve
from scipy.special import spherical_jn

NODES, WEIGHTS = np.polynomial.legendre.leggauss(64)


def last_wavenumber(job: Job) -> float:
    """Where to stop: by Hölder's inequality, what lies beyond is worth about half of tol."""
    k = np.geomspace(job.k[0], job.k[-1], 400)
    size, last = k * np.abs(job.weight(k)), 1
    for ell, radii in zip(job.ell, job.r, strict=True):
        # The smallest radius reaches furthest. At r = 0 only j₀ is not zero.
        radius = np.min(radii, where=(radii > 0) | (ell == 0), initial=np.max(radii))
        x = k * radius / (ell + 1)
        envelope = np.minimum(x, 1) ** ell / np.maximum(x, 1)
        beyond = np.cumsum((size * envelope ** len(job.ell))[::-1])[::-1]
        last = max(last, int(np.count_nonzero(beyond > 0.5 * job.tol * beyond[0])))
    return float(k[min(last, len(k) - 1)])


def rule(job: Job) -> tuple[Array, Array]:
    """The nodes, and their weights times w."""
    # 64 nodes follow 180 radians to 1e-8. The spline's knots leave an error of pieces⁻⁴.
    radians = 180 + 5 * (8 - job.digits())
    pieces = 2 + int(38 * 10 ** ((job.digits() - 8) / 4))
    frequency = sum(np.max(radii) for radii in job.r)
    coarse = np.geomspace(job.k[0], last_wavenumber(job), pieces)
    starts = [
        np.linspace(lo, hi, 1 + int((hi - lo) * frequency / radians), endpoint=False)
        for lo, hi in itertools.pairwise(coarse)
    ]
    edges = np.concatenate([*starts, coarse[-1:]])
    half = 0.5 * np.diff(edges)
    k = (np.outer(half, 1 + NODES) + edges[:-1, None]).ravel()
    return k, np.outer(half, WEIGHTS).ravel() * job.weight(k)


def contract(weights: Array, tables: list[Array]) -> Array:
    """Σ over nodes of the weight times one row of each table, for every choice of rows."""
    match tables:
        case [only]:
            return only @ weights
        case [first, second] if first is second and np.all(weights >= 0):
            # NumPy sees the transpose, and calls the symmetric product at half the cost.
            root = first * np.sqrt(weights)
            return np.asarray(root @ root.T)
        case [first, second]:
            return (first * weights) @ second.T
    return np.array([contract(weights * row, tables[1:]) for row in tables[0]])


def solve(job: Job) -> Array:
    job.require_zero_tails()
    k, weights = rule(job)
    keys = [(ell, tuple(radii)) for ell, radii in zip(job.ell, job.r, strict=True)]
    tables = {(ell, radii): spherical_jn(ell, np.outer(radii, k)) for ell, radii in set(keys)}
    return contract(weights, [tables[key] for key in keys])


if __name__ == "__main__":
    serve(solve)
