"""The covariances of the three-point function."""

from __future__ import annotations

from numpy.typing import ArrayLike

from . import _grids, _native
from ._applications import deliver, integers, sample, settings, spectra
from ._arguments import Array, Path, Tails, real, vector
from ._grids import Bins


def covariance3(
    k: ArrayLike,
    p: ArrayLike,
    ell: ArrayLike,
    r: Bins,
    volume: float,
    *,
    density: float | None = None,
    bias: float = 1.0,
    smooth: float = 1.0,
    tails: Tails = "auto",
    tol: float = 1e-6,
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
        σ in the spectrum (b²P + 1/n) exp(-k²σ²). Shot noise needs σ > 0.
    tails
        As in `integrate`. They apply to P alone.
    tol
        From 1e-10 to 1e-2. Every value is converged to tol × the root of its two variances.

    Returns
    -------
    numpy.ndarray
        With the axes ℓ, ℓ′, r₁, r₂, r₁′, r₂′.

    Examples
    --------
    >>> k = np.geomspace(1e-4, 10, 300)
    >>> p = 4e6 * k / (1 + (k / 0.02) ** 2) ** 2
    >>> covariance3(k, p, (0, 1), Bins([20, 40, 60, 80]), 2e9, density=3e-4, smooth=4).shape
    (2, 2, 3, 3, 3, 3)
    """
    k, p = vector("k", k), vector("p", p)
    finished = _native.covariance3(
        spectra(k, p, smooth, tails),
        integers("ell", ell),
        _grids.native(_grids.grids(r, 1)[0]),
        (real("bias", bias), *sample(volume, density)),
        real("tol", tol),
        settings(threads, plot),
    )
    return deliver(finished, plot)
