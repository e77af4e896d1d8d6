//! The integral of Weber and Schafheitlin (Gradshteyn & Ryzhik 6.574), for complex s and t ≤ 1:
//!
//! ```text
//! ∫ k^(s−1) j_ℓ(kt) j_ℓ′(k) dk = 2^(s−3) π t^ℓ Γ(a) ₂F₁(a, b; c; t²) / (Γ(1−b) Γ(c)),
//! a = (ℓ+ℓ′+s)/2,   b = (ℓ−ℓ′+s−1)/2,   c = ℓ + 3/2
//! ```
//!
//! The series about 0 cancels badly once Im s is large. So ₂F₁ is carried from each t to the next
//! by short Taylor steps of its differential equation, in the direction in which it is stable.

use super::special::ln_gamma;
use num_complex::Complex64;
use std::f64::consts::{LN_2, PI};

/// The most that a solution may turn or grow in one step. Its series then cancels by e² at most.
const STEP_RADIANS: f64 = 2.0;
/// The most of the way to a singular point in one step.
const STEP_SHARE: f64 = 0.3;
/// 0.3^40 is far below rounding.
const MOST_TERMS: u32 = 40;
/// The square of the relative size of a term that ends a series.
const NEGLIGIBLE: f64 = 1e-32;

/// The integral at each of the rising `ratios` t, for −ℓ−ℓ′ < Re s < 2.
pub(super) fn pair_kernel(s: Complex64, inner: u32, outer: u32, ratios: &[f64]) -> Vec<Complex64> {
    let (l, m) = (f64::from(inner), f64::from(outer));
    let (a, b, c) = (0.5 * (s + l + m), 0.5 * (s + l - m - 1.0), l + 1.5);
    let shared = (s - 3.0) * LN_2 + PI.ln() + ln_gamma(a) - ln_gamma(1.0 - b);
    let front = shared - ln_gamma(c.into());
    let (size, phase) = (front.re, Complex64::cis(front.im));
    let mut walk = Walk {
        a,
        b,
        c,
        z: 0.0,
        value: Complex64::ONE,
        slope: a * b / c,
    };
    let kernel = |t: &f64| match *t {
        // Gauss's sum.
        1.0 => (shared + ln_gamma(2.0 - s) - ln_gamma(c - a) - ln_gamma(c - b)).exp(),
        0.0 => phase * size.exp() * f64::from(inner == 0),
        t => walk.advance(t * t) * phase * (size + l * t.ln()).exp(),
    };
    ratios.iter().map(kernel).collect()
}

/// F and F′ at z, where z(1−z) F″ + [c − (a+b+1)z] F′ = ab F.
struct Walk {
    a: Complex64,
    b: Complex64,
    c: f64,
    z: f64,
    value: Complex64,
    slope: Complex64,
}

impl Walk {
    fn advance(&mut self, to: f64) -> Complex64 {
        let (sum, product) = (self.a + self.b + 1.0, self.a * self.b);
        if self.z == 0.0 && to > 0.0 {
            let pace = (self.a.norm() + 1.0) * (self.b.norm() + 1.0) / self.c;
            self.leave_origin(to.min(STEP_SHARE / pace.max(1.0)));
        }
        while self.z < to {
            let (z, leading) = (self.z, self.z * (1.0 - self.z));
            let drift = self.c - sum * z;
            let pace = drift.l1_norm() / leading + (product.l1_norm() / leading).sqrt();
            let longest = (STEP_RADIANS / pace).min(STEP_SHARE * z.min(1.0 - z));
            self.z = to.min((z + longest).max(z.next_up()));
            let h = self.z - z;
            // Successive Taylor terms F⁽ⁿ⁾hⁿ/n!.
            let (mut before, mut last) = (self.value, self.slope * h);
            let (mut value, mut rise) = (before + last, last);
            for n in (0..MOST_TERMS).map(f64::from) {
                let pushed = (self.a + n) * (self.b + n) * h * before
                    - (drift + n * (1.0 - 2.0 * z)) * (n + 1.0) * last;
                (before, last) = (last, pushed * (h / (leading * (n + 1.0) * (n + 2.0))));
                (value, rise) = (value + last, rise + last * (n + 2.0));
                if before.norm_sqr() + last.norm_sqr() <= NEGLIGIBLE * value.norm_sqr() {
                    break;
                }
            }
            (self.value, self.slope) = (value, rise / h);
        }
        self.value
    }

    fn leave_origin(&mut self, z: f64) {
        let (mut term, mut rise) = (Complex64::ONE, Complex64::ZERO);
        for n in (0..MOST_TERMS).map(f64::from) {
            term *= (self.a + n) * (self.b + n) * (z / ((self.c + n) * (n + 1.0)));
            (self.value, rise) = (self.value + term, rise + term * (n + 1.0));
        }
        (self.z, self.slope) = (z, rise / z);
    }
}
