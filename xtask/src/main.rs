//! `cargo xtask TASK`. Each task is a module with `Args` and `run`, thin over the harness.

mod certify;
mod compare;
mod figures;
mod gate;
mod hunt;
mod mutate;
mod peers;
mod race;
mod report;
mod schemes;
mod score;
mod test;
mod truth;
mod venv;

use clap::Parser;
use std::process::ExitCode;

/// Verifies, measures and tests besselrot.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Prove the values of reference/data/certified.jsonl again, with Arb
    Certify(certify::Args),
    /// Rank saved scores of the same problems on one leaderboard
    Compare(compare::Args),
    /// Measure what the README and the manual quote, and write it into them
    Figures(figures::Args),
    /// Check accuracy, work and known breakdowns; exit 0 only if every gate holds
    Gate(gate::Args),
    /// Search for a problem on which a scheme or program misses its tolerance; exit 1 if one is found
    Hunt(hunt::Args),
    /// Count the small faults in the engine that the gates catch
    Mutate(mutate::Args),
    /// Time the Python package beside the fastest peers found, and write race.csv
    Race(race::Args),
    /// Measure every method and write the report
    Report(report::Args),
    /// List the built-in schemes and their parameters
    Schemes,
    /// Score one scheme or program on the hard families, and rank it
    Score(score::Args),
    /// Run every test, Python's included
    Test(test::Args),
    /// Print the true values of the case on standard input, which is as a program reads it
    Truth(besselrot_harness::truth::Options),
    /// Make the tests' Python environment, and print the directory of its programs
    Venv,
    /// Install other methods from PyPI, for the report to measure
    Peers,
}

fn main() -> ExitCode {
    let done: anyhow::Result<()> = match Task::parse() {
        Task::Certify(args) => certify::run(args),
        Task::Compare(args) => compare::run(args),
        Task::Figures(args) => figures::run(args),
        Task::Gate(args) => gate::run(args),
        Task::Hunt(args) => return hunt::run(args),
        Task::Mutate(args) => mutate::run(args),
        Task::Race(args) => race::run(args),
        Task::Report(args) => report::run(args),
        Task::Schemes => schemes::run(),
        Task::Score(args) => score::run(args),
        Task::Test(args) => test::run(args),
        Task::Truth(options) => truth::run(options),
        Task::Venv => venv::run(),
        Task::Peers => peers::run(),
    };
    match done {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

/// The root of the workspace.
pub fn root() -> &'static std::path::Path {
    let xtask = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    xtask.parent().unwrap_or(xtask)
}
