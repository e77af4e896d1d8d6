#!/usr/bin/env python3
"""Prints besselrot's errors and times on the N5K challenge.

    python benches/n5k.py FOLDER

FOLDER is a checkout of github.com/LSSTDESC/N5K, by the LSST Dark Energy Science Collaboration, or
any folder that holds its pk.npz, kernels_fullwidth.npz and benchmarks_nl_full_cl*.npz. The exit
status is 1 if a spectrum is further than 1e-3 of √(C_aa C_bb) from the benchmark.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from timing import Effort

import besselrot

Array = NDArray[np.float64]
T = TypeVar("T")
ALLOWED = 1e-3
# The challenge asks for the spectra without Limber's approximation up to this multipole.
LAST_EXACT = 200
REPEATS = 5


def load(folder: Path, name: str) -> dict[str, Array]:
    path = next(folder.rglob(name), None)
    if path is None:
        sys.exit(f"there is no {name} in {folder}")
    return dict(np.load(path))


def benchmark(folder: Path, galaxies: int, shears: int) -> tuple[Array, Array]:
    """The multipoles, and the published spectra with the axes ℓ, a, b."""
    gg, gs, ss = (load(folder, f"benchmarks_nl_full_cl{kind}.npz") for kind in ("gg", "gs", "ss"))
    c = np.zeros((len(gg["ls"]), galaxies + shears, galaxies + shears))
    a, b = np.triu_indices(galaxies)
    c[:, a, b] = gg["cls"].T
    a, b = np.triu_indices(shears)
    c[:, galaxies + a, galaxies + b] = ss["cls"].T
    c[:, :galaxies, galaxies:] = gs["cls"].T.reshape(-1, galaxies, shears)
    return gg["ls"], c + np.triu(c, 1).swapaxes(1, 2)


def difference(found: Array, wanted: Array) -> float:
    sigma = np.sqrt(np.einsum("laa->la", wanted))
    return float(np.max(np.abs(found - wanted) / np.einsum("la,lb->lab", sigma, sigma)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    table, kernels = load(folder, "pk.npz"), load(folder, "kernels_fullwidth.npz")
    k, power = table["k"], table["pk_nl"]
    chi = CubicSpline(kernels["z_cl"], kernels["chi_cl"])(table["z"])
    tracers = [[besselrot.Term(kernels["chi_cl"], row)] for row in kernels["kernels_cl"]]
    tracers += [[besselrot.Term(kernels["chi_sh"], row, spin=2)] for row in kernels["kernels_sh"]]
    ell, wanted = benchmark(folder, len(kernels["kernels_cl"]), len(kernels["kernels_sh"]))
    low = ell[ell <= LAST_EXACT]
    errors: list[float] = []

    def row(name: str, call: Callable[[], T], compare: bool = False) -> T:
        result, times = Effort(REPEATS, REPEATS, 0).times(lambda _: call(), lambda: None)
        if compare:
            found = np.asarray(result)
            errors.append(difference(found, wanted[: len(found)]))
        error = f"{errors[-1]:.1e}" if compare else ""
        print(f"| {name} | {error} | {1e3 * min(times):.0f} ms |", flush=True)
        return result

    print("| Call | Difference from N5K | Time |\n|---|---|---|")
    for orders in (ell, low):
        name = f"`angular_spectra`, {len(orders)} multipoles up to {orders[-1]:.0f}"
        row(name, lambda: besselrot.angular_spectra(orders, k, power, tracers, chi), True)  # noqa: B023
    plan = row("Making a plan", lambda: besselrot.AngularPlan(low, k, tracers, chi, power))
    row("`plan(power)`", lambda: plan(power), True)

    # A step as a sampler would take it: the amplitude, the tilt and the growth all move.
    moved = 1.1 * power * (k / 0.05) ** 0.03 * (1 + table["z"][:, None]) ** -0.1
    values = [[terms[0].values * (1 + 2e-5 * terms[0].chi)] for terms in tracers]
    weights = np.ones(plan.shape)
    row("Another spectrum", lambda: plan(moved))
    row("Another spectrum and other kernels", lambda: plan(moved, values))
    row("`plan.jvp`", lambda: plan.jvp(moved, power))
    row("`plan.vjp`", lambda: plan.vjp(moved, weights))
    row("`plan.gradients`, with other kernels", lambda: plan.gradients(moved, weights, values))
    print(f"\nThe plan covers those inputs: {plan.covers(moved, values)}")
    return int(max(errors) > ALLOWED)


if __name__ == "__main__":
    sys.exit(main())
