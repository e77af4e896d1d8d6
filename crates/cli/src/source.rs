//! The arguments that name a table of P(k) and say what lies beyond it.

use crate::failure::{Failure, Result};
use crate::format::{list, number};
use crate::inputs;
use besselrot::{Interpolation, Source, Tails};
use besselrot_tables::{KernelTable, Selection, Spectra};
use std::path::PathBuf;

/// More columns than a user would name.
const MOST_LISTED: usize = 12;

#[derive(clap::Args)]
pub struct SourceArgs {
    /// A table of k and P: text, .npy, a CosmoSIS directory, or - for standard input
    #[arg(value_name = "SOURCE")]
    pub path: PathBuf,

    /// The column of P: a number from 1, or its name in the header [default: 2, or the one that
    /// the header calls P]
    #[arg(
        long,
        value_name = "C",
        allow_negative_numbers = true,
        help_heading = "Source"
    )]
    pub column: Option<String>,

    /// The column of k [default: 1, or the one that the header calls k]
    #[arg(
        long,
        value_name = "C",
        allow_negative_numbers = true,
        help_heading = "Source"
    )]
    k_column: Option<String>,

    /// Take k from this file; SOURCE then holds only spectra, and --column counts them from 1
    #[arg(long, value_name = "FILE", help_heading = "Source")]
    k_file: Option<PathBuf>,

    /// Multiply P by exp(-k²σ²) [default: 0]
    #[arg(
        long,
        value_name = "SIGMA",
        allow_hyphen_values = true,
        help_heading = "Source"
    )]
    pub smooth: Option<f64>,

    /// What P is beyond the table; auto takes the power law that the last rows follow, or zero if
    /// they follow none
    #[arg(
        long,
        value_name = "auto|power-law|zero",
        default_value_t,
        help_heading = "Source"
    )]
    pub tails: Tails,

    /// What P is between the rows; auto takes a cubic spline, but a straight line across a jump,
    /// a floor or very uneven rows
    #[arg(
        long,
        value_name = "auto|spline",
        default_value_t,
        help_heading = "Source"
    )]
    pub interpolation: Interpolation,
}

impl SourceArgs {
    /// Reads k and the spectrum in `--column`, and prints what the reader has to say.
    pub fn read(&self) -> Result<Spectra> {
        self.read_columns(self.column.as_slice())
    }

    /// The same for these columns, which share the rows that are kept.
    pub fn read_columns(&self, columns: &[String]) -> Result<Spectra> {
        let spectra = self.selection(columns).read(&self.path)?;
        inputs::admit(spectra.remarks(), spectra.unit())?;
        Ok(spectra)
    }

    /// The same for columns that stand, in turn, for the multipoles of these orders.
    pub fn read_multipoles(&self, columns: &[String], orders: &[u32]) -> Result<Spectra> {
        let spectra = self.read_columns(columns)?;
        spectra.check_orders(orders)?;
        Ok(spectra)
    }

    /// The same for P(k, χ), with a spectrum for each row of the kernels.
    pub fn read_evolving(&self, kernels: &KernelTable) -> Result<Spectra> {
        let spectra = self.selection(&[]).read_evolving(&self.path, kernels)?;
        inputs::admit(spectra.remarks(), spectra.unit())?;
        Ok(spectra)
    }

    fn selection(&self, columns: &[String]) -> Selection {
        let mut selection = columns
            .iter()
            .fold(Selection::default(), Selection::with_column);
        if let Some(column) = &self.k_column {
            selection = selection.with_k_column(column);
        }
        if let Some(path) = &self.k_file {
            selection = selection.with_k_file(path);
        }
        selection
    }

    /// The first spectrum, with `--interpolation`, `--tails` and `--smooth`.
    pub fn source(&self, spectra: &Spectra) -> Result<Source> {
        let source = spectra.source()?.with_interpolation(self.interpolation)?;
        let source = source.with_tails(self.tails);
        let smoothed = source.with_smooth(self.smooth.unwrap_or(0.0));
        smoothed.map_err(|error| Failure::from(error).of("--smooth"))
    }

    /// Every spectrum, with the same options.
    pub fn sources(&self, spectra: &Spectra) -> Result<Vec<Source>> {
        let first = self.source(spectra)?;
        let others = spectra.all()[1..].iter().map(|p| Ok(first.with_p(p)?));
        [Ok(first.clone())].into_iter().chain(others).collect()
    }

    /// A line for the output's header.
    pub fn record(&self, spectra: &Spectra) -> String {
        let (k, files) = (spectra.k(), spectra.files().iter());
        let files: Vec<String> = files.map(|path| path.display().to_string()).collect();
        let columns = match spectra.columns() {
            // P(k, χ) has hundreds.
            all @ [first, .., last] if all.len() > MOST_LISTED => {
                format!("{} to {}", first + 1, last + 1)
            }
            all => list(all.iter().map(|index| index + 1)),
        };
        let interpolation = match self.interpolation {
            Interpolation::Auto => String::new(),
            other => format!(", interpolation {other}"),
        };
        format!(
            "source: {}, column {columns}, {} rows, k from {} to {}{interpolation}",
            files[..files.len().min(2)].join(" with k from "),
            k.len(),
            number(k[0]),
            number(k[k.len() - 1])
        )
    }
}
