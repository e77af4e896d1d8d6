//! Bessel, Legendre and gamma functions. The oracles have their own.

use num_complex::Complex64;
use std::f64::consts::PI;

/// j_ℓ(x) for x ≥ 0, good to a few roundings of its envelope.
pub fn spherical_j(order: u32, x: f64) -> f64 {
    let mut values = vec![0.0; order as usize + 1];
    spherical_js(x, &mut values);
    values[order as usize]
}

/// j₀(x), j₁(x), …: by recurrence up to the turning point, and beyond it by the continued
/// fraction for jₙ/jₙ₋₁, since there the recurrence is unstable.
pub(super) fn spherical_js(x: f64, values: &mut [f64]) {
    let (sin, cos) = x.sin_cos();
    let (last, inverse) = (values.len() - 1, 1.0 / x);
    let turning = (x as usize).min(last);
    values[0] = if x == 0.0 { 1.0 } else { sin / x };
    let mut below = cos * inverse;
    for n in 0..turning {
        values[n + 1] = (2 * n + 1) as f64 * inverse * values[n] - below;
        below = values[n];
    }
    if turning == last {
        return;
    }
    // Enough steps for the fraction to forget its start, even at the turning point.
    let start = last + 5 + (40.0 * x).sqrt() as usize;
    let mut ratio = 0.0;
    for n in (turning + 1..=start).rev() {
        ratio = x / ((2 * n + 1) as f64 - x * ratio);
        if n <= last {
            values[n] = ratio;
        }
    }
    for n in turning + 1..=last {
        values[n] *= values[n - 1];
    }
}

/// The logarithm of the size of j_ℓ(x), with its zeros smoothed over.
pub fn ln_envelope(order: u32, x: f64) -> f64 {
    let turning = f64::from(order) + 1.0;
    match spherical_j(order, x.min(turning)) {
        // It has underflowed, and the first Taylor term bounds it.
        0.0 => (1..=order).map(|n| (x / f64::from(2 * n + 1)).ln()).sum(),
        value => (value * (turning / x).min(1.0)).ln(),
    }
}

/// ln Σ b_m x^−(m+1): the size of the terms of j_ℓ(x), which can be past the range of a double.
pub fn ln_term_size(order: u32, x: f64) -> f64 {
    // The sum is e^x k_ℓ(x), whose successive ratios follow from k_ℓ's recurrence.
    let (mut ratio, mut sum) = (1.0, -x.ln());
    for n in 0..order {
        ratio = f64::from(2 * n + 1) / x + 1.0 / ratio;
        sum += ratio.ln();
    }
    sum
}

/// L₀(x), L₁(x), ….
pub(super) fn legendre<const N: usize>(x: f64) -> [f64; N] {
    let mut values = [1.0; N];
    values[1] = x;
    for n in 2..N {
        let inverse = 1.0 / n as f64;
        values[n] = (2.0 - inverse) * x * values[n - 1] - (1.0 - inverse) * values[n - 2];
    }
    values
}

/// The nodes and weights of the N-point Gauss–Legendre rule on [−1, 1], rising.
pub(super) fn gauss<const N: usize>() -> [(f64, f64); N] {
    let count = N as f64;
    std::array::from_fn(|i| {
        let (mut x, mut slope) = (-(PI * (i as f64 + 0.75) / (count + 0.5)).cos(), 0.0);
        // Newton's method doubles the two digits of the first guess each time.
        for _ in 0..6 {
            let lower = legendre::<N>(x);
            let value =
                ((2.0 * count - 1.0) * x * lower[N - 1] - (count - 1.0) * lower[N - 2]) / count;
            slope = count * (lower[N - 1] - x * value) / (1.0 - x * x);
            x -= value / slope;
        }
        (x, 2.0 / ((1.0 - x * x) * slope * slope))
    })
}

/// A logarithm of Γ(z), on any branch, by Stirling's series. Its real part is +∞ at a pole.
pub(super) fn ln_gamma(mut z: Complex64) -> Complex64 {
    let mut shift = Complex64::ZERO;
    // The series holds from |z| = 20.
    while z.re < 0.0 || z.norm_sqr() < 400.0 {
        let mut product = Complex64::ONE;
        for _ in 0..4 {
            (product, z) = (product * z, z + 1.0);
        }
        shift += product.ln();
    }
    besselrot_angular::stirling(z) - shift
}
