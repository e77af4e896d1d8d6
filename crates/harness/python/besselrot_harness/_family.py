"""Problems of the user's own."""

from __future__ import annotations

import json
import os
import pathlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Path, Source, finite, grids, rows


class Family:
    """One source and one set of grids, with a ladder of products of rising order.

    `r` is one array of radii for every factor, or one for each. `ell` lists the rungs: each is the
    orders of a product, or one order for equal factors, of which there are at least two. Without it
    the ladder is the standard one. `source` is a table's path or the arrays (k, p), and by default
    the score's own. The other fields of a family's file are keywords, with _ for -.

    >>> print(Family("infrared", r=[5, 10], ell=[1, 2], k_power=-4).toml)  # doctest: +ELLIPSIS
    ell = [1, 2]
    k-power = -4
    name = "infrared"
    ...
    """

    #: The text of its file.
    toml: str

    def __init__(
        self,
        name: str,
        *,
        r: ArrayLike | Sequence[ArrayLike] | Mapping[str, ArrayLike],
        ell: ArrayLike | None = None,
        source: Source | None = None,
        **fields: Any,  # noqa: ANN401
    ) -> None:
        table: dict[str, Any] = {"name": name, "reason": "a family given in Python", "ell": ell}
        table["r"] = r if isinstance(r, Mapping) else [{"points": finite("r", g)} for g in grids(r)]
        if isinstance(source, str | os.PathLike):
            table["source"] = {"file": os.path.abspath(source)}
        elif source is not None:
            table["source"] = dict(zip("kp", rows(source), strict=True))
        table |= {key.replace("_", "-"): value for key, value in fields.items()}
        given = {key: value for key, value in table.items() if value is not None}
        self.toml = _native.to_toml(json.dumps(given, default=_listed, allow_nan=False))

    @classmethod
    def _read(cls, path: pathlib.Path) -> Family | None:
        if not path.exists():
            return None
        family = cls.__new__(cls)
        family.toml = path.read_text("utf-8")
        return family

    def save(self, path: Path) -> None:
        """Writes the file that the program's `--family` reads."""
        pathlib.Path(path).write_text(self.toml, "utf-8")


def _listed(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic | range):
        return np.asarray(value).tolist()
    raise TypeError(f"a family cannot hold {value!r}")
