//! One scheme's scorecard.

use super::diagnosis;
use crate::measure::{Row, rounded};
use crate::page::{Section, Table, columns, scientific, spread, times};
use crate::plot::Series;
use crate::study::arena::Arena;
use crate::study::board::{Board, RELATIVE, error_plot, small_panels};
use crate::study::kept::Kept;
use crate::study::methods::{CONTROL, colour};
use crate::study::rivals::{Rivals, rivals};
use crate::study::standing::{Attempt, Standing, Trial};
use crate::{BREAKDOWN, Scheme};
use anyhow::Result;
use std::sync::Arc;

/// A scheme's standing, the page that shows it, and its gist as plain text.
pub(super) struct Scorecard {
    pub standing: Standing,
    pub rank: Option<usize>,
    pub sections: Vec<Section>,
    pub gist: String,
}

pub(super) fn scorecard(
    arena: &Arena,
    scheme: &Arc<dyn Scheme>,
    ranked: bool,
    kept: Option<&Kept>,
) -> Result<Scorecard> {
    // The rivals go first: a thread that the newcomer leaves spinning would slow them.
    let Rivals {
        mut standings,
        note,
    } = match ranked {
        true => rivals(arena, scheme.name(), kept)?,
        false => Rivals::default(),
    };
    standings.push(arena.standing(scheme)?);
    let (board, own) = (Board(&standings), &standings[standings.len() - 1]);

    let (digits, asked) = (own.digits_in_words(" to "), own.digits_asked());
    let mut verdict = format!("{}: keeps {digits} of {asked} digits", own.scheme);
    let place = board
        .ranked()
        .into_iter()
        .find(|(_, s)| std::ptr::eq(*s, own));
    let rank = place.filter(|_| ranked).map(|(rank, _)| rank);
    if let Some(rank) = rank {
        verdict += &format!(", rank {rank} of {}", standings.len());
    }
    let mut card = Section::new("Scorecard");
    card.record_rows(own.rows());
    let mut findings = findings(own, &Row::coverage(card.rows()));
    findings.extend(note);
    card.text(&format!("{verdict}. {}", findings.join(" ")));
    for (label, line) in [("What it is", &own.summary), ("Settings", &own.settings())] {
        if !line.is_empty() {
            card.text(&format!("{label}: {line}"));
        }
    }
    arena.progress("timing the control and the engine")?;
    let timing = add_times(&mut card, arena, &own.trials[0]);
    let lines = add_errors(&mut card, own)?;
    let (causes, cause) = diagnosis::section(arena, scheme, own)?;

    let mut context = Section::new(if ranked { "Rank" } else { "The problems" });
    if ranked {
        board.add_costs(&mut context, "score-costs", Some(&own.scheme))?;
        board.add_front(&mut context, "score-front", Some(arena))?;
        board.add_ranks(&mut context);
    }
    board.add_families(&mut context);
    let limit = arena.timeout.as_secs_f64();
    context.text(&format!(
        "A scheme is out of time after {limit} s on one case; `--timeout` changes that."
    ));
    Ok(Scorecard {
        standing: own.clone(),
        rank,
        sections: vec![card, causes, context],
        gist: format!(
            "{verdict}\n\n{lines}\n{}\n{cause}{timing}",
            findings.join("\n")
        ),
    })
}

/// What the digits alone do not say, in a few sentences.
fn findings(own: &Standing, coverage: &str) -> Vec<String> {
    let mut said = own.shortfalls();
    let gap = |t: &Trial| Some(format!("Not tried in {} {}.", t.name(), t.gap.as_ref()?));
    said.extend(own.trials.iter().filter_map(gap));
    if said.is_empty() {
        said.push("Every value that was checked is within tol.".into());
    }
    said.extend((!coverage.is_empty()).then(|| coverage.into()));
    said
}

fn family_row(trial: &Trial) -> [String; 8] {
    let place = |attempt: &Attempt| {
        let (ell, reason) = (attempt.row.ell, &attempt.row.reason);
        match attempt.measurement.as_ref().and_then(|m| m.worst.as_ref()) {
            Some(worst) if reason.is_empty() => {
                let radii: Vec<String> = worst.radii.iter().map(|r| rounded(*r)).collect();
                let (radii, value, expected) = (radii.join(", "), worst.value, worst.expected);
                format!("ℓ = {ell}, r = ({radii}): gave {value:.6e}, true {expected:.6e}")
            }
            _ => format!("ℓ = {ell}: {reason}"),
        }
    };
    let excuse = trial.results.first().map(|a| a.row.reason.clone());
    [
        trial.name().into(),
        trial.point(BREAKDOWN),
        trial.point(trial.tol()),
        trial.point_of(&Attempt::misses_relatively),
        trial.digits_in_words(),
        trial
            .telling()
            .map_or("–".into(), |a| scientific(a.row.max_error)),
        (trial.telling().and_then(|a| a.row.max_relative)).map_or("–".into(), scientific),
        trial.telling().map(place).or(excuse).unwrap_or_default(),
    ]
}

/// Adds the errors in each family, and returns their table as plain text.
fn add_errors(card: &mut Section, own: &Standing) -> Result<String> {
    card.heading("Error in each family");
    card.text(&format!(
        "Errors are in units of the scale, a bound on |f|. {RELATIVE} The first three columns give \
         the least ℓ at which the worst error passes 10⁻³, which is the breakdown; at which it \
         passes tol; and at which the relative error passes 0.1. Digits are −log₁₀ of the worst \
         error, as a mean over the family's ladder of orders. The errors and their place are the \
         worst at the breakdown, or the worst of all if there is none."
    ));
    let mut table = Table::new(&[
        "Family",
        "Breakdown ℓ",
        "Past tol",
        "Relative > 0.1",
        "Digits",
        "Error",
        "Relative",
        "Where",
    ]);
    own.trials
        .iter()
        .for_each(|trial| table.row(family_row(trial)));
    let lines = columns(&table);
    card.table(table);
    let panel = |trial: &Trial| {
        let relative = trial.curve_of(|row| row.max_relative);
        (error_plot(trial.name(), trial.top(), trial.tol()))
            .with(Series::new("over the scale", trial.curve()).colour(colour(&own.scheme, [])))
            .with(Series::new("relative", relative).dashed().grey())
            .into()
    };
    let caption = "The worst error in each family, up to and just past the last digit. A panel is \
                   empty where the scheme declines the family.";
    card.figure(small_panels(
        "score-error",
        caption,
        own.trials.iter().map(panel).collect(),
    )?);
    Ok(lines)
}

/// Adds the cost at each order, and returns a line on the highest order that has one.
fn add_times(card: &mut Section, arena: &Arena, trial: &Trial) -> String {
    card.heading("Cost at each order");
    let mut table = Table::new(&[
        "ℓ",
        "Error",
        "Relative",
        "Time",
        "Control's time",
        "Speed-up over it",
        "Engine's time",
        "Speed-up over it",
    ]);
    let (family, mut last) = (trial.name(), String::new());
    for Attempt { orders, row, .. } in trial.climbed().filter(|a| a.row.max_error <= BREAKDOWN) {
        let others = [arena.control(orders), arena.engine(orders, row.max_error)];
        let others = others.map(|other| match other.as_ref().map(Row::from) {
            None => ["–".into(), "–".into()],
            Some(other) if other.times().beat(row.times()) || row.times().beat(other.times()) => {
                [spread(other.times()), times(other.seconds / row.seconds)]
            }
            Some(other) => [spread(other.times()), "about 1×".into()],
        });
        let (ell, error, time) = (row.ell, scientific(row.max_error), spread(row.times()));
        last = format!(
            "At ℓ = {ell} in the family {family}: error {error} in {time}. Speed-up over \
             {CONTROL}: {}; over the engine: {}.\n",
            others[0][1], others[1][1]
        );
        let sampled = if row.is_sampled() {
            " (from a sample)"
        } else {
            ""
        };
        let relative = row.max_relative.map_or("–".into(), scientific);
        let own = [ell.to_string(), error, relative, time + sampled];
        table.row(own.into_iter().chain(others.into_iter().flatten()));
    }
    if last.is_empty() {
        card.text(&format!(
            "No order of the family `{family}` is within 10⁻³, so there is nothing to compare."
        ));
    } else {
        card.text(&format!(
            "In the family `{family}`, wherever the scheme is within 10⁻³. The control is plain \
             `{CONTROL}`, which rotates nothing: a scheme gains only where it is the faster. The \
             engine is asked for the error that the scheme achieved, or for 10⁻¹² if that is more. \
             Both run on one thread, planning included. A range runs from the least of the runs to \
             their upper quartile."
        ));
        card.table(table);
    }
    last
}
