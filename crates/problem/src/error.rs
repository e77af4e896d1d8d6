//! The one error type of the library.

use std::fmt;

/// A result whose error is [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// An end of the k axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum End {
    /// k → 0.
    Low,
    /// k → ∞.
    High,
}

impl fmt::Display for End {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            End::Low => "low-k (infrared)",
            End::High => "high-k (ultraviolet)",
        })
    }
}

/// Why there is no result.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is not valid. The text names it and the cause.
    #[error("{0}")]
    Invalid(String),
    /// The request is past one of the [`limits`](crate::limits) or the machine's memory.
    #[error("{0}")]
    Limit(String),
    /// The integral has no finite value.
    #[error(
        "the integral diverges at the {end} end, where the integrand goes as k^{}; {}",
        (exponent * 1e4).round() / 1e4 + 0.0,
        remedy(*end)
    )]
    Divergent {
        /// Where it diverges.
        end: End,
        /// The power of k in the part of the integrand that does not oscillate there.
        exponent: f64,
    },
    /// The tolerance cannot be met. The text says why.
    #[error("the tolerance cannot be met: {0}")]
    Tolerance(String),
    /// The caller asked the work to stop.
    #[error("cancelled")]
    Cancelled,
}

fn remedy(end: End) -> &'static str {
    match end {
        End::Low => {
            "it needs an exponent above -1: raise the k-power, or set tails=zero (smooth acts only at high k)"
        }
        End::High => {
            "it needs an exponent below -1: lower the k-power, set smooth to damp the source, or set tails=zero to end at the last row"
        }
    }
}

/// Returns [`Error::Invalid`] with the formatted text unless the condition holds. NaN fails.
macro_rules! require {
    ($condition:expr, $($text:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($text)+)));
        }
    };
}
pub(crate) use require;
