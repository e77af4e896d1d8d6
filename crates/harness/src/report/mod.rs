//! The report: every method measured, on one page.

mod applications;
mod cancellation;
mod context;
mod cost;
mod cylinder;
mod gradients;
mod laps;
mod leaderboard;
mod orders;
mod paper;
mod random;
mod sweep;
mod verdict;

pub use context::Context;
pub use laps::Lap;

use crate::Row;
use crate::page::{Section, Table, check_directory, scientific, seconds, write_page};
use anyhow::{Result, ensure};
use std::path::Path;

type Build = fn(&Context) -> Result<Section>;

/// The report's sections in order, each with its name for `--only`.
const SECTIONS: &[(&str, Build)] = &[
    ("verdict", verdict::section),
    ("orders", orders::section),
    ("paper", paper::section),
    ("cancellation", cancellation::section),
    ("cost", cost::section),
    ("cylinder", cylinder::section),
    ("random", random::section),
    ("derivatives", gradients::section),
    ("leaderboard", leaderboard::section),
    ("applications", applications::section),
];

/// Writes the report into `directory`: every section, or those named in `only`, which it returns.
///
/// A section that fails says so on the page. The others are still written, and then it is an error.
pub fn write_report(directory: &Path, context: &Context, only: &[String]) -> Result<Vec<Section>> {
    let names: Vec<&str> = SECTIONS.iter().map(|(name, _)| *name).collect();
    for name in only {
        let known = names.contains(&name.as_str());
        ensure!(
            known,
            "no section is named {name:?}; there are {}",
            names.join(", ")
        );
    }
    check_directory(directory)?;
    let (mut sections, mut failures) = (Vec::new(), Vec::new());
    for (name, build) in SECTIONS {
        if only.is_empty() || only.iter().any(|wanted| wanted == name) {
            context.progress(&format!("section {name}"));
            sections.push(build(context).unwrap_or_else(|error| {
                let mut section = Section::new(&format!("Not made: {name}"));
                section.text(&format!("{error:#}"));
                failures.push(format!("the section {name} failed: {error:#}"));
                section
            }));
        }
    }
    let coverage = Row::coverage(sections.iter().flat_map(Section::rows));
    if let Some(first) = sections.first_mut().filter(|_| !coverage.is_empty()) {
        first.text(&format!(
            "Each table that was judged is a row of `accuracy.csv`. {coverage}"
        ));
    }
    write_page(directory, "besselrot: accuracy and speed", &sections)?;
    context.progress(&format!("wrote {}", directory.join("index.html").display()));
    ensure!(failures.is_empty(), "{}", failures.join("\n"));
    Ok(sections)
}
