//! A product of Bessel functions as waves times powers of 1/k.
//!
//! ```text
//! j_ℓ(x) = Σ_{m=0..ℓ} b_m x^−(m+1) cos(x + (m−ℓ−1)π/2),     b_m = (ℓ+m)! / (2^m m! (ℓ−m)!)
//! Π j_ℓᵢ(k rᵢ) = Σ_waves Σ_q A_q k^−q cos(ku + φ_q),        φ_q = (q − 2N − Σℓ)π/2
//! ```
//!
//! With these phases dI_q/du = −I_(q−1), for every product.

use super::Real;
use std::ops::RangeInclusive;

/// The expansion of one product of orders.
#[derive(Clone, Debug)]
pub struct Terms {
    orders: Vec<u32>,
}

/// The terms that share one frequency.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Wave<T = f64> {
    /// u = |r₁ ± r₂ ± …|.
    pub frequency: T,
    /// A_q for each of the [powers](Terms::powers).
    pub amplitudes: Vec<T>,
}

impl Wave {
    /// Σ_q A_q I_q, given I_q at this frequency.
    pub fn sum(&self, transforms: &[f64]) -> f64 {
        // A band with nothing in it adds nothing, even where A_q has overflowed.
        let term = |(a, i): (&f64, &f64)| if *i == 0.0 { 0.0 } else { a * i };
        self.amplitudes.iter().zip(transforms).map(term).sum()
    }
}

impl Terms {
    /// The expansion for these orders.
    pub fn new(orders: &[u32]) -> Self {
        let orders = orders.to_vec();
        Self { orders }
    }

    /// The orders.
    pub fn orders(&self) -> &[u32] {
        &self.orders
    }

    /// Σℓ.
    pub fn total_order(&self) -> u32 {
        self.orders.iter().sum()
    }

    /// The powers q of 1/k: N … N + Σℓ.
    pub fn powers(&self) -> RangeInclusive<i32> {
        let count = self.orders.len() as i32;
        count..=count + self.total_order() as i32
    }

    /// φ_q in quarter turns, 0 … 3.
    pub fn turns(&self, q: i32) -> usize {
        (q - self.powers().start() - self.powers().end()).rem_euclid(4) as usize
    }

    /// The 2^(N−1) waves at one positive radius for each factor.
    pub fn waves(&self, radii: &[f64]) -> Vec<Wave> {
        self.waves_in(&0.0, radii)
    }

    /// The same in the arithmetic of `zero`.
    pub fn waves_in<T: Real>(&self, zero: &T, radii: &[f64]) -> Vec<Wave<T>> {
        let count = (1usize << radii.len()).div_ceil(2);
        let wave = |flips: usize| {
            let sign = |i: usize| if flips >> i & 1 == 1 { -1.0 } else { 1.0 };
            let mut frequency = zero.clone();
            for (i, r) in radii.iter().enumerate() {
                frequency.add(&zero.like(sign(i) * r));
            }
            // j_ℓ(−x) = (−1)^ℓ j_ℓ(x) term by term, so every sign may be turned to make u ≥ 0.
            let overall = frequency.to_f64().signum();
            frequency.multiply(&zero.like(overall));
            let mut amplitudes = vec![zero.like(1.0 / count as f64)];
            for (i, (order, r)) in self.orders.iter().zip(radii).enumerate() {
                amplitudes = times_factor(zero, &amplitudes, *order, overall * sign(i) * r);
            }
            Wave {
                frequency,
                amplitudes,
            }
        };
        (0..count).map(wave).collect()
    }
}

/// A polynomial in 1/k times ±Σ b_m (kr)^−(m+1), at a signed radius.
fn times_factor<T: Real>(zero: &T, polynomial: &[T], order: u32, r: f64) -> Vec<T> {
    let mut longer = vec![zero.clone(); polynomial.len() + order as usize];
    let (mut term, radius) = (zero.like(r.signum().powi(order as i32)), zero.like(r));
    for m in 0..=order {
        term.divide(&radius);
        for (sum, coefficient) in longer[m as usize..].iter_mut().zip(polynomial) {
            sum.add_product(coefficient, &term);
        }
        if m < order {
            term.multiply(&zero.like(f64::from(order + m + 1) * f64::from(order - m)));
            term.divide(&zero.like(f64::from(2 * (m + 1))));
        }
    }
    longer
}

/// cos(x + nπ/2) for n = 0 … 3.
pub(super) fn quarter_turns(x: f64) -> [f64; 4] {
    let (sin, cos) = x.sin_cos();
    [cos, -sin, -cos, sin]
}
