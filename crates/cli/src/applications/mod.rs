//! The subcommands for covariances and angular spectra, and what they share.

pub mod angular;
pub mod correlation;
pub mod covariance;
pub mod npoint;
pub mod sky;

use crate::console;
use crate::failure::{Failure, Result};
use crate::format::{list, number};
use besselrot::Source;
use besselrot_cosmo::{Output, Survey};
use clap::ArgAction::Set;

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
    #[arg(long, value_name = "N", value_delimiter = ',', action = Set, allow_hyphen_values = true)]
    density: Vec<f64>,

    /// The linear bias b
    #[arg(
        long,
        value_name = "B",
        value_delimiter = ',',
        action = Set,
        default_value = "1",
        allow_hyphen_values = true
    )]
    bias: Vec<f64>,
}

impl SurveyArgs {
    /// Each tracer's density.
    fn densities(&self) -> Result<Vec<f64>> {
        match (self.density.len(), self.bias.len()) {
            (0, tracers) => Ok(vec![f64::INFINITY; tracers]),
            (densities, tracers) if densities == tracers => Ok(self.density.clone()),
            (densities, tracers) => Err(Failure::Input(format!(
                "--bias has {tracers} values and --density {densities}; give one of each for each tracer"
            ))),
        }
    }

    /// The survey without a density.
    fn volume(&self) -> Result<Survey> {
        Survey::new(self.volume).map_err(blame("--volume"))
    }

    /// The survey of the only tracer.
    fn survey(&self) -> Result<Survey> {
        match self.densities()?[..] {
            [density] => (self.volume()?.with_density(density)).map_err(blame("--density")),
            _ => Err(Failure::Input(
                "--bias: only the two-point covariance takes several tracers".into(),
            )),
        }
    }

    fn record(&self) -> [String; 2] {
        let densities = self.densities().unwrap_or_default();
        [
            format!("volume: {}", number(self.volume)),
            format!("density: {}", list(densities.into_iter().map(number))),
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
