//! What a source is beyond the ends of its table.

use crate::{Error, Result};
use std::{fmt, str::FromStr};

/// What the source is beyond the ends of its table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Tails {
    /// At each end, the power law that the last rows follow, or zero if they follow none. It is
    /// [`PowerLaw`](Self::PowerLaw) on a smooth table, and is fitted on one that is rounded, noisy
    /// or cut among wiggles. A value at r = 0 that would diverge on it ends at the last row.
    #[default]
    Auto,
    /// The power law with the spline's value and logarithmic slope at that end.
    PowerLaw,
    /// Nothing.
    Zero,
}

impl fmt::Display for Tails {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Tails::Auto => "auto",
            Tails::PowerLaw => "power-law",
            Tails::Zero => "zero",
        })
    }
}

impl FromStr for Tails {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        [Tails::Auto, Tails::PowerLaw, Tails::Zero]
            .into_iter()
            .find(|tails| tails.to_string() == text)
            .ok_or_else(|| {
                Error::Invalid(format!(
                    "tails must be auto, power-law or zero, not {text:?}"
                ))
            })
    }
}

/// P(k) = `p` (k/`k`)^`slope` beyond one end of a table.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PowerLaw {
    /// The end of the table.
    pub k: f64,
    /// P just beyond it.
    pub p: f64,
    /// d ln P / d ln k.
    pub slope: f64,
    /// The power of k in w before smoothing: 2 + n + p × slope.
    pub exponent: f64,
    /// The rows to which it was fitted. With 0 it is the spline's own, and joins that smoothly.
    pub fitted_rows: usize,
}

/// What an application has settled about one end, in place of the source's [`Tails`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Settled {
    #[default]
    Nothing,
    Dropped,
    /// A law that does not depend on the source's own rows.
    Given(PowerLaw),
}
