//! The verdict on one scheme: its scorecard, or a sweep of one of its parameters.
//!
//! `cargo xtask score` is this module. A scheme in a crate of its own gets the same program, with
//! the same options, from [`main`].

mod card;
mod sweep;

use crate::Scheme;
use crate::page::{check_directory, write_page};
use crate::study::effort::Effort;
use crate::study::standing::Arena;
use anyhow::{Context as _, Error, Result, bail};
use clap::Parser;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;
use sweep::Sweep;

/// The seconds for one case, in full and quick: 30 times what the slowest built-in scheme needs.
const TIMEOUTS: (f64, f64) = (60.0, 10.0);

/// Scores a scheme on the hard families, and ranks it among the built-in ones
#[derive(Clone, Debug, Parser)]
pub struct Options {
    /// Smaller grids and fewer orders
    #[arg(long)]
    quick: bool,

    /// Where to write [default: target/score/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// Leave out the rank, which takes most of the time
    #[arg(long)]
    no_rank: bool,

    /// Change a parameter; may be given more than once
    #[arg(long, value_name = "PARAM=VALUE")]
    set: Vec<String>,

    /// In place of the scorecard, plot error and time against a parameter, or against tol. VALUES
    /// is 1,2,4 or lin:LO:HI:N or log:LO:HI:N
    #[arg(long, value_name = "PARAM=VALUES")]
    sweep: Option<String>,

    /// The orders of a sweep
    #[arg(
        long,
        value_name = "L,…",
        value_delimiter = ',',
        default_value = "1,2,4,8",
        requires = "sweep"
    )]
    ell: Vec<u32>,

    /// The family of a sweep
    #[arg(long, value_name = "NAME", default_value = "paper", requires = "sweep")]
    family: String,

    /// A case that takes longer than this has hung [default: 60, or 10 with --quick]
    #[arg(long, value_name = "SECONDS", value_parser = positive_seconds)]
    timeout: Option<f64>,
}

fn positive_seconds(text: &str) -> Result<f64, String> {
    let seconds = text
        .parse()
        .ok()
        .filter(|seconds| (1e-3..=1e6).contains(seconds));
    seconds.ok_or_else(|| "it must be a number of seconds from 0.001 to 1000000".into())
}

/// Scores `scheme`, writes its page, and returns the gist as plain text. A scheme that fails is a
/// result and not an error.
pub fn score(mut scheme: Arc<dyn Scheme>, options: &Options) -> Result<String> {
    for text in &options.set {
        scheme = match sweep::parse_assignment(text)? {
            (name, values) if values.len() == 1 => {
                scheme.with_parameter(name, values[0]).map_err(Error::msg)?
            }
            _ => bail!("--set {text} has more than one value; --sweep takes several"),
        };
    }
    let sweep = options
        .sweep
        .as_ref()
        .map(|text| Sweep::new(&scheme, text))
        .transpose()?;
    let (source, effort) = (crate::families::camb()?, Effort::new(options.quick));
    let timeout = options.timeout.unwrap_or(if options.quick {
        TIMEOUTS.1
    } else {
        TIMEOUTS.0
    });
    let arena = Arena::new(&source, effort, Duration::from_secs_f64(timeout))?;
    let names: Vec<&str> = arena.families.iter().map(|family| family.name).collect();
    let family = (names.iter().position(|name| *name == options.family)).with_context(|| {
        format!(
            "no family is named {:?}; there are {}",
            options.family,
            names.join(", ")
        )
    })?;
    let stem = scheme.name().replace(|c: char| !c.is_alphanumeric(), "-");
    let out = (options.out.clone()).unwrap_or_else(|| ["target", "score", &stem].iter().collect());
    check_directory(&out)?;

    let title = format!("besselrot: the scheme {}", scheme.name());
    let (sections, gist) = match sweep {
        Some(sweep) => sweep.run(&arena, family, &options.ell)?,
        None => card::scorecard(&arena, scheme, !options.no_rank)?,
    };
    write_page(&out, &title, &sections)?;
    Ok(format!(
        "{gist}\nWrote {}\n",
        out.join("index.html").display()
    ))
}

/// A whole program that scores `scheme`, with the [`Options`] of its command line.
pub fn main(scheme: impl Scheme + 'static) -> ExitCode {
    let gist = score(Arc::new(scheme), &Options::parse());
    match gist.and_then(|gist| Ok(std::io::stdout().write_all(gist.as_bytes())?)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
