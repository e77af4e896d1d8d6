"""`covariance` and `CovariancePlan`."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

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

_FORMAT = 2

# The arguments other than p, in the order in which the compiled half gives their derivatives.
PARAMETERS = ("volume", "density", "bias", "growth_rate", "bao_damping")
Others: TypeAlias = tuple[float, list[float], list[float], float, float]
_FIXED: Others = (0.0, [], [], 0.0, 0.0)

# The biases, growth rate and BAO damping, or None for multipoles; the volume; and the densities.
Setting: TypeAlias = tuple[tuple[list[float], float, float] | None, float, list[float]]


def covariance(
    k: ArrayLike,
    p: ArrayLike,
    ell: ArrayLike,
    r: Bins | ArrayLike,
    volume: float,
    *,
    density: ArrayLike | None = None,
    bias: ArrayLike = 1.0,
    growth_rate: float = 0.0,
    bao_damping: float = 0.0,
    multipoles: bool = False,
    smooth: float = 0.0,
    tails: Tails = "auto",
    interpolation: Interpolation = "auto",
    tol: float = _native.TOL,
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
        b and f in P(k, μ) = (b + f μ²)² P(k). For several tracers, `bias` and `density` are lists
        with a value for each.
    bao_damping
        Σ, where the acoustic wiggles of P are multiplied by exp(-k²Σ²/2).
    multipoles
        If true, the rows of `p` are measured P₀, P₂, P₄, which take the place of the linear model.
    smooth, tails, interpolation, tol, threads
        As in `integrate`. The shot noise is not smoothed.
    plot
        The name of a .png or .svg file in which to draw the correlation matrix.

    Returns
    -------
    numpy.ndarray
        A symmetric, positive definite matrix, with rows by multipole and then by bin. With several
        tracers they are first by pair: AA, AB, …, BB, ….

    Examples
    --------
    >>> k = np.geomspace(1e-4, 10, 300)
    >>> p = 4e6 * k / (1 + (k / 0.02) ** 2) ** 2
    >>> covariance(k, p, (0, 2), Bins(np.arange(20, 121, 10)), 2e9, density=3e-4, bias=2).shape
    (20, 20)
    >>> covariance(k, p, 0, Bins([20, 40, 60]), 2e9, density=(3e-4, 6e-4), bias=(2, 1.2)).shape
    (6, 6)
    """
    plan = CovariancePlan(
        k, ell, r, smooth=smooth, tails=tails, interpolation=interpolation, tol=tol, threads=threads
    )
    p = floats("p", p)
    plan._batch_axes(p.shape, multipoles, most=0)
    setting = plan._setting(volume, density, bias, growth_rate, bao_damping, multipoles)
    return plan._value(p, setting, plot)


class CovariancePlan:
    """All of `covariance` that depends on neither the model nor the survey, for repeated calls.

    With a `fiducial`, which is P at k or a row for each multipole, the plan makes its choices once
    for all spectra like that one, whatever the tracers, growth rate and volume. Any other
    spectrum takes the adaptive path, with the same promise.

    It can be called from several threads at once and from a forked process, and it can be pickled.

    Examples
    --------
    >>> k = np.geomspace(1e-4, 10, 300)
    >>> p = 4e6 * k / (1 + (k / 0.02) ** 2) ** 2
    >>> plan = CovariancePlan(k, (0, 2), Bins(np.arange(20, 121, 10)), fiducial=p)
    >>> [plan(p, 2e9, density=3e-4, bias=b, growth_rate=0.75).shape for b in (1.9, 2.1)]
    [(20, 20), (20, 20)]
    >>> plan.covers(2 * p), plan.vjp(p, np.eye(20), volume=2e9, density=3e-4).shape
    (True, (300,))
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
        interpolation: Interpolation = "auto",
        tol: float = _native.TOL,
        threads: int | None = None,
        fiducial: ArrayLike | None = None,
    ) -> None:
        self._k, self._grid = vector("k", k), _grids.grids(r, 1)[0]
        self._options: dict[str, Any] = {
            "ell": integers("ell", ell),
            "smooth": real("smooth", smooth),
            "tails": str(tails),
            "interpolation": str(interpolation),
            "tol": real("tol", tol),
            "threads": thread_count(threads),
        }
        self._fiducial = None if fiducial is None else floats("fiducial", fiducial).copy()
        if self._fiducial is not None:
            shape = self._fiducial.shape
            self._batch_axes(shape, len(shape) > 1, most=0, name="fiducial")
        grid = _grids.native(self._grid)
        weighting = {**self._options, "k_power": 0.0, "source_power": 1}
        self._native = _native.CovariancePlan(
            self._k, grid, weighting, self._options, self._fiducial
        )

    def __call__(
        self,
        p: ArrayLike,
        volume: float,
        *,
        density: ArrayLike | None = None,
        bias: ArrayLike = 1.0,
        growth_rate: float = 0.0,
        bao_damping: float = 0.0,
        multipoles: bool = False,
        plot: Path | None = None,
        out: Array | None = None,
    ) -> Array:
        """The covariance for P at the plan's k. A further leading axis of `p` adds one to it.

        It is written to `out`, if that is given. The other arguments are those of `covariance`.
        """
        p = floats("p", p)
        batched = self._batch_axes(p.shape, multipoles)
        setting = self._setting(volume, density, bias, growth_rate, bao_damping, multipoles)
        if not batched and out is None:
            return self._value(p, setting, plot)
        if batched and plot is not None:
            raise InputError("plot draws the covariance of one spectrum, but p is a batch")
        shape = p.shape[:batched] + self._shape_for(len(setting[2]))
        out = np.empty(shape) if out is None else out
        check_place(out, shape)
        p = p.copy() if np.may_share_memory(p, out) else p
        for index in np.ndindex(p.shape[:batched]):
            out[index] = self._value(p[index], setting, plot)
        return out

    def covers(
        self,
        p: ArrayLike,
        volume: float = 1.0,
        *,
        density: ArrayLike | None = None,
        bias: ArrayLike = 1.0,
        growth_rate: float = 0.0,
        bao_damping: float = 0.0,
        multipoles: bool = False,
    ) -> bool | NDArray[np.bool_]:
        """Whether the fiducial's choices serve this call, or for a batch each of its members."""
        p = floats("p", p)
        batched = self._batch_axes(p.shape, multipoles)
        setting = self._setting(volume, density, bias, growth_rate, bao_damping, multipoles)
        if not batched:
            return self._native.covers(p, setting)
        return np.array([self._native.covers(one, setting) for one in p], dtype=np.bool_)

    def jvp(
        self,
        p: ArrayLike,
        dp: ArrayLike,
        volume: float,
        *,
        density: ArrayLike | None = None,
        bias: ArrayLike = 1.0,
        growth_rate: float = 0.0,
        bao_damping: float = 0.0,
        multipoles: bool = False,
    ) -> Array:
        """The derivative of the covariance along `dp`, which has the shape of `p`.

        With one spectrum, a further leading axis of `dp` gives several derivatives.
        """
        p, dp = floats("p", p), floats("dp", dp)
        shape = p.shape[self._batch_axes(p.shape, multipoles) :]
        p, batch = _paired(p, shape, "dp", dp, shape)
        setting = self._setting(volume, density, bias, growth_rate, bao_damping, multipoles)
        if not batch:
            return self._push(p, setting, dp, _FIXED)
        found = np.empty(batch + self._shape_for(len(setting[2])))
        for member in range(len(found)):
            found[member] = self._push(p[member], setting, dp[member], _FIXED)
        return found

    def vjp(
        self,
        p: ArrayLike,
        weights: ArrayLike,
        volume: float,
        *,
        density: ArrayLike | None = None,
        bias: ArrayLike = 1.0,
        growth_rate: float = 0.0,
        bao_damping: float = 0.0,
        multipoles: bool = False,
    ) -> Array:
        """The gradient of sum(weights * covariance), in the shape of `p`.

        With one spectrum, a further leading axis of `weights` gives several gradients.
        """
        p, weights = floats("p", p), floats("weights", weights)
        shape = p.shape[self._batch_axes(p.shape, multipoles) :]
        setting = self._setting(volume, density, bias, growth_rate, bao_damping, multipoles)
        p, batch = _paired(p, shape, "weights", weights, self._shape_for(len(setting[2])))
        if not batch:
            return self._pull(p, setting, weights, False)[0]
        found = np.empty(batch + shape)
        for member in range(len(found)):
            found[member] = self._pull(p[member], setting, weights[member], False)[0]
        return found

    @property
    def k(self) -> Array:
        """The wavenumbers, read-only."""
        return self._k

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the covariance for one spectrum and one tracer."""
        return self._shape_for(1)

    def _shape_for(self, tracers: int) -> tuple[int, ...]:
        return (tracers * (tracers + 1) // 2 * len(self._options["ell"]) * len(self._grid),) * 2

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self._options.items())
        options += "" if self._fiducial is None else ", with a fiducial"
        return f"<besselrot.CovariancePlan for {len(self._grid)} separations: {options}>"

    def __getstate__(self) -> dict[str, Any]:
        arguments = {
            "k": self._k.tolist(),
            "r": self._grid if isinstance(self._grid, Bins) else self._grid.tolist(),
            "fiducial": None if self._fiducial is None else self._fiducial.tolist(),
        }
        return {"format": _FORMAT, "arguments": {**arguments, **self._options}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format("CovariancePlan", state, _FORMAT)
        CovariancePlan.__init__(self, **state["arguments"])

    def _batch_axes(
        self, shape: tuple[int, ...], multipoles: bool, most: int = 1, name: str = "p"
    ) -> int:
        """How many leading axes of a p of this shape are a batch."""
        rows, axes = len(self._k), max(len(shape) - (2 if multipoles else 1), 0)
        if shape[-1:] != (rows,) or axes > most:
            raise InputError(
                f"k has {rows} values, so {name} must have shape ({rows},), or with "
                f"multipoles=True a row for each of P0, P2, P4, as in (3, {rows}); its shape is "
                f"{shape}"
            )
        return axes

    @staticmethod
    def _setting(
        volume: float,
        density: ArrayLike | None,
        bias: ArrayLike,
        growth_rate: float,
        bao_damping: float,
        multipoles: bool,
    ) -> Setting:
        biases = _each("bias", bias)
        densities = [math.inf] * len(biases) if density is None else _each("density", density)
        model = biases, real("growth_rate", growth_rate), real("bao_damping", bao_damping)
        if multipoles and model != ([1], 0, 0):
            raise InputError(
                "measured multipoles take the place of bias, growth_rate and bao_damping; "
                "leave those out"
            )
        if len(densities) != len(biases):
            raise InputError(
                f"bias has {len(biases)} values and density {len(densities)}; give one of each for "
                "each tracer"
            )
        return None if multipoles else model, real("volume", volume), densities

    def _value(self, p: Array, setting: Setting, plot: Path | None = None) -> Array:
        p, threads = floats("p", p), self._options["threads"]
        finished = self._native.execute(p, setting, settings(threads, plot))
        return deliver(finished, plot)

    def _push(self, p: Array, setting: Setting, dp: Array, change: Others) -> Array:
        """The derivative along `dp` and this change in the PARAMETERS."""
        p, dp, threads = floats("p", p), floats("dp", dp), self._options["threads"]
        return deliver(self._native.jvp(p, setting, dp, change, threads), None)

    def _pull(
        self, p: Array, setting: Setting, weights: Array, in_shares: bool
    ) -> tuple[Array, Others]:
        """The gradients in p and the PARAMETERS, of which all but the damping need `in_shares`."""
        p, weights = floats("p", p), floats("weights", weights)
        return self._native.vjp(p, setting, weights, in_shares, self._options["threads"])


def _each(name: str, value: object) -> list[float]:
    """One number, or one for each tracer."""
    return [value] if type(value) is float else vector(name, value).tolist()


def _paired(
    p: Array, p_shape: tuple[int, ...], name: str, other: Array, shape: tuple[int, ...]
) -> tuple[Array, tuple[int, ...]]:
    """p with the batch axis of `other`, and that axis. The shapes are those of one member."""
    own, batch = p.shape[: -len(p_shape)], other.shape[: -len(shape)]
    if other.shape[len(batch) :] != shape or len(batch) > 1 or own not in ((), batch):
        raise InputError(f"{name} must have shape {own + shape}, not {other.shape}")
    return (p if own == batch else np.broadcast_to(p, batch + p_shape)), batch
