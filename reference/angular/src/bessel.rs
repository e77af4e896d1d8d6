//! j₀ … j_top at a few arguments, and each J from them.

use crate::Function;
use std::array::from_fn;

/// The arguments taken together.
pub(crate) const LANES: usize = 8;
pub(crate) type Lanes = [f64; LANES];

/// Fills `j` with one order after another. The recurrence runs upwards while the order is below x.
/// Past that it would be unstable, and the ratios jₙ/jₙ₋₁ come from their continued fraction.
pub(crate) fn fill(x: &Lanes, j: &mut [Lanes]) {
    let (top, inverse) = (j.len() as f64, x.map(f64::recip));
    if x.iter().any(|x| *x < top) {
        let mut ratio = [0.0; LANES];
        for n in (1..j.len() + 10 + (10.0 * top.cbrt()) as usize).rev() {
            ratio = from_fn(|i| x[i] / ((2 * n + 1) as f64 - x[i] * ratio[i]));
            if let Some(row) = j.get_mut(n) {
                *row = ratio;
            }
        }
    }
    let mut below: Lanes = from_fn(|i| x[i].cos() * inverse[i]);
    j[0] = from_fn(|i| x[i].sin() * inverse[i]);
    for n in 1..j.len() {
        let (last, ratio, order) = (j[n - 1], j[n], n as f64);
        j[n] = from_fn(|i| match order <= x[i] {
            true => (2.0 * order - 1.0) * inverse[i] * last[i] - below[i],
            false => ratio[i] * last[i],
        });
        below = last;
    }
}

/// J at order ℓ, from orders up to ℓ + 2.
pub(crate) fn apply(function: Function, ell: usize, x: &Lanes, j: &[Lanes]) -> Lanes {
    let l = ell as f64;
    let norm = match function {
        Function::Derivative(times) => return derivative(times, ell, j),
        Function::Shear => ((l + 2.0) * (l + 1.0) * l * (l - 1.0)).abs().sqrt(),
        Function::Convergence => l * (l + 1.0),
    };
    from_fn(|i| norm * j[ell][i] / (x[i] * x[i]))
}

/// (2n+1) jₙ′ = n jₙ₋₁ − (n+1) jₙ₊₁.
fn derivative(times: u32, order: usize, j: &[Lanes]) -> Lanes {
    if times == 0 {
        return j[order];
    }
    let [below, above] = [order.saturating_sub(1), order + 1].map(|n| derivative(times - 1, n, j));
    let n = order as f64;
    from_fn(|i| (n * below[i] - (n + 1.0) * above[i]) / (2.0 * n + 1.0))
}
