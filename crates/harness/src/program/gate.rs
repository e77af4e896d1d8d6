//! `gate`: every limit in `reference/data/gates.toml`, or those of a scheme.

use super::surroundings::Surroundings;
use crate::gate::{SchemeGates, Suite, Verdict};
use anyhow::ensure;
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

    /// Leave out the breakdowns of other schemes
    #[arg(long)]
    no_breakdowns: bool,

    /// Write these generated files again, in place of checking
    #[arg(long, value_delimiter = ',')]
    refresh: Vec<Generated>,

    /// The directory of gates.toml and the generated files [default: the project's own]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,

    /// Write gates into --data for the scheme whose score is in this directory, in place of checking
    #[arg(long, value_name = "DIR", requires = "data", conflicts_with_all = ["refresh", "only", "command"])]
    from_score: Option<PathBuf>,

    /// The program to run against such gates, in place of the one that was scored
    #[arg(long, value_name = "'PROGRAM ARGS'", requires = "data")]
    command: Option<String>,
}

pub fn run(args: Args, surroundings: &Surroundings) -> anyhow::Result<()> {
    let only = args.only.as_deref().unwrap_or("");
    let mut suite = match (&args.data, &args.from_score, &surroundings.checkout) {
        (Some(data), Some(score), _) => {
            let (count, data) = (SchemeGates::write_from_score(score, data)?, data.display());
            say(&format!(
                "wrote {count} gates to {data}; `gate --data {data}` runs them"
            ));
            return Ok(());
        }
        (Some(data), ..) if SchemeGates::are_in(data) => {
            ensure!(
                args.refresh.is_empty(),
                "a scheme's gates are made again by --from-score"
            );
            let gates = SchemeGates::open(data)?.only(only)?;
            let scheme = gates.scheme(args.command.as_deref())?;
            return tally(args.fail_fast, |tell| gates.run(scheme, tell));
        }
        (Some(data), ..) => Suite::open(data)?,
        (None, _, Some(root)) => Suite::open(&root.join("reference/data"))?.with_families(),
        (None, _, None) => Suite::built_in()?,
    };
    if args.no_breakdowns {
        suite = suite.without_breakdowns();
    }
    ensure!(
        args.command.is_none(),
        "--command is for the gates that --from-score writes"
    );
    let suite = suite.only(only)?;
    if args.refresh.contains(&Generated::Oracle) {
        suite.refresh_oracle()?;
    }
    if args.refresh.contains(&Generated::Work) {
        suite.refresh_work()?;
    }
    if !args.refresh.is_empty() {
        eprintln!("refreshed; review the difference and commit it");
        return Ok(());
    }
    tally(args.fail_fast, |tell| suite.run(tell))
}

/// Prints each verdict of `run`, and fails unless all hold.
fn tally(
    fail_fast: bool,
    run: impl FnOnce(&mut dyn FnMut(Verdict)) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let (mut count, mut failed) = (0, 0);
    run(&mut |verdict| {
        (count, failed) = (count + 1, failed + usize::from(!verdict.holds));
        say(&line(&verdict));
        if fail_fast && !verdict.holds {
            std::process::exit(1);
        }
    })?;
    ensure!(failed == 0, "{failed} of {count} gates fail");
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
