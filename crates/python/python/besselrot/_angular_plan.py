"""`AngularPlan`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._applications import deliver, integers, settings, spectra
from ._arguments import (
    Array,
    Interpolation,
    Tails,
    check_format,
    check_place,
    floats,
    real,
    thread_count,
    vector,
)
from ._errors import InputError
from ._nesting import Tracers, Values, as_lists, entries, nested, terms_of
from ._term import Term

Shape: TypeAlias = tuple[int, ...]

_FORMAT = 1


class AngularPlan:
    """`angular_spectra` for a sampler's repeated calls.

    `plan(power, tracers=moved, chi=distances)` gives the spectra of another cosmology, and
    `plan(power)` those of the plan's own tracers. It can be pickled, and shared between threads.

    Parameters
    ----------
    ell, k, tracers, chi, smooth, tails, tol, interpolation, threads
        As in `angular_spectra`.
    fiducial
        A typical `power`. The plan then makes its choices once, and is fast for the inputs that
        it `covers`. Any others take longer, with the same tolerance; if many do, a
        `FallbackWarning` says so once.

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
        self._tracers = as_lists(tracers)
        self._smooth, self._tails, self._interpolation = (
            real("smooth", smooth),
            tails,
            interpolation,
        )
        self._tol, self._threads = real("tol", tol), threads
        self._fiducial = None if fiducial is None else self._power("fiducial", fiducial).copy()
        # Without a fiducial, k and the options are checked on a constant.
        first = (
            self._spectra(fiducial)
            if fiducial is not None
            else spectra(self._k, np.ones_like(self._k), smooth, tails, interpolation)
        )
        self._native = _native.AngularPlan(
            self._ell, self._compiled(), self._chi, str(interpolation), self._tol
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
        """The values of the plan's own terms, nested as the tracers are.

        A term has an array, and a shell a number. One with a transfer has a dict of its "values"
        and its "transfer".
        """
        pairs = zip(self._terms(), self._native.values(), strict=True)
        return nested(self._tracers, (_entry(term, row, term.transfer) for term, row in pairs))

    def __call__(
        self,
        power: ArrayLike,
        values: Values | None = None,
        *,
        tracers: Tracers | None = None,
        chi: ArrayLike | None = None,
        out: Array | None = None,
    ) -> Array:
        """The spectra, with the axes ℓ, tracer, tracer.

        Parameters
        ----------
        power
            P, on the plan's k. A leading axis, for several spectra, adds one to the result.
        values
            Other values for the terms on the same distances, in the form of `plan.values`.
        tracers
            Other tracers. They have the plan's kinds of term, on any distances.
        chi
            Other distances for P(k, χ).
        out
            A float64 array of the result's shape in C order, which is filled and returned.
        """
        plan, options = self._at(values, tracers, chi), settings(self._threads, None)
        power, batch = plan._batch("power", power, plan._power_shape)
        if out is not None:
            check_place(out, batch + self.shape)
        found = _each(
            lambda p: deliver(plan._native.execute(plan._spectra(p), options), None),
            self.shape,
            batch,
            power,
        )
        if out is None:
            return found
        out[...] = found
        return out

    def covers(
        self,
        power: ArrayLike,
        values: Values | None = None,
        *,
        tracers: Tracers | None = None,
        chi: ArrayLike | None = None,
    ) -> bool | NDArray[np.bool_]:
        """Whether the fiducial's choices serve here, or for each of a batch. It costs a call."""
        plan, threads = self._at(values, tracers, chi), thread_count(self._threads)
        power, batch = plan._batch("power", power, plan._power_shape)
        found = [
            plan._native.covers(plan._spectra(p), threads) for p in (power if batch else [power])
        ]
        return np.array(found, dtype=np.bool_) if batch else found[0]

    def jvp(
        self,
        power: ArrayLike,
        dp: ArrayLike | None,
        values: Values | None = None,
        dvalues: Values | None = None,
        *,
        tracers: Tracers | None = None,
        chi: ArrayLike | None = None,
    ) -> Array:
        """The derivative of the spectra along `dp` and `dvalues`, either of which may be None.

        `dp` has the shape of `power`. For one spectrum it may have a leading axis, for several
        directions.
        """
        plan, threads = self._at(values, tracers, chi), thread_count(self._threads)
        moved = [] if dvalues is None else plan._flat("dvalues", dvalues)

        def push(p: Array, change: Array) -> Array:
            rows = plan._by_rising_k(np.atleast_2d(change))
            return plan._native.jvp(plan._spectra(p), rows, moved, threads)

        dp = np.zeros(floats("power", power).shape) if dp is None else dp
        return _each(push, self.shape, *plan._with_vectors(power, "dp", dp, plan._power_shape))

    def vjp(
        self,
        power: ArrayLike,
        weights: ArrayLike,
        values: Values | None = None,
        *,
        tracers: Tracers | None = None,
        chi: ArrayLike | None = None,
    ) -> Array:
        """The gradient of sum(weights * spectra) with respect to `power`, in its shape.

        For one spectrum `weights` may have a leading axis, for several gradients.
        """
        plan = self._at(values, tracers, chi)
        arguments = plan._with_vectors(power, "weights", weights, self.shape)
        return _each(lambda p, w: plan._transpose(p, w, False)[0], plan._power_shape, *arguments)

    def gradients(
        self,
        power: ArrayLike,
        weights: ArrayLike,
        values: Values | None = None,
        *,
        tracers: Tracers | None = None,
        chi: ArrayLike | None = None,
    ) -> tuple[Array, list[Any]]:
        """`vjp` for one spectrum, and the gradient in the terms' values, nested as they are."""
        plan = self._at(values, tracers, chi)
        by_power, rows = plan._transpose(power, weights, True)

        def entry(term: Term, row: Array) -> object:
            if term.transfer is None:
                return _entry(term, row, None)
            own, rest = np.split(row, [-term.transfer.size])
            return _entry(term, own, plan._by_rising_k(rest.reshape(term.transfer.shape)))

        return by_power, nested(plan._tracers, map(entry, plan._terms(), rows))

    def __repr__(self) -> str:
        return f"<besselrot.AngularPlan of shape {self.shape} for P of shape {self._power_shape}>"

    def __getstate__(self) -> dict[str, Any]:
        # The arguments alone, in built-in types: they outlast the method's design and NumPy's.
        arguments = {
            "ell": self._ell,
            "k": self._k.tolist(),
            "tracers": self._tracers,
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

    def _batch(self, name: str, value: ArrayLike, shape: Shape) -> tuple[Array, Shape]:
        """An array of this shape or with one more axis, and the shape of that axis."""
        array = floats(name, value)
        if array.shape[1:] == shape:
            return array, array.shape[:1]
        if name == "weights" and array.shape != shape:
            raise InputError(f"weights must have shape {shape}, not {array.shape}")
        return array if name == "weights" else self._power(name, array), ()

    def _with_vectors(
        self, power: ArrayLike, name: str, vectors: ArrayLike, shape: Shape
    ) -> tuple[Shape, Array, Array]:
        """The shape of the batch, and the spectra and a derivative's vectors on it."""
        power, spectra = self._batch("power", power, self._power_shape)
        vectors, batch = self._batch(name, vectors, shape)
        if spectra not in ((), batch):
            raise InputError(f"{name} must have shape {spectra + shape}, not {vectors.shape}")
        return batch, np.broadcast_to(power, batch + self._power_shape), vectors

    def _by_rising_k(self, rows: Array) -> Array:
        """The columns in the order of the compiled half, or back in that of `k`."""
        return np.ascontiguousarray(rows[..., ::-1] if self._k[0] > self._k[-1] else rows)

    def _terms(self) -> list[Term]:
        return [term for tracer in self._tracers for term in terms_of(tracer)]

    def _compiled(self) -> list[list[_native.Term]]:
        def compiled(term: Term) -> _native.Term:
            if term.transfer is None:
                return term._native
            if term.transfer.shape not in (self._k.shape, self._power_shape):
                raise InputError(
                    f"a transfer must have shape (len(k),) or that of power, {self._power_shape}, "
                    f"not {term.transfer.shape}"
                )
            return term._native.with_transfer(self._by_rising_k(np.atleast_2d(term.transfer)))

        return [list(map(compiled, terms_of(tracer))) for tracer in self._tracers]

    def _at(
        self, values: Values | None, tracers: Tracers | None, chi: ArrayLike | None
    ) -> AngularPlan:
        """The plan with a call's own arguments. It shares the fiducial's choices."""
        plan = AngularPlan.__new__(AngularPlan)
        vars(plan).update(vars(self))
        if tracers is not None or chi is not None:
            plan._tracers = self._tracers if tracers is None else as_lists(tracers)
            plan._chi = self._chi if chi is None else vector("chi", chi)
            plan._native = self._native.moved(plan._compiled(), plan._chi, str(self._interpolation))
        if values is not None:
            plan._native = plan._native.with_values(plan._flat("values", values))
        return plan

    def _transpose(
        self, power: ArrayLike, weights: ArrayLike, with_values: bool
    ) -> tuple[Array, list[Array]]:
        weights = floats("weights", weights)
        if weights.shape != self.shape:
            raise InputError(f"weights must have shape {self.shape}, not {weights.shape}")
        by_power, by_values = self._native.vjp(
            self._spectra(power), weights.ravel(), with_values, thread_count(self._threads)
        )
        return self._by_rising_k(by_power).reshape(self._power_shape), by_values

    def _flat(self, name: str, values: Values) -> list[Array]:
        """One array for each term in turn: its values, and then its transfer's."""
        rows = []
        for place, term, entry in entries(name, self._tracers, values):
            if term.transfer is None:
                rows.append(vector(place, entry))
                continue
            is_pair = isinstance(entry, dict) and set(entry) == {"values", "transfer"}
            transfer = floats(place, entry["transfer"]) if is_pair else None
            if transfer is None or transfer.shape != term.transfer.shape:
                raise InputError(
                    f'{place} must be a dict of "values" and a "transfer" of shape '
                    f"{term.transfer.shape}, since its term has a transfer"
                )
            rows.append(np.append(vector(place, entry["values"]), self._by_rising_k(transfer)))
        return rows


def _entry(term: Term, row: Array, transfer: Array | None) -> object:
    """What `plan.values` holds for one term."""
    own = row if term.values.ndim else row.reshape(())
    return own if transfer is None else {"values": own, "transfer": transfer.copy()}


def _each(work: Callable[..., Array], shape: Shape, batch: Shape, *arrays: Array) -> Array:
    """The result for these arrays, or for each member of a batch."""
    if not batch:
        return work(*arrays)
    return np.array([work(*member) for member in zip(*arrays, strict=True)]).reshape(batch + shape)
