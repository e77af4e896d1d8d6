//! How a product of factors behaves at the two ends of the k axis.

use crate::Factor;

/// The power of k with which the product starts at k = 0.
pub(crate) fn low_power(factors: &[&Factor]) -> f64 {
    factors.iter().map(|f| f64::from(f.leading_power())).sum()
}

/// The power of k, as k → ∞, in the part of the product that stops oscillating where the radii
/// cancel (r₁ ± r₂ ± … = 0). None where there is no such part, whatever the radii.
///
/// A point falls as cos(kr − φ)/k and a bin's edge as cos(kr − φ)/k², each φ a multiple of π/2.
/// If the quarter turns add up to an odd number, the leading term is a sine of zero and the next
/// power of 1/k leads. Plain j₀ has no next power.
pub(crate) fn resonant_power(factors: &[&Factor]) -> Option<f64> {
    let fall = |factor: &Factor| 1 + u32::from(factor.grid().edges().is_some());
    if let [factor] = factors {
        // A bin that starts at 0 leaves the constant of its primitive, over k³.
        let from_zero = factor.grid().edges().is_some_and(|edges| edges[0] == 0.0);
        let (order, derivative) = (factor.order(), factor.derivative());
        return (from_zero && (order, derivative) != (0, 0)).then_some(-3.0);
    }
    let power: u32 = factors.iter().map(|f| fall(f)).sum();
    let turns: u32 = factors.iter().map(|f| f.order() + f.derivative()).sum();
    let plain = turns == 0 && power as usize == factors.len();
    match (power + turns) % 2 {
        0 => Some(-f64::from(power)),
        _ if plain => None,
        _ => Some(-f64::from(power + 1)),
    }
}
