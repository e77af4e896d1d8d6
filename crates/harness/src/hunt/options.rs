//! The command line of a hunt.

use super::Hunt;
use anyhow::{Context, Result, ensure};
use std::time::Duration;

/// A [`Hunt`] as a command line gives it.
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct Options {
    /// How long to search
    #[arg(long, value_name = "S", default_value_t = 60.0)]
    seconds: f64,

    /// Stop after this many problems, if the time lasts
    #[arg(long, value_name = "N")]
    problems: Option<usize>,

    /// Ask only for this tolerance [default: any from 1e-12 to 1e-2, or the family's own]
    #[arg(long, value_name = "T")]
    tol: Option<f64>,

    /// Draw no order above this
    #[arg(long, value_name = "L")]
    max_ell: Option<u32>,

    /// Draw only cylindrical factors
    #[arg(long)]
    cylindrical: bool,

    /// Keep to the source, the rungs and the range of radii of a hard family, or of those in a file
    #[arg(long, value_name = "NAME|FILE")]
    family: Option<String>,

    /// Chooses the problems
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

impl Options {
    /// The hunt that they ask for.
    pub fn hunt(self) -> Result<Hunt> {
        let seconds = self.seconds;
        let invalid = || format!("--seconds must be a positive number, not {seconds}");
        ensure!(seconds > 0.0, invalid());
        let time = Duration::try_from_secs_f64(seconds).with_context(invalid)?;
        Ok(Hunt::new(time, self.seed)
            .with_problems(self.problems.unwrap_or(usize::MAX))
            .with_tol(self.tol)
            .with_highest_order(self.max_ell)
            .with_cylindrical(self.cylindrical)
            .with_family(self.family))
    }
}
