//! J_ν(x) and its mean over a disc, 2 ∫₀^x t J(t) dt / x², for a mixture of neighbouring orders.
//!
//! By parts, ∫ t Zₙ dt = x Zₙ₊₁ + n ∫ Zₙ₊₁ dt for any cylinder function Z. From 0, the last is
//! 2 (Jₙ₊₂ + Jₙ₊₄ + …).

use num_complex::Complex64;
use std::f64::consts::{FRAC_2_PI, PI};

/// The least x for [`amplitude`]. Its rule's nearest pole is then √(x/2) from the axis.
pub(crate) const LEAST_WAVE: f64 = 12.0;
/// The trapezoid rule errs by e^(−2π √(x/2)/step) = 10⁻¹⁸ there, and ends where e^(−s²) is as small.
const STEP: f64 = 0.375;
const STEPS: u32 = 18;
/// Below this x each order is the first term of its series, to 10⁻¹⁸.
const TINY: f64 = 1e-9;
/// The recurrence is scaled down when it passes this. No step multiplies it by more than 10¹⁴.
const HUGE: f64 = 1e200;

/// Σ share × Jₙ over the orders from `base` up, or its mean over a `disc`, for x up to a little
/// past the turning point.
///
/// The orders recur downwards from an arbitrary start, and J₀ + 2 J₂ + 2 J₄ + … = 1 fixes their size.
pub(crate) fn direct(base: usize, shares: &[f64], disc: bool, x: f64) -> f64 {
    if x < TINY {
        let term = |(n, share): (usize, &f64)| {
            let first = (1..=n).fold(*share, |term, m| term * 0.5 * x / m as f64);
            if disc {
                first * 2.0 / (n + 2) as f64
            } else {
                first
            }
        };
        return (base..).zip(shares).map(term).sum();
    }
    let start = (base + shares.len() + 1).max(x as usize) + (13.0 * x.cbrt()) as usize + 8;
    // The sums are of the orders above n, by their parity.
    let (mut above, mut here, mut sums, mut found) = (0.0, 1.0, [0.0; 2], 0.0);
    for n in (0..=start).rev() {
        if let Some(share) = n.checked_sub(base).and_then(|m| shares.get(m)) {
            let mean = || 2.0 * (above + 2.0 * n as f64 * sums[n % 2] / x) / x;
            found += share * if disc { mean() } else { here };
        }
        if n > 0 {
            sums[n % 2] += here;
            (above, here) = (here, (2 * n) as f64 / x * here - above);
        }
        if here.abs() > HUGE {
            (above, here, found) = (above / HUGE, here / HUGE, found / HUGE);
            sums = sums.map(|sum| sum / HUGE);
        }
    }
    found / (here + 2.0 * sums[0])
}

/// A such that the same is Re[A e^(ix)], but for a disc's constant, for x past the turning point.
///
/// Hankel's Hₙ and Rₙ = ∫ₓ^∞ Hₙ recur upwards, both without their e^(ix).
pub(crate) fn amplitude(base: usize, shares: &[f64], disc: bool, x: f64) -> Complex64 {
    let [mut h, mut next, mut rest_below] = first_orders(x);
    // Rₙ₊₁, since H₁ = −H₀′.
    let (mut rest, mut sum) = (h, Complex64::ZERO);
    for order in 0..base + shares.len() {
        let n = order as f64;
        if let Some(m) = order.checked_sub(base) {
            let mean = || (next - rest * (n / x)) * (2.0 / x);
            sum += shares[m] * if disc { mean() } else { h };
        }
        (rest_below, rest) = (rest, rest_below + next * 2.0);
        (h, next) = (next, next * ((2.0 * n + 2.0) / x) - h);
    }
    sum
}

/// H₀, H₁ and R₀. With t = 1 + is²/x, H₀ = (2/πi) ∫₁^∞ e^(ixt) dt/√(t² − 1) is a Gaussian integral
/// in s, and a derivative or an integral in x brings a power of t.
fn first_orders(x: f64) -> [Complex64; 3] {
    let mut sums = [Complex64::ZERO; 3];
    for step in (0..STEPS).rev() {
        let square = (STEP * f64::from(step)).powi(2);
        let t = Complex64::new(1.0, square / x);
        let weight = if step == 0 { 1.0 } else { 2.0 } * (-square).exp();
        // The root of (1 + t)/2 = 1 + iy, in real arithmetic.
        let (y, modulus) = (0.5 * t.im, (1.0 + 0.25 * t.im * t.im).sqrt());
        let real = (0.5 + 0.5 * modulus).sqrt();
        let term = Complex64::new(real, -0.5 * y / real) * (weight / modulus);
        sums = [sums[0] + term, sums[1] + term * t, sums[2] + term / t];
    }
    let unit = Complex64::new(1.0, -1.0) * (STEP / (PI * x.sqrt()));
    let turns = [Complex64::ONE, -Complex64::I, Complex64::I];
    [0, 1, 2].map(|i| sums[i] * unit * turns[i])
}

/// √(2/π) e^(−iπ/4), which is the limit of J₀'s amplitude times √x.
pub(crate) fn far_amplitude() -> Complex64 {
    Complex64::new(1.0, -1.0) * (0.5 * FRAC_2_PI).sqrt()
}
