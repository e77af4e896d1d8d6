//! `cargo xtask score`: the verdict on one scheme, built in or a program.

use besselrot_harness::schemes::{Command, find};
use besselrot_harness::score::{Options, score};
use std::io::Write;
use std::sync::Arc;

#[derive(clap::Args)]
pub struct Args {
    /// A built-in scheme; `cargo xtask schemes` lists them
    #[arg(
        value_name = "NAME",
        required_unless_present = "command",
        conflicts_with = "command"
    )]
    scheme: Option<String>,

    /// A program to score, started once for each case; see docs/schemes.md
    #[arg(long, value_name = "'PROGRAM ARGS'")]
    command: Option<String>,

    /// The program's name in the results
    #[arg(long, default_value = "command", conflicts_with = "scheme")]
    name: String,

    #[command(flatten)]
    options: Options,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let scheme = match args.command {
        Some(line) => Arc::new(Command::parse(&args.name, &line)?),
        None => find(&args.scheme.unwrap_or_default())?,
    };
    let gist = score(scheme, &args.options)?;
    Ok(std::io::stdout().write_all(gist.as_bytes())?)
}
