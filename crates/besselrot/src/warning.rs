//! What a user should know about values that meet their tolerance.

use besselrot_problem::{End, Source};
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
    /// Under [`Tails::Auto`](crate::Tails::Auto), values at r = 0 were cut at the table's high end
    /// because they would diverge on the power law, which the other values use.
    CutAtOrigin,
    /// A source has breaks, across which it was taken as a straight line. See
    /// [`Interpolation`](crate::Interpolation).
    #[non_exhaustive]
    Breaks {
        /// The two rows of each break, rising: an index into [`Source::k`], and that k.
        rows: Vec<[(usize, f64); 2]>,
    },
    /// The rows are too far apart to fix some values to 1e-3 of their scale.
    #[non_exhaustive]
    SparseRows {
        /// The estimated uncertainty, in units of the scale.
        size: f64,
        /// Where more rows would help most.
        k: f64,
    },
    /// A plan's fiducial has not covered many of its sources, which took the slower adaptive path.
    /// A plan gives this once.
    #[non_exhaustive]
    FallingBack {
        /// Why the last of them was not covered.
        cause: String,
    },
}

/// The breaks that a message names. Of more, it names the first few and the last.
const NAMED_BREAKS: usize = 4;

impl Warning {
    /// Adds it to a list, in which it replaces a smaller one of its kind.
    pub(crate) fn join(self, list: &mut Vec<Self>) {
        let size = |warning: &Self| match warning {
            Warning::BeyondTable {
                end,
                extrapolated,
                size,
            } => Some((Some((*end, *extrapolated)), *size)),
            Warning::SparseRows { size, .. } => Some((None, *size)),
            _ => None,
        };
        let sizes = |other: &Self| size(&self).zip(size(other)).filter(|(a, b)| a.0 == b.0);
        match list
            .iter_mut()
            .find(|other| **other == self || sizes(other).is_some())
        {
            Some(other) if sizes(other).is_some_and(|(new, old)| new.1 > old.1) => *other = self,
            Some(_) => {}
            None => list.push(self),
        }
    }

    /// The warning that names this source's breaks, if it has any.
    #[doc(hidden)]
    pub fn of_breaks(source: &Source) -> Option<Self> {
        let pair = |first: &usize| [*first, first + 1].map(|row| (row, source.k()[row]));
        let rows: Vec<_> = source.breaks().iter().map(pair).collect();
        (!rows.is_empty()).then_some(Warning::Breaks { rows })
    }

    /// The warning that the rows near `k` leave this share of the scale uncertain.
    #[doc(hidden)]
    pub fn of_spacing(size: f64, k: f64) -> Self {
        Warning::SparseRows { size, k }
    }

    /// Whether it is about what lies between the table's rows, and not beyond its ends.
    #[doc(hidden)]
    pub fn is_between_rows(&self) -> bool {
        matches!(self, Warning::Breaks { .. } | Warning::SparseRows { .. })
    }
}

/// `value` to this many significant digits.
fn rounded(value: f64, digits: usize) -> String {
    let text = format!("{value:.*e}", digits - 1);
    match text.parse::<f64>() {
        Ok(rounded) if (1e-4..1e6).contains(&rounded) => rounded.to_string(),
        _ => text,
    }
}

/// The rows of a break, counted from 1, with enough digits to tell their k apart.
fn name([(first, lo), (second, hi)]: &[(usize, f64); 2]) -> String {
    let apart = |digits: &usize| rounded(*lo, *digits) != rounded(*hi, *digits);
    let digits = (4..17).find(apart).unwrap_or(17);
    let (lo, hi) = (rounded(*lo, digits), rounded(*hi, digits));
    format!("k = {lo} and {hi} (rows {} and {})", first + 1, second + 1)
}

fn write_breaks(f: &mut fmt::Formatter<'_>, rows: &[[(usize, f64); 2]]) -> fmt::Result {
    let mut names: Vec<String> = rows.iter().take(NAMED_BREAKS).map(name).collect();
    if let [_, .., last] = &rows[names.len().saturating_sub(1)..] {
        names[NAMED_BREAKS - 1] = format!("… {}", name(last));
    }
    match rows.len() {
        1 => write!(f, "the source has a break")?,
        count => write!(f, "the source has {count} breaks")?,
    }
    write!(
        f,
        " (a jump, a floor or very uneven rows) between {}; a spline would swing there, so a \
         straight line joins those rows; check them, or set the interpolation to spline",
        names.join(", ")
    )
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
                "the power law beyond the table diverges at r = 0, so the values there end at the \
                 table's last row and depend on where that is",
            ),
            Warning::Breaks { rows } => write_breaks(f, rows),
            Warning::FallingBack { cause } => write!(
                f,
                "this plan keeps falling back to the slower adaptive path, since its fiducial does \
                 not cover the sources (for the last, {cause}); the values still meet tol, and a \
                 fiducial more like them would be faster"
            ),
            Warning::SparseRows { size, k } => write!(
                f,
                "the source's rows are too far apart for how it varies, most of all near k = {}: \
                 what lies between them is worth about {:.0e} of the scale; use a finer table if \
                 that matters",
                rounded(*k, 2),
                size.min(1.0)
            ),
        }
    }
}
