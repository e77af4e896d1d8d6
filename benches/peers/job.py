"""What the peers share: the `--command` protocol, and the weight that a job's table stands for."""

import itertools
import json
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import simpson
from scipy.interpolate import CubicSpline

Array = NDArray[np.float64]


class Declined(Exception):
    """The peer does not offer this integral."""


@dataclass(frozen=True)
class Job:
    """One table to compute."""

    k: Array
    p: Array
    ell: list[int]
    r: list[Array]
    k_power: float
    source_power: int
    smooth: float
    tails: str
    tol: float
    cylindrical: bool = False

    def weight(self, k: Array) -> Array:
        """w(k) = k^(2+n) [P(k) exp(-k²σ²)]^p / (2π²) within the table, or k^(1+n) … / (2π)."""
        logarithmic = bool(np.all(self.p > 0))
        spline = CubicSpline(np.log(self.k), np.log(self.p) if logarithmic else self.p)
        p = np.exp(spline(np.log(k))) if logarithmic else spline(np.log(k))
        source = (p * np.exp(-((k * self.smooth) ** 2))) ** self.source_power
        power = 1 if self.cylindrical else 2
        return np.asarray(k ** (power + self.k_power) * source / (2 * np.pi**power))

    def require_zero_tails(self) -> None:
        """Declines a source that goes on beyond its table."""
        if self.tails != "zero":
            raise Declined("it integrates over a finite range, so it needs zero tails")

    def digits(self) -> float:
        """The digits asked for."""
        return float(-np.log10(self.tol))


def point_by_point(job: Job, solve: Callable[[tuple[int, ...], Array], Array]) -> Array:
    """The table from a method that takes a list of points, none with r = 0.

    `solve` gets the orders and a row of falling radii for each distinct point. A factor at r = 0
    is 1 or 0, and is left out.
    """
    groups: dict[tuple[int, ...], dict[int, list[float]]] = defaultdict(dict)
    for index, point in enumerate(itertools.product(*job.r)):
        factors = sorted(zip(point, job.ell, strict=True), reverse=True)
        if all(radius > 0 or ell == 0 for radius, ell in factors):
            orders = tuple(ell for radius, ell in factors if radius > 0)
            groups[orders][index] = [radius for radius, _ in factors if radius > 0]
    values = np.zeros(np.prod([len(radii) for radii in job.r]))
    for orders, group in groups.items():
        if orders:
            points, places = np.unique(list(group.values()), axis=0, return_inverse=True)
            values[list(group)] = solve(orders, points)[places.ravel()]
        else:
            k = np.geomspace(job.k[0], job.k[-1], 8 * len(job.k) + 1)
            values[list(group)] = simpson(k * job.weight(k), x=np.log(k))
    return values


def serve(solve: Callable[[Job], Array], *, cylindrical: bool = False) -> None:
    """Answers the job on standard input, once: the harness makes the repeats."""
    asked = json.load(sys.stdin)
    asked["k"], asked["p"] = np.array([asked["k"], asked["p"]], float)
    asked["r"] = [np.array(r, float) for r in asked["r"]]
    job = Job(**{field.name: asked[field.name] for field in fields(Job) if field.name in asked})
    began = time.perf_counter()
    try:
        values = solve(job)
    except Declined as reason:
        print(json.dumps({"declined": str(reason), "cylindrical": cylindrical}))
    else:
        reply = {"seconds": time.perf_counter() - began, "cylindrical": cylindrical}
        print(json.dumps(reply | {"values": values.ravel().tolist()}))
