"""The four-point function's Gaussian mean and covariance."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._applications import deliver, sample, settings, spectra
from ._arguments import Array, Interpolation, Path, Tails, real, vector, whole
from ._grids import Bins
from ._layout import native_bins


def covariance4(
    k: ArrayLike,
    p: ArrayLike,
    ell_max: int,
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
    """The Gaussian covariance of the connected four-point function, in ENCORE's normalisation.

    Parameters
    ----------
    ell_max
        The highest order of any side. Modes of both parities are given, and an odd one stands for
        its imaginary part.
    r
        The `Bins` of every side, at least three.
    k, p, volume, density, bias, smooth, tails, interpolation, tol, threads, plot
        As in `covariance3`.

    Returns
    -------
    numpy.ndarray
        With the axes mode, mode′, triple, triple′, which `Layout.covariance4` lists.

    Examples
    --------
    >>> k = np.geomspace(1e-4, 10, 300)
    >>> p = 4e6 * k / (1 + (k / 0.02) ** 2) ** 2
    >>> covariance4(k, p, 1, Bins([20, 40, 60, 80, 100]), 2e9, density=3e-4).shape
    (5, 5, 4, 4)
    """
    finished = _native.covariance4(
        spectra(vector("k", k), vector("p", p), smooth, tails, interpolation),
        whole("ell_max", ell_max),
        native_bins(r),
        (real("bias", bias), *sample(volume, density)),
        real("tol", tol),
        settings(threads, plot),
    )
    return deliver(finished, plot)


def disconnected4(
    k: ArrayLike,
    p: ArrayLike,
    ell_max: int,
    r: Bins,
    *,
    bias: float = 1.0,
    smooth: float = 0.0,
    tails: Tails = "auto",
    interpolation: Interpolation = "auto",
    tol: float = _native.TOL,
    threads: int | None = None,
    plot: Path | None = None,
) -> Array:
    """The mean of the four-point function in a Gaussian field, in ENCORE's normalisation.

    Parameters
    ----------
    ell_max
        The highest order of any side. Only even modes are given, since the odd ones vanish.
    r
        The `Bins` of every side.
    k, p, bias, smooth, tails, interpolation, threads
        As in `covariance`. There is no shot noise.
    tol
        From 1e-11 to 1e-2, as a fraction of the same sum with each integral replaced by its scale.
    plot
        The name of a .png or .svg file in which to draw the modes (0, ℓ, ℓ).

    Returns
    -------
    numpy.ndarray
        With the axes mode, r₁, r₂, r₃. `disconnected4_modes` lists the modes.

    Examples
    --------
    >>> k = np.geomspace(1e-4, 10, 300)
    >>> p = 4e6 * k / (1 + (k / 0.02) ** 2) ** 2
    >>> disconnected4(k, p, 2, Bins([20, 40, 60, 80]), bias=2).shape
    (11, 3, 3, 3)
    """
    finished = _native.disconnected4(
        spectra(vector("k", k), vector("p", p), smooth, tails, interpolation),
        whole("ell_max", ell_max),
        native_bins(r),
        real("bias", bias),
        real("tol", tol),
        settings(threads, plot),
    )
    return deliver(finished, plot)


def disconnected4_modes(ell_max: int) -> NDArray[np.intp]:
    """ℓ₁, ℓ₂ and ℓ₃ for each mode of `disconnected4`.

    Examples
    --------
    >>> disconnected4_modes(1).tolist()
    [[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]]
    """
    return np.array(_native.disconnected4_modes(whole("ell_max", ell_max)), dtype=np.intp)
