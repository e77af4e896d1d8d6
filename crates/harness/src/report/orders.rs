//! Error and speed against ℓ, for two factors and for three.

use super::{Context, Section};
use crate::plot::{Axis, Figure, Lines};
use crate::study::methods::{ERROR, METHODS, error_axis, series};
use crate::{
    BREAKDOWN, Case, Measurement, PRECISE, Scheme, breakdown, families, parallel, schemes, sweep,
};
use anyhow::Result;
use std::sync::Arc;

/// Every order up to where the plain methods have broken down, so that the point is exact.
const PAIRS: &[u32] = &[
    0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 15, 20, 30, 50, 100, 200, 500, 1000,
];
const QUICK_PAIRS: &[u32] = &[0, 1, 2, 3, 4, 5, 6, 7, 20, 100];
const TRIPLES: &[u32] = &[0, 1, 2, 3, 4, 5, 6, 7, 10, 20, 50];
const QUICK_TRIPLES: &[u32] = &[0, 1, 2, 4, 8];

/// One method against rising order.
pub struct Sweep {
    pub scheme: Arc<dyn Scheme>,
    pub measurements: Vec<Measurement>,
}

impl Sweep {
    /// The highest order that was run.
    pub fn last_order(&self) -> u32 {
        self.measurements.last().map_or(0, |m| m.ell)
    }

    /// In words, the least order at which the error passes `limit`.
    pub fn point(&self, limit: f64) -> String {
        let Some(ell) = breakdown(&self.measurements, limit) else {
            return format!("not up to ℓ = {}", self.last_order());
        };
        if self
            .measurements
            .iter()
            .any(|m| m.ell == ell && m.out_of_time)
        {
            return format!("out of time at ℓ = {ell}");
        }
        // Between two orders that were tried, the least one that fails is not known.
        match (self.measurements.iter().map(|m| m.ell))
            .filter(|tried| *tried < ell)
            .max()
        {
            Some(before) if before + 1 < ell => format!("at ℓ = {}–{ell}", before + 1),
            _ => format!("at ℓ = {ell}"),
        }
    }

    /// Romberg's time over this method's, at each order where this one delivered and Romberg had
    /// not broken down.
    pub fn speed_ups(&self, all: &[Sweep]) -> Vec<(&Measurement, f64)> {
        let romberg = all.iter().filter(|sweep| sweep.scheme.name() == "romberg");
        let pairs = romberg.flat_map(|naive| self.measurements.iter().zip(&naive.measurements));
        (pairs.filter(|(own, naive)| own.reason().is_empty() && naive.max_error <= BREAKDOWN))
            .map(|(own, naive)| (own, naive.seconds / own.seconds))
            .collect()
    }
}

/// Each method on f_ℓℓ over the paper's grid.
pub fn pairs(cx: &Context) -> Result<&[Sweep]> {
    if let Some(known) = cx.pairs.get() {
        return Ok(known);
    }
    let case = |ell: &u32| families::paper(cx.source(), &[*ell; 2]);
    let cases = parallel::map(cx.choose(PAIRS, QUICK_PAIRS), case);
    let sweeps = sweeps(cx, cx.choose(&METHODS, &METHODS[..4]), cases, "pairs")?;
    Ok(cx.pairs.get_or_init(|| sweeps))
}

fn triples(cx: &Context) -> Result<Vec<Sweep>> {
    let case = |ell: &u32| {
        let problem = families::slice(cx.source(), [*ell; 3], &families::paper_grid()?)?;
        Case::sampled("paper-slice", problem, cx.choose(10, 6))
    };
    let cases = parallel::map(cx.choose(TRIPLES, QUICK_TRIPLES), case);
    sweeps(
        cx,
        cx.choose(&METHODS[..4], &["besselrot", "fftlog"]),
        cases,
        "triples",
    )
}

fn sweeps(cx: &Context, names: &[&str], cases: Vec<Result<Case>>, of: &str) -> Result<Vec<Sweep>> {
    let cases = cases.into_iter().collect::<Result<Vec<Case>>>()?;
    let one = |name: &&str| {
        cx.progress(&format!("  {name} on {of} of rising order"));
        let scheme = schemes::find(name)?;
        let measurements = sweep(&scheme, &cases, cx.budget());
        Ok(Sweep {
            scheme,
            measurements,
        })
    };
    names.iter().map(one).collect()
}

fn errors(title: &str, sweeps: &[Sweep]) -> Lines {
    let axes = Lines::new(title, Axis::order("order ℓ"), error_axis(ERROR))
        .with_level(BREAKDOWN, "breakdown, 10⁻³")
        .with_level(PRECISE, "default tol, 10⁻⁸");
    sweeps.iter().fold(axes, |lines, sweep| {
        let run = sweep.measurements.iter().filter(|m| !m.is_declined());
        lines.with(series(
            sweep.scheme.name(),
            run.map(|m| (f64::from(m.ell), m.max_error)),
        ))
    })
}

/// Lines where a method is right, and loose markers where it has broken down.
fn speeds(title: &str, sweeps: &[Sweep]) -> Lines {
    let axes = Lines::new(
        title,
        Axis::order("order ℓ"),
        Axis::log("speed-up over romberg"),
    );
    sweeps
        .iter()
        .enumerate()
        .fold(axes, |lines, (colour, sweep)| {
            let ratios = sweep.speed_ups(sweeps);
            let points = |broken: bool| {
                let wanted = ratios
                    .iter()
                    .filter(move |(m, _)| (m.max_error > BREAKDOWN) == broken);
                wanted.map(|(m, ratio)| (f64::from(m.ell), *ratio))
            };
            let lines = lines.with(series(sweep.scheme.name(), points(false)));
            let label = format!("{}, broken down", sweep.scheme.name());
            match points(true).next() {
                Some(_) => lines.with(series(&label, points(true)).hollow().colour(colour)),
                None => lines,
            }
        })
}

pub fn section(cx: &Context) -> Result<Section> {
    let mut section = Section::new("Error and speed against order");
    let (pairs, triples) = (pairs(cx)?, triples(cx)?);
    section.text(
        "Each method fills the paper's table, radii 0 to 100 in steps of 1, at rising order, and is \
         followed until it has broken down three times in a row. Every method is given the \
         spectrum's whole range of k. A triangle on the frame marks a point beyond it.",
    );
    section.figure(Figure::new(
        "error-pairs",
        "Worst error of the integral of two Bessel functions of order ℓ. Rotating the whole range \
         of k loses digits with every order, because the terms grow as their sum falls; FFTLog's \
         analytic continuation and `mpfr`'s 256 bits put the loss off, but do not stop it. The \
         production method rotates only where little cancels, and should stay under the lower guide.",
        errors("", pairs),
    )?);
    section.figure(Figure::new(
        "speed-pairs",
        "Time of naive Romberg over each method's, planning included. Open markers are past a \
         method's breakdown, where its speed is of no use. Romberg's time is scaled up from a sample \
         of the table.",
        speeds("", pairs),
    )?);
    section.heading("Three factors");
    let point = |sweep: &Sweep| format!("`{}` {}", sweep.scheme.name(), sweep.point(BREAKDOWN));
    let caption = &format!(
        "Three Bessel functions of order ℓ, on the paper's slice at c = 50. The third factor adds \
         its own cancellation to that of the other two. Breakdown: {}.",
        triples.iter().map(point).collect::<Vec<_>>().join("; ")
    );
    section.figure(match cx.is_quick() {
        true => Figure::new("triples", caption, errors("", &triples)),
        false => {
            let panels = vec![
                errors("Error", &triples).into(),
                speeds("Speed", &triples).into(),
            ];
            Figure::grid("triples", caption, 2, panels)
        }
    }?);
    for sweep in pairs.iter().chain(&triples) {
        section.record(&sweep.measurements);
    }
    Ok(section)
}
