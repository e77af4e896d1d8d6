//! `besselrot covariance3-anisotropic`.

use super::{Covariance, CovarianceArgs, Inputs};
use crate::format::number;
use besselrot::{Control, Grid, Result};
use besselrot_cosmo::{Layout, Output, covariance3_anisotropic};

/// The Gaussian covariance of the three-point correlation function in redshift space
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Args {
    /// The highest order of either side
    #[arg(long, value_name = "L", allow_negative_numbers = true)]
    ell_max: u32,

    #[command(flatten)]
    shared: CovarianceArgs,

    /// The growth rate f in P(k, μ) = (b + fμ²)² P(k)
    #[arg(
        long,
        value_name = "F",
        default_value_t = 0.0,
        allow_hyphen_values = true,
        help_heading = "Survey"
    )]
    growth_rate: f64,
}

const AFTER_HELP: &str = "\
The result is the covariance of (2 − δ_m0) Re ζ^m, with the axes mode, mode′, r₁, r₂, r₁′, r₂′. The modes are
(ℓ₁, ℓ₂, m) in lexicographic order, with ℓ₁ + ℓ₂ even and 0 ≤ m ≤ min(ℓ₁, ℓ₂); a CSV or .npz file lists them.
--plot draws the correlation matrix.

Example:
  besselrot covariance3-anisotropic pk.dat --ell-max 2 --r bins:20:120:5 --volume 2e9 --density 3e-4 --bias 2 --growth-rate 0.75 -o cov3.npy";

pub fn run(args: &Args) -> crate::failure::Result<()> {
    args.shared.run(args)
}

impl Covariance for Args {
    const NAME: &str = "covariance3-anisotropic";
    const MODE: &[&str] = &["ell1", "ell2", "m"];

    fn record(&self) -> Vec<String> {
        vec![
            format!("ell-max: {}", self.ell_max),
            format!("growth-rate: {}", number(self.growth_rate)),
        ]
    }

    fn layout(&self, bins: &Grid) -> Result<Layout> {
        Layout::covariance3_anisotropic(self.ell_max, bins)
    }

    fn compute(&self, x: &Inputs, control: Control<'_>) -> Result<Output> {
        let (top, f) = (self.ell_max, self.growth_rate);
        covariance3_anisotropic(
            top, &x.bins, &x.source, x.bias, f, &x.survey, x.tol, control,
        )
    }
}
