//! What every application returns.

use crate::check;
use besselrot::{End, Result, Tails};
use std::fmt;

/// An array of values, and what a user should know about them.
#[derive(Clone, Debug)]
pub struct Output {
    values: Vec<f64>,
    shape: Vec<usize>,
    tails: [Tails; 2],
    warnings: Vec<Warning>,
}

impl Output {
    pub(crate) fn new(
        values: Vec<f64>,
        shape: Vec<usize>,
        tails: [Tails; 2],
        warnings: Vec<Warning>,
    ) -> Result<Self> {
        check::all_finite(&values)?;
        Ok(Self {
            values,
            shape,
            tails,
            warnings,
        })
    }

    pub(crate) fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    pub(crate) fn warn(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        self.warnings.extend(warnings);
    }

    /// Leaves the values in `place`, and returns the warnings.
    pub(crate) fn leave_in(self, place: &mut [f64]) -> Result<Vec<Warning>> {
        check::place(place, &self.shape)?;
        place.copy_from_slice(&self.values);
        Ok(self.warnings)
    }

    /// The values in C order. Every one is finite.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The values in C order, without a copy.
    pub fn into_values(self) -> Vec<f64> {
        self.values
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// What stood for P below and above its table. [`Tails::Auto`] means that the values differ in
    /// this: the power law served those for which it converges.
    pub fn tails(&self) -> [Tails; 2] {
        self.tails
    }

    /// What the user should be told.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

/// A reason to doubt that the quantity computed is the one meant.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// A warning about one of the Bessel integrals in a covariance.
    Integral(besselrot::Warning),
    /// A table of C_ℓ ends too early: what lies beyond it leaves more than 1e-3 of a correlation
    /// function, or of its variance, uncertain.
    #[non_exhaustive]
    ShortTable {
        /// The table's last multipole.
        last: f64,
        /// Whether it was continued by a power law, and not dropped.
        extrapolated: bool,
        /// The least angle, or that of the narrowest bin.
        arcmin: f64,
        /// The estimated uncertainty there, as a fraction.
        size: f64,
        /// How far the table should go, if any length would do.
        reach: Option<f64>,
    },
    /// The rows of a table of C_ℓ are too far apart to fix that result to 1e-3.
    #[non_exhaustive]
    SparseMultipoles {
        /// The estimated uncertainty, as a fraction.
        size: f64,
        /// Where more rows would help most.
        ell: f64,
    },
    /// A table of C_ℓ has breaks, across which it was taken as a straight line.
    #[non_exhaustive]
    BrokenSpectrum {
        /// The multipoles on each side of each break that matters, rising.
        ell: Vec<[f64; 2]>,
    },
    /// An angular spectrum leans on what lies beyond the table of P by more than 1e-3 of itself.
    #[non_exhaustive]
    BeyondTable {
        /// Which end of the table.
        end: End,
        /// Whether P was continued by a power law there, and not dropped.
        extrapolated: bool,
        /// The multipole at which it leans most.
        ell: u32,
        /// The estimated size there, as a fraction. Infinite where a dropped tail diverges.
        size: f64,
    },
    /// An angular spectrum is so small that its error is bounded by the floor of its scale, and
    /// not by a fraction of its value.
    #[non_exhaustive]
    BelowFloor {
        /// The first such kernel, counted from 0.
        kernel: usize,
        /// The lowest such multipole.
        ell: u32,
    },
    /// A kernel's table has breaks, across which it was taken as a straight line.
    #[non_exhaustive]
    BrokenKernel {
        /// The first such tracer, counted from 0.
        tracer: usize,
        /// Which of its terms.
        term: usize,
        /// Whether the table is the n(z) that the term was made from.
        in_redshift: bool,
        /// The two rows of each break: an index among the rising rows, and its χ or z.
        rows: Vec<[(usize, f64); 2]>,
    },
    /// A kernel's rows are too far apart to fix its spectra to 1e-3.
    #[non_exhaustive]
    SparseKernel {
        /// The worst such tracer, counted from 0.
        tracer: usize,
        /// Which of its terms.
        term: usize,
        /// Whether the table is the n(z) that the term was made from.
        in_redshift: bool,
        /// The estimated uncertainty, as a fraction of the term's own spectrum.
        size: f64,
        /// The χ or z at which more rows would help most.
        at: f64,
    },
}

/// A kernel's table, and the name of its first column.
fn kernel_table(tracer: usize, term: usize, in_redshift: bool) -> (String, &'static str) {
    let (what, column) = if in_redshift {
        ("n(z)", "z")
    } else {
        ("kernel", "chi")
    };
    let (term, tracer) = (term + 1, tracer + 1);
    (
        format!("the {what} of term number {term} of tracer number {tracer}"),
        column,
    )
}

/// How many follow the first of so many breaks.
fn others(count: usize) -> String {
    match count {
        1 => String::new(),
        _ => format!(", and {} more", count - 1),
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Warning::Integral(warning) => warning.fmt(f),
            Warning::SparseMultipoles { size, ell } => write!(
                f,
                "the multipoles of the table are too far apart for how it varies, most of all near \
                 ell = {ell:.0}: what lies between them is worth about {:.0e} of the result; use a \
                 finer table if that matters",
                size.min(1.0)
            ),
            Warning::BrokenSpectrum { ell } => write!(
                f,
                "the table has a break (a jump, a floor or very uneven rows) between ell = {} and \
                 {}{}; a spline would swing there, so a straight line joins those rows; check them, \
                 or set the interpolation to spline",
                ell[0][0] as f32,
                ell[0][1] as f32,
                others(ell.len())
            ),
            Warning::ShortTable {
                last,
                extrapolated,
                arcmin,
                size,
                reach,
            } => {
                let fate = if *extrapolated {
                    "extrapolated as a power law"
                } else {
                    "dropped"
                };
                write!(
                    f,
                    "the table ends at ell = {last:.0}, too early for {} arcmin: what lies beyond \
                     was {fate}, which leaves about {:.0e} of the result there uncertain; ",
                    *arcmin as f32,
                    size.min(1.0)
                )?;
                match reach {
                    Some(reach) => {
                        write!(f, "extend it to ell = {}", 100.0 * (0.01 * reach).ceil())
                    }
                    None => write!(f, "extend it until it falls, and let the tails continue it"),
                }
            }
            Warning::BeyondTable {
                end,
                extrapolated,
                ell,
                size,
            } => {
                let fate = if *extrapolated {
                    "extrapolated as a power law"
                } else {
                    "dropped"
                };
                let worth = if size.is_finite() {
                    format!("is worth about {size:.1e} of a spectrum")
                } else {
                    "its power law would swamp a spectrum".into()
                };
                write!(
                    f,
                    "P beyond the {end} end of the table was {fate}, and {worth} at ell = {ell}; \
                     extend the table if that matters"
                )
            }
            Warning::BelowFloor { kernel, ell } => write!(
                f,
                "at ell = {ell}, kernel number {} meets almost no power: its spectra are zero to \
                 within rounding, and their digits mean nothing",
                kernel + 1
            ),
            Warning::BrokenKernel {
                tracer,
                term,
                in_redshift,
                rows,
            } => {
                let (table, column) = kernel_table(*tracer, *term, *in_redshift);
                let [(row, from), (_, to)] = rows[0];
                let more = others(rows.len());
                write!(
                    f,
                    "{table} has a break (a jump or very uneven rows) between {column} = {from} and \
                     {to} (rows {} and {}){more}; a spline would swing there, so a straight line \
                     joins those rows; give a {column} twice for a true jump, or set the \
                     interpolation to spline",
                    row + 1,
                    row + 2
                )
            }
            Warning::SparseKernel {
                tracer,
                term,
                in_redshift,
                size,
                at,
            } => {
                let (table, column) = kernel_table(*tracer, *term, *in_redshift);
                write!(
                    f,
                    "the rows of {table} are too far apart for how it varies, most of all near \
                     {column} = {at}: what lies between them is worth about {:.0e} of its spectrum; \
                     use a finer table if that matters",
                    size.min(1.0)
                )
            }
        }
    }
}
