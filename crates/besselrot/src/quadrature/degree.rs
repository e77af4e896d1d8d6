//! The degree of polynomial that a function needs on an interval.
//!
//! If it grows by e^G on the Bernstein ellipse of half-axes cosh η and sinh η, its Chebyshev
//! coefficients fall as e^(G − nη). The degree is the least over η.

use std::sync::LazyLock;

/// Steps of 1.32 in η, from 0.02 to 12, cost under 2% in degree.
const ELLIPSES: usize = 24;

/// Rates at which a function of v > 0 can grow away from the real axis.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Growth {
    /// Of its oscillation in v.
    pub frequency: f64,
    /// The coefficients of the first three powers of ln v in its logarithm.
    pub slope: f64,
    pub square: f64,
    pub cube: f64,
}

/// The degree for `digits` e-folds, given G as a function of (sinh η, cosh η − 1).
pub(crate) fn least_degree(digits: f64, growth: impl Fn(f64, f64) -> f64) -> f64 {
    static TABLE: LazyLock<[[f64; ELLIPSES]; 3]> = LazyLock::new(|| {
        let eta: [f64; ELLIPSES] = std::array::from_fn(|i| 0.02 * 1.32f64.powi(i as i32));
        [
            eta.map(f64::recip),
            eta.map(f64::sinh),
            eta.map(|eta| eta.cosh() - 1.0),
        ]
    });
    let [inverse, height, excess] = &*TABLE;
    let degrees: [f64; ELLIPSES] =
        std::array::from_fn(|i| (digits + 1.0 + growth(height[i], excess[i])) * inverse[i]);
    degrees
        .into_iter()
        .fold(f64::INFINITY, |least, n| if n < least { n } else { least })
}

/// The degree for `digits` e-folds on this length from `lo`, for a function singular at 0.
pub(crate) fn degree(digits: f64, lo: f64, length: f64, growth: &Growth) -> f64 {
    let half = 0.5 * length;
    let (phase, aspect) = (growth.frequency * half, half / lo);
    let square = growth.square + 0.5 * growth.slope;
    least_degree(digits, |height, excess| {
        let (angle, overhang) = (aspect * height, aspect * excess);
        let power = (growth.slope + 1.0) * overhang / (1.0 - overhang);
        let total = phase * height + power + angle * angle * (square + growth.cube * angle);
        if overhang < 0.9 { total } else { f64::INFINITY }
    })
}
