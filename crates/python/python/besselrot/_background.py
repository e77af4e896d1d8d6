"""`Background`."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, check_format, real, vector
from ._grids import Bins
from ._term import Term

_FORMAT = 1


def _optional(name: str, value: ArrayLike | None) -> Array | None:
    return None if value is None else vector(name, value)


def _galaxies(z: ArrayLike | Bins, n: ArrayLike, shift: float) -> tuple[Array, Array, bool, float]:
    rows = z.edges if isinstance(z, Bins) else vector("z", z)
    return rows, vector("n", n), isinstance(z, Bins), real("shift", shift)


def _named(galaxies: tuple[Array, Array, bool, float]) -> dict[str, Any]:
    z, n, is_histogram, shift = galaxies
    return {"z": Bins(z) if is_histogram else z, "n": n, "shift": shift}


def _plain(value: object) -> object:
    """In built-in types, which outlast NumPy's in a pickle."""
    return value.tolist() if isinstance(value, np.ndarray) else value


class Background:
    """A flat universe as a table, which turns redshift distributions into tracers.

    It computes no cosmology: take the columns from CAMB, CLASS or the like.

    Parameters
    ----------
    z, chi
        At least four redshifts, and the comoving distance of each. For lensing they start at
        z ≤ 0.05.
    growth_rate
        f = d ln D / d ln a at each redshift, which redshift-space distortion needs.
    omega_m
        Ω_m today, which lensing needs.
    hubble_distance
        c/H₀ in the unit of `chi`. The default is for Mpc/h. It is checked against χ(z).
    growth
        D(z), by which every kernel is multiplied. P(k, χ) holds the growth itself, so it is
        refused with such kernels.

    Examples
    --------
    Matter alone:

    >>> z = np.linspace(0, 2, 41)
    >>> chi = 2 * 2997.92458 * (1 - (1 + z) ** -0.5)
    >>> background = Background(z, chi, growth_rate=np.ones(41), omega_m=1)
    >>> n = np.exp(-0.5 * ((z - 0.8) / 0.2) ** 2)
    >>> tracers = [background.number_counts(z, n, bias=1.5), background.shear(z, n)]
    >>> [len(terms) for terms in tracers]
    [2, 1]
    """

    __module__ = "besselrot"

    def __init__(
        self,
        z: ArrayLike,
        chi: ArrayLike,
        *,
        growth_rate: ArrayLike | None = None,
        omega_m: float | None = None,
        hubble_distance: float = 2997.92458,
        growth: ArrayLike | None = None,
    ) -> None:
        self._columns = {
            "z": vector("z", z),
            "chi": vector("chi", chi),
            "growth_rate": _optional("growth_rate", growth_rate),
            "growth": _optional("growth", growth),
        }
        self._numbers = {
            "omega_m": None if omega_m is None else real("omega_m", omega_m),
            "hubble_distance": real("hubble_distance", hubble_distance),
        }
        arguments: dict[str, Any] = {**self._columns, **self._numbers}
        self._native = _native.Background(**arguments)

    def distance(self, z: ArrayLike) -> Array:
        """χ at each of these redshifts, such as those of P(k, z)."""
        return self._native.distance(vector("z", z))

    def number_counts(
        self,
        z: ArrayLike | Bins,
        n: ArrayLike,
        bias: ArrayLike = 1.0,
        *,
        distortion: bool = True,
        magnification: ArrayLike | None = None,
        shift: float = 0.0,
    ) -> list[Term]:
        """The tracer of galaxy counts: b n j − f n j″, and (5s − 2) times the convergence.

        Parameters
        ----------
        z, n
            The redshift distribution, in any normalisation. A redshift given twice is a jump. With
            `Bins` for z it is a histogram, and n is dN/dz in each bin.
        bias
            b: one number, or one for each value of n.
        distortion
            Whether to include the term in j″.
        magnification
            The slope s = d log₁₀ N/dm, in the same form as the bias. None leaves the term out.
        shift
            Δz, for the distribution n(z − Δz). Galaxies that it moves below z = 0 are left out.
        """
        galaxies, bias = _galaxies(z, n, shift), vector("bias", bias)
        slope, distortion = _optional("magnification", magnification), bool(distortion)
        kinds: list[dict[str, Any]] = [{}, *[{"derivative": 2}] * distortion, {"convergence": True}]
        found = self._native.number_counts(galaxies, bias, distortion, slope)
        arguments = {"bias": bias, "distortion": distortion, "magnification": slope}
        return self._terms(found, kinds, "number_counts", {**_named(galaxies), **arguments})

    def shear(
        self,
        z: ArrayLike | Bins,
        n: ArrayLike,
        *,
        alignment: ArrayLike | None = None,
        shift: float = 0.0,
    ) -> list[Term]:
        """The tracer of the shear of sources with the distribution n(z).

        Parameters
        ----------
        z, n, shift
            As in `number_counts`.
        alignment
            The amplitude A of intrinsic alignments: one number, or one for each value of n. It adds
            the term −0.013877 A Ω_m n D(0)/D(z), which needs `growth_rate` or `growth`.
        """
        galaxies, amplitude = _galaxies(z, n, shift), _optional("alignment", alignment)
        found = self._native.shear(galaxies)
        if amplitude is not None:
            found += self._native.alignment(galaxies, amplitude)
        arguments = {**_named(galaxies), "alignment": amplitude}
        return self._terms(found, [{"spin": 2}] * 2, "shear", arguments)

    def cmb_lensing(self, chi_source: float, z_max: float | None = None) -> list[Term]:
        """The tracer of the convergence of a source at this distance, as the CMB is.

        The table and P(k, χ) must reach the source, or `z_max` leaves out the lenses beyond it.
        """
        last = None if z_max is None else real("z_max", z_max)
        source = real("chi_source", chi_source)
        found, arguments = (
            self._native.cmb_lensing(source, last),
            {"chi_source": source, "z_max": last},
        )
        return self._terms(found, [{"convergence": True}], "cmb_lensing", arguments)

    def _terms(
        self,
        found: list[_native.Term],
        kinds: list[dict[str, Any]],
        method: str,
        arguments: dict[str, Any],
    ) -> list[Term]:
        """Each keeps the call that made it, which is what its pickle holds."""
        plain = {name: _plain(value) for name, value in arguments.items()}
        return [Term._made(own, (self, method, plain, i), kinds[i]) for i, own in enumerate(found)]

    def __getstate__(self) -> dict[str, Any]:
        columns = {name: c.tolist() for name, c in self._columns.items() if c is not None}
        return {"format": _FORMAT, "arguments": {**columns, **self._numbers}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format("Background", state, _FORMAT)
        Background.__init__(self, **state["arguments"])
