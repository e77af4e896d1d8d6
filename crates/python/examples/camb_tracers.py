#!/usr/bin/env python3
"""Number counts, shear and CMB lensing from CAMB's tables, beside CAMB's own spectra.

    pip install camb
    python crates/python/examples/camb_tracers.py

CAMB is by Antony Lewis and Anthony Challinor (camb.info). It integrates the Boltzmann equation's
own sources, so the two share only the cosmology.
"""

from __future__ import annotations

import camb  # type: ignore[import-not-found, import-untyped, unused-ignore]
import numpy as np

import besselrot

ELL = np.array([2, 5, 10, 20, 50])
BIAS, SLOPE = 1.5, 0.1
# The mean and the width in redshift.
GALAXIES, SOURCES = (0.5, 0.05), (1.0, 0.15)


def run_camb(z: np.ndarray) -> camb.CAMBdata:
    """Linear theory, with density, distortion and magnification in the number counts."""
    params = camb.set_params(H0=67.7, ombh2=0.0223, omch2=0.119, mnu=0, ns=0.967, As=2.1e-9)
    params.set_for_lmax(100, max_eta_k=7000, lens_potential_accuracy=0)
    params.DoLensing = params.Want_CMB = False
    params.set_matter_power(redshifts=z[::-1], kmax=2, nonlinear=False, silent=True)
    params.NonLinear = camb.model.NonLinear_none
    params.SourceWindows = [
        camb.sources.GaussianSourceWindow(
            redshift=GALAXIES[0],
            sigma=GALAXIES[1],
            source_type="counts",
            bias=BIAS,
            dlog10Ndm=SLOPE,
        ),
        camb.sources.GaussianSourceWindow(
            redshift=SOURCES[0], sigma=SOURCES[1], source_type="lensing"
        ),
    ]
    terms = params.SourceTerms
    terms.limber_windows = False
    terms.counts_density = terms.counts_redshift = terms.counts_lensing = True
    terms.counts_velocity = terms.counts_radial = terms.counts_timedelay = False
    terms.counts_ISW = terms.counts_potential = terms.counts_evolve = False
    return camb.get_results(params)


def distribution(mean: float, width: float) -> tuple[np.ndarray, np.ndarray]:
    z = np.linspace(mean - 6 * width, mean + 6 * width, 200)
    return z, np.exp(-0.5 * ((z - mean) / width) ** 2)


def main() -> None:
    z = np.expm1(np.linspace(0, np.log(1100), 70))
    results = run_camb(z)
    h = results.Params.h

    # What a user takes from CAMB, in Mpc/h. Its sigma8 runs from high redshift to low.
    k, _, power = results.get_linear_matter_power_spectrum()
    chi = h * results.comoving_radial_distance(z)
    growth_rate = (results.get_fsigma8() / results.get_sigma8())[::-1]
    background = besselrot.Background(
        z, chi, growth_rate=growth_rate, omega_m=results.Params.omegam
    )
    density, distortion, lens = background.number_counts(
        *distribution(*GALAXIES), bias=BIAS, magnification=SLOPE
    )
    # CAMB's galaxies follow the cold matter, and not all of it.
    cold = results.get_linear_matter_power_spectrum("delta_cdm", "delta_cdm")[2]
    density = density.with_transfer(np.sqrt(cold / power))
    # Its counts always hold the gauge term 3 (aH)² f n / k². The distortion's kernel is −f n.
    at = results.redshift_at_comoving_radial_distance(distortion.chi / h)
    rate = results.h_of_z(at) / h / (1 + at)
    gauge = besselrot.Term(distortion.chi, -3 * rate**2 * distortion.values, k_power=-2)
    tracers = [
        [density, distortion, lens, gauge],
        background.shear(*distribution(*SOURCES)),
        background.cmb_lensing(h * (results.tau0 - results.tau_maxvis)),
    ]
    ours = besselrot.angular_spectra(ELL, k, power, tracers, chi)

    # CAMB gives the sources' convergence and the CMB's lensing potential.
    spectra = results.get_source_cls_dict(raw_cl=True)
    both = ELL * (ELL + 1.0)
    factors = np.array([np.ones(len(ELL)), np.sqrt((ELL + 2) * (ELL - 1) / both), both / 2])
    names = ["W1", "W2", "P"]
    theirs = np.array([[spectra[f"{a}x{b}"][ELL] for b in names] for a in names])
    theirs = np.einsum("abl,al,bl->lab", theirs, factors, factors)

    sigma = np.sqrt(np.einsum("laa->la", theirs))
    differences = np.abs(ours - theirs) / np.einsum("la,lb->lab", sigma, sigma)
    labels = ["counts", "shear", "CMB lensing"]
    print(f"{'difference / √(C_aa C_bb) at ℓ =':32}", *(f"{ell:7}" for ell in ELL))
    for a, b in zip(*np.triu_indices(3), strict=True):
        print(f"{labels[a] + ' × ' + labels[b]:32}", *(f"{d:7.0e}" for d in differences[:, a, b]))


if __name__ == "__main__":
    main()
