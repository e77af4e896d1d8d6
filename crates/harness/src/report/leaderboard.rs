//! Every regularisation scheme on the hard families.

use super::{Context, Section, Table};
use crate::cases::family::Terms;
use crate::cases::hard::hard_families;
use crate::cases::tables;
use crate::study::arena::Arena;
use crate::study::board::Board;
use crate::study::rivals::rivals;
use anyhow::Result;

pub fn section(context: &Context) -> Result<Section> {
    let (table, quick) = (tables::Table::of(context.source()), context.is_quick());
    let tol = None;
    let arena = Arena::new(
        context.effort,
        hard_families(&Terms { table, tol, quick })?,
        None,
    );
    let standings = rivals(&arena, "", None)?.standings;
    let board = Board(&standings);
    let mut section = Section::new("Leaderboard of regularisation schemes");
    section.text(
        "Each way of taming the divergent terms that the paper tries or proposes, and a few more, on \
         families of problems chosen to be hard. `cargo xtask score` puts a new scheme among them.",
    );
    board.add_costs(&mut section, "leaderboard-costs", None)?;
    board.add_front(&mut section, "leaderboard-front", Some(&arena))?;
    board.add_ranks(&mut section);
    board.add_reasons(&mut section);
    section.figure(board.schemes_figure("leaderboard-paper")?);
    board.add_families(&mut section);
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
