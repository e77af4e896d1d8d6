"""`Term`."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, check_format, floats, real, vector, whole
from ._errors import InputError

# Format 1 has no `origin` and no `transfer`.
_FORMAT = 2
# A `Background`, the name of its method, that method's arguments, and which of its terms.
Origin: TypeAlias = tuple[Any, str, dict[str, Any], int]


class Term:
    """One of the terms that add up to a tracer: kⁿ ∫ dχ K(χ) t(k, χ) √P(k, χ) J(kχ).

    Parameters
    ----------
    chi
        At least two distances, rising or falling, in the inverse of k's unit. They may include 0.
        One that is given twice is a jump.
    values
        K at each. Between rows K is the not-a-knot cubic spline, with breaks treated as in a
        table of P. Beyond them it is 0.
    derivative
        1 or 2 for J = j′ or j″, with respect to the argument. By default J is j_ℓ.
    spin
        2 for J = √((ℓ+2)!/(ℓ−2)!) j_ℓ(x)/x², as in shear.
    k_power
        n.
    convergence
        True for J = ℓ(ℓ+1) j_ℓ(x)/x², as in magnification and CMB lensing.
    transfer
        t, on the axes of the call's `power`: of shape (len(k),), or that of P(k, χ). It may change
        sign. By default it is 1.

    Examples
    --------
    Galaxies of bias 1.5 between two distances, with a growth rate of 0.7:

    >>> n = np.full(2, 1 / 50)
    >>> galaxies = [Term([1000, 1050], 1.5 * n), Term([1000, 1050], -0.7 * n, derivative=2)]
    >>> galaxies[0]([990, 1020])
    array([0.  , 0.03])
    """

    __module__ = "besselrot"

    def __init__(
        self,
        chi: ArrayLike,
        values: ArrayLike,
        derivative: int = 0,
        spin: int = 0,
        k_power: float = 0.0,
        *,
        convergence: bool = False,
        transfer: ArrayLike | None = None,
    ) -> None:
        self._prepare(chi, values, False, derivative, spin, k_power, convergence)
        self._transfer = _checked(transfer)

    @classmethod
    def shell(
        cls,
        chi: float,
        weight: float = 1.0,
        derivative: int = 0,
        spin: int = 0,
        k_power: float = 0.0,
        *,
        convergence: bool = False,
        transfer: ArrayLike | None = None,
    ) -> Term:
        """The term with K = weight × δ(χ − chi)."""
        term = cls.__new__(cls)
        at, weight = real("chi", chi), real("weight", weight)
        term._prepare(at, weight, True, derivative, spin, k_power, convergence)
        term._transfer = _checked(transfer)
        return term

    @classmethod
    def _made(cls, native: _native.Term, origin: Origin, kind: dict[str, Any]) -> Term:
        """The term that a `Background` made."""
        term = cls.__new__(cls)
        chi, values = native.rows()
        term._chi, term._values = vector("chi", chi), vector("values", values)
        term._options = {"derivative": 0, "spin": 0, "k_power": 0.0, "convergence": False, **kind}
        term._is_shell, term._native, term._origin = False, native, origin
        term._transfer = None
        return term

    def with_transfer(self, transfer: ArrayLike | None) -> Term:
        """The same term with this transfer, as for one that a `Background` made."""
        term = Term.__new__(Term)
        vars(term).update(vars(self), _transfer=_checked(transfer))
        return term

    def _prepare(
        self,
        chi: ArrayLike,
        values: ArrayLike,
        is_shell: bool,
        derivative: int,
        spin: int,
        k_power: float,
        convergence: bool,
    ) -> None:
        if not isinstance(convergence, bool | np.bool_):
            raise InputError(f"convergence must be True or False, not {convergence!r}")
        self._chi, self._values = vector("chi", chi), vector("values", values)
        self._is_shell = is_shell
        self._origin: Origin | None = None
        self._options: dict[str, Any] = {
            "derivative": whole("derivative", derivative),
            "spin": whole("spin", spin),
            "k_power": real("k_power", k_power),
            "convergence": bool(convergence),
        }
        self._native = _native.Term(self._chi, self._values, is_shell, **self._options)

    @property
    def chi(self) -> Array:
        """The distances, read-only. A shell's has no axis."""
        return self._chi.reshape(()) if self._is_shell else self._chi

    @property
    def values(self) -> Array:
        """K at each distance, or a shell's weight, read-only."""
        return self._values.reshape(self.chi.shape)

    @property
    def derivative(self) -> int:
        """How often j is differentiated."""
        return int(self._options["derivative"])

    @property
    def spin(self) -> int:
        """0 or 2."""
        return int(self._options["spin"])

    @property
    def k_power(self) -> float:
        """n."""
        return float(self._options["k_power"])

    @property
    def convergence(self) -> bool:
        """Whether J is ℓ(ℓ+1) j_ℓ(x)/x²."""
        return bool(self._options["convergence"])

    @property
    def transfer(self) -> Array | None:
        """t, read-only, if there is one."""
        return self._transfer

    def __call__(self, chi: ArrayLike) -> Array:
        """K at any distances. At a jump it is the value on the far side."""
        at = floats("chi", chi)
        return self._native.sample(at.ravel()).reshape(at.shape)

    def __repr__(self) -> str:
        where = f"on {len(self._chi)} distances from {self._chi[0]} to {self._chi[-1]}"
        if self._is_shell:
            where = f"of a shell at {self._chi[0]}"
        options = "".join(f", {name}={value}" for name, value in self._options.items() if value)
        options += "" if self._transfer is None else ", with a transfer"
        return f"<besselrot.Term {where}{options}>"

    def __getstate__(self) -> dict[str, Any]:
        transfer = None if self._transfer is None else self._transfer.tolist()
        state = {"format": _FORMAT, "transfer": transfer}
        if self._origin is not None:
            return {**state, "origin": self._origin}
        rows = {"chi": self._chi.tolist(), "values": self._values.tolist()}
        return {**state, "arguments": {**rows, "is_shell": self._is_shell, **self._options}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format("Term", state, _FORMAT)
        if "origin" in state:
            background, method, arguments, index = state["origin"]
            vars(self).update(vars(getattr(background, method)(**arguments)[index]))
        else:
            self._prepare(**state["arguments"])
        self._transfer = _checked(state.get("transfer"))


def _checked(transfer: ArrayLike | None) -> Array | None:
    """A read-only copy."""
    if transfer is None:
        return None
    array = floats("transfer", transfer).copy()
    if array.ndim not in (1, 2) or not np.isfinite(array).all():
        raise InputError("a transfer must be finite, and of shape (len(k),) or (len(chi), len(k))")
    array.flags.writeable = False
    return array
