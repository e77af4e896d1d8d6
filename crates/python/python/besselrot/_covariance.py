"""`covariance` and `CovariancePlan`."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _grids, _native
from ._applications import deliver, integers, sample, settings, spectra
from ._arguments import Array, Path, Tails, check_format, floats, real, thread_count, vector
from ._errors import InputError
from ._grids import Bins

_FORMAT = 1


def covariance(
    k: ArrayLike,
    p: ArrayLike,
    ell: ArrayLike,
    r: Bins | ArrayLike,
    volume: float,
    *,
    density: float | None = None,
    bias: float = 1.0,
    growth_rate: float = 0.0,
    bao_damping: float = 0.0,
    multipoles: bool = False,
    smooth: float = 0.0,
    tails: Tails = "auto",
    tol: float = 1e-8,
    threads: int | None = None,
    plot: Path | None = None,
) -> Array:
    """The Gaussian covariance of the multipoles of the two-point correlation function.

    Parameters
    ----------
    k, p
        The table of P(k), without shot noise.
    ell
        The even multipoles wanted, such as (0, 2, 4).
    r
        The `Bins`. An array means single separations, which can have no shot noise.
    volume
        The survey's volume, in the cube of the unit of `r`.
    density
        The number density n, whose shot noise is 1/n. By default there is none.
    bias, growth_rate
        b and f in P(k, μ) = (b + f μ²)² P(k).
    bao_damping
        Σ, where the acoustic wiggles of P are multiplied by exp(-k²Σ²/2).
    multipoles
        If true, the rows of `p` are measured P₀, P₂, P₄, which take the place of the linear model.
    smooth, tails, tol, threads
        As in `integrate`. The shot noise is not smoothed.
    plot
        The name of a .png or .svg file in which to draw the correlation matrix.

    Returns
    -------
    numpy.ndarray
        A symmetric, positive definite matrix, with rows by multipole and then by bin.

    Examples
    --------
    >>> k = np.geomspace(1e-4, 10, 300)
    >>> p = 4e6 * k / (1 + (k / 0.02) ** 2) ** 2
    >>> covariance(k, p, (0, 2), Bins(np.arange(20, 121, 10)), 2e9, density=3e-4, bias=2).shape
    (20, 20)
    """
    plan = CovariancePlan(k, ell, r, smooth=smooth, tails=tails, tol=tol, threads=threads)
    return plan._execute(p, volume, density, (bias, growth_rate, bao_damping), multipoles, plot)


class CovariancePlan:
    """All of `covariance` that depends on neither the model nor the survey, for repeated calls.

    It can be called from several threads at once and from a forked process, and it can be pickled.

    Examples
    --------
    >>> k = np.geomspace(1e-4, 10, 300)
    >>> p = 4e6 * k / (1 + (k / 0.02) ** 2) ** 2
    >>> plan = CovariancePlan(k, (0, 2), Bins(np.arange(20, 121, 10)))
    >>> [plan(p, 2e9, density=3e-4, bias=b, growth_rate=0.75).shape for b in (1.9, 2.1)]
    [(20, 20), (20, 20)]
    """

    __module__ = "besselrot"

    def __init__(
        self,
        k: ArrayLike,
        ell: ArrayLike,
        r: Bins | ArrayLike,
        *,
        smooth: float = 0.0,
        tails: Tails = "auto",
        tol: float = 1e-8,
        threads: int | None = None,
    ) -> None:
        self._k, self._grid = vector("k", k), _grids.grids(r, 1)[0]
        self._options: dict[str, Any] = {
            "ell": integers("ell", ell),
            "smooth": real("smooth", smooth),
            "tails": str(tails),
            "tol": real("tol", tol),
            "threads": thread_count(threads),
        }
        # Faults in k and the options show now, and not at the first call.
        spectra(self._k, np.ones_like(self._k), smooth, tails)
        grid = _grids.native(self._grid)
        self._native = _native.CovariancePlan(self._options["ell"], grid, self._options["tol"])

    def __call__(
        self,
        p: ArrayLike,
        volume: float,
        *,
        density: float | None = None,
        bias: float = 1.0,
        growth_rate: float = 0.0,
        bao_damping: float = 0.0,
        multipoles: bool = False,
        plot: Path | None = None,
    ) -> Array:
        """The covariance for P at the plan's k. The arguments are those of `covariance`."""
        return self._execute(p, volume, density, (bias, growth_rate, bao_damping), multipoles, plot)

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self._options.items())
        return f"<besselrot.CovariancePlan for {len(self._grid)} separations: {options}>"

    def __getstate__(self) -> dict[str, Any]:
        r = self._grid if isinstance(self._grid, Bins) else self._grid.tolist()
        return {"format": _FORMAT, "arguments": {"k": self._k.tolist(), "r": r, **self._options}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format("CovariancePlan", state, _FORMAT)
        CovariancePlan.__init__(self, **state["arguments"])

    def _execute(
        self,
        p: ArrayLike,
        volume: float,
        density: float | None,
        model: tuple[float, float, float],
        multipoles: bool,
        plot: Path | None,
    ) -> Array:
        p, rows, options = floats("p", p), len(self._k), self._options
        model = real("bias", model[0]), real("growth_rate", model[1]), real("bao_damping", model[2])
        if p.shape[-1:] != (rows,) or p.ndim > (2 if multipoles else 1):
            raise InputError(
                f"k has {rows} values, so p must have shape ({rows},), or with multipoles=True a "
                f"row for each of P0, P2, P4, as in (3, {rows}); its shape is {p.shape}"
            )
        if multipoles and model != (1, 0, 0):
            raise InputError(
                "measured multipoles take the place of bias, growth_rate and bao_damping; "
                "leave those out"
            )
        finished = self._native.execute(
            spectra(self._k, p, options["smooth"], options["tails"]),
            None if multipoles else model,
            sample(volume, density),
            settings(options["threads"], plot),
        )
        return deliver(finished, plot)
