"""`correlation` and `CorrelationPlan`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _figure, _grids, _native
from ._applications import deliver, integers, settings, spectra
from ._arguments import (
    Array,
    Path,
    Tails,
    check_format,
    check_place,
    floats,
    plot_name,
    real,
    thread_count,
    vector,
)
from ._errors import InputError, warn_of
from ._grids import Bins
from ._units import one_unit

_FORMAT = 1


def correlation(
    k: ArrayLike,
    poles: ArrayLike,
    ell: ArrayLike,
    r: ArrayLike | Bins,
    *,
    smooth: float = 0.0,
    tails: Tails = "auto",
    tol: float = _native.TOL,
    threads: int | None = None,
    plot: Path | None = None,
) -> Array:
    """The multipoles ξ_ℓ(r) = i^ℓ ∫ k²dk/(2π²) P_ℓ(k) exp(-k²σ²) j_ℓ(kr).

    Parameters
    ----------
    k
        At least four positive wavenumbers, rising or falling. Rows so uneven that a spline would
        swing are refused.
    poles
        P_ℓ at each k, with a row for each of `ell`, and perhaps a leading axis. Each row stands for
        the cubic spline in ln k of P itself, whatever its sign.
    ell
        The even multipoles, such as (0, 2, 4).
    r
        The radii, or `Bins`.
    smooth, tails, tol, threads, plot
        As for `integrate`. The plot is of r² ξ.

    Returns
    -------
    numpy.ndarray
        Of shape (len(ell), len(r)), after the leading axis of `poles` if it has one.

    Examples
    --------
    >>> k = np.geomspace(1e-4, 10, 300)
    >>> correlation(k, np.ones((2, 300)), ell=(0, 2), r=[2.0], smooth=1).round(5).tolist()
    [[0.00826], [-0.0045]]
    """
    k, orders, grid = vector("k", k), integers("ell", ell), _grids.grid("r", r)
    given, options = _poles("poles", poles, (len(orders), len(k))), settings(threads, plot)
    _check_plot(plot, given)
    native, tol = _grids.native(grid), real("tol", tol)

    def one(rows: Array) -> Array:
        sources = spectra(k, rows, smooth, tails, "spline")
        return deliver(_native.correlation(sources, orders, native, tol, options), plot)

    if given.ndim == 2:
        return one(given)
    return np.array([one(rows) for rows in given]).reshape(-1, len(orders), len(grid))


class CorrelationPlan:
    """All of `correlation` that does not depend on the poles, for a likelihood.

    A call is as fast as a product with a kept matrix, for poles of any shape and sign. It needs no
    fiducial, and never falls back. The arguments are those of `correlation`, and are copied. A plan
    can be called from several threads at once and from a forked process, and it can be pickled.

    Examples
    --------
    >>> k = np.geomspace(1e-4, 10, 300)
    >>> plan = CorrelationPlan(k, ell=(0, 2), r=Bins([20, 25, 30, 35]), smooth=1)
    >>> poles = np.array([1 + 0 * k, 0.5 - k]) * k / (1e-3 + k**2) ** 1.5
    >>> bool(np.allclose(plan(poles), np.einsum("lrk,lk->lr", plan.matrix(), poles)))
    True
    """

    __module__ = "besselrot"

    def __init__(
        self,
        k: ArrayLike,
        ell: ArrayLike,
        r: ArrayLike | Bins,
        *,
        smooth: float = 0.0,
        tails: Tails = "auto",
        tol: float = _native.TOL,
        threads: int | None = None,
    ) -> None:
        self._k, self._grid, orders = vector("k", k), _grids.grid("r", r), integers("ell", ell)
        self._options: dict[str, Any] = {
            "ell": orders,
            "smooth": real("smooth", smooth),
            "tails": str(tails),
            "tol": real("tol", tol),
            "threads": thread_count(threads),
        }
        like = spectra(self._k, np.ones(len(self._k)), self._options["smooth"], tails, "spline")
        self._native = _native.CorrelationPlan(
            like, orders, _grids.native(self._grid), self._options["tol"], self._options["threads"]
        )
        self._given = len(orders), len(self._k)
        self._falls = bool(self._k[0] > self._k[-1])

    def __call__(
        self, poles: ArrayLike, *, plot: Path | None = None, out: Array | None = None
    ) -> Array:
        """ξ for the poles at the plan's k. A leading axis of `poles` is kept.

        `out`, a float64 array of the result's shape in C order, is filled and returned.
        """
        # A likelihood's own call. Checking its argument in full would be a fifth of its time.
        is_plain = plot is None and out is None and not self._falls
        if is_plain and (found := self._native.execute_plain(poles)):
            values, doubts = found
            if doubts:
                warn_of(doubts)
            return values
        return self._call(poles, plot, out)

    vars(__call__)["checks_units"] = True

    @one_unit
    def _call(self, poles: ArrayLike, plot: Path | None, out: Array | None) -> Array:
        given = self._turned(_poles("poles", poles, self._given))
        if out is not None:
            check_place(out, given.shape[:-2] + self.shape)
        name = None if plot is None else _check_plot(plot, given)
        values, doubts = self._native.execute(given.reshape(-1, *self._given))
        values = values if given.ndim == 3 else values[0]
        warn_of(doubts)
        if name is not None:
            _figure.save(name, self._native.plot(values, name))
        if out is None:
            return values
        out[...] = values
        return out

    def covers(self, poles: ArrayLike) -> bool | NDArray[np.bool_]:
        """True, or True for each of a batch: no spectrum takes a slower path."""
        given = _poles("poles", poles, self._given)
        return True if given.ndim == 2 else np.ones(len(given), dtype=np.bool_)

    def jvp(self, poles: ArrayLike, dp: ArrayLike) -> Array:
        """The derivative of ξ along `dp`, in the shape of ξ.

        `dp` has the shape of `poles`. For one set of poles it may also have a leading axis.
        """
        changes = self._turned(_poles("dp", dp, self._given))
        return self._product(self._native.jvp, poles, "dp", changes, self._given)

    def vjp(self, poles: ArrayLike, weights: ArrayLike) -> Array:
        """The gradient of sum(weights * ξ), in the shape of `poles`: the transpose of `jvp`.

        `weights` has the shape of ξ. For one set of poles it may also have a leading axis.
        """
        by = floats("weights", weights)
        gradient = self._turned(self._product(self._native.vjp, poles, "weights", by, self.shape))
        return gradient[0] if by.ndim == 2 and np.ndim(poles) == 1 else gradient

    def matrix(self) -> Array:
        """The linear map from the poles to ξ, of shape (len(ell), len(r), len(k)).

        It keeps `tol` for poles of any sign, and has no tails. A plan whose tails could matter
        refuses to give one: pass `tails="zero"`.
        """
        return self._turned(self._native.matrix())

    @property
    def k(self) -> Array:
        """The wavenumbers, read-only."""
        return self._k

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of ξ for one set of poles."""
        return self._given[0], len(self._grid)

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self._options.items())
        return (
            f"<besselrot.CorrelationPlan of shape {self.shape} on {len(self._k)} wavenumbers: "
            f"{options}>"
        )

    def __getstate__(self) -> dict[str, Any]:
        r = self._grid if isinstance(self._grid, Bins) else self._grid.tolist()
        return {"format": _FORMAT, "arguments": {"k": self._k.tolist(), "r": r, **self._options}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format("CorrelationPlan", state, _FORMAT)
        CorrelationPlan.__init__(self, **state["arguments"])

    def _turned(self, values: Array) -> Array:
        """The last axis from the caller's order of k to a rising one, or back."""
        return np.ascontiguousarray(values[..., ::-1]) if self._falls else values

    def _product(
        self,
        product: Callable[[Array, Array], Array],
        poles: ArrayLike,
        name: str,
        vectors: Array,
        shape: tuple[int, ...],
    ) -> Array:
        """A derivative's product with vectors of this shape."""
        given = self._turned(_poles("poles", poles, self._given))
        batch = vectors.shape[:1] if given.ndim == 2 and vectors.ndim == 3 else given.shape[:-2]
        if vectors.shape != batch + shape:
            raise InputError(f"{name} must have shape {batch + shape}, not {vectors.shape}")
        found = product(given, vectors)
        return found if batch else found[0]


def _poles(name: str, value: object, shape: tuple[int, int]) -> Array:
    """An array with a row for each multipole, and perhaps a leading axis."""
    poles = floats(name, value)
    return poles.reshape(shape_of_poles(name, poles.shape, shape))


def shape_of_poles(name: str, given: tuple[int, ...], shape: tuple[int, int]) -> tuple[int, ...]:
    """The shape that an array of poles stands for. One multipole needs no axis of its own."""
    if (1, *given) == shape:
        return shape
    if len(given) > 3 or given[-2:] != shape:
        raise InputError(
            f"{name} must have a row for each multipole and a column for each k, so the shape "
            f"{shape} or (m, {shape[0]}, {shape[1]}), not {given}"
        )
    return given


def _check_plot(plot: Path | None, poles: Array) -> str | None:
    if plot is not None and poles.ndim == 3:
        raise InputError("plot draws one set of multipoles, but poles has a leading axis")
    return None if plot is None else plot_name(plot)
