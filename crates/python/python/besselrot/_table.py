"""Reading k and P from a file."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence

from . import _native
from ._arguments import Array, Path, path_text
from ._errors import InputError, TableWarning


def read_table(
    path: Path,
    column: int | str | Sequence[int | str] | None = None,
    *,
    k_column: int | str | None = None,
    k_file: Path | None = None,
) -> tuple[Array, Array]:
    """Read k and P as the `besselrot` program does.

    Parameters
    ----------
    path
        A text table (from CAMB, CLASS, Fortran or a spreadsheet), a `.npy` file or a CosmoSIS
        directory.
    column
        The column of P: a number **counted from 1**, or its name in the header. The default is 2,
        or the one that the header calls P. A list of columns gives `p` a leading axis.
    k_column
        The column of k. The default is 1, or the one that the header calls k.
    k_file
        A file that holds k. `path` then holds only spectra, and `column` counts them from 1.

    Returns
    -------
    k, p
        With k positive and rising, and every value finite.

    Raises
    ------
    InputError
        If the file cannot be read or is not such a table. The message names the line.

    Warns
    -----
    TableWarning
        If rows with k = 0 or NaN were skipped, or the reader had to choose a column.
    """
    if isinstance(column, Iterable) and not isinstance(column, str):
        several, columns = True, [str(each) for each in column]
        if not columns:
            raise InputError("column is an empty list; name at least one column")
    else:
        several, columns = False, [] if column is None else [str(column)]
    k, p, remarks = _native.read_table(
        path_text("path", path),
        columns,
        None if k_column is None else str(k_column),
        None if k_file is None else path_text("k_file", k_file),
    )
    for remark in remarks:
        warnings.warn(remark, TableWarning, stacklevel=2)
    return k, p if several else p[0]
