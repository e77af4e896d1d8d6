//! The part of a scorecard that says why the scheme fails.

use crate::cases::spec::listed;
use crate::page::{Section, Table, scientific};
use crate::plot::{Axis, Colours, Figure, Lines, Map, Panel, Series};
use crate::study::arena::{Arena, COSTLY_ORDER};
use crate::study::diagnosis::{Diagnosis, EXPLAINED, VARIANTS};
use crate::study::methods::largest;
use crate::study::standing::{Attempt, Standing, Trial};
use crate::{BREAKDOWN, Case, Scheme};
use anyhow::Result;
use besselrot_judge::points::even;
use std::sync::Arc;

/// A grid that spans more than this ratio is drawn on a logarithmic axis.
const WIDE: f64 = 300.0;
/// The errors that are drawn: from below rounding to past any use.
const ERRORS: (f64, f64) = (1e-17, 1e3);
/// The bits at which a map's colours end, so that a double's 53 still show.
const MOST_BITS: f64 = 160.0;
/// The families whose maps are drawn: the first, and the next for a second view.
const MAPPED: usize = 2;
/// The families that are explained, each at the cost of several runs, and as many as a plot holds.
const MOST_EXPLAINED: usize = 6;
/// The values of one family that are drawn against their prediction.
const MOST_DOTS: usize = 150;

/// The section, and a line on the first family.
pub(super) fn section(
    arena: &Arena,
    scheme: &Arc<dyn Scheme>,
    own: &Standing,
) -> Result<(Section, String)> {
    arena.progress("measuring its rounding")?;
    let mut section = Section::new("Where the error comes from");
    section.text(&format!(
        "The scheme is run again {VARIANTS} times, on multiples of the source and with k → k/c and \
         r → cr for c within 10⁻⁵ of 1. In exact arithmetic that would \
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
    // Those that miss the tolerance or, if none does, the first.
    let any = own.trials.iter().any(Trial::misses_tol);
    let wanted = arena.families.iter().zip(&own.trials);
    let wanted = wanted.filter(|(_, t)| worth_explaining(t).is_some() && t.misses_tol() == any);
    for (family, trial) in wanted.take(if any { MOST_EXPLAINED } else { 1 }) {
        let Some(Attempt {
            orders,
            measurement: Some(m),
            ..
        }) = worth_explaining(trial)
        else {
            continue;
        };
        arena.go_on()?;
        let (case, start) = (family.case(orders)?, [trial.name().into(), listed(orders)]);
        let rest = match Diagnosis::new(scheme, &case, m, arena.timeout) {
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
    if diagnosis.measurement.wrong_repeat.is_some() {
        return "its first answer was better, so it may keep something between calls".into();
    }
    let source = match diagnosis.is_worst_rounding() {
        _ if missed == 0 => return "every value there is within tol".into(),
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
        let finite = losses.iter().chain(&plain).filter(|bits| bits.is_finite());
        let most = finite.fold(f64::from(f64::MANTISSA_DIGITS), |most, b| b.max(most));
        let bar = Axis::linear("bits lost").range(0.0, most.min(MOST_BITS));
        let errors = Axis::log("error / scale").range(1e-16, 1.0);
        for (title, values, bar) in [
            (
                format!("{}, ℓ = {}: error", m.case, m.ell),
                m.errors.clone(),
                errors,
            ),
            ("Lost by the scheme".into(), losses, bar.clone()),
            ("Lost by plain rotation".into(), plain, bar),
        ] {
            let colours = Colours::Sequential(bar);
            maps.push(Map::new(&title, side(0, "a"), side(1, "b"), values, colours).into());
        }
    }
    if !maps.is_empty() {
        let caption = "Over the whole table: the error, the bits that the scheme loses, \
                       and those that plain rotation would lose, by formula, on one scale. At 53 a double has none \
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
        let mut points: Vec<_> = predicted
            .iter()
            .copied()
            .zip(m.errors.iter().copied())
            .collect();
        points.sort_by(|a, b| a.1.total_cmp(&b.1));
        let points = even(points.len(), MOST_DOTS)
            .into_iter()
            .map(|rank| points[rank]);
        let label = format!("{}, ℓ = {}", m.case, m.ell);
        plot = plot.with(Series::new(&label, points.filter(|point| *point != (0.0, 0.0))).dots());
    }
    let caption = "Values' errors, the worst included, against those predicted from rounding. On the dashed line \
                   rounding is the whole error; far above it, the method's own error is.";
    let equal = Series::new("equal", [(lo, lo), (hi, hi)]).dashed().grey();
    Figure::new("score-rounding", caption, plot.with(equal))
}
