//! The subcommands for three- and four-point functions, and what their covariances share.

pub mod anisotropic;
pub mod covariance3;
pub mod covariance4;
pub mod disconnected4;

use super::{SurveyArgs, conclude, tol_help};
use crate::failure::Result;
use crate::format::{Array, Axis, list, number};
use crate::grid::GridArg;
use crate::options::RunArgs;
use crate::output::OutputArgs;
use crate::source::SourceArgs;
use besselrot::{Control, Grid, Source};
use besselrot_cosmo::{COVARIANCE3_TOL, Layout, Output, Survey};
use besselrot_plot::Figure;

#[derive(clap::Args)]
#[command(
    mut_arg("tol", tol_help(TOL_HELP)),
    mut_arg("smooth", |arg| arg.help("Multiply P and 1/n by exp(-k²σ²) [default: 0]"))
)]
struct CovarianceArgs {
    /// The bins of every side: bins:LO:HI:N, edges:0,5,20 or edges:@FILE
    #[arg(long, value_name = "GRID", allow_hyphen_values = true)]
    r: GridArg,

    #[command(flatten)]
    source: SourceArgs,

    #[command(flatten)]
    survey: SurveyArgs,

    #[command(flatten)]
    run: RunArgs,

    #[command(flatten)]
    output: OutputArgs,

    /// Write the square matrix to invert: rows by mode and then by bins, with none repeated
    #[arg(long, help_heading = "Output")]
    matrix: bool,
}

const TOL_HELP: &str = "Converge every value to T × the root of its two variances; from 1e-10 to \
                        1e-2 [default: 1e-6]";

/// What tells one covariance from another.
trait Covariance {
    /// The subcommand.
    const NAME: &str;
    /// The columns of a CSV file that give a mode.
    const MODE: &[&str];

    /// Lines that record the arguments of its own.
    fn record(&self) -> Vec<String>;

    fn layout(&self, bins: &Grid) -> besselrot::Result<Layout>;

    fn compute(&self, inputs: &Inputs, control: Control<'_>) -> besselrot::Result<Output>;

    fn figure(&self, layout: &Layout, values: &[f64]) -> Figure {
        besselrot_plot::of_modes(layout.shape(), &layout.rows(), values)
    }
}

struct Inputs {
    bins: Grid,
    source: Source,
    bias: f64,
    survey: Survey,
    tol: f64,
}

impl CovarianceArgs {
    fn run<C: Covariance>(&self, covariance: &C) -> Result<()> {
        // No result is smaller, so absurd grids are refused before they are built.
        let least = |bins: &[usize]| vec![bins[0]; 4];
        let bins = GridArg::build_all(std::slice::from_ref(&self.r), least)?.remove(0);
        let (layout, survey) = (covariance.layout(&bins)?, self.survey.survey()?);
        let spectra = self.source.read()?;
        let inputs = Inputs {
            bins,
            source: self.source.source(&spectra)?,
            bias: self.survey.bias[0],
            survey,
            tol: self.run.tol.unwrap_or(COVARIANCE3_TOL),
        };
        let mut files = spectra.files().to_vec();
        files.extend(self.r.file());
        let output = self.output.open(&files)?;
        // Where no row repeats another, the copy is as large as the result.
        if self.matrix {
            let values = layout.shape().iter().product::<usize>() + layout.rows().len().pow(2);
            besselrot::limits::check_memory(
                8.0 * values as f64,
                "the result with its matrix",
                "leave out --matrix",
            )?;
        }

        let result = (self.run).execute(|control| covariance.compute(&inputs, control))?;

        let mut lines = vec![self.source.record(&spectra)];
        lines.extend(covariance.record());
        lines.push(format!("r: {}", self.r));
        lines.extend(self.survey.record());
        lines.push(format!("bias: {}", number(inputs.bias)));
        let matrix = self
            .matrix
            .then(|| layout.matrix(result.values()))
            .transpose()?;
        let array = Array {
            comments: conclude(C::NAME, lines, &inputs.source, inputs.tol, &result),
            axes: axes(C::MODE, &layout, &inputs.bins, self.matrix),
            values: matrix.as_deref().unwrap_or(result.values()),
        };
        output.write(&array, || covariance.figure(&layout, result.values()))
    }
}

/// The axes of the result, or of its `matrix`, where a mode has these columns.
fn axes(mode: &[&str], layout: &Layout, bins: &Grid, matrix: bool) -> Vec<Axis> {
    let (sides, radii) = (
        &["r1", "r2", "r3"][..layout.configurations()[0].len()],
        bins.radii(),
    );
    let modes: Vec<String> = layout.modes().iter().map(list).collect();
    let of_bins = |bins: &Vec<usize>| list(bins.iter().map(|bin| number(radii[*bin])));
    let configurations: Vec<String> = layout.configurations().iter().map(of_bins).collect();
    let both = |names: &[&str], entries: &[String]| {
        let header = |mark| list(names.iter().map(|name| format!("{name}{mark}")));
        Vec::from(["", "_prime"].map(|mark| Axis::new(header(mark), entries.to_vec())))
    };
    if matrix {
        let row = |[m, c]: [usize; 2]| format!("{},{}", modes[m], configurations[c]);
        return both(
            &[mode, sides].concat(),
            &Vec::from_iter(layout.rows().into_iter().map(row)),
        );
    }
    let mut axes = both(mode, &modes);
    match sides.len() {
        2 => axes.extend(["r1", "r2", "r1_prime", "r2_prime"].map(|name| Axis::radii(name, bins))),
        _ => axes.extend(both(sides, &configurations)),
    }
    axes
}
