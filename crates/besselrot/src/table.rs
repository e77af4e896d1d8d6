//! What an execution returns: the values, and what a user should know about them.

use crate::Explanation;
use besselrot_problem::{End, Tails};
use std::fmt;

/// The values of one execution.
#[derive(Clone, Debug)]
pub struct Table {
    pub(crate) values: Vec<f64>,
    pub(crate) shape: Vec<usize>,
    pub(crate) tails: Vec<[Tails; 2]>,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) explanation: Explanation,
}

impl Table {
    /// The values in C order. Every one is finite.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The values in C order, without a copy.
    pub fn into_values(self) -> Vec<f64> {
        self.values
    }

    /// An axis for the sources (from [`Plan::execute_many`](crate::Plan::execute_many) only), one
    /// for the products (from [`Plan::batch`](crate::Plan::batch) only), then one for each factor.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The tails used at the low and the high end, never [`Tails::Auto`]: one pair for each
    /// source and product, in C order.
    pub fn tails(&self) -> &[[Tails; 2]] {
        &self.tails
    }

    /// What the user should be told.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// What the planner chose.
    pub fn explanation(&self) -> &Explanation {
        &self.explanation
    }
}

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
    /// Under [`Tails::Auto`], values at r = 0 were cut at the table's high end because the power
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
