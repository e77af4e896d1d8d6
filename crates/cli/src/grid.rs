//! GRID on the command line. Its size is known, and can be refused, before it is built.

use crate::console;
use crate::failure::{Failure, Result};
use besselrot::{Grid, limits};
use besselrot_tables::Columns;
use std::{fmt, path::PathBuf, str::FromStr};

const FORMS: &str = "a grid is lin:LO:HI:N, log:LO:HI:N, a list such as 1,2.5,7, @FILE, \
                     bins:LO:HI:N, edges:0,5,20 or edges:@FILE";

type Spacing = fn(f64, f64, usize) -> besselrot::Result<Grid>;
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
        let number = |word: &str| {
            (word.trim().parse::<f64>()).map_err(|_| format!("{word:?} is not a number; {FORMS}"))
        };
        let spaced = |spacing: Spacing, rest: &str| {
            let [lo, hi, count] = rest.split(':').collect::<Vec<_>>()[..] else {
                return Err(format!("expected LO:HI:N after the first colon; {FORMS}"));
            };
            let (lo, hi, count) = (number(lo)?, number(hi)?, number(count)?);
            if count < 1.0 || count.fract() != 0.0 {
                return Err(format!("N must be a whole number from 1, not {count}"));
            }
            Ok(Form::Spaced(spacing, lo, hi, count as usize))
        };
        let listed = |listing: Listing, rest: &str| match rest.strip_prefix('@') {
            Some(path) => Ok(Form::File(listing, path.into())),
            None => (rest
                .split(',')
                .map(number)
                .collect::<std::result::Result<_, _>>())
            .map(|radii| Form::Listed(listing, radii)),
        };
        let form = match text.split_once(':') {
            Some(("lin", rest)) => spaced(Grid::linear, rest),
            Some(("log", rest)) => spaced(Grid::logarithmic, rest),
            Some(("bins", rest)) => spaced(Grid::even_bins, rest),
            Some(("edges", rest)) => listed(Grid::bins, rest),
            _ => listed(Grid::points, text),
        }?;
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
            _ => arg.build().map(|grid| (grid.len(), Some(grid))),
        };
        let (lengths, grids): (Vec<_>, Vec<_>) = args.iter().map(early).collect::<Result<_>>()?;
        let values = limits::count_values(shape(&lengths))?;
        // Each radius is held here, in the plan and in the plan's sorted copy, at the least.
        let bytes = 8.0 * values as f64 + 24.0 * lengths.iter().sum::<usize>() as f64;
        besselrot::check_memory(bytes, "the result with its grids", "use smaller grids")?;
        let late = |(arg, grid): (&Self, Option<Grid>)| grid.map_or_else(|| arg.build(), Ok);
        args.iter().zip(grids).map(late).collect()
    }

    fn build(&self) -> Result<Grid> {
        let grid = match &self.form {
            Form::Spaced(spacing, lo, hi, count) => spacing(*lo, *hi, *count),
            Form::Listed(listing, radii) => listing(radii),
            Form::File(listing, path) => Columns::read(path).and_then(|table| {
                console::remark(table.remarks());
                listing(&table.list()?)
            }),
        };
        grid.map_err(|error| Failure::from(error).of(format_args!("--r {self}")))
    }
}
