//! `cargo xtask certify`: writes `reference/data/certified.jsonl`.

use besselrot_harness::certify::{Proving, write};
use std::io::{self, Write};

#[derive(clap::Args)]
pub struct Args {
    /// Prove only the tables that the file does not hold yet
    #[arg(long)]
    missing: bool,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let file = crate::root().join("reference/data/certified.jsonl");
    let python = crate::venv::python_with_arb()?;
    let tell = |line: &str| drop(writeln!(io::stderr(), "{line}"));
    let proving = match args.missing {
        true => Proving::Missing,
        false => Proving::All,
    };
    let count = write(&file, proving, &python, &tell)?;
    tell(&format!(
        "wrote {count} proved values to {}",
        file.display()
    ));
    Ok(())
}
