//! The part of a scorecard that says why the scheme fails.

use crate::cases::spec::listed;
use crate::page::{Section, Table, scientific};
use crate::plot::{Axis, Colours, Figure, Lines, Map, Panel, Series};
use crate::study::arena::{Arena, COSTLY_ORDER};
use crate::study::diagnosis::{Diagnosis, EXPLAINED};
use crate::study::methods::largest;
use crate::study::standing::{Attempt, Standing, Trial};
use crate::{BREAKDOWN, Case, Scheme};
use anyhow::Result;
use std::sync::Arc;

/// A grid that spans more than this ratio is drawn on a logarithmic axis.
const WIDE: f64 = 300.0;
/// The errors that are drawn: from below rounding to past any use.
const ERRORS: (f64, f64) = (1e-17, 1e3);
/// The families whose maps are drawn: the first, and the next for a second view.
const MAPPED: usize = 2;

/// The section, and a line on the first family.
pub(super) fn section(
    arena: &Arena,
    scheme: &Arc<dyn Scheme>,
    own: &Standing,
) -> Result<(Section, String)> {
    arena.effort.progress("measuring its rounding");
    let mut section = Section::new("Where the error comes from");
    section.text(&format!(
        "The scheme is run again on four multiples of the source. In exact arithmetic that would \
         only multiply its values, so their scatter is its own rounding: the predicted error. The \
         bits lost are log₂ of that over 2⁻⁵³. An error within {EXPLAINED} times the prediction is \
         put down to rounding, which less cancellation or more bits will cure. A larger one is the \
         method's own: a cut, a coarse rule, a truncated series or a mistake."
    ));
    let mut table = Table::new(&[
        "Family",
        "ℓ",
        "Worst error",
        "Predicted",
        "Bits lost",
        "Plain rotation loses",
        "Cause",
    ]);
    let (mut found, mut line) = (Vec::new(), String::new());
    for (family, trial) in arena.families.iter().zip(&own.trials) {
        let Some(Attempt {
            orders,
            measurement: Some(m),
            ..
        }) = worth_explaining(trial)
        else {
            continue;
        };
        let (case, start) = (family.case(orders)?, [trial.name().into(), listed(orders)]);
        let rest = match Diagnosis::new(scheme, &case, m, arena.timeouts[0]) {
            Err(why) => [
                "–".into(),
                "–".into(),
                "–".into(),
                format!("unknown: {why:#}"),
            ],
            Ok(diagnosis) => {
                let (lost, cause) = (bits(&diagnosis.losses()), cause(&diagnosis));
                if line.is_empty() {
                    let name = trial.name();
                    line = format!(
                        "At ℓ = {} in the family {name}: {cause}; {lost} bits lost.\n",
                        m.ell
                    );
                }
                let predicted = scientific(largest(&diagnosis.predicted));
                let cells = [predicted, lost, bits(&diagnosis.plain_losses), cause];
                found.push((case, diagnosis));
                cells
            }
        };
        table.row(
            start
                .into_iter()
                .chain([scientific(m.max_error)])
                .chain(rest),
        );
    }
    section.table(table);
    add_maps(&mut section, &found)?;
    if !found.is_empty() {
        section.figure(scatter(&found)?);
    }
    Ok((section, line))
}

/// The first broken case that has values or, failing that, the worst of those that are cheap.
fn worth_explaining(trial: &Trial) -> Option<&Attempt> {
    let finite = || trial.results.iter().filter(|a| a.row.max_error.is_finite());
    let cheap = |a: &&Attempt| a.row.ell <= COSTLY_ORDER || a.misses(trial.tol());
    (finite().find(|a| a.misses(BREAKDOWN))).or_else(|| {
        finite()
            .filter(cheap)
            .max_by(|a, b| a.row.max_error.total_cmp(&b.row.max_error))
    })
}

fn bits(losses: &[f64]) -> String {
    match largest(losses) {
        f64::INFINITY => "all".into(),
        most => format!("{most:.0}"),
    }
}

fn cause(diagnosis: &Diagnosis) -> String {
    let (missed, rounded) = diagnosis.misses();
    let source = match diagnosis.is_worst_rounding() {
        _ if missed == 0 => return "every value is within tol".into(),
        true => "rounding",
        false => "the method's own",
    };
    format!(
        "the worst error is {source}, and rounding explains {rounded} of the {missed} values past tol"
    )
}

fn add_maps(section: &mut Section, found: &[(Case, Diagnosis)]) -> Result<()> {
    let flat = |(_, d): &&(Case, Diagnosis)| matches!(&d.measurement.picks[..], [a, b] if a.len() > 1 && b.len() > 1);
    let mut maps: Vec<Panel> = Vec::new();
    for (case, diagnosis) in found.iter().filter(flat).take(MAPPED) {
        let m = &diagnosis.measurement;
        let side = |i: usize, label: &str| {
            let grid = case.problem().factors()[i].grid();
            let radii: Vec<f64> = m.picks[i].iter().map(|j| grid.cell(*j).radius()).collect();
            let least = radii.iter().fold(f64::INFINITY, |least, r| r.min(least));
            let wide = least > 0.0 && largest(&radii) > WIDE * least;
            (
                if wide {
                    Axis::log(label)
                } else {
                    Axis::linear(label)
                },
                radii,
            )
        };
        let (losses, plain) = (diagnosis.losses(), diagnosis.plain_losses.clone());
        let bar = |losses: &[f64]| {
            let finite = losses.iter().filter(|bits| bits.is_finite());
            let most = finite.fold(f64::from(f64::MANTISSA_DIGITS), |most, b| b.max(most));
            Axis::linear("bits lost").range(0.0, most)
        };
        let errors = Axis::log("error / scale").range(1e-16, 1.0);
        for (title, values, bar) in [
            (
                format!("{}, ℓ = {}: error", m.case, m.ell),
                m.errors.clone(),
                errors,
            ),
            ("Lost by the scheme".into(), losses.clone(), bar(&losses)),
            ("Lost by plain rotation".into(), plain.clone(), bar(&plain)),
        ] {
            let colours = Colours::Sequential(bar);
            maps.push(Map::new(&title, side(0, "a"), side(1, "b"), values, colours).into());
        }
    }
    if !maps.is_empty() {
        let caption = "Over the radii whose truth is known: the error, the bits that the scheme loses, \
                       and those that plain rotation would lose, by formula. At 53 a double has none \
                       left. Magenta is not finite.";
        section.figure(Figure::grid("score-map", caption, 3, maps)?);
    }
    Ok(())
}

fn scatter(found: &[(Case, Diagnosis)]) -> Result<Figure> {
    let (lo, hi) = ERRORS;
    let axis = |label| Axis::log(label).range(lo, hi);
    let mut plot = Lines::new(
        "",
        axis("predicted from rounding"),
        axis("measured error / scale"),
    );
    for (
        _,
        Diagnosis {
            measurement: m,
            predicted,
            ..
        },
    ) in found
    {
        let points = predicted.iter().copied().zip(m.errors.iter().copied());
        let label = format!("{}, ℓ = {}", m.case, m.ell);
        plot = plot.with(Series::new(&label, points.filter(|point| *point != (0.0, 0.0))).dots());
    }
    let caption = "Each value's error against the one predicted from its rounding. On the dashed line \
                   rounding is the whole error; far above it, the method's own error is.";
    let equal = Series::new("equal", [(lo, lo), (hi, hi)]).dashed().grey();
    Figure::new("score-rounding", caption, plot.with(equal))
}
