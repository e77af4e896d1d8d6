//! `besselrot angular`.

mod kernels;

use super::{blame, conclude, tol_help};
use crate::failure::Result;
use crate::format::{Array, Axis, list};
use crate::options::{Integers, RunArgs};
use crate::output::OutputArgs;
use crate::source::SourceArgs;
use besselrot_cosmo::{ANGULAR_TOL, Kernels, angular};
use kernels::KernelArgs;

/// Angular power spectra C_ℓ for every pair of radial kernels, with no Limber approximation
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP, mut_arg("tol", tol_help(TOL_HELP)))]
pub struct Args {
    #[command(flatten)]
    kernels: KernelArgs,

    /// The multipoles wanted, such as 2,3,10
    #[arg(long, value_name = "MULTIPOLES", allow_hyphen_values = true)]
    ell: Integers,

    /// For each kernel, or once for all: 0 for a density, 2 for shear
    #[arg(
        long,
        value_name = "SPINS",
        default_value = "0",
        allow_hyphen_values = true
    )]
    spin: Integers,

    #[command(flatten)]
    source: SourceArgs,

    /// SOURCE is P(k, χ): a column of k, then a column for each row of the kernels' table; or a
    /// CosmoSIS directory, taken to the redshifts in that table's column z
    #[arg(long, conflicts_with = "column", help_heading = "Source")]
    evolving: bool,

    #[command(flatten)]
    run: RunArgs,

    #[command(flatten)]
    output: OutputArgs,
}

const TOL_HELP: &str =
    "Every value is within T × √(C_aa C_bb), or the run fails; from 1e-12 to 1e-2 [default: 1e-4]";

const AFTER_HELP: &str = "\
  C_ℓ = (2/π) ∫ k²dk Δ_a Δ_b,   Δ(k) = ∫ dχ K(χ) √P(k, χ) J(kχ)

J is j_ℓ(x) for spin 0 and √((ℓ+2)!/(ℓ-2)!) j_ℓ(x)/x² for spin 2. The result has the axes ℓ, kernel, kernel.

Example:
  Two samples of galaxies and one of shear:
    besselrot angular pk.dat --kernels kernels.dat --spin 0,0,2 --ell 2,10,100,1000 -o cl.npy --plot cl.png";

pub fn run(args: &Args) -> Result<()> {
    let ell = &args.ell.0;
    let table = args.kernels.read()?;
    let kernels = Kernels::new(table.chi(), table.kernels()).map_err(blame("--kernels"))?;
    let kernels = kernels.with_spins(&args.spin.0).map_err(blame("--spin"))?;
    let rows = match args.evolving {
        true => args.source.read_evolving(&table)?,
        false => args.source.read()?,
    };
    let power = args.source.sources(&rows)?;
    let files = [rows.files(), std::slice::from_ref(&args.kernels.path)].concat();
    let output = args.output.open(&files)?;

    let tol = args.run.tol.unwrap_or(ANGULAR_TOL);
    let spectra = (args.run).execute(|control| angular(ell, &power, &kernels, tol, control))?;

    let count = table.kernels().len();
    let inputs = vec![
        args.source.record(&rows),
        args.kernels.record(&table),
        format!("spin: {}", list(&args.spin.0)),
        format!("ell: {}", list(ell)),
    ];
    let numbers = |name| Axis::new(name, (1..=count).map(|number| number.to_string()));
    let orders = Axis::new("ell", ell.iter().map(u32::to_string));
    let array = Array {
        comments: conclude("angular", inputs, &power[0], tol, &spectra),
        axes: vec![orders, numbers("kernel1"), numbers("kernel2")],
        values: spectra.values(),
    };
    output.write(&array, || {
        besselrot_plot::of_angular(ell, count, spectra.values())
    })
}
