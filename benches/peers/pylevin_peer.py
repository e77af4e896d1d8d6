"""pylevin (Robert Reischke): Levin's collocation with adaptive bisection, one value at a time."""

import os

import numpy as np
import pylevin
from job import Array, Declined, Job, point_by_point, serve

# pylevin's codes and methods for one, two and three spherical Bessel functions. The code for
# cylindrical ones is one more.
KINDS = {1: (0, "single"), 2: (2, "double"), 3: (4, "triple")}
# The collocation points of its tutorial.
COLLOCATION_POINTS = 10


def solve(job: Job) -> Array:
    job.require_zero_tails()
    if len(job.ell) not in KINDS:
        raise Declined("pylevin takes at most three factors")
    # Its own spline is Akima's, so the table is resampled until that does not limit it.
    k = np.geomspace(job.k[0], job.k[-1], max(len(job.k), int(10 ** (2 + job.digits() / 4))))
    weight = job.weight(k)[:, None]
    # The tutorial allows 32 bisections for four digits; more digits need more.
    bisections = int(32 * 2 ** max(job.digits() - 2, 0))

    def bisect(orders: tuple[int, ...], points: Array) -> Array:
        kind, method = KINDS[len(orders)]
        levin = pylevin.pylevin(kind + job.cylindrical, k, weight, True, True, os.cpu_count() or 1)
        levin.set_levin(COLLOCATION_POINTS, bisections, job.tol, True, False)
        values = np.zeros((len(points), 1))
        ends = [np.full(len(points), end) for end in (k[0], k[-1])]
        ells = [np.full(len(points), ell) for ell in orders]
        getattr(levin, f"levin_integrate_bessel_{method}")(*ends, *points.T, *ells, values)
        return values[:, 0]

    return point_by_point(job, bisect)


if __name__ == "__main__":
    serve(solve, cylindrical=True)
