"""mcfit (Yin Li): FFTLog along each ray b = αa, with `DoubleSphericalBessel`.

Each ratio α costs a transform whose kernel is a hypergeometric function in mpmath, so equal ratios
share one. mcfit has no tolerance; a tighter tol buys more points.
"""

import mcfit
import numpy as np
from job import Array, Declined, Job, point_by_point, serve
from scipy.interpolate import CubicSpline


def solve(job: Job) -> Array:
    if len(job.ell) > 2:
        raise Declined("mcfit has no kernel for three factors")
    k = np.geomspace(job.k[0], job.k[-1], 2 ** round(6 + job.digits() / 2))
    # Zeros on both sides keep the periodic images away.
    padding = 2j if job.digits() < 5 else 4j
    integrand = job.weight(k) / k**2

    def along_rays(orders: tuple[int, ...], points: Array) -> Array:
        ratios = np.exp(np.round(np.log(points[:, -1] / points[:, 0]), 13))
        values = np.zeros(len(points))
        for ratio in np.unique(ratios):
            if len(orders) == 1:
                transform = mcfit.SphericalBessel(k, nu=orders[0], lowring=True, N=padding)
                # Its kernel is sqrt(2/π) j, so that the transform is its own inverse.
                transform.postfac = np.sqrt(np.pi / 2)
            else:
                transform = mcfit.DoubleSphericalBessel(
                    k, ratio, nu1=orders[0], nu2=orders[1], lowring=True, N=padding
                )
            r, ray = transform(integrand, extrap=job.tails != "zero", keeppads=True)
            on_ray = ratios == ratio
            values[on_ray] = CubicSpline(np.log(r), ray)(np.log(points[on_ray, 0]))
        return values

    return point_by_point(job, along_rays)


if __name__ == "__main__":
    serve(solve)
