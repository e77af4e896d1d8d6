//! How the tolerance is shared among the kinds of error. `docs/error-control.md` has the reasons.
//!
//! Each share is for all the errors of its kind in one value, and says how they divide it.

/// What is left out of the integral. The bounds of the levels left out are added up.
pub const OMISSION: f64 = 1.0 / 32.0;
/// The table's rows, where a rule does not break at them. It counts [`ROW_INSTANCES`].
pub const ROWS: f64 = 8.0 / 32.0;
/// Gauss's panels. Each level that matters has an equal part.
pub const PANELS: f64 = 4.0 / 32.0;
/// Moving weights onto fewer nodes. It is spread evenly over ln k, and over the stages of moving.
pub const COMPRESSION: f64 = 4.0 / 32.0;
/// Windows. It is spread evenly over ln k, and a band counts [`WINDOW_INSTANCES`].
pub const WINDOWS: f64 = 2.0 / 32.0;
/// The polynomials through the envelopes. The rotated bands divide it by their widths in ln k.
pub const ENVELOPES: f64 = 2.0 / 32.0;
/// Non-uniform Fourier transforms. The rotated bands divide it so too, and their segments equally.
pub const TRANSFORMS: f64 = 4.0 / 32.0;
/// Moving frequencies onto a lattice. The rotated bands divide it by their widths in ln k.
pub const SHIFTS: f64 = 3.0 / 32.0;
/// Rounding. Its estimates in the tails that the scale leaves out are added up.
pub const ROUNDING: f64 = 4.0 / 32.0;

const _: () = {
    let rules = OMISSION + ROWS + PANELS + COMPRESSION + WINDOWS;
    assert!(rules + ENVELOPES + TRANSFORMS + SHIFTS + ROUNDING <= 1.0);
};

/// One is all the levels that a wave skips, whose bounds are added up. The other is all those that
/// are sampled: each may use the whole of it with its rows in phase, but rows alias with unrelated
/// phases, so that n levels of m rows leave about √(n/m) of one such bound.
pub const ROW_INSTANCES: f64 = 2.0;
/// The two ends of a smooth run. A band has more runs only if the source is rough in between.
pub const WINDOW_INSTANCES: f64 = 2.0;

/// The most by which one operation on doubles errs, relative to its result.
pub const ROUNDOFF: f64 = 0.5 * f64::EPSILON;
/// An error so many e-folds down is a twentieth of [`ROUNDOFF`], and no more are asked for.
pub const MOST_EFOLDS: f64 = 40.0;

/// The e-folds from `size` down to `share`. At least 1, so that no rule is empty.
pub(crate) fn efolds(size: f64, share: f64) -> f64 {
    (size / share).ln().clamp(1.0, MOST_EFOLDS)
}
