//! `score`: the verdict on one scheme, built in or a program.

use crate::schemes::Origin;
use crate::score::{Options, score};
use std::io::Write;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    origin: Origin,

    #[command(flatten)]
    options: Options,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let gist = score(args.origin.scheme()?, &args.options)?;
    Ok(std::io::stdout().write_all(gist.as_bytes())?)
}
