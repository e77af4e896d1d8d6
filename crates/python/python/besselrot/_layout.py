"""What the axes of a three- or four-point covariance run over."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _grids, _native
from ._applications import integers
from ._arguments import Array, floats, whole
from ._errors import InputError
from ._grids import Bins


def native_bins(r: Bins) -> _native.Grid:
    """The one grid that serves every side."""
    return _grids.native(_grids.grids(r, 1)[0])


class Layout:
    """The modes and bins of a three- or four-point covariance, and the matrix to invert.

    Make one with the method that has the covariance's name, from the same orders and bins.

    Examples
    --------
    >>> layout = Layout.covariance3_anisotropic(1, Bins([20, 40, 60]))
    >>> layout.modes.tolist()
    [[0, 0, 0], [1, 1, 0], [1, 1, 1]]
    >>> layout.matrix(np.ones(layout.shape)).shape
    (9, 9)
    """

    __module__ = "besselrot"

    def __init__(self, native: _native.Layout) -> None:
        self._native = native

    @classmethod
    def covariance3(cls, ell: ArrayLike, r: Bins) -> Layout:
        """A mode is [ℓ]."""
        return cls(_native.Layout.covariance3(integers("ell", ell), native_bins(r)))

    @classmethod
    def covariance3_anisotropic(cls, ell_max: int, r: Bins) -> Layout:
        """A mode is [ℓ₁, ℓ₂, m], with ℓ₁ + ℓ₂ even and 0 ≤ m ≤ min(ℓ₁, ℓ₂)."""
        top = whole("ell_max", ell_max)
        return cls(_native.Layout.covariance3_anisotropic(top, native_bins(r)))

    @classmethod
    def covariance4(cls, ell_max: int, r: Bins) -> Layout:
        """A mode is [ℓ₁, ℓ₂, ℓ₃], of either parity, and a configuration is three rising bins."""
        return cls(_native.Layout.covariance4(whole("ell_max", ell_max), native_bins(r)))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the covariance."""
        return tuple(self._native.shape)

    @property
    def modes(self) -> NDArray[np.intp]:
        """A row for each mode, in the order of the covariance's first two axes."""
        return np.array(self._native.modes, dtype=np.intp)

    @property
    def configurations(self) -> NDArray[np.intp]:
        """A row for each configuration: the bin of each side, counted from 0."""
        return np.array(self._native.configurations, dtype=np.intp)

    @property
    def rows(self) -> NDArray[np.intp]:
        """For each row of `matrix`, its index in `modes` and its index in `configurations`."""
        return np.array(self._native.rows, dtype=np.intp)

    def matrix(self, covariance: ArrayLike) -> Array:
        """The square matrix at `rows`, which unlike the whole covariance has an inverse.

        A triangle with its sides exchanged is the same triangle, so only ℓ₁ < ℓ₂, or ℓ₁ = ℓ₂ with
        r₁ ≤ r₂, is kept. The four-point covariance keeps every row.
        """
        values, (mode, bins) = floats("covariance", covariance), self.rows.T
        if values.shape != self.shape:
            raise InputError(f"this covariance has shape {self.shape}, not {values.shape}")
        _native.check_memory(8.0 * len(mode) ** 2, "the matrix")
        values = values.reshape(*self.shape[:2], len(self.configurations), -1)
        return np.asarray(values[mode[:, None], mode, bins[:, None], bins])

    def vector(self, zeta: ArrayLike) -> Array:
        """A measurement or a model, in the order of the rows of `matrix`.

        `zeta` has the axes mode, r₁, r₂ for three points, and mode, triple for four.
        """
        values, (mode, bins) = floats("zeta", zeta), self.rows.T
        shape = self.shape[:1] + self.shape[2 : len(self.shape) // 2 + 1]
        if values.shape != shape:
            raise InputError(f"zeta must have shape {shape}, not {values.shape}")
        return np.asarray(values.reshape(shape[0], -1)[mode, bins])

    def __repr__(self) -> str:
        return f"<besselrot.Layout of shape {self.shape}, with {len(self.rows)} distinct rows>"
