"""Other codes for angular spectra, each given the tables of the N5K challenge.

CCL is by the LSST Dark Energy Science Collaboration (Chisari et al. 2019), with the method of Fang,
Krause, Eifler & MacCrann (2020) as FKEM. SwiftCl is by Reymond et al. (2025).
"""

# Neither package has type annotations.
# mypy: ignore-errors

from __future__ import annotations

import contextlib
import dataclasses
import io
import tempfile
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

Array = NDArray[np.float64]
SPEED_OF_LIGHT = 299_792.458


@dataclasses.dataclass(frozen=True)
class Tables:
    """One cosmology, in Mpc."""

    k: Array
    # The redshifts and the distances of P, and P with the axes z, k.
    z: Array
    chi: Array
    linear: Array
    power: Array
    # Those of the kernels, and a row for each tracer: the galaxies first, and then the shears.
    kernel_z: Array
    kernel_chi: Array
    kernels: Array
    galaxies: int


def ccl(tables: Tables, ell: Array, fkem: dict[str, float]) -> Callable[[], Array]:
    """By FKEM with these options, or with none by Limber's approximation."""
    import pyccl

    z, a = np.append(0, tables.kernel_z), 1 / (1 + tables.z[::-1])
    distance = CubicSpline(z, np.append(0, tables.kernel_chi))
    z = np.linspace(tables.z[-1], 0, 400)
    growth = CubicSpline(np.log(a), 0.5 * np.log(tables.linear[::-1, 0] / tables.linear[0, 0]))
    options = {**fkem, "l_limber": int(ell[-1]) + 1} if fkem else {}

    def call() -> Array:
        # With every table given, the parameters of the matter and of the spectrum are not used.
        cosmology = pyccl.CosmologyCalculator(
            Omega_c=0.25,
            Omega_b=0.05,
            n_s=1.0,
            sigma8=0.8,
            h=SPEED_OF_LIGHT / 100 / float(distance(0, 1)),
            background={
                "a": 1 / (1 + z),
                "chi": distance(z),
                "h_over_h0": distance(0, 1) / distance(z, 1),
            },
            growth={
                "a": a,
                "growth_factor": np.exp(growth(np.log(a))),
                "growth_rate": growth(np.log(a), 1),
            },
            pk_linear={"a": a, "k": tables.k, "delta_matter:delta_matter": tables.linear[::-1]},
            pk_nonlin={"a": a, "k": tables.k, "delta_matter:delta_matter": tables.power[::-1]},
        )
        tracers = [pyccl.Tracer() for _ in tables.kernels]
        for number, (tracer, kernel) in enumerate(zip(tracers, tables.kernels, strict=True)):
            shear = {"der_bessel": -1, "der_angles": 2} if number >= tables.galaxies else {}
            tracer.add_tracer(cosmology, kernel=(tables.kernel_chi, kernel), **shear)
        c = np.empty((len(ell), len(tracers), len(tracers)))
        for i, j in zip(*np.triu_indices(len(tracers)), strict=True):
            pair = pyccl.angular_cl(cosmology, tracers[i], tracers[j], ell, **options)
            c[:, i, j] = c[:, j, i] = pair
        return c

    return call


def swiftcl(
    tables: Tables, ell: Array, modes: int, wavenumbers: int
) -> tuple[Callable[[], Array], Callable[[], object]]:
    """The compiled spectra, and their gradient in P and in the kernels.

    Its `C_l` takes one pair at a time. Here each tracer is transformed once, which is faster.
    """
    import jax
    import jax.numpy as jnp
    import scipy.special
    import swiftcl
    from swiftcl import cl_kdep, coeff

    # Its set-up, which is not timed, takes minutes with mpmath's Γ. It keeps only single precision.
    coeff.gamma = scipy.special.gamma
    k, ends = np.geomspace(tables.k[0], 2, wavenumbers), tables.kernel_z[[0, -1]]
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        code = swiftcl.ClComp(
            z1=ends, z2=ends, l=ell.astype(int), k=jnp.asarray(k), N=modes, path=folder
        )
    log_power = CubicSpline(np.log(tables.k), np.log(tables.power), axis=1)(np.log(k))
    # It reads the growth at every few wavenumbers only, and its modes need no more rows than these.
    stride, rows = wavenumbers // code.c["N_interp"], slice(None, None, 2048 // modes)
    between = CubicSpline(tables.z, np.eye(len(tables.z)))(tables.kernel_z[rows])
    chi, (factors, near, far) = (
        tables.kernel_chi[rows],
        map(code.c.get, ("g_r_1", "xmin1", "xmax1")),
    )

    def spectra(log_power: jax.Array, kernels: jax.Array) -> jax.Array:
        growth = jnp.exp(0.5 * between @ (log_power - log_power[0])[:, ::stride])

        def transform(kind: str, kernel: jax.Array) -> jax.Array:
            window = jnp.repeat(kernel[:, None] * growth, stride, axis=1)
            return cl_kdep.I(code, kind, window, factors, chi, near, far)

        galaxies = jax.vmap(partial(transform, "intjl"))(kernels[: tables.galaxies])
        shears = jax.vmap(partial(transform, "intjl/k^2"))(kernels[tables.galaxies :])
        both = jnp.concatenate([galaxies, shears])
        weights = 2 / np.pi * k**3 * np.log(k[1] / k[0]) * jnp.exp(log_power[0])
        return jnp.einsum("alk,blk->lab", both * weights, both)

    arguments = jnp.asarray(log_power), jnp.asarray(tables.kernels[:, rows])
    value, gradient = jax.jit(spectra), jax.jit(jax.grad(lambda *x: spectra(*x).sum(), (0, 1)))
    jax.block_until_ready([value(*arguments), gradient(*arguments)])
    return (
        lambda: np.asarray(value(*arguments)),
        lambda: jax.block_until_ready(gradient(*arguments)),
    )
