"""Writes camb-prior.npy: linear spectra from CAMB (Lewis, Challinor & Lasenby 2000) at z = 0.

They are on the k of the project's CAMB table, for four corners and six inner points of a broad
prior. It needs `pip install camb`; the tests read only its output.
"""

from pathlib import Path

import camb
import numpy as np

here = Path(__file__).parent
k = np.loadtxt(here.parents[2] / "reference/data/planck15_linear.dat")[:, 0]
random, spectra = np.random.default_rng(1), []
for index in range(10):
    u = random.uniform(-1, 1, 6)
    u = np.sign(u) if index < 4 else u
    parameters = camb.set_params(
        H0=68 + 8 * u[0],
        ombh2=0.022 + 0.003 * u[1],
        omch2=0.12 + 0.025 * u[2],
        ns=0.965 + 0.08 * u[3],
        As=2.1e-9 * np.exp(0.5 * u[4]),
        mnu=0.06 + 0.1 * (u[5] + 1),
        redshifts=[0.0],
        kmax=80,
        WantCls=False,
    )
    results = camb.get_results(parameters)
    # CAMB interpolates in two ways, each with noise of its own.
    tabulated = results.get_matter_power_spectrum(minkh=k[0], maxkh=k[-1], npoints=len(k))[2][0]
    interpolated = results.get_matter_power_interpolator(nonlinear=False, extrap_kmax=200).P(0, k)
    spectra += [tabulated, interpolated]
np.save(here / "camb-prior.npy", spectra)
