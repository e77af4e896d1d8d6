//! `report`: how accurate and how fast each method is.

use super::surroundings::Surroundings;
use crate::page::write_latex;
use crate::report::{Context, write_report};
use crate::{Tails, families};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// Fewer orders, samples and repeats
    #[arg(long)]
    quick: bool,

    /// Your own table of k and P, in place of the CAMB spectrum
    #[arg(long, value_name = "FILE")]
    source: Option<PathBuf>,

    /// The column of P in --source: a number from 1, or its name [default: 2]
    #[arg(long, value_name = "C", requires = "source")]
    column: Option<String>,

    /// Where to write [default: reports/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// Only these sections
    #[arg(long, value_name = "SECTION", value_delimiter = ',')]
    only: Vec<String>,

    /// Also write each figure as PDF and each table as LaTeX, in the folder latex
    #[arg(long)]
    latex: bool,
}

pub fn run(args: Args, surroundings: &Surroundings) -> anyhow::Result<()> {
    let source = match &args.source {
        None => families::camb()?,
        Some(path) => families::read_source(path, args.column.as_deref())?.with_tails(Tails::Zero),
    };
    let root = surroundings.checkout.clone().unwrap_or_default();
    let out = args.out.unwrap_or_else(|| root.join("reports"));
    let file = args.source.as_ref().and_then(|path| path.file_name());
    let name = file.map_or("the linear matter spectrum from CAMB".into(), |f| {
        f.to_string_lossy()
    });
    let context = Context::new(source, args.quick)
        .with_source_name(&name)
        .with_peers((surroundings.peers)()?);
    let sections = write_report(&out, &context, &args.only)?;
    if args.latex {
        write_latex(&out.join("latex"), &sections)?;
    }
    Ok(())
}
