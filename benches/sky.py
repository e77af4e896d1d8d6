"""Times correlations on the sky beside NumPy with kept tables, and compares them with CCL's.

    python benches/sky.py

The covariance is that of 5 samples of lenses and 5 of sources in 20 bins: 1,400 rows. NumPy's sum
cannot follow a tail, so in the race both sides stop at the table's last row. The comparison with
CCL (Chisari et al. 2019) needs `pip install pyccl`, and takes the spectra of docs/sky.md's recipe.
"""

import contextlib
import importlib.util
import itertools
import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from timing import Effort

import besselrot

Array = NDArray[np.float64]
Spin = tuple[int, int]

ROOT = Path(__file__).resolve().parents[1]
TOP, EDGES, SKY_FRACTION = 30_000, np.geomspace(2.5, 250, 21), 0.12
SPINS, NOISE = [0] * 5 + [2] * 5, np.array([8e-7] * 5 + [4e-9] * 5)
ELL, EVERY = np.geomspace(2, TOP, 150), np.arange(2.0, TOP + 1)


def spectra() -> Array:
    """Sums of fields whose spectra turn over at different multipoles."""
    mixing = np.random.default_rng(1).uniform(0.1, 1, (10, 10)) * 100 * np.sqrt(NOISE)[:, None]
    fields = 1e-2 / (1 + (ELL[:, None] / np.geomspace(20, 200, 10)) ** 2) ** 0.65
    return np.asarray(np.einsum("af,lf,bf->lab", mixing, fields, mixing))


def ring_means(m: int, n: int) -> Array:
    """d^ℓ_mn averaged over each bin, with the axes bin, ℓ."""
    edges = np.radians(EDGES / 60)
    rules = [np.polynomial.legendre.leggauss(int(0.3 * TOP * w) + 10) for w in np.diff(edges)]
    ends = zip(itertools.pairwise(edges), rules, strict=True)
    theta = np.concatenate([lo + (hi - lo) * (1 + x) / 2 for (lo, hi), (x, _) in ends])
    starts = np.cumsum([0] + [len(x) for x, _ in rules[:-1]])
    w, x = np.concatenate([w for _, w in rules]) * np.sin(theta), np.cos(theta)
    first = {0: 1.5 * x * x - 0.5, 2: 0.375**0.5 * np.sin(theta) ** 2}.get(n) if m == 0 else None
    now = w * (((1 + np.sign(n) * x) / 2) ** 2 if first is None else first)
    before, means = w * x, []
    sizes = np.sqrt((EVERY**2 - m * m) * (EVERY**2 - n * n))
    for ell, size, later in zip(EVERY, sizes, [*sizes[1:], 1.0], strict=True):
        means.append(np.add.reduceat(now, starts))
        gain = (2 * ell + 1) * (ell * (ell + 1) * x - m * n)
        before, now = now, (gain * now - (ell + 1) * size * before) / (ell * later)
    return np.asarray((np.array(means) / np.add.reduceat(w, starts)).T)


def peer() -> Callable[[Array], Array]:
    """Keeps d̄ d̄′ for each two spins. A call is then one matrix product for each."""
    rows: list[tuple[int, int, Spin]] = []
    for a, b in itertools.combinations_with_replacement(range(10), 2):
        rows += [(a, b, (SPINS[a], sign * SPINS[b])) for sign in (1, -1)[: 1 + SPINS[a] // 2]]
    means = {spin: ring_means(*spin) for spin in {spin for *_, spin in rows}}
    groups: dict[tuple[Spin, Spin], list[tuple[int, int]]] = {}
    for block in itertools.combinations_with_replacement(range(len(rows)), 2):
        i, j = sorted(block, key=lambda row: rows[row][2])
        groups.setdefault((rows[i][2], rows[j][2]), []).append((i, j))
    weighted = {spin: mean * (2 * EVERY + 1) for spin, mean in means.items()}
    tables = {(s, t): (weighted[s][:, None] * means[t]).reshape(400, -1) for s, t in groups}
    n, white = np.diag(NOISE), np.diag(-2 / np.diff(np.cos(np.radians(EDGES / 60))))

    def matrix(cl: Array) -> Array:
        c = np.exp(CubicSpline(np.log(ELL), np.log(cl.T), axis=2)(np.log(EVERY))) + n[..., None]
        out = np.empty((len(rows), 20, len(rows), 20))
        for (s, t), blocks in groups.items():
            brackets, pure = np.empty((len(blocks), len(EVERY))), []
            for bracket, (i, j) in zip(brackets, blocks, strict=True):
                (a, b, _), (p, q, _) = rows[i], rows[j]
                pure.append(n[a, p] * n[b, q] + n[a, q] * n[b, p])
                np.multiply(c[a, p], c[b, q], out=bracket)
                bracket += c[a, q] * c[b, p] - pure[-1]
            sums = (brackets @ tables[s, t].T).reshape(-1, 20, 20)
            sums += np.multiply.outer(pure, white) * (s == t) * (1 + s[0] // 2)
            for (i, j), block in zip(blocks, sums, strict=True):
                out[i, :, j], out[j, :, i] = block, block.T
        return out.reshape(1400, 1400) / (16 * np.pi**2 * SKY_FRACTION)

    return matrix


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    """The least time of a call, and its result."""
    result, times = Effort(2, 5, 1.0).times(lambda _: call(), lambda: None)
    return min(times), result


def race() -> None:
    cl, kept = spectra(), peer()
    job: dict[str, Any] = dict(spins=SPINS, noise=NOISE, sky_fraction=SKY_FRACTION)

    def ours(tails: Any) -> Array:  # noqa: ANN401
        bins = besselrot.Bins(EDGES)
        return besselrot.angular_correlation_covariance(ELL, cl, bins, tails=tails, **job)

    (theirs, wanted), (seconds, found) = timed(lambda: kept(cl)), timed(lambda: ours("zero"))
    difference = np.max(abs(found - wanted) / np.sqrt(np.outer(*[wanted.diagonal()] * 2)))
    whole = timed(lambda: ours("auto"))[0]
    print(
        f"- The covariance of 1400 rows: {seconds:.2f} s, and {whole:.2f} s with "
        f"its tails; NumPy with kept tables {theirs:.2f} s, {theirs / seconds:.1f}×; "
        f"difference {difference:.0e}"
    )


def recipe() -> dict[str, Any]:
    """The names that the manual's first example leaves."""
    code = re.findall(r"```python\n(.*?)```", (ROOT / "docs/sky.md").read_text("utf-8"), re.DOTALL)
    names: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as place, contextlib.ExitStack() as stack:
        shutil.copy(ROOT / "reference/data/planck15_linear.dat", Path(place) / "pk.dat")
        stack.callback(os.chdir, Path.cwd())
        os.chdir(place)
        exec(code[0], names)
    return names


def against_ccl() -> None:
    """CCL's curved-sky sum ends at a hard edge, so both take the recipe's spectra under a Gaussian
    that has died by then. Its sums for ξ± are on a flat sky."""
    ccl, names = importlib.import_module("pyccl"), recipe()
    # Its sum for gamma_t takes a time that grows as the square of this.
    ccl.spline_params.ELL_MAX_CORR = 10_000
    cosmology = ccl.CosmologyVanillaLCDM(transfer_function="bbks")
    ell, cl, arcmin = names["ell"], names["cl"], names["bins"].centers
    every = np.arange(10_001.0)
    for name, spin, (a, b), kind, method in [
        ("w", (0, 0), (0, 0), "NN", "legendre"),
        ("gamma_t", (0, 2), (0, 3), "NG", "legendre"),
        ("xi+", (2, 2), (3, 3), "GG+", "fftlog"),
        ("xi-", (2, -2), (3, 3), "GG-", "fftlog"),
    ]:
        own = CubicSpline(np.log(ell), cl[:, a, b])(np.log(every.clip(2)))
        own *= np.exp(-((every / 2000) ** 2))
        job = dict(ell=every[1:], C_ell=own[1:], theta=arcmin / 60, type=kind, method=method)
        theirs, wanted = timed(partial(ccl.correlation, cosmology, **job))
        ours = partial(besselrot.angular_correlation, spin=spin, tails="zero")
        if spin == (0, 2):
            # CCL divides the Legendre function by ℓ(ℓ+1), where d has √((ℓ+2)!/(ℓ-2)!).
            own = own * np.sqrt(1 - 2 / (every * (every + 1)).clip(6))
        seconds, found = timed(partial(ours, every[1:], own[1:], arcmin))
        print(
            f"- {name} differs from CCL's {method} by {np.max(abs(found / wanted - 1)):.0e}; "
            f"{seconds * 1e3:.1f} ms against {theirs * 1e3:.1f} ms, {theirs / seconds:.1f}×"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    race()
    if importlib.util.find_spec("pyccl"):
        against_ccl()
