//! What a user should know about values that meet their tolerance.

use besselrot_problem::End;
use std::fmt;

/// A reason to doubt that the integral asked for is the one meant. The values still meet `tol`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// Some values lean on what lies beyond the table by more than 1e-3 of their scale.
    #[non_exhaustive]
    BeyondTable {
        /// Which end of the table.
        end: End,
        /// Whether the source was continued by a power law there, and not dropped.
        extrapolated: bool,
        /// The estimated size, in units of the scale. A dropped tail that diverges is followed for
        /// three decades.
        size: f64,
    },
    /// Under [`Tails::Auto`](crate::Tails::Auto), values at r = 0 were cut at the table's high end because the power
    /// law, which the other values use, makes them diverge.
    CutAtOrigin,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Warning::BeyondTable {
                end,
                extrapolated,
                size,
            } => {
                let fate = match extrapolated {
                    true => "extrapolated as a power law",
                    false => "dropped",
                };
                write!(
                    f,
                    "the source beyond the {end} end of the table was {fate}, "
                )?;
                match *size < 10.0 {
                    true => write!(f, "and is worth about {size:.0e} of the scale")?,
                    false => write!(f, "and is worth many times the scale")?,
                }
                write!(f, "; extend the table if that matters")
            }
            Warning::CutAtOrigin => f.write_str(
                "the power-law tail diverges at r = 0, so the values there end at the table's \
                 last row and depend on where that is",
            ),
        }
    }
}
