#!/usr/bin/env python3
"""Prints besselrot's errors and times on the N5K challenge.

    python benches/n5k.py FOLDER [--peers] > reports/measured/angular.md

FOLDER is a checkout of github.com/LSSTDESC/N5K, by the LSST Dark Energy Science Collaboration, or
any folder that holds its pk.npz, kernels_fullwidth.npz and benchmarks_nl_full_cl*.npz. The exit
status is 1 if a spectrum is further than 1e-3 of √(C_aa C_bb) from the benchmark. --peers races CCL
and SwiftCl too, after `pip install pyccl swiftcl`.
"""

from __future__ import annotations

import argparse
import dataclasses
import os
import platform
import sys
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

import angular_peers
import numpy as np
from angular_peers import Tables
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from timing import Effort

import besselrot

Array = NDArray[np.float64]
T = TypeVar("T")
ALLOWED = 1e-3
# The challenge asks for the spectra without Limber's approximation up to this multipole.
LAST_EXACT = 200
EFFORT = Effort(1, 5, 2.0, time.process_time)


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


def read(folder: Path) -> Tables:
    table, kernels = load(folder, "pk.npz"), load(folder, "kernels_fullwidth.npz")
    z, chi = kernels["z_cl"], kernels["chi_cl"]
    rows = np.concatenate([kernels["kernels_cl"], kernels["kernels_sh"]])
    spectra = (
        table["k"],
        table["z"],
        CubicSpline(z, chi)(table["z"]),
        table["pk_lin"],
        table["pk_nl"],
    )
    return Tables(*spectra, z, chi, rows, len(kernels["kernels_cl"]))


def elsewhere(tables: Tables) -> Tables:
    """Another cosmology: distances up to 6% longer, and another amplitude, tilt and growth."""
    z = tables.z[:, None]
    return dataclasses.replace(
        tables,
        chi=tables.chi * (1 + 0.08 * tables.z / (1 + tables.z)),
        kernel_chi=tables.kernel_chi * (1 + 0.08 * tables.kernel_z / (1 + tables.kernel_z)),
        power=0.85 * tables.power * (tables.k / 0.05) ** 0.03 * (1 + z) ** 0.1,
    )


def tracers(tables: Tables) -> list[list[besselrot.Term]]:
    spins = [2 * (number >= tables.galaxies) for number in range(len(tables.kernels))]
    pairs = zip(tables.kernels, spins, strict=True)
    return [[besselrot.Term(tables.kernel_chi, row, spin=spin)] for row, spin in pairs]


@dataclasses.dataclass
class Report:
    """Prints tables of calls, and keeps the differences from the benchmark."""

    ell: Array
    wanted: Array
    differences: list[float] = dataclasses.field(default_factory=list)

    def start(self, title: str) -> None:
        print(f"\n## {title}\n\n| Call | Difference from N5K | From ℓ = 10 | Time, ms |")
        print("|---|---|---|---|")

    def row(self, name: str, call: Callable[[], T], compare: bool = True) -> T:
        (result, times), shown = EFFORT.times(lambda _: call(), lambda: None), "|"
        if compare:
            found = np.asarray(result)
            self.differences.append(difference(found, self.wanted[: len(found)]))
            high = self.ell[: len(found)] >= 10
            rest = difference(found[high], self.wanted[: len(found)][high])
            shown = f"{self.differences[-1]:.1e} | {rest:.1e}"
        print(f"| {name} | {shown} | {1e3 * min(times):.0f} |", flush=True)
        return result


def ours(report: Report, tables: Tables, ell: Array, low: Array) -> None:
    k, power, chi, other = tables.k, tables.power, tables.chi, elsewhere(tables)
    own, weights = tracers(tables), np.ones((len(low), len(tables.kernels), len(tables.kernels)))

    def whole(orders: Array, more: Callable[[], list[list[besselrot.Term]]]) -> Array:
        return besselrot.angular_spectra(orders, k, power, more(), chi, threads=1)

    def make(at: Tables) -> besselrot.AngularPlan:
        return besselrot.AngularPlan(low, k, tracers(at), at.chi, at.power, threads=1)

    report.start("A moving cosmology")
    plan = make(other)
    report.row(
        "`plan(power, tracers=…, chi=…)`", lambda: plan(power, tracers=tracers(tables), chi=chi)
    )
    report.row(
        "`plan.gradients` there, in P and in the kernels",
        lambda: plan.gradients(power, weights, tracers=tracers(tables), chi=chi),
        False,
    )
    report.row("`angular_spectra`", lambda: whole(low, lambda: tracers(tables)))
    report.row(
        f"The same for {len(ell)} multipoles up to {ell[-1]:.0f}",
        lambda: whole(ell, lambda: tracers(tables)),
    )
    covered = plan.covers(power, tracers=own, chi=chi)
    print(f"\nThe plan was made in another cosmology. It covers this one: {covered}.")

    report.start("Fixed distances")
    fixed = report.row(
        "Making a plan", lambda: make(dataclasses.replace(tables, power=other.power)), False
    )
    values = fixed.values
    values[0][0] *= 1.1
    report.row("Another P", lambda: fixed(power))
    report.row("Another P and one other bias", lambda: fixed(power, values), False)
    report.row("`plan.jvp`", lambda: fixed.jvp(power, power), False)
    report.row("`plan.vjp`", lambda: fixed.vjp(power, weights), False)

    report.start("A whole call with one more tracer")
    rows, bell = tables.kernel_chi[:1000:20], tables.kernels[4, :1000:20]
    noise = 1 + 0.05 * np.random.default_rng(0).standard_normal(len(bell))
    for name, term in {
        "A top hat": besselrot.Term([2200, 2800], [1, 1]),
        "A kernel with 5% of noise on rows 0.035 apart in z": besselrot.Term(rows, bell * noise),
        "A histogram with those rows for edges": besselrot.Term(
            np.repeat(rows, 2)[1:-1], np.repeat(bell[1:], 2)
        ),
    }.items():
        report.row(name, lambda: whole(low, lambda: [*tracers(tables), [term]]), False)  # noqa: B023


def peers(report: Report, tables: Tables, low: Array) -> None:
    report.start(f"CCL {version('pyccl')} and SwiftCl {version('swiftcl')}, in a moving cosmology")
    for name, options in {
        "Limber": {},
        "FKEM on 500 distances from 1 Mpc": {"fkem_Nchi": 500, "fkem_chi_min": 1.0},
        "FKEM at its defaults": {"fkem_Nchi": 2 * len(tables.kernel_chi), "fkem_chi_min": 1e-6},
    }.items():
        report.row(f"CCL, {name}", angular_peers.ccl(tables, low, options))
    for modes, wavenumbers in ((512, 1000), (1024, 2000)):
        value, gradient = angular_peers.swiftcl(tables, low, modes, wavenumbers)
        report.row(f"SwiftCl, compiled, with {modes} modes and {wavenumbers} wavenumbers", value)
        report.row("Its gradient in P and in the kernels", gradient, False)
    print("\nCCL has no gradient.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--peers", action="store_true")
    arguments = parser.parse_args()
    # Idle threads that spin would count as processor time.
    os.environ["OMP_NUM_THREADS"] = "1"
    tables = read(arguments.folder)
    ell, wanted = benchmark(
        arguments.folder, tables.galaxies, len(tables.kernels) - tables.galaxies
    )
    low, report = ell[ell <= LAST_EXACT], Report(ell, wanted)
    print(
        f"# Angular spectra on the N5K challenge\n\n{len(tables.kernels)} tracers at {len(low)} "
        f"multipoles up to {low[-1]:.0f}, from arrays to spectra, at the default tolerance. The\n"
        "difference is the worst, over √(C_aa C_bb). Times are processor time, the least of a few "
        f"calls, on {platform.machine()}.\n`python benches/n5k.py FOLDER --peers` prints this page."
    )
    ours(report, tables, ell, low)
    worst = max(report.differences)
    if arguments.peers:
        peers(report, tables, low)
    return int(worst > ALLOWED)


if __name__ == "__main__":
    sys.exit(main())
