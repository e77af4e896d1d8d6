//! The bits that plain rotation loses to cancellation, by formula.
//!
//! The terms of j_ℓ(x) add up in size to K_ℓ(x) = Σ b_m x^−(m+1), which is (2ℓ−1)!!/x^(ℓ+1) at
//! small x. Those of f add up to T = ∫ |w| Π K_ℓᵢ(k rᵢ) dk. With w ∝ kˢ at the least k that is
//! rotated, k₀, the integrand falls as k^−(p+1), p = Σ(ℓᵢ+1) − s − 1, so that end holds nearly all:
//!
//! ```text
//! T ≈ k₀ |w(k₀)| Π K_ℓᵢ(k₀ rᵢ) / max(p, 1),     bits lost = max(0, log₂ (T / scale))
//! ```

use super::ln_term_size;
use besselrot_problem::{End, Weight};
use std::f64::consts::LN_2;

/// The bits lost by rotating all k above `k_min`, in the value of this `scale` at one radius for
/// each order. The error that follows is about 2^(bits lost − precision) of the scale.
///
/// A `k_min` of 0 is the whole source. The loss is then infinite if the terms diverge on a low
/// tail. Where p is below 1 no end dominates, and the formula falls a few bits short.
///
/// ```
/// use besselrot_harness::{blocks::bits_lost, families};
///
/// let case = families::paper(&families::camb()?, &[2, 2])?;
/// let (weight, scale) = (case.problem().weight_at(&[1, 1])?, 1.0);
/// let lost = |k_min| bits_lost(&weight, &[2, 2], &[1.0, 1.0], k_min, scale);
/// assert!(lost(0.0) > 40.0 && lost(0.1) < 25.0);
/// # Ok::<(), anyhow::Error>(())
/// ```
pub fn bits_lost(weight: &Weight, orders: &[u32], radii: &[f64], k_min: f64, scale: f64) -> f64 {
    // A factor at r = 0 is a constant, and has no terms.
    let factors = || orders.iter().zip(radii).filter(|(_, r)| **r > 0.0);
    let slope = Weight::continuation(weight.source(), End::Low).map_or(0.0, |law| law.exponent);
    let fall = factors()
        .map(|(order, _)| f64::from(order + 1))
        .sum::<f64>()
        - slope
        - 1.0;
    if k_min <= 0.0 && fall >= 0.0 && weight.tail(End::Low).is_some() {
        return f64::INFINITY;
    }
    // A table may start with zeros, and then the terms are largest just after them.
    let rows = weight.source().k().iter().copied().filter(|k| *k > k_min);
    let mut starts = std::iter::once(k_min).chain(rows);
    let Some(first) = starts.find(|k| *k > 0.0 && weight.value(*k) != 0.0) else {
        return 0.0;
    };
    let terms: f64 = factors()
        .map(|(order, r)| ln_term_size(*order, first * r))
        .sum();
    let ln_size = (first * weight.value(first).abs() / fall.max(1.0)).ln() + terms;
    ((ln_size - scale.ln()) / LN_2).max(0.0)
}
