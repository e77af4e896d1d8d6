"""The commands. Each only puts its arguments into the program's own words."""

from __future__ import annotations

import json
import os
import pathlib
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, Path, Source, line, rows
from ._case import Case
from ._family import Family
from ._function import Function, is_number
from ._host import Host, Progress
from ._pages import Comparison, Score, Sweep
from ._results import BuiltIn, Gates, Hunt, Truth

# A function of a case and its parameters, or the name of a built-in scheme.
Scheme: TypeAlias = Callable[..., object] | str
# A hard family's name, a file of families, or a family.
Problems: TypeAlias = Path | Family


def schemes() -> dict[str, BuiltIn]:
    """The built-in schemes, by name.

    >>> schemes()["k-split"].parameters
    {'x_c': 0.0}
    """
    return {name: BuiltIn(summary, defaults) for name, summary, defaults in _native.schemes()}


def score(
    scheme: Scheme,
    *,
    parameters: Mapping[str, float] | None = None,
    source: Source | None = None,
    column: int | str | None = None,
    family: Problems | Sequence[Problems] = (),
    tol: float | None = None,
    quick: bool = False,
    rank: bool = True,
    fresh: bool = False,
    cache: Path | None = None,
    timeout: float | None = None,
    name: str | None = None,
    progress: Progress = True,
    strict: bool = False,
) -> Score:
    """Measures `scheme(case, **parameters)`, or the built-in scheme of that name.

    source: The path of a table, with P in its `column`, or the arrays (k, p), in place of the CAMB
        spectrum.
    family: Only these: hard families by name, files of families, or `Family` objects.
    tol: The error asked for, and so the most digits that count. It is 1e-8 by default.
    quick: Smaller grids and fewer orders.
    rank: Whether to rank it among the built-in schemes. Their results are kept in the directory
        `cache`, which is ~/.cache/besselrot by default, and used again unless `fresh`.
    timeout: The seconds after which one case has hung: 120, or 30 if quick.
    name: The function's name in the results.
    progress: Whether to show it on standard error, or a function that takes each line of it.
    strict: Whether the function's first exception ends the run. Otherwise it fails that case, and
        its traceback is printed; it is raised only if the function never returns a table.
    """
    given, settings = _prepare(scheme, name, strict, parameters)
    words = _words(tol=tol, quick=quick, no_rank=not rank, timeout=timeout, column=column)
    words += _words(fresh=fresh, cache=cache and os.fspath(cache))
    words += [f"--set={each}" for each in settings]
    with Host(given, progress) as host:
        page = _score(host, given, words, source, family)
    return Score(page, host.exceptions)


def sweep(
    scheme: Scheme,
    values: Mapping[str, ArrayLike],
    *,
    ell: int | Sequence[int] = (),
    parameters: Mapping[str, float] | None = None,
    source: Source | None = None,
    column: int | str | None = None,
    family: Problems | None = None,
    tol: float | None = None,
    quick: bool = False,
    timeout: float | None = None,
    name: str | None = None,
    progress: Progress = True,
    strict: bool = False,
) -> Sweep:
    """Measures error and time against the `values` of one parameter, or maps them against two.

    Every scheme can be swept in "tol". `ell` lists the orders: 1, 2, 4 and 8 by default, or the
    ladder of a family that has its own. The family is "paper" by default. See `score` for the rest.
    """
    if not isinstance(values, Mapping) or len(values) not in (1, 2):
        raise ValueError("values must map one or two parameters to their values")
    swept = {key: np.unique(line(key, each)) for key, each in values.items()}
    given, settings = _prepare(scheme, name, strict, parameters, swept)
    words = _words(tol=tol, quick=quick, timeout=timeout, column=column)
    words += [f"--set={each}" for each in settings]
    words += [f"--sweep={key}={','.join(map(repr, each.tolist()))}" for key, each in swept.items()]
    words += [f"--ell={order}" for order in np.atleast_1d(ell)]
    with Host(given, progress) as host:
        page = _score(host, given, words, source, family or ())
    return Sweep(page, swept, host.exceptions)


def compare(*scores: Score | Path | Sequence[Score | Path]) -> Comparison:
    """Ranks scores of the same problems: those in hand, or directories that they were saved in."""
    labelled: list[tuple[str, _native.Page | Path]] = []
    for group in scores:
        for each in group if isinstance(group, list | tuple) else [group]:
            if isinstance(each, Score):
                labelled.append((f"score {len(labelled) + 1}", each._page))
            elif isinstance(each, str | os.PathLike):
                labelled.append((os.fspath(each), each))
            else:
                raise TypeError(f"compare takes scores or directories, not {type(each).__name__}")
    return Comparison(_native.run_compare(labelled))


def hunt(
    scheme: Scheme,
    *,
    parameters: Mapping[str, float] | None = None,
    seconds: float = 60.0,
    problems: int | None = None,
    seed: int = 0,
    tol: float | None = None,
    max_ell: int | None = None,
    source: Source | None = None,
    family: Problems | None = None,
    name: str | None = None,
    progress: Progress = True,
    strict: bool = False,
) -> Hunt:
    """Searches for a problem on which the scheme misses its tolerance, and cuts it down.

    It ends at the first wrong value, or after `seconds` or so many `problems`. It asks for any
    tolerance unless `tol` is given. With a `family` it keeps to that one's source, orders and range
    of radii; with a `source`, to that on the family "paper". See `score` for the rest.
    """
    given, settings = _prepare(scheme, name, strict, parameters)
    if source is not None:
        if family is not None:
            raise ValueError("give the source to the Family, or leave the family out")
        family = Family("paper", r=np.arange(101.0), source=source)
    words = _words(seconds=seconds, problems=problems, seed=seed, tol=tol, max_ell=max_ell)
    with Host(given, progress) as host, tempfile.TemporaryDirectory() as folder:
        words += _families(family or (), folder)
        summary, errors, tried = _native.run_hunt(host, given, settings, words, folder)
        found, refused = (
            Family._read(pathlib.Path(folder, f"{s}.toml")) for s in ("found", "refused")
        )
    return Hunt(summary, np.array(errors), tried, found, refused, host.exceptions)


def truth(case: Case, by: str = "quadrature", bits: int | None = None) -> Truth:
    """The case's true table.

    `by` is "quadrature"; "arb", whose bounds are proofs and which needs python-flint; "mpfr", for
    plain rotation with `bits`, or with as many as it needs; or the closed form "lorentzian",
    "gaussian" or "power-law", where the case's source is that one.

    >>> case = Case([0.1, 1, 5, 10], [1, 1, 1, 1], ell=0, r=[0], smooth=1, tails="power-law")
    >>> round(float(truth(case).values[0] * 8 * np.pi**1.5), 10)
    1.0
    """
    words = _words(by=by, bits=bits, python=sys.executable if by == "arb" else None)
    reply = json.loads(_native.run_truth(Host(), case._request, words))

    def numbers(key: str, missing: float) -> Array:
        return np.reshape([missing if n is None else float(n) for n in reply[key]], case.shape)

    return Truth(
        numbers("values", np.nan),
        numbers("bounds", np.inf),
        numbers("scales", np.nan),
        numbers("bits_lost", np.inf),
        np.reshape(reply["decimals"], case.shape) if "decimals" in reply else None,
    )


def write_gates(score: Score | Path, directory: Path) -> int:
    """Writes a gate for each rung on which a score was within 1e-3, and returns their count."""
    if not isinstance(score, Score):
        return _native.write_gates(score, directory)
    with tempfile.TemporaryDirectory() as folder:
        score.save(folder)
        return _native.write_gates(folder, directory)


def gate(
    directory: Path,
    scheme: Scheme | None = None,
    *,
    only: str = "",
    progress: Progress = True,
    strict: bool = False,
) -> Gates:
    """Runs the gates that `write_gates` wrote, with the settings that were scored.

    `scheme` may be left out if a built-in scheme or a program was scored. `only` keeps the cases
    with that text in their name.
    """
    given = scheme if scheme is None or isinstance(scheme, str) else Function(scheme, strict=strict)
    with Host(given, progress) as host:
        verdicts = _native.run_gates(host, given, directory, only)
    names, holds, findings = zip(*verdicts, strict=True)
    return Gates(list(names), np.array(holds), list(findings))


def _prepare(
    scheme: Scheme,
    name: str | None,
    strict: bool,
    parameters: Mapping[str, float] | None,
    swept: Mapping[str, Array] | None = None,
) -> tuple[Function | str, list[str]]:
    """The scheme as the compiled half takes it, and its settings as PARAM=VALUE."""
    parameters, swept = parameters or {}, swept or {}
    for key, value in parameters.items():
        if not is_number(value):
            raise TypeError(f"{key} must be a number, not {value!r}; bind it by functools.partial")
    settings = [f"{key}={float(value)!r}" for key, value in parameters.items()]
    if isinstance(scheme, str):
        if name is not None:
            raise ValueError("a built-in scheme keeps its own name")
        return scheme, settings
    function = Function(scheme, name, [*parameters, *(swept.keys() - {"tol"})], strict)
    if function.name in schemes():
        # It would otherwise take that one's place in the rank, and in its own gates.
        function.name = f"my-{function.name}"
    own = [key for key in swept if key != "tol" or key in dict(function.arguments)]
    function.check([*parameters.items(), *((key, value) for key in own for value in swept[key])])
    return function, settings


def _words(**options: object) -> list[str]:
    given = {f"--{key.replace('_', '-')}": value for key, value in options.items()}
    flags = [key for key, value in given.items() if value is True or value is np.True_]
    is_set = [key for key, value in given.items() if not isinstance(value, bool | np.bool_ | None)]
    return flags + [f"{key}={given[key]}" for key in is_set]


def _families(family: Problems | Sequence[Problems], folder: str) -> list[str]:
    words: list[str] = []
    for each in [family] if isinstance(family, str | os.PathLike | Family) else family:
        path = os.path.join(folder, f"family-{len(words) + 1}.toml")
        if isinstance(each, Family):
            each.save(path)
        words.append(f"--family={path if isinstance(each, Family) else os.fspath(each)}")
    return words


def _score(
    host: Host,
    scheme: Function | str,
    words: list[str],
    source: Source | None,
    family: Problems | Sequence[Problems],
) -> _native.Page:
    arrays = None
    if isinstance(source, str | os.PathLike):
        words = [*words, f"--source={os.fspath(source)}"]
    elif source is not None:
        arrays = rows(source)
    with tempfile.TemporaryDirectory() as folder:
        return _native.run_score(host, scheme, words + _families(family, folder), arrays)
