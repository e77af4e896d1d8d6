//! `cargo xtask compare`: one leaderboard from saved scores.

use std::io::Write;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// Directories that `score` wrote
    #[arg(value_name = "DIR", required = true)]
    scores: Vec<PathBuf>,

    /// Where to write
    #[arg(long, value_name = "DIR", default_value = "target/compare")]
    out: PathBuf,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let gist = besselrot_harness::compare::compare(&args.scores, &args.out)?;
    Ok(std::io::stdout().write_all(gist.as_bytes())?)
}
