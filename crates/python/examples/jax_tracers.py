#!/usr/bin/env python3
"""Gradients of angular spectra in Ω_m, w₀ and the biases, under JAX.

    python crates/python/examples/jax_tracers.py

The distances stay fixed, and the cosmology decides which redshift each of them has. So the kernels
move through their rows, and JAX differentiates their values. The rows must reach past the galaxies
in every cosmology, and n(z) must be smooth.
"""

from __future__ import annotations

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

import besselrot
from besselrot.jax import wrap

HUBBLE_DISTANCE = 2997.92458
ELL = [2, 10, 50, 200]
K = np.geomspace(1e-5, 50, 200)
CHI = np.linspace(0, 4200, 561)
# P needs fewer distances than the kernels do.
THINNING = 20
# The mean and the width in redshift.
GALAXIES, SOURCES = [(0.4, 0.06), (0.7, 0.08)], (0.9, 0.12)
# Ω_m, w₀, and a bias for each sample of galaxies.
FIDUCIAL = np.array([0.31, -1.0, 1.4, 1.7])


def distribution(z: jax.Array, mean: float, width: float) -> jax.Array:
    return jnp.exp(-0.5 * ((z - mean) / width) ** 2) / (width * jnp.sqrt(2 * np.pi))


def rates(z: jax.Array, omega_m: jax.Array, w: jax.Array) -> tuple[jax.Array, jax.Array]:
    """dz/dχ and the growth rate, in flat wCDM."""
    matter = omega_m * (1 + z) ** 3
    total = matter + (1 - omega_m) * (1 + z) ** (3 + 3 * w)
    return jnp.sqrt(total) / HUBBLE_DISTANCE, (matter / total) ** 0.55


def today(omega_m: jax.Array) -> jax.Array:
    """A made-up P(k), which turns over where Ω_m says. An emulator would go here."""
    k = jnp.asarray(K)
    return 4e6 * k / (1 + (k / (0.06 * omega_m)) ** 2) ** 1.8


def history(omega_m: jax.Array, w: jax.Array) -> tuple[jax.Array, jax.Array]:
    """z and the growth factor at each distance, by Runge and Kutta's rule."""

    def slope(state: jax.Array) -> jax.Array:
        rate, growth_rate = rates(state[0], omega_m, w)
        return float(CHI[1]) * jnp.array([rate, -growth_rate * rate / (1 + state[0])])

    def step(state: jax.Array, _: None) -> tuple[jax.Array, jax.Array]:
        a = slope(state)
        b = slope(state + a / 2)
        c = slope(state + b / 2)
        return state + (a + 2 * b + 2 * c + slope(state + c)) / 6, state

    z, log_growth = jax.lax.scan(step, jnp.zeros(2), length=len(CHI))[1].T
    return z, jnp.exp(log_growth)


def inputs(parameters: jax.Array) -> tuple[jax.Array, list[list[jax.Array]]]:
    """P(k, χ), and the values of each tracer's terms."""
    omega_m, w, *biases = parameters
    z, growth = history(omega_m, w)
    rate, growth_rate = rates(z, omega_m, w)
    counts = [distribution(z, *sample) * rate for sample in GALAXIES]
    values = [[bias * n, -growth_rate * n] for bias, n in zip(biases, counts, strict=True)]

    behind = np.triu(1 - CHI[:, None] / np.maximum(CHI, CHI[1])) * CHI[1]
    efficiency = behind @ (distribution(z, *SOURCES) * rate)
    values.append([1.5 * omega_m / HUBBLE_DISTANCE**2 * CHI * (1 + z) * efficiency])
    return growth[::THINNING, None] ** 2 * today(omega_m), values


def model() -> Callable[[jax.Array], jax.Array]:
    """The spectra as a function of the parameters."""
    power, (*galaxies, (lens,)) = inputs(jnp.asarray(FIDUCIAL))
    tracers = [[besselrot.Term(CHI, a), besselrot.Term(CHI, b, derivative=2)] for a, b in galaxies]
    tracers.append([besselrot.Term(CHI, lens, spin=2)])
    spectra = wrap(besselrot.AngularPlan(ELL, K, tracers, chi=CHI[::THINNING], fiducial=power))
    return lambda parameters: spectra(*inputs(parameters))


def main() -> None:
    jax.config.update("jax_enable_x64", True)
    spectra, at = model(), jnp.asarray(FIDUCIAL)
    slopes = jax.jit(jax.jacfwd(lambda x: jnp.log(jnp.einsum("laa->al", spectra(x)))))(at)
    print(f"{'d ln C_aa by':28}", *(f"{name:>8}" for name in ("Ω_m", "w₀", "b₁", "b₂")))
    for name, rows in zip(["galaxies 1", "galaxies 2", "shear"], slopes, strict=True):
        for ell, row in zip(ELL, rows, strict=True):
            print(f"{f'{name} at ℓ = {ell}':28}", *(f"{slope:8.3f}" for slope in row))


if __name__ == "__main__":
    main()
