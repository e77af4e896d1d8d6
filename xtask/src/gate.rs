//! `cargo xtask gate`: every limit in `reference/data/gates.toml`.

use besselrot_harness::gate::{Suite, Verdict};
use std::io::Write;
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Generated {
    /// The oracles' values, after a case has changed
    Oracle,
    /// The engine's counts of work, after it has been tuned
    Work,
}

#[derive(clap::Args)]
pub struct Args {
    /// Only the cases with this text in their name
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,

    /// Stop at the first gate that fails
    #[arg(long)]
    fail_fast: bool,

    /// Write these generated files again, in place of checking
    #[arg(long, value_delimiter = ',')]
    refresh: Vec<Generated>,

    /// The directory of gates.toml and the generated files [default: reference/data]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let own = args.data.is_none();
    let data = args
        .data
        .unwrap_or_else(|| crate::root().join("reference/data"));
    let suite = Suite::open(&data)?;
    let suite = if own { suite.with_families() } else { suite };
    let suite = suite.only(args.only.as_deref().unwrap_or(""))?;
    if args.refresh.contains(&Generated::Oracle) {
        suite.refresh_oracle()?;
    }
    if args.refresh.contains(&Generated::Work) {
        suite.refresh_work()?;
    }
    if !args.refresh.is_empty() {
        eprintln!(
            "refreshed in {}; review the difference and commit it",
            data.display()
        );
        return Ok(());
    }
    let (mut count, mut failed) = (0, 0);
    suite.run(&mut |verdict| {
        (count, failed) = (count + 1, failed + usize::from(!verdict.holds));
        say(&line(&verdict));
        if args.fail_fast && !verdict.holds {
            std::process::exit(1);
        }
    })?;
    anyhow::ensure!(failed == 0, "{failed} of {count} gates fail");
    say(&format!("all {count} gates hold"));
    Ok(())
}

fn line(verdict: &Verdict) -> String {
    let Verdict {
        gate,
        found,
        reason,
        ..
    } = verdict;
    match verdict.holds {
        true => format!("ok   {gate}: {found}"),
        false => {
            format!("FAIL {gate}\n{found}\nwhy it is gated: {reason}").replace('\n', "\n       ")
        }
    }
}

/// The exit status carries the verdict even if nobody reads the output.
fn say(text: &str) {
    let _ = writeln!(std::io::stdout(), "{text}");
}
