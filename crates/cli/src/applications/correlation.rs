//! `besselrot correlation`.

use super::{conclude, tol_help};
use crate::failure::{Failure, Result};
use crate::format::{Array, Axis, list};
use crate::grid::GridArg;
use crate::options::{Integers, RunArgs};
use crate::output::OutputArgs;
use crate::source::SourceArgs;
use besselrot::limits;

/// The multipoles ξ_ℓ(r) = i^ℓ ∫ k²dk/(2π²) P_ℓ(k) exp(-k²σ²) j_ℓ(kr) of the correlation function
#[derive(clap::Args)]
#[command(
    after_help = AFTER_HELP,
    mut_arg("tol", tol_help(TOL_HELP)),
    mut_arg("interpolation", |arg| arg.hide(true))
)]
pub struct Args {
    /// The even multipoles wanted, such as 0,2,4
    #[arg(long, value_name = "MULTIPOLES", allow_hyphen_values = true)]
    ell: Integers,

    /// The radii or the bins, such as lin:5:200:40 or bins:20:200:36
    #[arg(long, value_name = "GRID", allow_hyphen_values = true)]
    r: GridArg,

    #[command(flatten)]
    source: SourceArgs,

    /// The column of each P_ℓ, in the order of --ell, such as 2,3,4 or P0,P2,P4
    #[arg(
        long,
        value_name = "COLUMNS",
        value_delimiter = ',',
        conflicts_with = "column",
        help_heading = "Source"
    )]
    multipoles: Vec<String>,

    #[command(flatten)]
    run: RunArgs,

    #[command(flatten)]
    output: OutputArgs,
}

const TOL_HELP: &str = "Every value is within T × its scale; from 1e-12 to 1e-2 [default: 1e-8]";

const AFTER_HELP: &str = "\
Each column stands for the spline of P itself, whatever its sign. --plot draws r² ξ.

Example:
  besselrot correlation poles.dat --multipoles 2,3,4 --ell 0,2,4 --r bins:20:200:36 --smooth 1 --plot xi.png";

pub fn run(args: &Args) -> Result<()> {
    let ell = &args.ell.0;
    let shape = |radii: &[usize]| vec![ell.len(), radii[0]];
    let grid = GridArg::build_all(std::slice::from_ref(&args.r), shape)?.remove(0);
    let spectra = args.source.read_multipoles(&args.columns()?, ell)?;
    let poles = args.source.sources(&spectra)?;
    let mut files = spectra.files().to_vec();
    files.extend(args.r.file());
    let output = args.output.open(&files)?;

    let tol = args.run.tol.unwrap_or(limits::DEFAULT_TOL);
    let work = |control: besselrot::Control| {
        besselrot_cosmo::correlation(&poles, ell, &grid, tol, control)
    };
    let xi = args.run.execute(work)?;

    let inputs = vec![
        args.source.record(&spectra),
        format!("ell: {}", list(ell)),
        format!("r: {}", args.r),
    ];
    let array = Array {
        comments: conclude("correlation", inputs, &poles[0], tol, &xi),
        axes: vec![
            Axis::new("ell", ell.iter().map(u32::to_string)),
            Axis::radii("r", &grid),
        ],
        values: xi.values(),
    };
    output.write(&array, || {
        besselrot_plot::of_correlation(ell, &grid.radii(), xi.values())
    })
}

impl Args {
    /// One for each multipole. A lone monopole may be left to the reader, and others to their names.
    fn columns(&self) -> Result<Vec<String>> {
        let (ell, named) = (&self.ell.0, self.source.column.iter());
        let given: Vec<String> = named.chain(&self.multipoles).cloned().collect();
        match given.len() {
            0 if ell == &[0] => Ok(given),
            0 => Ok(ell.iter().map(|order| format!("P{order}")).collect()),
            count if count == ell.len() => Ok(given),
            count => Err(Failure::Input(format!(
                "--ell {} needs {} columns, but {count} are given; list them with --multipoles",
                list(ell),
                ell.len()
            ))),
        }
    }
}
