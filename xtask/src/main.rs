//! `cargo xtask TASK`. It has the commands of `besselrot-harness`, on this checkout, and a module
//! with `Args` and `run` for each task that needs a checkout.

mod certify;
mod figures;
mod mutate;
mod peers;
mod race;
mod test;
mod venv;

use besselrot_harness::program::{self, Surroundings};
use clap::Parser;
use std::process::ExitCode;

/// Verifies, measures and tests besselrot.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    #[command(flatten)]
    Harness(Box<program::Task>),
    /// Prove the values of reference/data/certified.jsonl again, with Arb
    Certify(certify::Args),
    /// Measure what the README and the manual quote, and write it into them
    Figures(figures::Args),
    /// Count the small faults in the engine that the gates catch
    Mutate(mutate::Args),
    /// Time the Python package beside the fastest peers found, and write race.csv
    Race(race::Args),
    /// Run every test, Python's included
    Test(test::Args),
    /// Make the tests' Python environment, and print the directory of its programs
    Venv,
    /// Install other methods from PyPI, for the report to measure
    Peers,
}

fn main() -> ExitCode {
    let done: anyhow::Result<()> = match Task::parse() {
        Task::Harness(task) => match surroundings() {
            Ok(surroundings) => return task.run(&surroundings).into(),
            Err(error) => Err(error),
        },
        Task::Certify(args) => certify::run(args),
        Task::Figures(args) => figures::run(args),
        Task::Mutate(args) => mutate::run(args),
        Task::Race(args) => race::run(args),
        Task::Test(args) => test::run(args),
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

fn surroundings() -> anyhow::Result<Surroundings> {
    Ok(Surroundings::default()
        .in_checkout(root().into(), venv::target()?)
        .with_python(venv::python_with_arb)
        .with_peers(peers::schemes))
}

/// The root of the workspace.
pub fn root() -> &'static std::path::Path {
    let xtask = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    xtask.parent().unwrap_or(xtask)
}
