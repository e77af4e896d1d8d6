//! Sources, weights and grids, as the contract defines them.

mod grids;
mod sources;
mod weights;

use besselrot_problem::{Error, Result};

/// The result is an [`Error::Invalid`] or [`Error::Limit`] whose text holds `cause`.
#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, cause: &str) {
    match result {
        Err(Error::Invalid(text) | Error::Limit(text)) => assert!(text.contains(cause), "{text}"),
        other => panic!("expected a refusal that says {cause:?}, not {other:?}"),
    }
}

#[track_caller]
fn assert_close(found: f64, truth: f64, tol: f64) {
    assert!(
        (found - truth).abs() <= tol * truth.abs(),
        "{found:e} against {truth:e}"
    );
}

/// `count` values from `lo` to `hi`, evenly spaced in their logarithm.
fn log_spaced(lo: f64, hi: f64, count: usize) -> Vec<f64> {
    besselrot_problem::Grid::logarithmic(lo, hi, count)
        .unwrap()
        .radii()
}
