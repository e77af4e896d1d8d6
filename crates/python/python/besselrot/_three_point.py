"""The covariances of the three-point function."""

from __future__ import annotations

from numpy.typing import ArrayLike

from . import _native
from ._applications import deliver, integers, sample, settings, spectra
from ._arguments import Array, Interpolation, Path, Tails, real, vector, whole
from ._grids import Bins
from ._layout import native_bins


def covariance3(
    k: ArrayLike,
    p: ArrayLike,
    ell: ArrayLike,
    r: Bins,
    volume: float,
    *,
    density: float | None = None,
    bias: float = 1.0,
    smooth: float = 0.0,
    tails: Tails = "auto",
    interpolation: Interpolation = "auto",
    tol: float = _native.COVARIANCE3_TOL,
    threads: int | None = None,
    plot: Path | None = None,
) -> Array:
    """The Gaussian covariance of the isotropic three-point multipoles ζ_ℓ = (2ℓ+1)⟨L_ℓ ζ⟩.

    Parameters
    ----------
    k, p, volume, density, bias, threads, plot
        As in `covariance`.
    ell
        The multipoles wanted, such as range(11).
    r
        The `Bins` of both sides of the triangle.
    smooth
        σ in the spectrum (b²P + 1/n) exp(-k²σ²). At the default, 0, the shot noise is exact.
    tails, interpolation
        As in `integrate`. They apply to P alone.
    tol
        From 1e-10 to 1e-2. Every value is converged to tol × the root of its two variances.

    Returns
    -------
    numpy.ndarray
        With the axes ℓ, ℓ′, r₁, r₂, r₁′, r₂′. `Layout.covariance3` gives the matrix to invert,
        which is positive definite. ENCORE's ζ_ℓ is 4π (-1)^ℓ / √(2ℓ+1) times this one.

    Examples
    --------
    >>> k = np.geomspace(1e-4, 10, 300)
    >>> p = 4e6 * k / (1 + (k / 0.02) ** 2) ** 2
    >>> covariance3(k, p, (0, 1), Bins([20, 40, 60, 80]), 2e9, density=3e-4).shape
    (2, 2, 3, 3, 3, 3)
    """
    k, p = vector("k", k), vector("p", p)
    finished = _native.covariance3(
        spectra(k, p, smooth, tails, interpolation),
        integers("ell", ell),
        native_bins(r),
        (real("bias", bias), *sample(volume, density)),
        real("tol", tol),
        settings(threads, plot),
    )
    return deliver(finished, plot)


def covariance3_anisotropic(
    k: ArrayLike,
    p: ArrayLike,
    ell_max: int,
    r: Bins,
    volume: float,
    *,
    density: float | None = None,
    bias: float = 1.0,
    growth_rate: float = 0.0,
    smooth: float = 0.0,
    tails: Tails = "auto",
    interpolation: Interpolation = "auto",
    tol: float = _native.COVARIANCE3_TOL,
    threads: int | None = None,
    plot: Path | None = None,
) -> Array:
    """The Gaussian covariance of the three-point function in redshift space.

    It is that of (2 − δ_m0) Re ζ^m, where ζ^m is the coefficient of Y_ℓ₁m(r̂₁) Y*_ℓ₂m(r̂₂) about a
    fixed line of sight.

    Parameters
    ----------
    ell_max
        The highest order of either side.
    growth_rate
        f in the spectrum [(b + fμ²)² P + 1/n] exp(-k²σ²).
    k, p, r, volume, density, bias, smooth, tails, interpolation, tol, threads, plot
        As in `covariance3`.

    Returns
    -------
    numpy.ndarray
        With the axes mode, mode′, r₁, r₂, r₁′, r₂′. `Layout.covariance3_anisotropic` lists the
        modes, and gives the matrix to invert.

    Examples
    --------
    >>> k = np.geomspace(1e-4, 10, 300)
    >>> p = 4e6 * k / (1 + (k / 0.02) ** 2) ** 2
    >>> covariance3_anisotropic(k, p, 2, Bins([20, 40, 60]), 2e9, growth_rate=0.75).shape
    (8, 8, 2, 2, 2, 2)
    """
    finished = _native.covariance3_anisotropic(
        spectra(vector("k", k), vector("p", p), smooth, tails, interpolation),
        whole("ell_max", ell_max),
        native_bins(r),
        (real("bias", bias), real("growth_rate", growth_rate), *sample(volume, density)),
        real("tol", tol),
        settings(threads, plot),
    )
    return deliver(finished, plot)
