//! One scheme's scorecard.

use super::diagnosis;
use crate::measure::rounded;
use crate::page::{Section, Table, columns, scientific, seconds};
use crate::plot::{Figure, Series};
use crate::study::arena::Arena;
use crate::study::board::{Board, error_plot, slowdown};
use crate::study::standing::{Attempt, Standing, Trial};
use crate::{BREAKDOWN, Scheme};
use anyhow::Result;
use std::sync::Arc;

/// A scheme's standing, the page that shows it, and its gist as plain text.
pub(super) struct Scorecard {
    pub standing: Standing,
    pub sections: Vec<Section>,
    pub gist: String,
}

pub(super) fn scorecard(
    arena: &Arena,
    scheme: &Arc<dyn Scheme>,
    ranked: bool,
) -> Result<Scorecard> {
    // The rivals go first: a thread that the newcomer leaves spinning would slow them.
    let mut standings = match ranked {
        true => arena.rivals(scheme.name())?,
        false => Vec::new(),
    };
    standings.push(arena.standing(scheme, true)?);
    let (board, own) = (Board(&standings), &standings[standings.len() - 1]);

    let (digits, asked) = (own.digits(), own.digits_asked());
    let mut verdict = format!("{}: keeps {digits:.2} of {asked} digits", own.scheme);
    let place = board
        .ranked()
        .into_iter()
        .find(|(_, s)| std::ptr::eq(*s, own));
    if let Some((rank, _)) = place.filter(|_| ranked) {
        verdict += &format!(", rank {rank} of {}", standings.len());
    }
    let mut card = Section::new("Scorecard");
    card.text(&format!("{verdict}."));
    for (label, line) in [("What it is", &own.summary), ("Settings", &own.settings())] {
        if !line.is_empty() {
            card.text(&format!("{label}: {line}"));
        }
    }
    card.text(
        "Errors are in units of the scale, a bound on |f|. Digits are −log₁₀ of the worst error, as \
         a mean over a family's ladder of orders. The breakdown point is the least ℓ at which the \
         worst error passes 10⁻³. The error and its place are the worst there, or the worst of all \
         if there is no breakdown.",
    );
    let mut table = Table::new(&[
        "Family",
        "Breakdown ℓ",
        "Past tol at ℓ",
        "Digits",
        "Error",
        "Where",
    ]);
    own.trials
        .iter()
        .for_each(|trial| table.row(family_row(trial)));
    let lines = columns(&table);
    card.table(table);
    card.record_rows(own.rows());
    add_errors(&mut card, own)?;
    let timing = add_times(&mut card, arena, &own.trials[0]);
    let (causes, cause) = diagnosis::section(arena, scheme, own)?;

    let mut context = Section::new(if ranked { "Rank" } else { "Families" });
    if ranked {
        board.add_ranks(&mut context);
        board.add_front(&mut context, "score-front", Some(arena))?;
    }
    board.add_families(&mut context);
    context.text(&(arena.time_limits() + " `--timeout` changes both."));
    let gaps = own
        .trials
        .iter()
        .filter_map(|t| Some((t.name(), t.gap.as_ref()?)));
    let gaps: String = gaps
        .map(|(name, why)| format!("Not tried in {name} {why}\n"))
        .collect();
    Ok(Scorecard {
        standing: own.clone(),
        sections: vec![card, causes, context],
        gist: format!("{verdict}\n\n{lines}\n{gaps}{cause}{timing}"),
    })
}

fn family_row(trial: &Trial) -> [String; 6] {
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
        format!("{:.2}", trial.digits()),
        trial
            .telling()
            .map_or("–".into(), |a| scientific(a.row.max_error)),
        trial.telling().map(place).or(excuse).unwrap_or_default(),
    ]
}

fn add_errors(card: &mut Section, own: &Standing) -> Result<()> {
    let tried = own.trials.iter().flat_map(|trial| &trial.results);
    let top = tried.map(|a| a.row.ell).max().unwrap_or(0);
    let mut plot = error_plot("", top, own.trials[0].tol());
    for trial in own.trials.iter().filter(|trial| trial.telling().is_some()) {
        plot = plot.with(Series::new(trial.name(), trial.curve()));
    }
    let caption = "The worst error in each family, up to and just past the last digit. A triangle \
                   lies beyond the axis, and a cross is a case with no finite answer.";
    card.figure(Figure::new("score-error", caption, plot)?);
    Ok(())
}

/// Adds the time at equal error, and returns a line on the highest order that has one.
fn add_times(card: &mut Section, arena: &Arena, trial: &Trial) -> String {
    card.heading("Time at equal error");
    let mut table = Table::new(&[
        "ℓ",
        "Error",
        "Time",
        "Engine's error",
        "Engine's time",
        "Ratio",
    ]);
    let (family, mut last) = (trial.name(), String::new());
    for Attempt { orders, row, .. } in trial
        .results
        .iter()
        .filter(|a| a.row.max_error <= BREAKDOWN)
    {
        let Some(engine) = arena.engine(orders, row.max_error) else {
            continue;
        };
        let (ell, error, time) = (row.ell, scientific(row.max_error), seconds(row.seconds));
        let ratio = slowdown(row.seconds, engine.seconds);
        last = format!(
            "At ℓ = {ell} in the family {family}: error {error} in {time}, {ratio} the engine's time.\n"
        );
        let time = time
            + if row.is_sampled() {
                " (from a sample)"
            } else {
                ""
            };
        let theirs = [scientific(engine.max_error), seconds(engine.seconds), ratio];
        table.row([ell.to_string(), error, time].into_iter().chain(theirs));
    }
    if last.is_empty() {
        card.text(&format!(
            "No order of the family `{family}` is within 10⁻³, so there is nothing to compare."
        ));
    } else {
        card.text(&format!(
            "In the family `{family}`, beside the engine asked for the error that the scheme achieved, \
             or for 10⁻¹² if that is more. Both include planning; the engine uses every core.",
        ));
        card.table(table);
    }
    last
}
