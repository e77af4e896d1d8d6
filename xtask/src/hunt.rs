//! `cargo xtask hunt`: a search for a problem on which a scheme misses its tolerance.

use anyhow::{Context, Result, ensure};
use besselrot_harness::hunt::{Hunt, Quarry};
use besselrot_harness::schemes::Choice;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

/// Apart from 1, which says that a wrong value was found.
const COULD_NOT_HUNT: u8 = 2;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    scheme: Choice,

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

    /// Keep to the source, the rungs and the range of radii of a hard family, or of those in a file
    #[arg(long, value_name = "NAME|FILE")]
    family: Option<String>,

    /// Chooses the problems
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    /// Where to write found.toml and refused.toml [default: target/hunt/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(args: Args) -> ExitCode {
    match finds_a_wrong_value(args) {
        Ok(found) => ExitCode::from(u8::from(found)),
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(COULD_NOT_HUNT)
        }
    }
}

fn finds_a_wrong_value(args: Args) -> Result<bool> {
    let scheme = args.scheme.scheme()?;
    let quarry = match (scheme.name(), scheme.program()) {
        ("besselrot", None) => Quarry::Engine,
        _ => Quarry::Scheme(scheme),
    };
    let seconds = args.seconds;
    let invalid = || format!("--seconds must be a positive number, not {seconds}");
    ensure!(seconds > 0.0, invalid());
    let time = Duration::try_from_secs_f64(seconds).with_context(invalid)?;
    let hunt = Hunt::new(time, args.seed)
        .with_problems(args.problems.unwrap_or(usize::MAX))
        .with_tol(args.tol)
        .with_highest_order(args.max_ell)
        .with_family(args.family);
    let out = match args.out {
        Some(out) => out,
        None => crate::venv::target()?.join("hunt"),
    };
    // The exit status carries the verdict even if nobody reads the output.
    let bag = hunt.run(quarry, &out, &|line| {
        drop(writeln!(std::io::stderr(), "{line}"))
    })?;
    let _ = write!(std::io::stdout(), "{bag}");
    Ok(bag.found.is_some())
}
