//! `besselrot covariance3`.

use super::{SurveyArgs, conclude, tol_help};
use crate::failure::Result;
use crate::format::{Array, Axis, list, number};
use crate::grid::GridArg;
use crate::options::{Integers, RunArgs};
use crate::output::OutputArgs;
use crate::source::SourceArgs;
use besselrot_cosmo::{COVARIANCE3_SMOOTH, COVARIANCE3_TOL, covariance3};

/// The Gaussian covariance of the multipoles of the isotropic three-point correlation function
#[derive(clap::Args)]
#[command(
    after_help = AFTER_HELP,
    mut_arg("tol", tol_help(TOL_HELP)),
    mut_arg("smooth", |arg| arg.help("Multiply b²P + 1/n by exp(-k²σ²) [default: 1]"))
)]
pub struct Args {
    /// The multipoles wanted, such as 0,1,2
    #[arg(long, value_name = "MULTIPOLES", allow_hyphen_values = true)]
    ell: Integers,

    /// The bins of both sides: bins:LO:HI:N, edges:0,5,20 or edges:@FILE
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
}

const TOL_HELP: &str = "Converge every value to T × the root of its two variances; from 1e-10 to \
                        1e-2 [default: 1e-6]";

const AFTER_HELP: &str = "\
The result has the axes ℓ, ℓ′, r₁, r₂, r₁′, r₂′. --plot draws its correlation matrix.

Example:
  besselrot covariance3 pk.dat --ell 0,1,2 --r bins:20:120:5 --volume 2e9 --density 3e-4 --bias 2 -o cov3.npy";

pub fn run(args: &Args) -> Result<()> {
    let (ell, bias) = (&args.ell.0, args.survey.bias);
    let shape = |bins: &[usize]| [ell.len(), bins[0], bins[0]].repeat(2);
    let bins = GridArg::build_all(std::slice::from_ref(&args.r), shape)?.remove(0);
    let survey = args.survey.survey()?;
    let spectra = args.source.read()?;
    let smooth = args.source.smooth.unwrap_or(COVARIANCE3_SMOOTH);
    let source = args.source.source(&spectra)?.with_smooth(smooth)?;
    let mut files = spectra.files().to_vec();
    files.extend(args.r.file());
    let output = args.output.open(&files)?;

    let tol = args.run.tol.unwrap_or(COVARIANCE3_TOL);
    let result = (args.run)
        .execute(|control| covariance3(ell, &bins, &source, bias, &survey, tol, control))?;

    let mut inputs = vec![
        args.source.record(&spectra),
        format!("ell: {}", list(ell)),
        format!("r: {}", args.r),
    ];
    inputs.extend(args.survey.record());
    inputs.push(format!("bias: {}", number(bias)));
    let orders = ["ell", "ell_prime"].map(|name| Axis::new(name, ell.iter().map(u32::to_string)));
    let sides = ["r1", "r2", "r1_prime", "r2_prime"].map(|name| Axis::radii(name, &bins));
    let array = Array {
        comments: conclude("covariance3", inputs, &source, tol, &result),
        axes: orders.into_iter().chain(sides).collect(),
        values: result.values(),
    };
    output.write(&array, || {
        besselrot_plot::of_covariance3(ell, bins.len(), result.values())
    })
}
