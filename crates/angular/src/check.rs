//! Refusals that several modules make.

use besselrot_problem::{Error, Result, limits};

/// Returns [`Error::Invalid`] with the formatted text unless the condition holds. NaN fails.
macro_rules! require {
    ($condition:expr, $($text:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(besselrot_problem::Error::Invalid(format!($($text)+)));
        }
    };
}
pub(crate) use require;

/// The number of values in this shape, if they are within the limit and fit in memory.
pub(crate) fn room(shape: &[usize], what: &str) -> Result<usize> {
    let count = limits::count_values(shape.iter().copied())?;
    limits::check_memory(8.0 * count as f64, what, "use smaller tables").and(Ok(count))
}

/// An error unless a double can hold every value.
pub(crate) fn finite(values: &[f64]) -> Result<()> {
    match values.iter().all(|value| value.is_finite()) {
        true => Ok(()),
        false => Err(Error::Tolerance(
            "the result is beyond the range of a double; rescale the inputs".into(),
        )),
    }
}
