//! The subcommands for covariances and angular spectra, and what they share.

pub mod angular;
pub mod covariance;
pub mod npoint;

use crate::console;
use crate::failure::{Failure, Result};
use crate::format::number;
use besselrot::Source;
use besselrot_cosmo::{Output, Survey};

/// The help of `--tol`, which means something else in each subcommand.
fn tol_help(help: &'static str) -> impl FnOnce(clap::Arg) -> clap::Arg {
    move |arg| arg.help(help)
}

#[derive(clap::Args)]
#[command(next_help_heading = "Survey")]
struct SurveyArgs {
    /// The volume, in the cube of the unit of the radii
    #[arg(long, value_name = "V", allow_hyphen_values = true)]
    volume: f64,

    /// The number density n, whose shot noise is 1/n [default: no shot noise]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    density: Option<f64>,

    /// The linear bias b
    #[arg(
        long,
        value_name = "B",
        default_value_t = 1.0,
        allow_hyphen_values = true
    )]
    bias: f64,
}

impl SurveyArgs {
    fn survey(&self) -> Result<Survey> {
        let survey = Survey::new(self.volume).map_err(blame("--volume"))?;
        let density = self.density.unwrap_or(f64::INFINITY);
        survey.with_density(density).map_err(blame("--density"))
    }

    fn record(&self) -> [String; 2] {
        [
            format!("volume: {}", number(self.volume)),
            format!("density: {}", number(self.density.unwrap_or(f64::INFINITY))),
        ]
    }
}

fn blame(flag: &str) -> impl Fn(besselrot::Error) -> Failure {
    move |error| Failure::from(error).of(flag)
}

/// Prints the warnings, and returns the head of a CSV file: `inputs`, and what all runs record.
fn conclude(
    command: &str,
    inputs: Vec<String>,
    source: &Source,
    tol: f64,
    result: &Output,
) -> Vec<String> {
    result.warnings().iter().for_each(console::warn);
    let mut lines = vec![format!("besselrot {} {command}", env!("CARGO_PKG_VERSION"))];
    lines.extend(inputs);
    lines.extend([
        format!("smooth: {}", number(source.smooth())),
        format!("tol: {tol:e}"),
        match result.tails() {
            [low, high] if low == high => format!("tails: {low} at both ends"),
            [low, high] => format!("tails: {low} at low k and {high} at high k"),
        },
    ]);
    let warnings = result.warnings().iter();
    lines.extend(warnings.map(|warning| format!("warning: {warning}")));
    lines
}
