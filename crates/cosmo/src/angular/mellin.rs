//! The Hankel transform, as a factor on each Fourier mode in ln χ:
//!
//! ```text
//! √(2/π) ∫ x^(3/2 + iη) j_ℓ(x) dx/x = 2^(iη) Γ(z)/Γ(z*),     z = (ℓ + 3/2 + iη)/2
//! ```
//!
//! Its modulus is 1, so the transform is unitary and magnifies no error.

use num_complex::Complex64;
use std::f64::consts::LN_2;

/// The factor for spin 0.
pub(super) fn factor(ell: u32, eta: f64) -> Complex64 {
    let z = Complex64::new(0.5 * (f64::from(ell) + 1.5), 0.5 * eta);
    Complex64::cis(eta * LN_2 + 2.0 * arg_gamma(z))
}

/// The factor for spin 2 over that for spin 0, from Γ(z + 1) = z Γ(z). It is 0 below ℓ = 2.
pub(super) fn spin_ratio(ell: u32, eta: f64) -> Complex64 {
    let l = f64::from(ell);
    let norm = ((l + 2.0) * (l + 1.0) * l * (l - 1.0)).sqrt();
    norm / (Complex64::new(l - 0.5, eta) * Complex64::new(l + 1.5, -eta))
}

/// The ln x below which the transform's kernel, x^(3/2) J(x), stays under `size`.
pub(super) fn log_onset(ell: u32, spin: u32, size: f64) -> f64 {
    // j_ℓ(x) ≤ x^ℓ/(2ℓ+1)!!, and Stirling's formula for the denominator errs low.
    let l = f64::from(ell);
    let log_denominator = (l + 1.0) * ((2.0 * l + 2.0).ln() - 1.0);
    let log_norm = f64::from(spin) * (l + 0.5).ln();
    let power = f64::from(ell.saturating_sub(spin)) + 1.5;
    (size.ln() + log_denominator - log_norm) / power
}

/// The argument of Γ(z), up to whole turns, for Re z > 0.
fn arg_gamma(mut z: Complex64) -> f64 {
    // From |z| = 20, five terms of Stirling's series leave 1e-17.
    let mut product = Complex64::ONE;
    while z.norm_sqr() < 400.0 {
        product *= z;
        z += 1.0;
    }
    let (inverse, mut series) = (z.inv(), Complex64::ZERO);
    for denominator in [1188.0, -1680.0, 1260.0, -360.0, 12.0] {
        series = series * inverse * inverse + 1.0 / denominator;
    }
    let log_z = Complex64::new(0.5 * z.norm_sqr().ln(), z.arg());
    ((z - 0.5) * log_z - z + series * inverse).im - product.arg()
}
