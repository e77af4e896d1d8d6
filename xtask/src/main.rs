//! `cargo xtask TASK`. Each task is a module with `Args` and `run`, thin over the harness.

mod report;
mod schemes;

use clap::Parser;
use std::process::ExitCode;

/// Verifies, measures and tests besselrot.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Measure every method and write the report
    Report(report::Args),
    /// List the built-in schemes and their parameters
    Schemes,
}

fn main() -> ExitCode {
    let done: anyhow::Result<()> = match Task::parse() {
        Task::Report(args) => report::run(args),
        Task::Schemes => schemes::run(),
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
