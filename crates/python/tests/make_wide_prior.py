"""Writes wide-prior.npz: spectra from CAMB (Lewis, Challinor & Lasenby 2000), linear and halofit.

`linear` and `halofit` start with a fiducial from the middle of a wide prior, and go on with draws
from it. `posterior` has linear spectra as far apart as a galaxy survey leaves them. It needs
`pip install camb`; the tests read only its output.
"""

from pathlib import Path

import camb
import numpy as np

K = np.geomspace(1e-4, 10, 500)
random = np.random.default_rng(2)


def spectra(h0, omch2, ns, redshifts):
    """Indexed [linear or halofit][redshift][k]."""
    cosmology = dict(H0=h0, ombh2=0.0224, omch2=omch2, ns=ns, redshifts=redshifts)
    parameters = camb.set_params(**cosmology, kmax=12, WantCls=False, NonLinear="NonLinear_pk")
    parameters.NonLinearModel.set_params(halofit_version="takahashi")
    results = camb.get_results(parameters)
    kinds = [results.get_matter_power_interpolator(nonlinear=kind) for kind in (False, True)]
    return np.array([[kind.P(z, K) for z in redshifts] for kind in kinds])


wide = [spectra(68, 0.12, 0.965, [1.0])]
for _ in range(15):
    h0, omch2, ns = random.uniform([55, 0.08, 0.92], [82, 0.16, 1.0])
    wide.append(spectra(h0, omch2, ns, sorted(random.uniform(0, 2, 2), reverse=True)))
near = [spectra(*random.normal([68, 0.12, 0.965], [1.2, 0.006, 0.02]), [0.8]) for _ in range(6)]
linear, halofit = np.concatenate(wide, axis=1)
posterior = np.concatenate(near, axis=1)[0]
target = Path(__file__).with_name("wide-prior.npz")
np.savez(target, k=K, linear=linear, halofit=halofit, posterior=posterior)
