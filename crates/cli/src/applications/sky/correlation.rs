//! `besselrot angular-correlation`.

use super::table::TableArgs;
use super::{columns, conclude};
use crate::applications::{blame, tol_help};
use crate::failure::{Failure, Result};
use crate::format::{Array, Axis, list};
use crate::grid::GridArg;
use crate::options::{Integers, RunArgs};
use crate::output::OutputArgs;
use besselrot_cosmo::{SKY_TOL, Spin, Statistic, angular_correlation, angular_correlations};

/// Correlation functions on the curved sky, from angular spectra: w(θ), γ_t, ξ₊ and ξ₋
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP, mut_arg("tol", tol_help(TOL_HELP)))]
pub struct Args {
    /// The angles in minutes of arc, such as log:2.5:250:20, or bins: edges:5,10,20 or edges:@FILE
    #[arg(long, value_name = "GRID", allow_hyphen_values = true)]
    arcmin: GridArg,

    /// The function of every spectrum: 0,0 for w, 0,2 for γ_t, 2,2 for ξ₊ or 2,-2 for ξ₋ [default:
    /// 0,0 for a table of text]
    #[arg(long, value_name = "M,N", allow_hyphen_values = true, value_parser = spin)]
    spin: Option<Spin>,

    /// Or each tracer's spin, such as 0,2,2, for every function of each pair
    #[arg(
        long,
        value_name = "SPINS",
        allow_hyphen_values = true,
        conflicts_with = "spin"
    )]
    spins: Option<Integers>,

    #[command(flatten)]
    table: TableArgs,

    #[command(flatten)]
    run: RunArgs,

    #[command(flatten)]
    output: OutputArgs,
}

const TOL_HELP: &str =
    "Every value is within T × the sum of its terms' sizes; from 1e-10 to 1e-2 [default: 1e-6]";

const AFTER_HELP: &str = "\
With --spins the result has a row for each statistic, in the order of angular-correlation-covariance.
With --spin it has the axes of the spectra, with θ in place of ℓ.

Examples:
  The data vector of one sample of galaxies and two of shear:
    besselrot angular-correlation cl.npz --spins 0,2,2 --arcmin edges:5,10,20,40,80 -o xi.csv --plot xi.png
  ξ₋ from a table of ℓ and C_ℓ:
    besselrot angular-correlation cl.dat --spin 2,-2 --arcmin log:2.5:250:20";

fn spin(text: &str) -> std::result::Result<Spin, String> {
    let indices = text
        .split_once(',')
        .and_then(|(m, n)| m.trim().parse().ok().zip(n.trim().parse().ok()));
    let (m, n) = indices.ok_or("expected two whole numbers, such as 2,-2")?;
    Spin::new(m, n).map_err(|error| error.to_string())
}

pub fn run(args: &Args) -> Result<()> {
    let (grid, table) = (args.arcmin.build("--arcmin")?, args.table.read()?);
    let spins = args.spins.as_ref().map(|spins| &spins.0[..]);
    if table.tracers.is_some() && args.spin.is_none() && spins.is_none() {
        let cause = "an .npz does not say which tracers are shear; give --spins, such as 0,2,2";
        return Err(Failure::Input(cause.into()));
    }
    let statistics = (spins.map(Statistic::all).transpose()).map_err(blame("--spins"))?;
    let files = [
        &[args.table.path.clone()][..],
        args.arcmin.file().as_slice(),
    ]
    .concat();
    let output = args.output.open(&files)?;

    let (tol, spin) = (
        args.run.tol.unwrap_or(SKY_TOL),
        args.spin.unwrap_or(Spin::Scalar),
    );
    let xi = args.run.execute(|control| match spins {
        Some(spins) => angular_correlations(&table.spectra, &grid, spins, tol, control),
        None => angular_correlation(&table.spectra, &grid, spin, tol, control),
    })?;

    let (mut axes, count) = (
        vec![Axis::radii("arcmin", &grid)],
        table.tracers.unwrap_or(1),
    );
    let numbers = |name: &str| Axis::new(name, (1..=count).map(|number| number.to_string()));
    match &statistics {
        Some(all) => axes.insert(0, Axis::new("a,b,statistic", all.iter().map(columns))),
        None => axes.extend(
            table
                .tracers
                .iter()
                .flat_map(|_| [numbers("a"), numbers("b")]),
        ),
    }
    let asked = spins.map_or(format!("statistic: {}", spin.name()), |spins| {
        format!("spins: {}", list(spins))
    });
    let inputs = vec![table.record, format!("arcmin: {}", args.arcmin), asked];
    let array = Array {
        comments: conclude("angular-correlation", inputs, tol, &xi),
        axes,
        values: xi.values(),
    };
    output.write(&array, || match &statistics {
        Some(all) => besselrot_plot::of_statistics(
            &grid.radii(),
            all.iter().map(Statistic::to_string),
            xi.values(),
        ),
        None => besselrot_plot::of_sky(&grid.radii(), spin.name(), xi.values()),
    })
}
