//! How a product of factors behaves at the two ends of the k axis.

use crate::{Factor, Geometry};

/// The power of k with which the product starts at k = 0.
pub(crate) fn low_power(factors: &[&Factor]) -> f64 {
    factors.iter().map(|f| f64::from(f.leading_power())).sum()
}

/// The power of k, as k → ∞, in the part of the product that stops oscillating where the radii
/// cancel (r₁ ± r₂ ± … = 0). None where there is no such part, whatever the radii.
///
/// A point is a wave cos(kr − φ) that falls as 1/k, or 1/√k in a plane, and a bin's edge falls by one
/// more power. Where the phases add up to an odd number of quarter turns, the leading term is a sine
/// of zero and the next power of 1/k leads. Plain j₀ has no next power.
///
/// Each φ is a number of quarter turns, and in a plane an eighth of a turn more. Two of those eighths
/// cancel. With more factors their sum depends on which radii cancel, so the leading term is kept.
pub(crate) fn resonant_power(factors: &[&Factor]) -> Option<f64> {
    let Some(first) = factors.first() else {
        return Some(0.0);
    };
    let (geometry, count) = (first.geometry(), factors.len() as u32);
    if count == 1 {
        // A bin that starts at 0 leaves the constant of its primitive, over k^D.
        let from_zero = first.grid().edges().is_some_and(|edges| edges[0] == 0.0);
        let has_constant = match (geometry, first.derivative()) {
            (_, 0) => first.order() > 0,
            (Geometry::Cylindrical, 2) => first.order() == 0,
            _ => true,
        };
        return (from_zero && has_constant).then_some(-f64::from(geometry.dimension()));
    }
    let bins = factors
        .iter()
        .filter(|f| f.grid().edges().is_some())
        .count() as u32;
    let turns = bins
        + factors
            .iter()
            .map(|f| f.order() + f.derivative())
            .sum::<u32>();
    let power = -geometry.fall() * f64::from(count) - f64::from(bins);
    match geometry {
        Geometry::Spherical if (count + turns).is_multiple_of(2) => Some(power),
        Geometry::Spherical => (turns > 0).then_some(power - 1.0),
        Geometry::Cylindrical => Some(power - f64::from(count == 2 && turns % 2 == 1)),
    }
}
