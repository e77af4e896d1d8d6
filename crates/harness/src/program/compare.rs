//! `compare`: one leaderboard from saved scores.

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

    /// Also write each figure as PDF and each table as LaTeX, in the folder latex
    #[arg(long)]
    latex: bool,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let comparison = crate::compare::compare(&args.scores, &args.out)?;
    if args.latex {
        crate::page::write_latex(&args.out.join("latex"), comparison.page().1)?;
    }
    let (gist, page) = (comparison.gist(), args.out.join("index.html"));
    Ok(writeln!(
        std::io::stdout(),
        "{gist}Wrote {}",
        page.display()
    )?)
}
