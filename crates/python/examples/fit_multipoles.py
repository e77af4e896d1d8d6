"""Fit an amplitude, a tilt and a bias to mock ξ₀ and ξ₂, whose covariance depends on all three.

    python fit_multipoles.py pk.dat

It needs besselrot[jax] and SciPy. The table holds k in h/Mpc and a linear P(k).
"""

from __future__ import annotations

import sys
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

import besselrot
from besselrot.jax import wrap

jax.config.update("jax_enable_x64", True)

NAMES = ("ln amplitude", "tilt", "bias")
TRUTH, START = np.array([0.1, -0.03, 2.0]), np.array([0.0, 0.0, 1.7])
GROWTH_RATE, VOLUME, DENSITY, PIVOT = 0.75, 2e10, 3e-4, 0.05


class Fit(NamedTuple):
    best: NDArray[np.float64]
    fisher: NDArray[np.float64]


class Model:
    """ξ₀ and ξ₂ in 20 bins, and their covariance, as functions of the three parameters."""

    def __init__(self, k: NDArray[np.float64], p: NDArray[np.float64]) -> None:
        bins = besselrot.Bins(np.linspace(30, 150, 21))
        xi = wrap(besselrot.Plan(k, [(0,), (2,)], bins, smooth=1.0, fiducial=p))
        covariance = wrap(besselrot.CovariancePlan(k, (0, 2), bins, smooth=1.0, fiducial=p))

        def moments(theta: jax.Array) -> tuple[jax.Array, jax.Array]:
            power, b, f = (
                p * jnp.exp(theta[0] + theta[1] * np.log(k / PIVOT)),
                theta[2],
                GROWTH_RATE,
            )
            # The multipoles of (b + f μ²)², times i^ℓ.
            kaiser = jnp.array([b * b + 2 * b * f / 3 + f * f / 5, -4 * b * f / 3 - 4 * f * f / 7])
            mean = (kaiser[:, None] * xi(power)).ravel()
            return mean, covariance(power, VOLUME, density=DENSITY, bias=b, growth_rate=f)

        def misfit(theta: jax.Array, data: jax.Array) -> jax.Array:
            """−ln of the Gaussian likelihood, less a constant."""
            mean, matrix = moments(theta)
            lower = jnp.linalg.cholesky(matrix)
            whitened = jax.scipy.linalg.solve_triangular(lower, data - mean, lower=True)
            return 0.5 * whitened @ whitened + jnp.log(lower.diagonal()).sum()

        self._moments, self._slopes = jax.jit(moments), jax.jit(jax.jacfwd(moments))
        self._misfit = jax.jit(jax.value_and_grad(misfit))

    def mock(self, seed: int) -> NDArray[np.float64]:
        """One draw of the data at the truth."""
        mean, matrix = map(np.asarray, self._moments(TRUTH))
        noise = np.random.default_rng(seed).standard_normal(len(mean))
        return np.asarray(mean + np.linalg.cholesky(matrix) @ noise)

    def fisher(self, theta: NDArray[np.float64]) -> NDArray[np.float64]:
        """∂μᵀ C⁻¹ ∂μ + ½ tr(C⁻¹ ∂C C⁻¹ ∂C)."""
        inverse = np.linalg.inv(self._moments(theta)[1])
        mean, matrix = map(np.asarray, self._slopes(theta))
        relative = np.einsum("ij,jka->ika", inverse, matrix)
        return np.asarray(mean.T @ inverse @ mean + np.einsum("ija,jib", relative, relative) / 2)

    def fit(self, data: NDArray[np.float64]) -> Fit:
        """The most likely parameters, by BFGS in units of the Fisher errors at the start."""
        unit = np.linalg.cholesky(np.linalg.inv(self.fisher(START)))

        def objective(steps: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
            value, gradient = self._misfit(START + unit @ steps, data)
            return float(value), unit.T @ np.asarray(gradient)

        found = minimize(objective, np.zeros(len(START)), jac=True, method="BFGS", tol=1e-4)
        if not found.success:
            raise RuntimeError(f"the fit failed: {found.message}")
        best = START + unit @ found.x
        return Fit(best, self.fisher(best))


def main(table: str) -> None:
    model = Model(*besselrot.read_table(table))
    best, fisher = model.fit(model.mock(seed=0))
    errors = np.sqrt(np.linalg.inv(fisher).diagonal())
    for name, value, error, truth in zip(NAMES, best, errors, TRUTH, strict=True):
        print(f"{name:>12} = {value:6.3f} ± {error:.3f}   (truth {truth:.3f})")


if __name__ == "__main__":
    main(*sys.argv[1:])
