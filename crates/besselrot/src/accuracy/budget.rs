//! The share of the tolerance that one instance of each kind of error may take. Each is compared
//! with a bound that is seldom near, and few instances are at their limit at once.

/// A level left out. Up to two hundred can be equally small in a slowly falling tail.
pub const LEVEL: f64 = 1.0 / 200.0;
/// A Gauss rule or a compressed rule.
pub const QUADRATURE: f64 = 1.0 / 30.0;
/// The rows of one level, ignored. The bound adds them in phase.
pub const ROWS: f64 = 1.0 / 8.0;
/// A window.
pub const WINDOW: f64 = 1.0 / 30.0;
/// The polynomial through the envelopes.
pub const ENVELOPE: f64 = 1.0 / 16.0;
/// One non-uniform Fourier transform.
pub const TRANSFORM: f64 = 1.0 / 16.0;
/// Moving the frequencies onto a lattice.
pub const SHIFT: f64 = 1.0 / 4.0;

/// The number of e-folds from `importance` down to `share`. More than 40 is below rounding.
pub(crate) fn digits(importance: f64, share: f64) -> f64 {
    (importance / share).ln().clamp(1.0, 40.0)
}
