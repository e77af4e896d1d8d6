"""Correlation functions on the curved sky, their plan and their covariance."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _grids, _native
from ._applications import deliver, integers, settings
from ._arguments import (
    Array,
    Interpolation,
    Path,
    Tails,
    check_format,
    check_place,
    floats,
    real,
    thread_count,
    vector,
)
from ._errors import InputError
from ._grids import Bins

_FORMAT = 1


def angular_correlation(
    ell: ArrayLike,
    cl: ArrayLike,
    arcmin: Bins | ArrayLike,
    *,
    spin: ArrayLike | None = None,
    spins: ArrayLike | None = None,
    tails: Tails = "auto",
    interpolation: Interpolation = "auto",
    tol: float = _native.SKY_TOL,
    threads: int | None = None,
    plot: Path | None = None,
) -> Array:
    """ξ(θ) = Σ (2ℓ+1)/(4π) C_ℓ d^ℓ_mn(θ), from the table's first multipole through its tail to ∞.

    Parameters
    ----------
    ell, cl
        The rising multipoles, at any spacing, and C_ℓ along the first axis of `cl`.
    arcmin
        The angles in minutes of arc, or `Bins`, which average with weight sin θ.
    spin
        (m, n): (0, 0) for w, which is the default, (0, 2) for gamma_t, (2, 2) for ξ₊ and (2, -2)
        for ξ₋.
    spins
        In place of `spin`, each tracer's spin, 0 or 2, for a `cl` with the axes ℓ, a, b.
    tails, interpolation, threads
        As in `integrate`, with ℓ for k. There is no tail below the table.
    tol
        From 1e-10 to 1e-2. Every value is within tol × the sum of its terms' sizes.
    plot
        The name of a .png or .svg file in which to draw the result.

    Returns
    -------
    numpy.ndarray
        The shape of `cl`, with θ in place of ℓ. With `spins` it has a row for each statistic, and
        its `ravel()` is the data vector of `angular_correlation_covariance`.

    Warns
    -----
    TailWarning
        If the table ends too early for the least angle. It says how far the table should go.

    Examples
    --------
    >>> ell = np.geomspace(1, 1e5, 50)
    >>> round(float(angular_correlation(ell, 1 / ell, 60.0)[0]), 4)
    9.3365
    >>> cl = np.multiply.outer(1 / ell, [[1, 0.5], [0.5, 1]])
    >>> angular_correlation(ell, cl, Bins([10, 20, 40]), spins=[0, 2]).shape
    (4, 2)
    """
    ell, cl = vector("ell", ell), floats("cl", cl)
    grid, tol = _grids.native(_grids.grid("arcmin", arcmin)), real("tol", tol)
    spectra, how = _spectra(ell, cl, tails, interpolation), settings(threads, plot)
    if spins is None:
        xi = deliver(spectra.correlation(grid, _spin(spin), tol, how), plot)
        return xi.reshape(len(xi), *cl.shape[1:])
    if spin is not None:
        raise InputError("give spin for one function of every spectrum, or spins, but not both")
    return deliver(spectra.correlations(grid, _spins(spins, cl), tol, how), plot)


def angular_correlation_covariance(
    ell: ArrayLike,
    cl: ArrayLike,
    arcmin: Bins,
    *,
    spins: ArrayLike,
    sky_fraction: float,
    noise: ArrayLike | None = None,
    tails: Tails = "auto",
    interpolation: Interpolation = "auto",
    tol: float = _native.SKY_TOL,
    threads: int | None = None,
    plot: Path | None = None,
) -> Array:
    """The Gaussian covariance of the correlation functions of some tracers on the sky.

    Parameters
    ----------
    ell, cl
        The rising multipoles, and the spectra without noise, with the axes ℓ, a, b.
    arcmin
        The `Bins`, in minutes of arc.
    spins
        Each tracer's spin, 0 or 2.
    sky_fraction
        The fraction of the sky that the survey covers.
    noise
        Each tracer's white noise: 1/n for galaxies, and σ²/n for one component of shear, with n for
        each steradian. By default there is none.
    tails, interpolation, threads
        As in `angular_correlation`.
    tol
        From 1e-9 to 1e-2. Every value is within tol × the root of its two variances.
    plot
        The name of a .png or .svg file in which to draw the correlation matrix.

    Returns
    -------
    numpy.ndarray
        A symmetric, positive definite matrix. Its rows are by pair a ≤ b, then ξ₊ before ξ₋ where
        both have spin 2, then by bin.

    Examples
    --------
    >>> ell = np.geomspace(2, 3e4, 50)
    >>> cl, bins = np.multiply.outer(1e-6 / ell, [[1, 0.5], [0.5, 1]]), Bins([10, 20, 40])
    >>> survey = dict(spins=[0, 2], noise=[3e-7, 4e-9], sky_fraction=0.12)
    >>> angular_correlation_covariance(ell, cl, bins, **survey).shape
    (8, 8)
    """
    ell, cl = vector("ell", ell), floats("cl", cl)
    spectra, each = _spectra(ell, cl, tails, interpolation), _spins(spins, cl)
    white = [0.0] * len(each) if noise is None else vector("noise", noise).tolist()
    survey = each, white, real("sky_fraction", sky_fraction)
    grid, how = _grids.native(_grids.grid("arcmin", arcmin)), settings(threads, plot)
    return deliver(spectra.covariance(grid, survey, real("tol", tol), how), plot)


class AngularCorrelationPlan:
    """All of `angular_correlation` that does not depend on C_ℓ, for one spectrum after another.

    It needs no fiducial. It can be called from several threads at once and from a forked process,
    and it can be pickled.

    Examples
    --------
    >>> ell = np.geomspace(2, 3e4, 50)
    >>> plan = AngularCorrelationPlan(ell, Bins([10, 20, 40]), spin=(2, -2))
    >>> plan(1 / ell).shape, plan(np.outer(1 / ell, [1, 2, 3])).shape
    ((2,), (2, 3))
    >>> AngularCorrelationPlan(ell, [60.0], tails="zero").matrix().shape
    (1, 50)
    """

    __module__ = "besselrot"

    def __init__(
        self,
        ell: ArrayLike,
        arcmin: Bins | ArrayLike,
        *,
        spin: ArrayLike | None = None,
        tails: Tails = "auto",
        interpolation: Interpolation = "auto",
        tol: float = _native.SKY_TOL,
        threads: int | None = None,
    ) -> None:
        self._ell, self._grid = vector("ell", ell), _grids.grid("arcmin", arcmin)
        self._options: dict[str, Any] = {
            "spin": _spin(spin),
            "tails": str(tails),
            "interpolation": str(interpolation),
            "tol": real("tol", tol),
            "threads": thread_count(threads),
        }
        like = _spectra(self._ell, np.ones(len(self._ell)), tails, interpolation)
        self._native = _native.AngularCorrelationPlan(
            like,
            _grids.native(self._grid),
            self._options["spin"],
            self._options["tol"],
            self._options["threads"],
        )

    def __call__(
        self, cl: ArrayLike, *, plot: Path | None = None, out: Array | None = None
    ) -> Array:
        """ξ for C_ℓ at the plan's multipoles, in the shape of `cl` with θ in place of ℓ.

        It is written to `out`, if that is given.
        """
        cl, options = floats("cl", cl), self._options
        spectra = _spectra(self._ell, cl, options["tails"], options["interpolation"])
        shape = self.shape + cl.shape[1:]
        if out is not None:
            check_place(out, shape)
        xi = deliver(self._native.execute(spectra, settings(options["threads"], plot)), plot)
        if out is None:
            return xi.reshape(shape)
        out[...] = xi.reshape(shape)
        return out

    def matrix(self) -> Array:
        """ξ as a linear map of the rows, of shape (angles, len(ell)). It needs tails="zero".

        The rows then stand for the spline of C_ℓ itself, whatever its sign and with no breaks.
        """
        return self._native.matrix()

    @property
    def ell(self) -> Array:
        """The multipoles, read-only."""
        return self._ell

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the result for one spectrum."""
        return (len(self._grid),)

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self._options.items())
        return f"<besselrot.AngularCorrelationPlan for {len(self._grid)} angles: {options}>"

    def __getstate__(self) -> dict[str, Any]:
        arcmin = self._grid if isinstance(self._grid, Bins) else self._grid.tolist()
        arguments = {"ell": self._ell.tolist(), "arcmin": arcmin, **self._options}
        return {"format": _FORMAT, "arguments": arguments}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format("AngularCorrelationPlan", state, _FORMAT)
        AngularCorrelationPlan.__init__(self, **state["arguments"])


def _spectra(
    ell: Array, cl: Array, tails: Tails, interpolation: Interpolation
) -> _native.SkySpectra:
    if cl.shape[:1] != ell.shape:
        raise InputError(
            f"ell has {len(ell)} values, so the first axis of cl must have as many, but its shape "
            f"is {cl.shape}"
        )
    return _native.SkySpectra(ell, cl, str(tails), str(interpolation))


def _spin(spin: ArrayLike | None) -> tuple[int, int]:
    indices = [0, 0] if spin is None else vector("spin", spin).tolist()
    if len(indices) != 2 or not set(indices) <= {0, 2, -2}:
        raise InputError(f"spin must be (0, 0), (0, 2), (2, 2) or (2, -2), not {spin!r}")
    return int(indices[0]), int(indices[1])


def _spins(spins: ArrayLike, cl: Array) -> list[int]:
    each = integers("spins", spins)
    if (cl.shape[1:] or (1, 1)) != (len(each),) * 2:
        raise InputError(
            f"spins has {len(each)} values, so cl must have shape "
            f"{(len(cl), len(each), len(each))}, not {cl.shape}"
        )
    return each
