//! Every regularisation scheme on the hard families.

use super::{Context, Section, Table};
use crate::cases::family::Terms;
use crate::cases::hard::hard_families;
use crate::cases::tables;
use crate::plot::Figure;
use crate::study::arena::Arena;
use crate::study::board::Board;
use anyhow::Result;
use std::time::Duration;

/// Only a user's own table, far wider than CAMB's, brings a built-in scheme near the first. The
/// second, for the highest orders, is what the report can spare.
const TIMEOUTS: [Duration; 2] = [Duration::from_secs(20), Duration::from_secs(1)];

pub fn section(context: &Context) -> Result<Section> {
    let (table, quick) = (tables::Table::of(context.source()), context.is_quick());
    let arena = Arena {
        effort: context.effort,
        families: hard_families(&Terms {
            table,
            tol: None,
            quick,
        })?,
        timeouts: TIMEOUTS,
    };
    let standings = arena.rivals("")?;
    let board = Board(&standings);
    let mut section = Section::new("Leaderboard of regularisation schemes");
    section.text(
        "Each way of taming the divergent terms that the paper tries or proposes, and a few more, on \
         families of problems chosen to be hard. `cargo xtask score` puts a new scheme among them.",
    );
    board.add_ranks(&mut section);
    section.text(&arena.time_limits());
    board.add_families(&mut section);
    section.figure(Figure::new(
        "leaderboard-paper",
        "Each scheme's worst error in the family `paper`, up to its last digit. The steep lines are \
         cancellation, which more bits only move to the right. A triangle lies beyond the axis.",
        board.errors(0, ""),
    )?);
    board.add_front(&mut section, "leaderboard-front", Some(&arena))?;
    board.add_reasons(&mut section, &arena);
    let others = arena.families.iter().enumerate().skip(1);
    section.figure(Figure::grid(
        "leaderboard-families",
        "The errors in the other families. Compare the schemes that evaluate Bessel functions at \
         low k, `besselrot` and `k-split`, with those that rotate or expand at every k.",
        2,
        others
            .map(|(i, family)| board.errors(i, family.name()).into())
            .collect(),
    )?);
    section.heading("The schemes");
    let mut table = Table::new(&[
        "Scheme",
        "What it does",
        "Settings (0: chosen from the problem)",
    ]);
    for (_, standing) in board.ranked() {
        table.row([&standing.scheme, &standing.summary, &standing.settings()]);
        section.record_rows(standing.rows());
    }
    section.table(table);
    Ok(section)
}
