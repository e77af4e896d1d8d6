//! The command line. `besselrot-harness` is this module, from Cargo or from the Python package, and
//! `cargo xtask` is the same with the tasks that need a checkout.

mod compare;
mod gate;
mod hunt;
mod report;
mod schemes;
mod score;
mod surroundings;
mod truth;

pub use surroundings::Surroundings;

use clap::Parser;
use std::ffi::OsString;
use std::io::{self, Write};

const STARTER: &str = include_str!("../../starters/scheme.c");
/// Apart from 1, by which a hunt says that it found a wrong value.
const COULD_NOT_HUNT: u8 = 2;

/// Scores methods for integrals of products of spherical Bessel functions
#[derive(Parser)]
#[command(name = "besselrot-harness", version)]
#[non_exhaustive]
pub enum Task {
    /// Rank saved scores of the same problems on one leaderboard
    Compare(compare::Args),
    /// Check accuracy, work and known breakdowns; exit 0 only if every gate holds
    Gate(gate::Args),
    /// Search for a problem on which a scheme or program misses its tolerance; exit 1 if one is found
    Hunt(hunt::Args),
    /// Measure every method and write the report
    Report(report::Args),
    /// List the built-in schemes and their parameters
    Schemes,
    /// Score one scheme or program on the hard families, and rank it
    Score(score::Args),
    /// Print a scheme in C, to start yours from
    Starter,
    /// Print the true values of the case on standard input, which is as a program reads it
    Truth(crate::truth::Options),
}

impl Task {
    /// Does it, and returns the exit status. An error goes to standard error.
    pub fn run(self, surroundings: &Surroundings) -> u8 {
        let failure = if matches!(self, Task::Hunt(_)) {
            COULD_NOT_HUNT
        } else {
            1
        };
        let done = |()| 0;
        let status = match self {
            Task::Compare(args) => compare::run(args).map(done),
            Task::Gate(args) => gate::run(args, surroundings).map(done),
            Task::Hunt(args) => hunt::finds_a_wrong_value(args, surroundings).map(u8::from),
            Task::Report(args) => report::run(args, surroundings).map(done),
            Task::Schemes => schemes::run().map(done),
            Task::Score(args) => score::run(args).map(done),
            Task::Starter => write!(io::stdout(), "{STARTER}")
                .map(done)
                .map_err(Into::into),
            Task::Truth(options) => truth::run(options, surroundings).map(done),
        };
        // Under Python, nothing flushes at the end.
        let _ = io::stdout().flush();
        status.unwrap_or_else(|error| {
            let _ = writeln!(io::stderr(), "error: {error:#}");
            failure
        })
    }
}

/// The exit status of the program on these words, the first of which is its name.
pub fn main(words: impl IntoIterator<Item = OsString>, surroundings: &Surroundings) -> u8 {
    match Task::try_parse_from(words) {
        Ok(task) => task.run(surroundings),
        Err(usage) => {
            let _ = usage.print();
            usage.exit_code() as u8
        }
    }
}
