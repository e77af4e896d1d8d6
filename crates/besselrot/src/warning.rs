//! What a user should know about values that meet their tolerance.

use besselrot_problem::{End, Source};
use std::fmt;
use std::mem::discriminant;

/// A reason to doubt that the integral asked for is the one meant. The values still meet `tol`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// Some values lean on what lies beyond the table by more than 1e-3 of their scale, or with
    /// one factor by more than 1% of the size of f near their radius.
    #[non_exhaustive]
    BeyondTable {
        /// Which end of the table.
        end: End,
        /// Whether the source was continued by a power law there, and not dropped.
        extrapolated: bool,
        /// The estimated size, in units of the scale. A dropped tail that diverges is followed for
        /// three decades.
        size: f64,
        /// With one factor, its size beside f, if that passes 1%.
        nearby: Option<Nearby>,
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
    /// The rows are too far apart to fix some values to 1e-3 of their scale, or with one factor to
    /// 1% of the size of f near their radius.
    #[non_exhaustive]
    SparseRows {
        /// The estimated uncertainty, in units of the scale.
        size: f64,
        /// Where more rows would help most.
        k: f64,
        /// With one factor, its size beside f, if that passes 1%.
        nearby: Option<Nearby>,
    },
    /// No tolerance was given, and some values of one factor lie so far below their scale that
    /// doubles do not allow them two digits.
    #[non_exhaustive]
    FewDigits {
        /// The least radius at which that is so.
        radius: f64,
        /// The error that a value there may have.
        error: f64,
    },
    /// A plan's fiducial has not covered many of its sources, which took the slower adaptive path.
    /// A plan gives this once.
    #[non_exhaustive]
    FallingBack {
        /// Why the last of them was not covered.
        cause: String,
    },
}

/// A doubt beside the size of f, where it is largest.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Nearby {
    /// Its part of the largest |f| near the radius.
    pub part: f64,
    /// The radius.
    pub radius: f64,
}

/// The breaks that a message names. Of more, it names the first few and the last.
const NAMED_BREAKS: usize = 4;

impl Warning {
    /// Adds it to a list, in which two of one kind become one with the larger of their sizes.
    pub fn join(self, list: &mut Vec<Self>) {
        let kind = |warning: &Self| match warning {
            Warning::BeyondTable {
                end, extrapolated, ..
            } => Some((discriminant(warning), Some((*end, *extrapolated)))),
            Warning::Breaks { .. } => None,
            _ => Some((discriminant(warning), None)),
        };
        let is_like =
            |other: &Self| *other == self || kind(other).is_some() && kind(other) == kind(&self);
        let Some(other) = list.iter_mut().find(|other| is_like(other)) else {
            return list.push(self);
        };
        if let (Some((size, nearby)), Some((old_size, old))) = (self.clone().sizes(), other.sizes())
        {
            let nearest = [*old, *nearby].into_iter().flatten();
            let nearest = nearest.max_by(|a, b| a.part.total_cmp(&b.part));
            if *size > *old_size {
                *other = self;
            }
            if let Some((_, nearby)) = other.sizes() {
                *nearby = nearest;
            }
        }
    }

    fn sizes(&mut self) -> Option<(&mut f64, &mut Option<Nearby>)> {
        match self {
            Warning::BeyondTable { size, nearby, .. }
            | Warning::SparseRows { size, nearby, .. } => Some((size, nearby)),
            _ => None,
        }
    }

    /// The warning that names this source's breaks, if it has any.
    pub fn of_breaks(source: &Source) -> Option<Self> {
        let pair = |first: &usize| [*first, first + 1].map(|row| (row, source.k()[row]));
        let rows: Vec<_> = source.breaks().iter().map(pair).collect();
        (!rows.is_empty()).then_some(Warning::Breaks { rows })
    }

    /// The warning that the rows near `k` leave this share of the scale uncertain.
    pub fn of_spacing(size: f64, k: f64) -> Self {
        Warning::SparseRows {
            size,
            k,
            nearby: None,
        }
    }

    /// Whether it is about what lies between the table's rows, and not beyond its ends.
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

/// How much a doubt is worth.
fn worth(size: f64, nearby: &Option<Nearby>) -> String {
    let amount = |part: f64| match part < 10.0 {
        true => format!("about {part:.0e} of"),
        false => "many times".into(),
    };
    let beside_f = nearby.map(|Nearby { part, radius }| {
        format!(
            ", and {} the values near r = {}",
            amount(part),
            rounded(radius, 3)
        )
    });
    format!("{} the scale{}", amount(size), beside_f.unwrap_or_default())
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Warning::BeyondTable {
                end,
                extrapolated,
                size,
                nearby,
            } => {
                let fate = match extrapolated {
                    true => "extrapolated as a power law",
                    false => "dropped",
                };
                write!(
                    f,
                    "the source beyond the {end} end of the table was {fate}, and is worth {}; \
                     extend the table if that matters",
                    worth(*size, nearby)
                )
            }
            Warning::FewDigits { radius, error } => write!(
                f,
                "from r = {} some values are so far below their scale that rounding leaves them \
                 fewer than two digits: there they may err by {error:.0e}; if they should not be \
                 0, set smooth or lower the k-power",
                rounded(*radius, 3)
            ),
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
            Warning::SparseRows { size, k, nearby } => write!(
                f,
                "the source's rows are too far apart for how it varies, most of all near k = {}: \
                 what lies between them is worth {}; use a finer table if that matters",
                rounded(*k, 2),
                worth(size.min(1.0), nearby)
            ),
        }
    }
}
