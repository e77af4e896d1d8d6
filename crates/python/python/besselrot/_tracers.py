"""`angular_spectra` and `AngularPlan`."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._applications import deliver, integers, settings, spectra
from ._arguments import (
    Array,
    Interpolation,
    Path,
    Tails,
    check_format,
    floats,
    real,
    thread_count,
    vector,
)
from ._errors import InputError
from ._term import Term

Tracers: TypeAlias = Iterable[Term | Iterable[Term]]
# An array or a number for each term, nested as the tracers are.
Values: TypeAlias = Sequence[Any]

_FORMAT = 1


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

        C_ℓ = (2/π) ∫ k²dk Δ_a Δ_b,     Δ(k) = Σ kⁿ ∫ dχ K(χ) √P(k, χ) J(kχ)

    Parameters
    ----------
    ell
        The multipoles, from 0 to 10,000.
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

    >>> k = np.geomspace(1e-6, 1e6, 13)
    >>> angular_spectra([0, 2], k, k**-2, [[Term.shell(1)], [Term.shell(2)]])[:, 0, 1].round(4)
    array([0.5  , 0.025])
    """
    plan = AngularPlan(
        ell, k, tracers, chi, None, smooth, tails, tol, interpolation=interpolation, threads=threads
    )
    return deliver(plan._native.execute(plan._spectra(power), settings(threads, plot)), plot)


class AngularPlan:
    """All of `angular_spectra` that does not depend on P, for a sampler's repeated calls.

    `plan(power)` gives the spectra. `plan(power, values)` gives them for other kernels on the same
    distances: `values` holds an array for each term, or a number for a shell, nested as the tracers
    are. A plan can be pickled, and shared between threads.

    Parameters
    ----------
    ell, k, tracers, chi, smooth, tails, tol, interpolation, threads
        As in `angular_spectra`.
    fiducial
        A typical `power`. The plan then makes its choices once, and is fast and smooth for the
        inputs that it `covers`. Any others take the adaptive path, with the same tolerance.

    Examples
    --------
    >>> k = np.geomspace(1e-4, 100, 200)
    >>> p = k / (1e-4 + k**2) ** 2
    >>> plan = AngularPlan([2, 20], k, [[Term([1000, 1100], [0.01, 0.01])]], fiducial=p)
    >>> plan.covers(2 * p)
    True
    >>> (plan(p, [[[0.02, 0.02]]]) / plan(p)).ravel()
    array([4., 4.])
    """

    __module__ = "besselrot"

    def __init__(
        self,
        ell: ArrayLike,
        k: ArrayLike,
        tracers: Tracers,
        chi: ArrayLike | None = None,
        fiducial: ArrayLike | None = None,
        smooth: float = 0.0,
        tails: Tails = "auto",
        tol: float = _native.ANGULAR_TOL,
        *,
        interpolation: Interpolation = "auto",
        threads: int | None = None,
    ) -> None:
        self._ell, self._k = integers("ell", ell), vector("k", k)
        self._chi = None if chi is None else vector("chi", chi)
        self._given = _checked(tracers)
        self._tracers = [[own] if isinstance(own, Term) else own for own in self._given]
        self._smooth, self._tails, self._interpolation = (
            real("smooth", smooth),
            tails,
            interpolation,
        )
        self._tol, self._threads = real("tol", tol), threads
        self._fiducial = None if fiducial is None else self._power("fiducial", fiducial).copy()
        # Without a fiducial, k and the options are checked on a constant.
        first = self._spectra(np.ones(self._power_shape) if fiducial is None else fiducial)
        self._native = _native.AngularPlan(
            self._ell,
            [[term._native for term in terms] for terms in self._tracers],
            self._chi,
            str(interpolation),
            self._tol,
        )
        thread_count(threads)
        if fiducial is not None:
            self._native = self._native.with_fiducial(first, thread_count(threads))

    @property
    def shape(self) -> tuple[int, int, int]:
        """The shape of the spectra."""
        return len(self._ell), len(self._tracers), len(self._tracers)

    @property
    def k(self) -> Array:
        """The wavenumbers, read-only."""
        return self._k

    @property
    def values(self) -> list[Any]:
        """The values of the plan's own terms, nested as the tracers are."""
        return self._nested(self._native.values())

    def __call__(self, power: ArrayLike, values: Values | None = None) -> Array:
        """The spectra, with the axes ℓ, tracer, tracer."""
        plan = self._with(values)
        return deliver(plan.execute(self._spectra(power), settings(self._threads, None)), None)

    def covers(self, power: ArrayLike, values: Values | None = None) -> bool:
        """Whether the choices made for the fiducial serve here. To ask costs as much as a call."""
        return self._with(values).covers(self._spectra(power), thread_count(self._threads))

    def jvp(
        self,
        power: ArrayLike,
        dp: ArrayLike | None,
        values: Values | None = None,
        dvalues: Values | None = None,
    ) -> Array:
        """The derivative of the spectra along `dp` and `dvalues`, either of which may be None."""
        change = np.zeros(self._power_shape) if dp is None else self._power("dp", dp)
        return self._with(values).jvp(
            self._spectra(power),
            self._by_rising_k(np.atleast_2d(change)),
            [] if dvalues is None else self._flat("dvalues", dvalues),
            thread_count(self._threads),
        )

    def vjp(self, power: ArrayLike, weights: ArrayLike, values: Values | None = None) -> Array:
        """The gradient of sum(weights * spectra) with respect to `power`, in its shape."""
        return self._transpose(power, weights, values, False)[0]

    def gradients(
        self, power: ArrayLike, weights: ArrayLike, values: Values | None = None
    ) -> tuple[Array, list[Any]]:
        """`vjp`, and the gradient with respect to the terms' values, nested as they are."""
        by_power, rows = self._transpose(power, weights, values, True)
        return by_power, self._nested(rows)

    def __repr__(self) -> str:
        return f"<besselrot.AngularPlan of shape {self.shape} for P of shape {self._power_shape}>"

    def __getstate__(self) -> dict[str, Any]:
        # The arguments alone, in built-in types: they outlast the method's design and NumPy's.
        arguments = {
            "ell": self._ell,
            "k": self._k.tolist(),
            "tracers": self._given,
            "chi": None if self._chi is None else self._chi.tolist(),
            "fiducial": None if self._fiducial is None else self._fiducial.tolist(),
            "smooth": self._smooth,
            "tails": str(self._tails),
            "tol": self._tol,
            "interpolation": str(self._interpolation),
            "threads": None if self._threads is None else thread_count(self._threads),
        }
        return {"format": _FORMAT, "arguments": arguments}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format("AngularPlan", state, _FORMAT)
        AngularPlan.__init__(self, **state["arguments"])

    # The next three are what `besselrot.jax.wrap` calls.

    def _shape_for(self, shape: tuple[int, ...], name: str = "power") -> tuple[int, ...]:
        if tuple(shape) != self._power_shape:
            form = "(len(k),)" if self._chi is None else "(len(chi), len(k))"
            hint = "; give chi for P(k, chi)" if self._chi is None and len(shape) == 2 else ""
            raise InputError(
                f"{name} must have shape {form} = {self._power_shape}, not {tuple(shape)}{hint}"
            )
        return self.shape

    def _push(self, power: Array, values: Values, dpower: Array, dvalues: Values) -> Array:
        return self.jvp(power, dpower, values, dvalues)

    def _pull(self, power: Array, values: Values, weights: Array) -> tuple[Array, list[Any]]:
        return self.gradients(power, weights, values)

    @property
    def _power_shape(self) -> tuple[int, ...]:
        return self._k.shape if self._chi is None else (*self._chi.shape, *self._k.shape)

    def _power(self, name: str, value: ArrayLike) -> Array:
        array = floats(name, value)
        self._shape_for(array.shape, name)
        return array

    def _spectra(self, power: ArrayLike) -> _native.Spectra:
        rows = self._power("power", power)
        return spectra(self._k, rows, self._smooth, self._tails, self._interpolation)

    def _by_rising_k(self, rows: Array) -> Array:
        """The columns in the order of the compiled half, or back in that of `k`."""
        return np.ascontiguousarray(rows[:, ::-1]) if self._k[0] > self._k[-1] else rows

    def _with(self, values: Values | None) -> _native.AngularPlan:
        if values is None:
            return self._native
        return self._native.with_values(self._flat("values", values))

    def _transpose(
        self, power: ArrayLike, weights: ArrayLike, values: Values | None, with_values: bool
    ) -> tuple[Array, list[Array]]:
        weights = floats("weights", weights)
        if weights.shape != self.shape:
            raise InputError(f"weights must have shape {self.shape}, not {weights.shape}")
        by_power, by_values = self._with(values).vjp(
            self._spectra(power), weights.ravel(), with_values, thread_count(self._threads)
        )
        return self._by_rising_k(by_power).reshape(self._power_shape), by_values

    def _flat(self, name: str, values: Values) -> list[Array]:
        """One array for each term in turn."""
        rows: list[Array] = []
        for a, (given, own) in enumerate(_paired(name, self._given, values)):
            if isinstance(given, Term):
                rows.append(vector(f"{name}[{a}]", own))
                continue
            pairs = _paired(f"{name}[{a}]", given, own)
            rows += [vector(f"{name}[{a}][{t}]", row) for t, (_, row) in enumerate(pairs)]
        return rows

    def _nested(self, rows: list[Array]) -> list[Any]:
        terms = [term for terms in self._tracers for term in terms]
        pairs = zip(rows, terms, strict=True)
        rest = (row if term.values.ndim else row.reshape(()) for row, term in pairs)
        return [
            next(rest) if isinstance(given, Term) else [next(rest) for _ in given]
            for given in self._given
        ]


def _listed(value: object) -> list[Any] | None:
    try:
        return list(value) if isinstance(value, Iterable) else None
    except TypeError:
        return None


def _paired(name: str, model: Sequence[Any], values: object) -> list[tuple[Any, Any]]:
    items = _listed(values)
    if items is None or len(items) != len(model):
        raise InputError(
            f"{name} must be a list of {len(model)}, nested as the tracers are, not "
            f"{reprlib.repr(values)}"
        )
    return list(zip(model, items, strict=True))


def _checked(tracers: object) -> list[Term | list[Term]]:
    """The tracers, as lists."""
    items = _listed(tracers)
    if items is None:
        raise InputError(f"tracers must be a list of lists of Terms, not {reprlib.repr(tracers)}")
    checked: list[Term | list[Term]] = []
    for a, tracer in enumerate(items):
        terms = _listed(tracer)
        if terms is not None and all(isinstance(term, Term) for term in terms):
            checked.append(terms)
        elif isinstance(tracer, Term):
            checked.append(tracer)
        else:
            raise InputError(f"tracers[{a}] must be a list of Terms, not {reprlib.repr(tracer)}")
    return checked
