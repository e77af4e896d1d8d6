//! The degree of polynomial that a function needs on an interval.
//!
//! If it grows by e^G on the Bernstein ellipse of half-axes cosh η and sinh η, its Chebyshev
//! coefficients fall as e^(G − nη). The degree is the least over η.

use std::sync::LazyLock;

/// The ellipses tried: their number, the least η, and the ratio of each η to the last. They reach
/// η = 12, where a double needs degree 3. Any η gives a valid degree, and such steps cost under 2%.
const ELLIPSES: usize = 24;
const LEAST_ETA: f64 = 0.02;
const ETA_RATIO: f64 = 1.32;
/// The e-folds that stand for the factor 4/(e^η − 1) by which the interpolant's error can pass
/// e^(G − nη). That covers η ≥ 0.9. On thinner ellipses it is a margin: there G is a wave's phase,
/// and the coefficients Jₙ(phase) lie a factor of about √(2πn tanh η) under the bound.
const PREFACTOR_EFOLDS: f64 = 1.0;
/// An ellipse reaches at most this part of the way from the interval to the singularity at 0.
const MOST_OVERHANG: f64 = 0.9;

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

/// The degree for so many e-folds, given G as a function of (sinh η, cosh η − 1).
pub(crate) fn least_degree(efolds: f64, growth: impl Fn(f64, f64) -> f64) -> f64 {
    static TABLE: LazyLock<[[f64; ELLIPSES]; 3]> = LazyLock::new(|| {
        let eta: [f64; ELLIPSES] = std::array::from_fn(|i| LEAST_ETA * ETA_RATIO.powi(i as i32));
        [
            eta.map(f64::recip),
            eta.map(f64::sinh),
            eta.map(|eta| eta.cosh() - 1.0),
        ]
    });
    let [inverse, height, excess] = &*TABLE;
    let degrees: [f64; ELLIPSES] = std::array::from_fn(|i| {
        (efolds + PREFACTOR_EFOLDS + growth(height[i], excess[i])) * inverse[i]
    });
    degrees
        .into_iter()
        .fold(f64::INFINITY, |least, n| if n < least { n } else { least })
}

/// The degree for so many e-folds on this length from `lo`, for a function singular at 0.
///
/// On an ellipse that rises by the angle a and overhangs the interval by the part b of `lo`, a wave
/// grows by frequency × height, and a power v^s by at most s b/(1 − b) along the axis and s a²/2
/// across it. One more power stands for dv itself.
pub(crate) fn degree(efolds: f64, lo: f64, length: f64, growth: &Growth) -> f64 {
    let half = 0.5 * length;
    let (phase, aspect) = (growth.frequency * half, half / lo);
    let square = growth.square + 0.5 * growth.slope;
    least_degree(efolds, |height, excess| {
        let (angle, overhang) = (aspect * height, aspect * excess);
        let power = (growth.slope + 1.0) * overhang / (1.0 - overhang);
        let total = phase * height + power + angle * angle * (square + growth.cube * angle);
        if overhang < MOST_OVERHANG {
            total
        } else {
            f64::INFINITY
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quadrature::Lagrange;

    #[test]
    fn interpolants_of_that_degree_keep_the_efolds_asked_for() {
        for (frequency, slope) in [
            (0.0, 1.0),
            (0.0, 20.0),
            (3.0, 2.0),
            (80.0, 0.0),
            (400.0, 5.0),
        ] {
            for (efolds, length) in [(3.0, 0.4), (12.0, 0.05), (12.0, 1.0), (27.0, 0.4)] {
                let growth = Growth {
                    frequency,
                    slope,
                    ..Growth::default()
                };
                let count = degree(efolds, 1.0, length, &growth).ceil() as usize + 1;
                let lagrange = Lagrange::new(1.0, 1.0 + length, count);
                let f = |v: f64| (frequency * v).cos() * v.powf(-slope);
                let v: Vec<f64> = (0..500)
                    .map(|i| 1.0 + length * f64::from(i) / 499.5)
                    .collect();
                let basis = lagrange.basis(&v);
                for (i, at) in v.iter().enumerate() {
                    let terms = lagrange
                        .nodes
                        .iter()
                        .zip(basis[i..].iter().step_by(v.len()));
                    let error = terms.map(|(node, l)| f(*node) * l).sum::<f64>() - f(*at);
                    assert!(
                        error.abs() < (-efolds).exp(),
                        "{growth:?}, {efolds}: {error:e}"
                    );
                }
            }
        }
    }
}
