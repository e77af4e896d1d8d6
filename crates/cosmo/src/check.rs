//! Checks on arguments that the applications share.

use besselrot::{Error, Result, Source, limits};

/// Returns [`Error::Invalid`] with the formatted text unless the condition holds. NaN fails.
macro_rules! require {
    ($condition:expr, $($text:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(besselrot::Error::Invalid(format!($($text)+)));
        }
    };
}
pub(crate) use require;

/// A power spectrum is P itself: each formula supplies its own powers of k and of P.
pub(crate) fn plain(source: &Source) -> Result<()> {
    require!(
        source.k_power() == 0.0 && source.source_power() == 1,
        "a power spectrum takes no k-power or source power here; apply them to its table"
    );
    Ok(())
}

/// The value, if it is finite.
pub(crate) fn finite(name: &str, value: f64) -> Result<f64> {
    require!(value.is_finite(), "the {name} must be finite, not {value}");
    Ok(value)
}

/// The highest multipole, if there is one and it is within the limit.
pub(crate) fn highest(ell: &[u32]) -> Result<u32> {
    match ell.iter().max() {
        None => Err(Error::Invalid("ell needs at least one multipole".into())),
        Some(&top) if top > limits::MAX_ORDER => Err(Error::Limit(format!(
            "the multipole {top} is past the limit of {}",
            limits::MAX_ORDER
        ))),
        Some(&top) => Ok(top),
    }
}

/// A multipole given twice would make a covariance singular.
pub(crate) fn distinct(ell: &[u32]) -> Result<()> {
    for (i, order) in ell.iter().enumerate() {
        require!(
            !ell[..i].contains(order),
            "the multipole {order} is listed twice in ell"
        );
    }
    Ok(())
}

/// Zeros in this shape, or a refusal where they pass the limit or cannot be allocated.
pub(crate) fn zeros(shape: &[usize]) -> Result<Vec<f64>> {
    let count = limits::count_values(shape.iter().copied())?;
    besselrot::limits::check_memory(8.0 * count as f64, "the result", "use smaller grids")?;
    Vec::<f64>::new().try_reserve_exact(count).map_err(|_| {
        Error::Limit(format!(
            "a result of {count} values does not fit in this machine's memory"
        ))
    })?;
    Ok(vec![0.0; count])
}

/// The error for a result that a double cannot hold.
pub(crate) fn overflow() -> Error {
    Error::Tolerance("the result is beyond the range of a double; rescale the inputs".into())
}

/// That error, if one of the values has overflowed.
pub(crate) fn all_finite(values: &[f64]) -> Result<()> {
    match values.iter().filter(|value| !value.is_finite()).count() {
        0 => Ok(()),
        _ => Err(overflow()),
    }
}

/// An error unless a result of this shape fills `place`.
pub(crate) fn place(place: &[f64], shape: &[usize]) -> Result<()> {
    let count: usize = shape.iter().product();
    require!(
        place.len() == count,
        "the result has {count} values, but the place for it holds {}",
        place.len()
    );
    Ok(())
}
