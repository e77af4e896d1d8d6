//! One scheme's scorecard.

use crate::measure::rounded;
use crate::page::{Section, Table, scientific, seconds};
use crate::plot::{Axis, Colours, Figure, Map, Panel, Series};
use crate::study::board::{add_families, add_ranks, error_plot, settings, slowdown};
use crate::study::standing::{Arena, Standing};
use crate::{BREAKDOWN, Measurement, PRECISE, Scheme};
use anyhow::Result;
use std::sync::Arc;

/// The orders measured past the breakdown, to show the trend.
const BEYOND: usize = 2;

/// The scorecard, and its gist as plain text.
pub(super) fn scorecard(
    arena: &Arena,
    scheme: Arc<dyn Scheme>,
    ranked: bool,
) -> Result<(Vec<Section>, String)> {
    // The rivals go first: a thread that the newcomer leaves spinning would slow them.
    let mut standings = match ranked {
        true => arena.rivals(scheme.name()),
        false => Vec::new(),
    };
    standings.sort_by(Standing::compare);
    let own = arena.standing(Arc::clone(&scheme), BEYOND);
    let place = standings.partition_point(|rival| rival.compare(&own).is_le());
    standings.insert(place, own);
    let own = &standings[place];

    let mut verdict = format!("{}: reach {:.1}", scheme.name(), own.reach);
    if ranked {
        verdict += &format!(", rank {} of {}", place + 1, standings.len());
    }
    let mut card = Section::new("Scorecard");
    card.text(&format!("{verdict}."));
    let settings = settings(scheme.as_ref());
    for (label, line) in [("What it is", scheme.summary()), ("Settings", &settings)] {
        if !line.is_empty() {
            card.text(&format!("{label}: {line}"));
        }
    }
    let header = ["Family", "Breakdown ℓ", "Past 1e-8 at ℓ", "Error", "Where"];
    let rows = family_rows(arena, own);
    let mut table = Table::new(&header);
    rows.iter().for_each(|row| table.row(row.clone()));
    card.text(
        "The breakdown point is the least ℓ at which the worst error passes 10⁻³ of the scale. The \
         error and its place are the worst there, or the worst of all if there is no breakdown.",
    );
    card.table(table);
    own.trials
        .iter()
        .for_each(|trial| card.record(&trial.measurements));
    add_figures(&mut card, arena, own)?;
    let timing = add_times(&mut card, arena, own);

    let mut context = Section::new(if ranked { "Rank" } else { "Families" });
    if ranked {
        add_ranks(&mut context, arena, &standings);
    }
    add_families(&mut context, arena, &standings);
    let line = |[a, b, c, d, e]: [String; 5]| format!("{a:<9} {b:<12} {c:<15} {d:<8} {e}\n");
    let lines: String = [header.map(String::from)]
        .into_iter()
        .chain(rows)
        .map(line)
        .collect();
    Ok((vec![card, context], format!("{verdict}\n\n{lines}{timing}")))
}

fn family_rows(arena: &Arena, own: &Standing) -> Vec<[String; 5]> {
    let place = |m: &Measurement| match (&m.worst, m.reason()) {
        (Some(worst), "") => {
            let radii: Vec<String> = worst.radii.iter().map(|r| rounded(*r)).collect();
            let (ell, radii) = (m.ell, radii.join(", "));
            let (value, expected) = (worst.value, worst.expected);
            format!("ℓ = {ell}, r = ({radii}): gave {value:.6e}, true {expected:.6e}")
        }
        (_, reason) => format!("ℓ = {}: {reason}", m.ell),
    };
    let rows = arena.families.iter().zip(&own.trials);
    rows.map(|(family, trial)| {
        let excuse = trial.measurements.first().map_or("", Measurement::reason);
        [
            family.name.into(),
            trial.point(BREAKDOWN),
            trial.point(PRECISE),
            trial
                .telling()
                .map_or("–".into(), |m| scientific(m.max_error)),
            trial.telling().map_or(excuse.into(), place),
        ]
    })
    .collect()
}

fn add_figures(card: &mut Section, arena: &Arena, own: &Standing) -> Result<()> {
    let mut plot = error_plot(arena, "");
    for (family, trial) in arena.families.iter().zip(&own.trials) {
        if trial.telling().is_some() {
            plot = plot.with(Series::new(family.name, trial.curve()));
        }
    }
    let caption = "The worst error in each family, up to and just past the breakdown. A triangle \
                   lies beyond the axis, and a cross is a case with no finite answer.";
    card.figure(Figure::new("score-error", caption, plot)?);

    // The first family just before and at its telling order, and the second at its own.
    let [paper, decades] = [0, 1].map(|i| own.trials[i].telling());
    let earlier = |m: &&Measurement| !m.is_declined() && paper.is_some_and(|p| m.ell < p.ell);
    let before = own.trials[0].measurements.iter().rfind(earlier);
    let mut maps: Vec<Panel> = Vec::new();
    for (family, measurement) in [(0, before), (0, paper), (1, decades)] {
        let Some(m) = measurement else { continue };
        let case = arena.families[family].case(m.ell)?;
        let side = |i: usize, label: &str| {
            let grid = case.problem().factors()[i].grid();
            let axis = [Axis::linear, Axis::log][family](label);
            (
                axis,
                m.picks[i].iter().map(|j| grid.cell(*j).radius()).collect(),
            )
        };
        let title = format!("{}, ℓ = {}", m.case, m.ell);
        let colours = Colours::Sequential(Axis::log("error / scale").range(1e-16, 1.0));
        maps.push(
            Map::new(
                &title,
                side(0, "a"),
                side(1, "b"),
                m.errors.clone(),
                colours,
            )
            .into(),
        );
    }
    if !maps.is_empty() {
        let caption = "Where the error lies, at the radii whose truth is known. Yellow is an error \
                       as large as the scale, and magenta is no finite answer.";
        card.figure(Figure::grid("score-map", caption, maps.len(), maps)?);
    }
    Ok(())
}

/// Adds the time at equal error, and returns a line on the highest order that has one.
fn add_times(card: &mut Section, arena: &Arena, own: &Standing) -> String {
    card.heading("Time at equal error");
    let mut table = Table::new(&[
        "ℓ",
        "Error",
        "Time",
        "Engine's error",
        "Engine's time",
        "Ratio",
    ]);
    let mut last = String::new();
    for m in &own.trials[0].measurements {
        let Some(engine) = arena.engine_at_equal_error(m) else {
            continue;
        };
        let (error, time, ratio) = (
            scientific(m.max_error),
            seconds(m.seconds),
            slowdown(m, &engine),
        );
        last = format!(
            "\nAt ℓ = {} in the family paper: error {error} in {time}, {ratio} the engine's time.\n",
            m.ell
        );
        let time = time
            + if m.extrapolated {
                " (from a sample)"
            } else {
                ""
            };
        let theirs = [scientific(engine.max_error), seconds(engine.seconds), ratio];
        table.row([m.ell.to_string(), error, time].into_iter().chain(theirs));
    }
    if last.is_empty() {
        card.text("No order of the family `paper` is within 10⁻³, so there is nothing to compare.");
    } else {
        card.text(
            "In the family `paper`, beside the engine asked for the error that the scheme achieved, \
             or for 10⁻¹² if that is more. Both include planning; the engine uses every core.",
        );
        card.table(table);
    }
    last
}
