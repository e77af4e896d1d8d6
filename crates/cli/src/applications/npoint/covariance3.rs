//! `besselrot covariance3`.

use super::{Covariance, CovarianceArgs, Inputs};
use crate::format::list;
use crate::options::Integers;
use besselrot::{Control, Grid, Result};
use besselrot_cosmo::{Layout, Output, covariance3};
use besselrot_plot::Figure;

/// The Gaussian covariance of the multipoles of the isotropic three-point correlation function
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Args {
    /// The multipoles wanted, such as 0,1,2
    #[arg(long, value_name = "MULTIPOLES", allow_hyphen_values = true)]
    ell: Integers,

    #[command(flatten)]
    shared: CovarianceArgs,
}

const AFTER_HELP: &str = "\
The result has the axes ℓ, ℓ′, r₁, r₂, r₁′, r₂′. --plot draws its correlation matrix.

Example:
  besselrot covariance3 pk.dat --ell 0,1,2 --r bins:20:120:5 --volume 2e9 --density 3e-4 --bias 2 -o cov3.npy";

pub fn run(args: &Args) -> crate::failure::Result<()> {
    args.shared.run(args)
}

impl Covariance for Args {
    const NAME: &str = "covariance3";
    const MODE: &[&str] = &["ell"];

    fn record(&self) -> Vec<String> {
        vec![format!("ell: {}", list(&self.ell.0))]
    }

    fn layout(&self, bins: &Grid) -> Result<Layout> {
        Layout::covariance3(&self.ell.0, bins)
    }

    fn compute(&self, x: &Inputs, control: Control<'_>) -> Result<Output> {
        covariance3(
            &self.ell.0,
            &x.bins,
            &x.source,
            x.bias,
            &x.survey,
            x.tol,
            control,
        )
    }

    fn figure(&self, layout: &Layout, values: &[f64]) -> Figure {
        besselrot_plot::of_covariance3(&self.ell.0, layout.shape()[2], values)
    }
}
