//! `besselrot covariance4`.

use super::{Covariance, CovarianceArgs, Inputs};
use besselrot::{Control, Grid, Result};
use besselrot_cosmo::{Layout, Output, covariance4};

/// The Gaussian covariance of the four-point correlation function, both parities
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Args {
    /// The highest order of any side
    #[arg(long, value_name = "L", allow_negative_numbers = true)]
    ell_max: u32,

    #[command(flatten)]
    shared: CovarianceArgs,
}

const AFTER_HELP: &str = "\
The estimator has ENCORE's normalisation. The result has the axes mode, mode′, triple, triple′. The modes are
(ℓ₁, ℓ₂, ℓ₃) of both parities, and the triples are the bins i < j < k, each in lexicographic order; a CSV or .npz
file lists them. --plot draws the correlation matrix.

Example:
  besselrot covariance4 pk.dat --ell-max 2 --r bins:20:120:5 --volume 2e9 --density 3e-4 --bias 2 -o cov4.npy";

pub fn run(args: &Args) -> crate::failure::Result<()> {
    args.shared.run(args)
}

impl Covariance for Args {
    const NAME: &str = "covariance4";
    const MODE: &[&str] = &["ell1", "ell2", "ell3"];

    fn record(&self) -> Vec<String> {
        vec![format!("ell-max: {}", self.ell_max)]
    }

    fn layout(&self, bins: &Grid) -> Result<Layout> {
        Layout::covariance4(self.ell_max, bins)
    }

    fn compute(&self, x: &Inputs, control: Control<'_>) -> Result<Output> {
        covariance4(
            self.ell_max,
            &x.bins,
            &x.source,
            x.bias,
            &x.survey,
            x.tol,
            control,
        )
    }
}
