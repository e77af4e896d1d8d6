//! Every regularisation scheme on the hard families.

use super::{Context, Section, Table};
use crate::plot::{Figure, Lines, Series};
use crate::study::board::{add_families, add_ranks, add_reasons, error_plot, settings};
use crate::study::standing::{Arena, Standing};
use anyhow::Result;
use std::time::Duration;

/// Only a user's own table, far wider than CAMB's, brings a built-in scheme near this.
const TIMEOUT: Duration = Duration::from_secs(20);

pub fn section(context: &Context) -> Result<Section> {
    let arena = Arena::new(context.source(), context.effort, TIMEOUT)?;
    let mut standings = arena.rivals("");
    // Drawn before they are ranked, so that a scheme keeps its colour from one report to the next.
    let panel = |family: usize, title: &str| -> Lines {
        let curve = |s: &Standing| Series::new(s.scheme.name(), s.trials[family].curve());
        standings
            .iter()
            .map(curve)
            .fold(error_plot(&arena, title), Lines::with)
    };
    let paper = Figure::new(
        "leaderboard-paper",
        "Each scheme's worst error in the family `paper`, up to its breakdown. The steep lines are \
         cancellation, which more bits only move to the right. A triangle lies beyond the axis.",
        panel(0, ""),
    )?;
    let others = arena.families.iter().enumerate().skip(1);
    let others = Figure::grid(
        "leaderboard-families",
        "The same in the other families. Compare the schemes that evaluate Bessel functions at low \
         k, `besselrot` and `k-split`, with those that rotate or expand at every k.",
        2,
        others
            .map(|(i, family)| panel(i, family.name).into())
            .collect(),
    )?;
    standings.sort_by(Standing::compare);

    let mut section = Section::new("Leaderboard of regularisation schemes");
    section.text(
        "Each way of taming the divergent terms that the paper tries or proposes, and a few more, on \
         families of problems chosen to be hard. `cargo xtask score` puts a new scheme among them.",
    );
    add_ranks(&mut section, &arena, &standings);
    add_families(&mut section, &arena, &standings);
    section.figure(paper);
    add_reasons(&mut section, &arena, &standings);
    section.figure(others);
    section.heading("The schemes");
    let mut table = Table::new(&[
        "Scheme",
        "What it does",
        "Settings (0: chosen from the problem)",
    ]);
    for Standing { scheme, trials, .. } in &standings {
        table.row([scheme.name(), scheme.summary(), &settings(scheme.as_ref())]);
        trials
            .iter()
            .for_each(|trial| section.record(&trial.measurements));
    }
    section.table(table);
    Ok(section)
}
