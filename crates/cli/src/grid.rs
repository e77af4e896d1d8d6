//! GRID on the command line. Its size is known, and can be refused, before it is built.

use crate::failure::{Failure, Result};
use crate::inputs;
use besselrot::{Grid, limits};
use besselrot_tables::{Columns, Sequence, Spacing};
use std::{fmt, path::PathBuf, str::FromStr};

const FORMS: &str = "a grid is lin:LO:HI:N, log:LO:HI:N, a list such as 1,2.5,7, @FILE, \
                     bins:LO:HI:N, edges:0,5,20 or edges:@FILE";

type Listing = fn(&[f64]) -> besselrot::Result<Grid>;

/// One `--r`.
#[derive(Clone, Debug)]
pub struct GridArg {
    text: String,
    form: Form,
}

#[derive(Clone, Debug)]
enum Form {
    Spaced(Spacing, f64, f64, usize),
    Listed(Listing, Vec<f64>),
    File(Listing, PathBuf),
}

impl FromStr for GridArg {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let (listing, rest): (Listing, _) = match text.strip_prefix("edges:") {
            Some(rest) => (Grid::bins, rest),
            None => (Grid::points, text),
        };
        let form = match rest.strip_prefix('@') {
            Some(path) => Form::File(listing, path.into()),
            None => {
                let sequence = match rest.len() < text.len() {
                    true => Sequence::list(rest).map(Sequence::Listed),
                    false => text.parse(),
                };
                match sequence.map_err(|cause| format!("{cause}; {FORMS}"))? {
                    Sequence::Listed(radii) => Form::Listed(listing, radii),
                    Sequence::Spaced(spacing, lo, hi, count) => {
                        Form::Spaced(spacing, lo, hi, count)
                    }
                }
            }
        };
        Ok(Self {
            text: text.into(),
            form,
        })
    }
}

impl fmt::Display for GridArg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl GridArg {
    /// The file that the grid is read from.
    pub fn file(&self) -> Option<PathBuf> {
        match &self.form {
            Form::File(_, path) => Some(path.clone()),
            _ => None,
        }
    }

    /// The grids of a result whose shape, for grids of given lengths, is `shape(lengths)`.
    pub fn build_all(args: &[Self], shape: impl Fn(&[usize]) -> Vec<usize>) -> Result<Vec<Grid>> {
        // A list is no larger than its text, but three numbers can ask for gigabytes.
        let early = |arg: &Self| match arg.form {
            Form::Spaced(.., count) => Ok((count, None)),
            _ => arg.build("--r").map(|grid| (grid.len(), Some(grid))),
        };
        let (lengths, grids): (Vec<_>, Vec<_>) = args.iter().map(early).collect::<Result<_>>()?;
        let values = limits::count_values(shape(&lengths))?;
        // Each radius is held here, in the plan and in the plan's sorted copy, at the least.
        let bytes = 8.0 * values as f64 + 24.0 * lengths.iter().sum::<usize>() as f64;
        besselrot::limits::check_memory(bytes, "the result with its grids", "use smaller grids")?;
        let late = |(arg, grid): (&Self, Option<Grid>)| grid.map_or_else(|| arg.build("--r"), Ok);
        args.iter().zip(grids).map(late).collect()
    }

    /// The grid, with any fault blamed on this flag.
    pub fn build(&self, flag: &str) -> Result<Grid> {
        let grid = match &self.form {
            Form::Spaced(spacing, lo, hi, count) => match spacing {
                Spacing::Linear => Grid::linear(*lo, *hi, *count),
                Spacing::Logarithmic => Grid::logarithmic(*lo, *hi, *count),
                Spacing::Bins => Grid::even_bins(*lo, *hi, *count),
            },
            Form::Listed(listing, radii) => listing(radii),
            Form::File(listing, path) => Columns::read(path).and_then(|table| {
                let radii = table.radii()?;
                inputs::admit(&radii.remarks, radii.unit.as_ref())?;
                listing(&radii.values)
            }),
        };
        grid.map_err(|error| Failure::from(error).of(format_args!("{flag} {self}")))
    }
}
