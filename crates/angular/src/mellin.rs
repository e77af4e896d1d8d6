//! The Hankel transform, as a factor on each Fourier mode in ln χ:
//!
//! ```text
//! √(2/π) ∫ x^(3/2 + iη) j_ℓ(x) dx/x = 2^(iη) Γ(z)/Γ(z*),     z = (ℓ + 3/2 + iη)/2
//! ```
//!
//! Its modulus is 1, so the transform is unitary and magnifies no error.

use num_complex::Complex64;
use std::f64::consts::{LN_2, TAU};

/// The factor above.
pub(crate) fn factor(ell: u32, eta: f64) -> Complex64 {
    let z = Complex64::new(0.5 * (f64::from(ell) + 1.5), 0.5 * eta);
    Complex64::cis(eta * LN_2 + 2.0 * arg_gamma(z))
}

/// The same with x^(1/2 + iη), which is 2^(iη) Γ(z)/(2 z* Γ(z*)) at z = (ℓ + 1/2 + iη)/2.
pub(crate) fn lowered_factor(ell: u32, eta: f64) -> Complex64 {
    let z = Complex64::new(0.5 * (f64::from(ell) + 0.5), 0.5 * eta);
    Complex64::cis(eta * LN_2 + 2.0 * arg_gamma(z)) / (2.0 * z.conj())
}

/// The argument of Γ(z), up to whole turns, for Re z > 0.
fn arg_gamma(mut z: Complex64) -> f64 {
    let mut product = Complex64::ONE;
    while z.norm_sqr() < 400.0 {
        product *= z;
        z += 1.0;
    }
    stirling(z).im - product.arg()
}

/// ln Γ(z) for |z| ≥ 20 and Re z ≥ 0, where five terms of Stirling's series leave 1e-17.
#[inline]
pub fn stirling(z: Complex64) -> Complex64 {
    let (inverse, mut series) = (z.inv(), Complex64::ZERO);
    for denominator in [1188.0, -1680.0, 1260.0, -360.0, 12.0] {
        series = series * inverse * inverse + 1.0 / denominator;
    }
    let log_z = Complex64::new(0.5 * z.norm_sqr().ln(), z.arg());
    (z - 0.5) * log_z - z + series * inverse + 0.5 * TAU.ln()
}
