//! The tables and axes that the leaderboard and a scorecard share.

use super::standing::{Arena, Standing, TIMED_ORDER};
use crate::measure::rounded;
use crate::page::{Section, Table, scientific, seconds};
use crate::plot::{Axis, Lines};
use crate::{BREAKDOWN, Measurement, PRECISE, Scheme};

/// From below rounding to past any use. Points beyond are drawn at the edge.
pub(crate) fn error_axis() -> Axis {
    Axis::log("worst error / scale").range(1e-16, 1e2)
}

/// Empty axes for the error against ℓ, with the two limits.
pub(crate) fn error_plot(arena: &Arena, title: &str) -> Lines {
    let top = f64::from(arena.orders()[arena.orders().len() - 1]);
    let orders = Axis::order("order ℓ").range(-0.1, 1.15 * top);
    (Lines::new(title, orders, error_axis()).with_level(BREAKDOWN, "breakdown, 10⁻³"))
        .with_level(PRECISE, "10⁻⁸")
}

/// How many times longer a scheme took than the engine.
pub(crate) fn slowdown(scheme: &Measurement, engine: &Measurement) -> String {
    let ratio = scheme.seconds / engine.seconds;
    format!(
        "{ratio:.*}×",
        usize::from(ratio < 10.0) + usize::from(ratio < 1.0)
    )
}

/// Adds the table of ranks, with its rules. `standings` are in order.
pub(crate) fn add_ranks(section: &mut Section, arena: &Arena, standings: &[Standing]) {
    let top = arena.orders()[arena.orders().len() - 1];
    section.text(&format!(
        "Under each family is the breakdown point: the least ℓ at which the worst error passes \
         10⁻³ of the scale, tried up to ℓ = {top}. {} Schemes are ranked by reach: the geometric \
         mean over the ranked families of one more than the orders survived, less one.",
        match arena.effort.is_quick() {
            true => "A quick run doubles ℓ at each step, so a point can be a range.",
            false => "It is found by bisection between the orders of a fixed ladder.",
        }
    ));
    let mut header = vec!["Rank", "Scheme", "Reach"];
    header.extend(arena.families.iter().map(|family| family.name));
    let mut table = Table::new(&header);
    for (rank, standing) in (1..).zip(standings) {
        let name = standing.scheme.name().to_owned();
        let start = [format!("{rank}"), name, format!("{:.1}", standing.reach)];
        table.row(
            start
                .into_iter()
                .chain(standing.trials.iter().map(|t| t.point(BREAKDOWN))),
        );
    }
    section.table(table);
}

/// Adds each scheme's cost and the reason for its breakdown, in the first family.
pub(crate) fn add_reasons(section: &mut Section, arena: &Arena, standings: &[Standing]) {
    section.text(&format!(
        "The same schemes in the family `paper`. Error and time are at ℓ = {TIMED_ORDER}, planning \
         included; the ratio is to the engine asked for that error, or for 10⁻¹² if that is more. \
         The engine uses every core and the other built-in schemes use one."
    ));
    let mut table = Table::new(&[
        "Scheme",
        "Passes 10⁻³ at ℓ",
        "Passes 10⁻⁸ at ℓ",
        "Error",
        "Time",
        "Time / engine's",
        "Why it breaks there",
    ]);
    for standing in standings {
        let (trial, timed) = (&standing.trials[0], standing.timed());
        let ratio = |m: &Measurement| match m.scheme.as_str() {
            "besselrot" => Some("1×".into()),
            _ => arena
                .engine_at_equal_error(m)
                .map(|engine| slowdown(m, &engine)),
        };
        let failure = trial
            .telling()
            .map(Measurement::reason)
            .filter(|r| !r.is_empty());
        let cells = [
            Some(standing.scheme.name().into()),
            Some(trial.point(BREAKDOWN)),
            Some(trial.point(PRECISE)),
            timed.map(|m| scientific(m.max_error)),
            timed.map(|m| seconds(m.seconds)),
            timed.and_then(ratio),
            Some(failure.unwrap_or(standing.scheme.weakness()).into()),
        ];
        table.row(cells.map(|cell| cell.unwrap_or_else(|| "–".into())));
    }
    section.table(table);
}

/// Adds what each family is, and where the oracle could not follow it.
pub(crate) fn add_families(section: &mut Section, arena: &Arena, standings: &[Standing]) {
    let mut table = Table::new(&["Family", "What it is"]);
    for (i, family) in arena.families.iter().enumerate() {
        let cut_short = standings
            .iter()
            .find_map(|s| s.trials[i].interruption.as_ref());
        let note = cut_short.map_or(String::new(), |why| format!(". Cut short: {why}"));
        table.row([family.name.into(), format!("{}{note}", family.description)]);
    }
    section.table(table);
}

/// A scheme's parameters, as `--set` would give them.
pub(crate) fn settings(scheme: &dyn Scheme) -> String {
    let setting = |(name, value): &(&str, f64)| format!("`{name}={}`", rounded(*value));
    scheme
        .parameters()
        .iter()
        .map(setting)
        .collect::<Vec<_>>()
        .join(" ")
}
