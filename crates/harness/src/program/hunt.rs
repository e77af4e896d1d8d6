//! `hunt`: a search for a problem on which a scheme misses its tolerance.

use super::surroundings::Surroundings;
use crate::hunt::{Options, Quarry};
use crate::schemes::Choice;
use anyhow::Result;
use std::io::Write;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    scheme: Choice,

    #[command(flatten)]
    options: Options,

    /// Where to write found.toml and refused.toml [default: target/hunt/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn finds_a_wrong_value(args: Args, surroundings: &Surroundings) -> Result<bool> {
    let (quarry, hunt) = (Quarry::of(args.scheme.scheme()?), args.options.hunt()?);
    let out = args.out.unwrap_or_else(|| surroundings.target.join("hunt"));
    // The exit status carries the verdict even if nobody reads the output.
    let bag = hunt.run(quarry, &out, &|line| {
        drop(writeln!(std::io::stderr(), "{line}"))
    })?;
    let _ = write!(std::io::stdout(), "{bag}");
    Ok(bag.found.is_some())
}
