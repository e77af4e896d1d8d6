//! `besselrot angular-correlation-covariance`.

use super::table::TableArgs;
use super::{columns, conclude};
use crate::applications::{blame, tol_help};
use crate::failure::Result;
use crate::format::{Array, Axis, list, number};
use crate::grid::GridArg;
use crate::options::{Integers, RunArgs};
use crate::output::OutputArgs;
use besselrot_cosmo::{SKY_TOL, Statistic, angular_correlation_covariance};

/// The Gaussian covariance of correlation functions on the curved sky
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP, mut_arg("tol", tol_help(TOL_HELP)))]
pub struct Args {
    /// The bins in minutes of arc: bins:LO:HI:N, edges:5,10,20 or edges:@FILE
    #[arg(long, value_name = "GRID", allow_hyphen_values = true)]
    arcmin: GridArg,

    /// Each tracer's spin, 0 or 2, such as 0,2,2
    #[arg(long, value_name = "SPINS", allow_hyphen_values = true)]
    spins: Integers,

    /// Each tracer's white noise: 1/n for galaxies, and σ²/n for one component of shear, with n for
    /// each steradian [default: none]
    #[arg(long, value_name = "N", value_delimiter = ',', action = clap::ArgAction::Set, allow_hyphen_values = true)]
    noise: Option<Vec<f64>>,

    /// The fraction of the sky that the survey covers
    #[arg(long, value_name = "F", allow_hyphen_values = true)]
    sky_fraction: f64,

    #[command(flatten)]
    table: TableArgs,

    #[command(flatten)]
    run: RunArgs,

    #[command(flatten)]
    output: OutputArgs,
}

const TOL_HELP: &str =
    "Every value is within T × the root of its two variances; from 1e-9 to 1e-2 [default: 1e-6]";

const AFTER_HELP: &str = "\
The result is a square matrix. Its rows are by pair of tracers a ≤ b, then ξ₊ before ξ₋ where both have
spin 2, then by bin. --plot draws its correlation matrix.

Example:
  besselrot angular-correlation-covariance cl.npz --spins 0,2,2 --noise 3e-7,4e-9,4e-9 --sky-fraction 0.12 --arcmin edges:5,10,20,40,80 -o cov.npy";

pub fn run(args: &Args) -> Result<()> {
    let (grid, table) = (args.arcmin.build("--arcmin")?, args.table.read()?);
    let spins = &args.spins.0[..];
    let statistics = Statistic::all(spins).map_err(blame("--spins"))?;
    let noise = args.noise.clone().unwrap_or_else(|| vec![0.0; spins.len()]);
    let files = [
        &[args.table.path.clone()][..],
        args.arcmin.file().as_slice(),
    ]
    .concat();
    let output = args.output.open(&files)?;

    let (tol, fraction) = (args.run.tol.unwrap_or(SKY_TOL), args.sky_fraction);
    let matrix = args.run.execute(|control| {
        angular_correlation_covariance(
            &table.spectra,
            &grid,
            (spins, &noise),
            fraction,
            tol,
            control,
        )
    })?;

    let angles = grid.radii();
    let axis = |side: u32| {
        let rows = |own: String| {
            angles
                .iter()
                .map(move |angle| format!("{own},{}", number(*angle)))
        };
        let header = list(["a", "b", "statistic", "arcmin"].map(|name| format!("{name}{side}")));
        Axis::new(header, statistics.iter().map(columns).flat_map(rows))
    };
    let inputs = vec![
        table.record,
        format!("arcmin: {}", args.arcmin),
        format!("spins: {}", list(spins)),
        format!("noise: {}", list(noise.into_iter().map(number))),
        format!("sky-fraction: {}", number(fraction)),
    ];
    let array = Array {
        comments: conclude("angular-correlation-covariance", inputs, tol, &matrix),
        axes: vec![axis(1), axis(2)],
        values: matrix.values(),
    };
    output.write(&array, || {
        besselrot_plot::of_sky_covariance(grid.len(), matrix.values())
    })
}
