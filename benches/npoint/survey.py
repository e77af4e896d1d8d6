"""Times the three- and four-point covariances at the sizes of a survey, beside plain NumPy.

    python benches/npoint/survey.py [covariance3] [covariance3_anisotropic] [covariance4]

It needs the besselrot package and SciPy, and a Unix for the peak of memory. NumPy is timed on a
seeded sample of the blocks on and below the diagonal that are not zero, and scaled to all of them.
"""

import random
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from formulas import BIAS, DENSITY, GROWTH_RATE, SMOOTH, VOLUME, Array, Formulas

import besselrot

CAMB = Path(__file__).resolve().parents[2] / "reference/data/planck15_linear.dat"


@dataclass
class Case:
    orders: range | int
    edges: Array
    # The method of `Formulas`, the highest ℓ and J that it needs, and the blocks to time.
    method: str
    tops: tuple[int, int]
    blocks: int


CASES = {
    "covariance3": Case(range(11), np.linspace(0, 200, 11), "isotropic", (10, 20), 66),
    "covariance3_anisotropic": Case(4, np.linspace(0, 200, 11), "anisotropic", (4, 12), 12),
    "covariance4": Case(4, np.linspace(20, 160, 11), "four_point", (4, 8), 6),
}


def peak() -> float:
    """The most memory that this process has held, in MB."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def ours(
    name: str, blocks: list[tuple[int, int]], smooth: float
) -> tuple[float, float, float, list[Array]]:
    """The time, the size of the result, the rise of the peak, and each block with its scale."""
    (k, p), case = besselrot.read_table(CAMB), CASES[name]
    options = {"growth_rate": GROWTH_RATE} if case.method == "anisotropic" else {}
    arguments = k, p, case.orders, besselrot.Bins(case.edges), VOLUME
    before, began = peak(), time.perf_counter()
    c = getattr(besselrot, name)(*arguments, density=DENSITY, bias=BIAS, smooth=smooth, **options)
    seconds, rise = time.perf_counter() - began, peak() - before
    c = c.reshape(len(c), len(c), round(c[0, 0].size ** 0.5), -1)
    roots = np.sqrt(np.einsum("aaii->ai", c))
    found = [np.array([c[a, b], np.outer(roots[a], roots[b])]) for a, b in blocks]
    return seconds, c.nbytes / 1e6, rise, found


def measure(name: str) -> str:
    """One row of the table."""
    case = CASES[name]
    layout = getattr(besselrot.Layout, name)(case.orders, besselrot.Bins(case.edges))
    modes = [tuple(mode) for mode in layout.modes.tolist()]
    parity = [sum(mode) % 2 if case.method == "four_point" else 0 for mode in modes]
    every = [(a, b) for a in range(len(modes)) for b in range(a + 1) if parity[a] == parity[b]]
    sample = random.Random(1).sample(every, case.blocks)
    # A process of its own, since a peak is never forgotten.
    with ProcessPoolExecutor(1, get_context("forkserver")) as process:
        seconds, size, rise, found = process.submit(ours, name, sample, SMOOTH).result()
        unsmoothed = process.submit(ours, name, [], 0.0).result()[0]

    began = time.perf_counter()
    formulas = Formulas(*besselrot.read_table(CAMB), case.edges, *case.tops)
    block = getattr(formulas, case.method)
    wanted = [block(modes[a], modes[b]) for a, b in sample]
    plain = time.perf_counter() - began
    if len(sample) < len(every):
        # The other blocks share these tables, so they are scaled from a pass that finds them made.
        began = time.perf_counter()
        for a, b in sample:
            block(modes[a], modes[b])
        plain += (time.perf_counter() - began) * (len(every) / len(sample) - 1)
    both = zip(wanted, found, strict=True)
    error = np.max([abs(x.reshape(y.shape) - y) / scale for x, (y, scale) in both])
    return (
        f"| `{name}` | {seconds:.2f} s | {unsmoothed:.2f} s | {size:.0f} MB | {rise:.0f} MB "
        f"| {plain:.1f} s, from {len(sample)} of {len(every)} blocks "
        f"| {plain / seconds:.0f} | {error:.0e} |"
    )


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(CASES):
        sys.exit(f"no case {', '.join(sorted(unknown))}; choose from {', '.join(CASES)}")
    print("| Case | Time | With σ = 0 | Result | Peak | NumPy | Ratio | Difference |")
    print("|---|---|---|---|---|---|---|---|")
    for name in sys.argv[1:] or CASES:
        print(measure(name), flush=True)
