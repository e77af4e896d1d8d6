//! `besselrot disconnected4`.

use crate::applications::{conclude, tol_help};
use crate::failure::Result;
use crate::format::{Array, Axis, list, number};
use crate::grid::GridArg;
use crate::options::RunArgs;
use crate::output::OutputArgs;
use crate::source::SourceArgs;
use besselrot::limits;
use besselrot_cosmo::{disconnected4, disconnected4_modes};

/// The disconnected part of the four-point correlation function: its mean in a Gaussian field
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP, mut_arg("tol", tol_help(TOL_HELP)))]
pub struct Args {
    /// The highest order of any side
    #[arg(long, value_name = "L", allow_negative_numbers = true)]
    ell_max: u32,

    /// The bins of every side: bins:LO:HI:N, edges:0,5,20 or edges:@FILE
    #[arg(long, value_name = "GRID", allow_hyphen_values = true)]
    r: GridArg,

    /// The linear bias b
    #[arg(
        long,
        value_name = "B",
        default_value_t = 1.0,
        allow_hyphen_values = true
    )]
    bias: f64,

    #[command(flatten)]
    source: SourceArgs,

    #[command(flatten)]
    run: RunArgs,

    #[command(flatten)]
    output: OutputArgs,
}

const TOL_HELP: &str = "Every value is within T × its scale; from 1e-11 to 1e-2 [default: 1e-8]";

const AFTER_HELP: &str = "\
The estimator has ENCORE's normalisation. The result has the axes mode, r₁, r₂, r₃. The modes are (ℓ₁, ℓ₂, ℓ₃) with
an even sum, in lexicographic order; a CSV or .npz file lists them. --plot draws the modes (0, ℓ, ℓ).

Example:
  besselrot disconnected4 pk.dat --ell-max 4 --r bins:20:160:7 --bias 2 -o zeta4.npy";

pub fn run(args: &Args) -> Result<()> {
    let modes = disconnected4_modes(args.ell_max)?;
    let shape = |bins: &[usize]| vec![modes.len(), bins[0], bins[0], bins[0]];
    let bins = GridArg::build_all(std::slice::from_ref(&args.r), shape)?.remove(0);
    let spectra = args.source.read()?;
    let source = args.source.source(&spectra)?;
    let mut files = spectra.files().to_vec();
    files.extend(args.r.file());
    let output = args.output.open(&files)?;

    let tol = args.run.tol.unwrap_or(limits::DEFAULT_TOL);
    let result = (args.run)
        .execute(|control| disconnected4(args.ell_max, &bins, &source, args.bias, tol, control))?;

    let inputs = vec![
        args.source.record(&spectra),
        format!("ell-max: {}", args.ell_max),
        format!("r: {}", args.r),
        format!("bias: {}", number(args.bias)),
    ];
    let mut axes = vec![Axis::new("ell1,ell2,ell3", modes.iter().map(list))];
    axes.extend(["r1", "r2", "r3"].map(|name| Axis::radii(name, &bins)));
    let array = Array {
        comments: conclude("disconnected4", inputs, &source, tol, &result),
        axes,
        values: result.values(),
    };
    output.write(&array, || {
        besselrot_plot::of_disconnected4(args.ell_max, &bins.radii(), result.values())
    })
}
