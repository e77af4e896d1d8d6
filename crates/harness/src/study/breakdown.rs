//! A scheme against rising order, and the order at which it breaks down.

use crate::{Budget, Case, Measurement, Scheme, measure};
use besselrot_problem::limits;
use std::sync::Arc;

/// A scheme has broken down where its worst error passes this.
pub const BREAKDOWN: f64 = 1e-3;
/// A scheme is precise while its worst error is within this, the default tolerance.
pub const PRECISE: f64 = limits::DEFAULT_TOL;
/// The broken cases in a row that end a sweep: the first, and enough to show the trend.
const BROKEN_CASES: usize = 3;

/// Measures `scheme` on `cases`, whose orders rise, up to and just past its breakdown,
/// or until it runs out of time.
pub fn sweep(scheme: &Arc<dyn Scheme>, cases: &[Case], budget: Budget) -> Vec<Measurement> {
    let (mut measurements, mut broken) = (Vec::new(), 0);
    for case in cases {
        let measurement = measure(scheme, case, budget);
        if !measurement.is_declined() {
            broken = if measurement.max_error > BREAKDOWN {
                broken + 1
            } else {
                0
            };
        }
        let out_of_time = measurement.out_of_time;
        measurements.push(measurement);
        if broken == BROKEN_CASES || out_of_time {
            break;
        }
    }
    measurements
}

/// The least order at which the worst error passes `limit`, if any. Declined cases do not count.
pub fn breakdown(measurements: &[Measurement], limit: f64) -> Option<u32> {
    (measurements.iter())
        .filter(|m| !m.is_declined() && m.max_error > limit)
        .map(|m| m.ell)
        .min()
}
