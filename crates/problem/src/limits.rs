//! The sizes past which a request is refused at once.

mod memory;

use crate::{Error, Result};
pub use memory::check_memory;

/// The highest order ℓ.
pub const MAX_ORDER: u32 = 10_000;
/// The most factors in one product.
pub const MAX_FACTORS: usize = 8;
/// The most rows in a source table.
pub const MAX_ROWS: usize = 10_000_000;
/// The most values in one result.
pub const MAX_VALUES: usize = 1_000_000_000;
/// The tightest tolerance.
pub const MIN_TOL: f64 = 1e-12;
/// The loosest tolerance.
pub const MAX_TOL: f64 = 1e-2;
/// The tolerance where none is given.
pub const DEFAULT_TOL: f64 = 1e-8;

/// The number of values in an array of this shape, if it is within [`MAX_VALUES`].
pub fn count_values(shape: impl IntoIterator<Item = usize>) -> Result<usize> {
    let count: f64 = shape.into_iter().map(|length| length as f64).product();
    if count > MAX_VALUES as f64 {
        return Err(Error::Limit(format!(
            "the result would hold {count:e} values, past the limit of {MAX_VALUES} (10^9); \
             use smaller grids"
        )));
    }
    Ok(count as usize)
}

/// The tolerance, if it lies from [`MIN_TOL`] to [`MAX_TOL`].
pub fn check_tol(tol: f64) -> Result<f64> {
    crate::error::require!(
        (MIN_TOL..=MAX_TOL).contains(&tol),
        "tol must lie from {MIN_TOL:e} to {MAX_TOL:e}, not {tol:e}"
    );
    Ok(tol)
}
