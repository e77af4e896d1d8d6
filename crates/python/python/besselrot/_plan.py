"""`integrate` and `Plan`."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _figure, _grids, _native
from ._arguments import (
    Array,
    Interpolation,
    Path,
    Tails,
    check_format,
    check_place,
    floats,
    plot_name,
    real,
    thread_count,
    vector,
    whole,
)
from ._errors import InputError, warn_of
from ._grids import Bins, Radii

# Format 1 has no `interpolation` and no `fiducial`, and opens with the defaults. From format 3,
# `tol` may be None and `k_power` a list, and there is `cylindrical`.
_FORMAT = 3


def integrate(
    k: ArrayLike,
    p: ArrayLike,
    ell: ArrayLike,
    r: Radii,
    *,
    derivative: ArrayLike = 0,
    cylindrical: bool = False,
    k_power: ArrayLike = 0.0,
    source_power: int = 1,
    smooth: float = 0.0,
    tails: Tails = "auto",
    interpolation: Interpolation = "auto",
    tol: float | None = None,
    threads: int | None = None,
    verify: bool | int = False,
    explain: bool = False,
    plot: Path | None = None,
) -> Array:
    """Tabulate f(r₁ … r_N) = ∫ k²dk/(2π²) kⁿ [P(k) exp(-k²σ²)]^p j_ℓ₁(k r₁) … j_ℓN(k r_N).

    Parameters
    ----------
    k
        At least four positive wavenumbers, rising or falling, at any spacing.
    p
        P at each k, or an array of shape (m, len(k)) for m spectra. Between rows P is the
        not-a-knot cubic spline in ln k: of ln |P| if every P has one sign, otherwise of P.
    ell
        The order of each factor, such as (2, 2), or one number for one factor. A list of such
        tuples is a batch: [(0,), (2,), (4,)] gives three multipoles of one factor.
    r
        The radii, in the inverse of k's unit and in any order: one array or `Bins` for all
        factors, or a list with one for each. A flat list of numbers is one array.
    derivative
        0 for j, 1 for j′ or 2 for j″, with respect to the argument. It is broadcast against `ell`.
    cylindrical
        Take J_ν for j_ℓ, and k dk/(2π) for k²dk/(2π²). `Bins` are then rings, averaged with
        weight r.
    k_power
        The power n of k, or a list with one for each product of a batch.
    source_power
        The positive whole power p of the smoothed P.
    smooth
        The smoothing length σ.
    tails
        P beyond the table: "zero", "power-law", or "auto", which at each end takes the power law
        that the last rows follow, or zero if they follow none.
    interpolation
        P between the rows: "spline", or "auto", which is the same except at a break (a jump, a
        floor or very uneven rows), where a straight line joins the two rows.
    tol
        From 1e-12 to 1e-2. Every value is within tol × its scale, or the call fails. For two
        factors and P > 0 the scale is sqrt(f_ℓℓ(a, a) f_ℓ′ℓ′(b, b)). By default it is 1e-8,
        and a value of one factor that lies far below its scale is also right to 1e-4 of itself.
    threads
        The most threads to use; by default, OMP_NUM_THREADS or every core. The values do not
        depend on it.
    verify
        True, or a count: recompute sampled values by independent quadrature, and print the worst
        error to standard error. One above `tol` raises `ToleranceError`.
    explain
        Print the planner's choices and the tails used to standard error.
    plot
        The name of a .png or .svg file in which to draw the table of one spectrum. If writing it
        fails, an existing file is kept, and the table is returned with a `RuntimeWarning`.

    Returns
    -------
    numpy.ndarray
        An axis for the spectra if `p` has one, an axis for the batch if `ell` is one, then an
        axis for each factor.

    Raises
    ------
    InputError, DivergenceError, ToleranceError
        Each is a `ValueError` that names the cause.

    Warns
    -----
    TailWarning
        If the result leans on what lies beyond the table by more than 1e-3 of the scale.
    InterpolationWarning
        If the table has breaks, or its spacing leaves more than 1e-3 of the scale uncertain.
        With one factor, both also speak at 1% of the size of f near a radius.
    PrecisionWarning
        If no `tol` is given, and doubles do not allow some values of one factor two digits.
    UnitWarning
        If an argument carries a unit, which is dropped.

    Examples
    --------
    >>> k = np.geomspace(1e-4, 100, 500)
    >>> f = integrate(k, 1 / (1 + k**2), ell=(2, 2), r=[[1.0], [1.0, 2.0, 3.0]])
    >>> f.shape, round(float(f[0, 0]), 4)
    ((1, 3), 0.0147)
    """
    plan = Plan.__new__(Plan)
    weighting = k_power, source_power, smooth, tails, interpolation
    plan._prepare(k, ell, r, derivative, cylindrical, *weighting, tol, threads)
    return plan._execute(p, verify, explain, plot)


class Plan:
    """All of `integrate` that does not depend on P, for calling with one spectrum after another.

    The arguments are those of `integrate`, and are copied. A plan can be called from several
    threads at once and from a forked process, and it can be pickled.

    With a `fiducial`, a P at the plan's k, it makes its choices once for all spectra like that
    one: any amplitude, a tilt of up to 0.1, and wiggles that have moved or grown. Those run many
    times faster, and their table is a smooth function of P. Any other spectrum is done as without
    a fiducial, to the same tolerance; if that keeps happening, a `FallbackWarning` says why.

    Examples
    --------
    >>> k = np.geomspace(1e-4, 100, 500)
    >>> plan = Plan(k, ell=(0, 2), r=Bins([1, 2, 3, 4]), smooth=0.5)
    >>> plan(1 / (1 + k**2)).shape
    (3, 3)
    >>> plan([1 / (1 + k**2), 1 / (4 + k**2)]).shape
    (2, 3, 3)
    >>> p = 1 / (1 + k**2)
    >>> plan = Plan(k, ell=(0, 2), r=Bins([1, 2, 3, 4]), smooth=0.5, fiducial=p)
    >>> plan.covers(7 * k**0.05 * p), plan.covers(k * p)
    (True, False)
    >>> plan.jvp(p, p * np.log(k)).shape, plan.vjp(p, np.ones((3, 3))).shape
    ((3, 3), (500,))
    """

    __module__ = "besselrot"

    def __init__(
        self,
        k: ArrayLike,
        ell: ArrayLike,
        r: Radii,
        *,
        derivative: ArrayLike = 0,
        cylindrical: bool = False,
        k_power: ArrayLike = 0.0,
        source_power: int = 1,
        smooth: float = 0.0,
        tails: Tails = "auto",
        interpolation: Interpolation = "auto",
        tol: float | None = None,
        threads: int | None = None,
        fiducial: ArrayLike | None = None,
    ) -> None:
        weighting = k_power, source_power, smooth, tails, interpolation
        self._prepare(k, ell, r, derivative, cylindrical, *weighting, tol, threads, fiducial)
        self._native.check()

    def __call__(
        self,
        p: ArrayLike,
        *,
        verify: bool | int = False,
        explain: bool = False,
        plot: Path | None = None,
        out: Array | None = None,
    ) -> Array:
        """The table for P at the plan's k. A `p` of shape (m, len(k)) adds a leading axis.

        `out`, a float64 array of the result's shape in C order, is filled and returned, which saves
        a large table's fresh memory. If the call fails, it holds no meaningful values. The other
        arguments are those of `integrate`.
        """
        return self._execute(p, verify, explain, plot, out)

    def covers(self, p: ArrayLike) -> bool | NDArray[np.bool_]:
        """Whether P is like the fiducial, or whether each of a batch is. False without one."""
        p = self._spectra(p)
        found = self._native.covers(p, self._options["threads"])
        return found[0] if p.ndim == 1 else np.array(found, dtype=np.bool_)

    def jvp(self, p: ArrayLike, dp: ArrayLike) -> Array:
        """The derivative of the table at P along `dp`, in the table's shape.

        `dp` has the shape of `p`. For one spectrum it may also be (m, len(k)), for m directions.
        Where P > 0 and dp/P is as smooth as ln P, the error is at most 10 tol × scale × max|dp/P|.
        """
        return self._product(self._native.jvp, p, "dp", dp, self._k.shape, self.shape)

    def vjp(self, p: ArrayLike, weights: ArrayLike) -> Array:
        """The gradient in P of sum(weights * table), in the shape of `p`: the transpose of `jvp`.

        `weights` has the shape of the table. For one spectrum it may also have a leading axis, for
        several gradients.
        """
        return self._product(self._native.vjp, p, "weights", weights, self.shape, self._k.shape)

    def matrix(self) -> Array:
        """The table as a linear map of the rows of P, of shape `shape + (len(k),)`.

        `matrix @ p` keeps `tol` for every P, of any sign. It stands for the spline of P itself,
        without breaks or tails, and with a source power p it acts on the rows of P**p. A plan whose
        tails could matter refuses to give one: pass `tails="zero"`.
        """
        return self._native.matrix(self._options["threads"])

    @property
    def k(self) -> Array:
        """The wavenumbers, read-only."""
        return self._k

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the table for one spectrum."""
        return tuple(self._native.shape)

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self._options.items())
        options += "" if self._fiducial is None else ", with a fiducial"
        return f"<besselrot.Plan of shape {self.shape} on {len(self._k)} wavenumbers: {options}>"

    def __getstate__(self) -> dict[str, Any]:
        # The arguments alone, in built-in types: they outlast the engine's design and NumPy's.
        r = [grid if isinstance(grid, Bins) else grid.tolist() for grid in self._grids]
        fiducial = None if self._fiducial is None else self._fiducial.tolist()
        arguments = {"k": self._k.tolist(), "r": r, "fiducial": fiducial, **self._options}
        return {"format": _FORMAT, "arguments": arguments}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format("Plan", state, _FORMAT)
        Plan.__init__(self, **state["arguments"])

    def _prepare(
        self,
        k: ArrayLike,
        ell: ArrayLike,
        r: Radii,
        derivative: ArrayLike,
        cylindrical: bool,
        k_power: ArrayLike,
        source_power: int,
        smooth: float,
        tails: Tails,
        interpolation: Interpolation,
        tol: float | None,
        threads: int | None,
        fiducial: ArrayLike | None = None,
    ) -> None:
        orders, derivatives, batched = _products(ell, derivative)
        if not isinstance(cylindrical, bool | np.bool_):
            raise InputError(f"cylindrical must be True or False, not {cylindrical!r}")
        self._k = vector("k", k)
        self._fiducial = None if fiducial is None else vector("fiducial", fiducial)
        if self._fiducial is not None and len(self._fiducial) != len(self._k):
            raise InputError(f"k has {len(self._k)} values but fiducial has {len(self._fiducial)}")
        self._grids = _grids.grids(r, len(orders[0]))
        self._options: dict[str, Any] = {
            "ell": orders if batched else orders[0],
            "derivative": derivatives if batched else derivatives[0],
            "cylindrical": bool(cylindrical),
            "k_power": _k_powers(k_power, len(orders), batched),
            "source_power": whole("source_power", source_power, least=1),
            "smooth": real("smooth", smooth),
            "tails": str(tails),
            "interpolation": str(interpolation),
            "tol": None if tol is None else real("tol", tol),
            "threads": thread_count(threads),
        }
        powers = self._options["k_power"]
        powers = powers if isinstance(powers, list) else [powers] * len(orders)
        products = [
            (power, list(zip(*pair, strict=True)))
            for power, *pair in zip(powers, orders, derivatives, strict=True)
        ]
        grids = [_grids.native(grid) for grid in self._grids]
        kinds = products, batched, bool(cylindrical)
        self._native = _native.Plan(
            self._k, self._options, kinds, grids, self._options["tol"], self._fiducial
        )

    def _spectra(self, p: ArrayLike) -> Array:
        p = floats("p", p)
        if p.ndim not in (1, 2) or p.shape[-1] != len(self._k):
            rows = len(self._k)
            raise InputError(
                f"k has {rows} values, so p must have shape ({rows},) or (m, {rows}), not {p.shape}"
            )
        return p

    def _product(
        self,
        product: Callable[[Array, Array, int], Array],
        p: ArrayLike,
        name: str,
        vectors: ArrayLike,
        given: tuple[int, ...],
        made: tuple[int, ...],
    ) -> Array:
        """A derivative's product with vectors of the shape `given`, each of the shape `made`."""
        p, vectors = self._spectra(p), floats(name, vectors)
        several = p.ndim == 1 and vectors.ndim == len(given) + 1
        batch = vectors.shape[:1] if several else p.shape[:-1]
        if vectors.shape != batch + given:
            raise InputError(f"{name} must have shape {batch + given}, not {vectors.shape}")
        if batch == (0,):
            return np.empty(batch + made)
        return product(p, vectors, self._options["threads"]).reshape(batch + made)

    def _execute(
        self,
        p: ArrayLike,
        verify: bool | int,
        explain: bool,
        plot: Path | None,
        out: Array | None = None,
    ) -> Array:
        p, threads = self._spectra(p), self._options["threads"]
        if out is not None:
            check_place(out, p.shape[:-1] + self.shape)
            p = p.copy() if np.may_share_memory(p, out) else p
        name = None if plot is None else plot_name(plot)
        if name is not None and p.ndim == 2:
            raise InputError("plot draws the table of one spectrum, but p has two axes")
        if p.ndim == 2 and len(p) == 0:
            return np.empty((0, *self.shape)) if out is None else out
        values, doubts, explanation = self._native.execute(p, threads, bool(explain), out)
        if explanation is not None:
            print(explanation, file=sys.stderr)
        warn_of(doubts)
        if verify:
            count = None if isinstance(verify, bool | np.bool_) else whole("verify", verify)
            print(self._native.verify(p, values, count, threads), file=sys.stderr)
        if name is not None:
            _figure.save(name, self._native.plot(values, name))
        return values


def _k_powers(k_power: object, count: int, batched: bool) -> float | list[float]:
    """One power for all products, or one for each of a batch."""
    if type(k_power) is float:
        return k_power
    powers = floats("k_power", k_power)
    if powers.ndim == 0:
        return float(powers)
    if not batched or powers.shape != (count,):
        raise InputError(
            "k_power must be one number, or a list with one for each tuple in a list ell; "
            f"its shape is {powers.shape}, and ell has {count} product(s)"
        )
    return [float(power) for power in powers]


def _products(ell: object, derivative: object) -> tuple[list[list[int]], list[list[int]], bool]:
    """The orders and the derivatives of each product, and whether they make a batch."""
    # The usual call needs no arrays, which would take longer than all else that is done here.
    products: Any = ell if type(ell) is list else [ell]
    if (
        type(derivative) is int
        and {*map(type, products)} == {tuple}
        and len({*map(len, products)}) == 1
        and {type(order) for product in products for order in product} == {int}
    ):
        count = whole("derivative", derivative)
        plain = [[whole("ell", order) for order in product] for product in products]
        return plain, [[count] * len(product) for product in plain], products is ell
    orders, derivatives = floats("ell", ell), floats("derivative", derivative)
    try:
        both: Array = np.zeros(np.broadcast(orders, derivatives).shape)
    except ValueError:
        both = np.zeros(0)
    factors = orders.shape[-1] if orders.ndim else 1
    if (
        not 1 <= orders.size <= both.size
        or both.ndim > 2
        or both.shape[-1:] not in ((), (factors,))
    ):
        raise InputError(
            "ell must be an order, a tuple with one order for each factor or a list of such "
            f"tuples, and derivative must match it; their shapes are {orders.shape} and "
            f"{derivatives.shape}"
        )

    def rows(name: str, values: Array) -> list[list[int]]:
        table = (both + values).reshape(-1, factors).tolist()
        return [[whole(name, value) for value in row] for row in table]

    return rows("ell", orders), rows("derivative", derivatives), both.ndim == 2
