//! Sources, weights and grids, as the contract defines them.

mod breaks;
mod ends;
mod grids;
mod sources;
mod variations;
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

/// Seeded random numbers (a 64-bit linear congruential generator).
struct Random(u64);

impl Random {
    /// Between 0 and 1, exclusive.
    fn uniform(&mut self) -> f64 {
        self.0 = (self.0.wrapping_mul(6_364_136_223_846_793_005)).wrapping_add(1);
        ((self.0 >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    fn normal(&mut self) -> f64 {
        (-2.0 * self.uniform().ln()).sqrt() * (std::f64::consts::TAU * self.uniform()).cos()
    }
}

/// The linear matter spectrum from CAMB: 1024 rows, k = 10⁻⁴ … 100.
fn camb() -> besselrot_problem::Source {
    let text = include_str!("../../../../reference/data/planck15_linear.dat");
    let rows = text.lines().filter(|line| !line.starts_with('#'));
    let mut numbers = rows.flat_map(str::split_whitespace).map(str::parse::<f64>);
    let row = || Some((numbers.next()?.unwrap(), numbers.next()?.unwrap()));
    let (k, p): (Vec<f64>, Vec<f64>) = std::iter::from_fn(row).unzip();
    besselrot_problem::Source::from_table(&k, &p).unwrap()
}
