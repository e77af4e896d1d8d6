"""`angular_spectra`, and its short form `angular`."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._angular_plan import AngularPlan
from ._applications import deliver, integers, settings, spectra
from ._arguments import Array, Interpolation, Path, Tails, floats, real, vector
from ._errors import InputError
from ._nesting import Tracers


def angular_spectra(
    ell: ArrayLike,
    k: ArrayLike,
    power: ArrayLike,
    tracers: Tracers,
    chi: ArrayLike | None = None,
    smooth: float = 0.0,
    tails: Tails = "auto",
    tol: float = _native.ANGULAR_TOL,
    *,
    interpolation: Interpolation = "auto",
    threads: int | None = None,
    plot: Path | None = None,
) -> Array:
    """Angular power spectra for every pair of tracers, with no Limber approximation.

        C_ℓ = (2/π) ∫ k²dk Δ_a Δ_b,     Δ(k) = Σ kⁿ ∫ dχ K(χ) t(k, χ) √P(k, χ) J(kχ)

    Parameters
    ----------
    ell
        The multipoles, from 0 to 100,000.
    k
        At least four positive wavenumbers.
    power
        P(k) of shape (len(k),), or P(k, χ) of shape (len(chi), len(k)).
    tracers
        Each is a list of `Term`s, or one `Term`. A `Background` makes the usual ones.
    chi
        The distances of P(k, χ), between which ln P is a cubic spline. They must reach as far as
        the kernels do.
    smooth, tails, interpolation, threads
        As in `integrate`. The interpolation is also that of the kernels, and of their n(z).
    tol
        Every value is within tol × √(C_aa C_bb), or the call fails.
    plot
        The name of a .png or .svg file in which to draw each tracer's own spectrum.

    Returns
    -------
    numpy.ndarray
        Of shape (len(ell), len(tracers), len(tracers)).

    Warns
    -----
    TailWarning
        If a spectrum leans on what lies beyond the table of P by more than 1e-3 of itself, or is
        so small that it is zero to within rounding.
    InterpolationWarning
        If the table of P or of a kernel has a break, or rows too far apart.

    Examples
    --------
    For P = 1/k², two shells give (near/far)^ℓ / ((2ℓ+1) far):

    >>> from besselrot import Term
    >>> k = np.geomspace(1e-6, 1e6, 13)
    >>> angular_spectra([0, 2], k, k**-2, [[Term.shell(1)], [Term.shell(2)]])[:, 0, 1].round(4)
    array([0.5  , 0.025])
    """
    plan = AngularPlan(
        ell, k, tracers, chi, None, smooth, tails, tol, interpolation=interpolation, threads=threads
    )
    return deliver(plan._native.execute(plan._spectra(power), settings(threads, plot)), plot)


def angular(
    ell: ArrayLike,
    k: ArrayLike,
    power: ArrayLike,
    chi: ArrayLike,
    kernels: ArrayLike,
    spin: ArrayLike | None = None,
    *,
    smooth: float = 0.0,
    tails: Tails = "auto",
    interpolation: Interpolation = "auto",
    tol: float = _native.ANGULAR_TOL,
    threads: int | None = None,
    plot: Path | None = None,
) -> Array:
    """Angular power spectra for every pair of kernels, with no Limber approximation.

        C_ℓ = (2/π) ∫ k²dk Δ_a Δ_b,     Δ(k) = ∫ dχ K(χ) √P(k, χ) J(kχ)

    `angular_spectra` also takes distortion, shells, sums of terms and separate distances.

    Parameters
    ----------
    ell
        The multipoles, up to 100,000.
    k
        At least four positive wavenumbers.
    power
        P(k) of shape (len(k),), or P(k, χ) of shape (len(chi), len(k)). Between distances ln P is
        a cubic spline, or √P if P is 0 anywhere.
    chi
        At least two distances, rising or falling, in the inverse of k's unit. They may include 0.
        One that is given twice is a jump.
    kernels
        K(χ), of shape (n, len(chi)). Each is read as a `Term` reads its rows.
    spin
        For each kernel, or once for all: 0 (the default) for J = j_ℓ(x), or 2 for
        J = √((ℓ+2)!/(ℓ−2)!) j_ℓ(x)/x².
    smooth, tails, interpolation, threads
        As in `integrate`.
    tol
        Every value is within tol × √(C_aa C_bb), or the call fails.
    plot
        The name of a .png or .svg file in which to draw each kernel's own spectrum.

    Returns
    -------
    numpy.ndarray
        Of shape (len(ell), n, n).

    Warns
    -----
    TailWarning
        If a spectrum leans on what lies beyond the table of P by more than 1e-3 of itself, or is
        so small that it is zero to within rounding.
    InterpolationWarning
        If the table of P or of a kernel has a break, or rows too far apart.

    Examples
    --------
    White noise gives ∫ K²/χ² dχ at every ℓ:

    >>> chi = np.linspace(1, 2, 50)
    >>> kernel = chi * np.sqrt(2) * np.sin(np.pi * chi)
    >>> angular([2, 500], np.geomspace(1e-3, 1e5, 9), np.ones(9), chi, [kernel]).round(3).ravel()
    array([1., 1.])
    """
    k, chi = vector("k", k), vector("chi", chi)
    power, kernels = floats("power", power), np.atleast_2d(floats("kernels", kernels))
    if power.shape not in ((len(k),), (len(chi), len(k))):
        raise InputError(
            f"power must have shape (len(k),) = ({len(k)},) or (len(chi), len(k)) = "
            f"({len(chi)}, {len(k)}), not {power.shape}"
        )
    if kernels.shape[1:] != chi.shape:
        raise InputError(
            f"kernels must have shape (n, len(chi)) = (n, {len(chi)}), not {kernels.shape}"
        )
    finished = _native.angular(
        spectra(k, power, smooth, tails, interpolation),
        integers("ell", ell),
        chi,
        kernels,
        [0] if spin is None else integers("spin", spin),
        real("tol", tol),
        settings(threads, plot),
    )
    return deliver(finished, plot)
