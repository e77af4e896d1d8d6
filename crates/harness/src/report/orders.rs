//! Error and speed against ℓ, for two factors and for three.

use super::sweep::{Sweep, is_broken};
use super::{Context, Section};
use crate::plot::{Axis, Figure, Lines, Series};
use crate::study::board::RELATIVE;
use crate::study::methods::{CONTROL, ERROR, METHODS, TUNED, error_axis, series};
use crate::study::quadrature::{Nodes, tuned};
use crate::{BREAKDOWN, Case, Measurement, PRECISE, families, measure, parallel, schemes, sweep};
use anyhow::Result;

/// Every order up to where the plain methods have broken down, so that the point is exact.
const PAIRS: &[u32] = &[
    0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 15, 20, 30, 50, 100, 200, 500, 1000,
];
const QUICK_PAIRS: &[u32] = &[0, 1, 2, 3, 4, 5, 6, 7, 20, 100];
const TRIPLES: &[u32] = &[0, 1, 2, 3, 4, 5, 6, 7, 10, 20, 50];
const QUICK_TRIPLES: &[u32] = &[0, 1, 2, 4, 8];

/// Each method on f_ℓℓ over the paper's grid.
pub fn pairs(cx: &Context) -> Result<&[Sweep]> {
    if let Some(known) = cx.pairs.get() {
        return Ok(known);
    }
    let case = |ell: &u32| families::paper(cx.source(), &[*ell; 2]);
    let cases = parallel::map(cx.choose(PAIRS, QUICK_PAIRS), case);
    let cases = cases.into_iter().collect::<Result<Vec<Case>>>()?;
    let sweeps = sweeps(cx, cx.choose(&METHODS, &METHODS[..4]), &cases, "pairs")?;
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
        &cases.into_iter().collect::<Result<Vec<Case>>>()?,
        "triples",
    )
}

/// These methods on cases of rising order, with tuned quadrature after the first.
pub fn sweeps(cx: &Context, names: &[&str], cases: &[Case], of: &str) -> Result<Vec<Sweep>> {
    let one = |name: &&str| {
        cx.progress(&format!("  {name} on {of} of rising order"));
        let scheme = schemes::find(name)?;
        anyhow::Ok(Sweep {
            name: scheme.name().into(),
            about: [scheme.summary(), scheme.weakness()].map(String::from),
            measurements: sweep(&scheme, cases, cx.effort.careful_budget()),
        })
    };
    let mut sweeps = names.iter().map(one).collect::<Result<Vec<_>>>()?;
    cx.progress(&format!("  quadrature on {of} of rising order"));
    let time = |(case, nodes): (&Case, Result<Option<Nodes>>)| {
        // Where no such rule is accurate, the control's own nodes are the best that is known.
        let scheme = nodes?.map_or_else(|| schemes::find(CONTROL), |nodes| Ok(nodes.cold()))?;
        Ok(measure(&scheme, case, cx.effort.careful_budget()))
    };
    let rules = parallel::map(cases, tuned);
    let about = [
        "Gauss–Legendre panels and a matrix product on the engine's own kernels, with the fewest \
         nodes that the oracle finds accurate",
        "nothing cancels, but it cannot choose its own nodes, and every value pays for each",
    ];
    let quadrature = Sweep {
        name: TUNED.into(),
        about: about.map(String::from),
        measurements: cases.iter().zip(rules).map(time).collect::<Result<_>>()?,
    };
    sweeps.insert(1, quadrature);
    Ok(sweeps)
}

fn point(m: &Measurement, height: f64) -> (f64, f64) {
    (f64::from(m.ell), height)
}

/// One figure of each method against ℓ.
fn curves(axes: Lines, sweeps: &[Sweep], of: fn(&Measurement) -> f64) -> Lines {
    sweeps.iter().fold(axes, |lines, sweep| {
        let run = sweep.measurements.iter();
        let run = run.filter(|m| !m.is_declined() && !m.out_of_time);
        lines.with(series(&sweep.name, run.map(|m| point(m, of(m)))))
    })
}

/// Error and speed-up side by side, with a ring at each breakdown.
pub fn side_by_side(name: &str, caption: &str, symbol: &str, sweeps: &[Sweep]) -> Result<Figure> {
    let top = sweeps.iter().map(Sweep::last_order).max().unwrap_or(0);
    let orders = Axis::order(&format!("order {symbol}")).range(-0.15, 1.25 * f64::from(top.max(1)));
    let errors = Lines::new("Error", orders.clone(), error_axis(ERROR))
        .with_level(BREAKDOWN, "10⁻³")
        .with_level(PRECISE, "default tol, 10⁻⁸");
    let mut speeds = Lines::new("Speed-up", orders, Axis::log("speed-up over quadrature"));
    let (mut broken_errors, mut broken_speeds) = (Vec::new(), Vec::new());
    for sweep in sweeps {
        let run = sweep.until_breakdown();
        let mut ratios = sweep.speed_ups(TUNED, sweeps);
        ratios.retain(|(m, _)| run.iter().any(|other| other.ell == m.ell));
        broken_errors.extend(
            run.iter()
                .filter(|m| is_broken(m))
                .map(|m| point(m, m.max_error)),
        );
        let broken = ratios.iter().filter(|(m, _)| is_broken(m));
        broken_speeds.extend(broken.map(|(m, ratio)| point(m, *ratio)));
        speeds = speeds.with(series(
            &sweep.name,
            ratios.iter().map(|(m, ratio)| point(m, *ratio)),
        ));
    }
    let rings = |points| Series::new("breakdown", points).ringed();
    let panels = vec![
        (curves(errors, sweeps, |m| m.max_error).with(rings(broken_errors))).into(),
        speeds.with(rings(broken_speeds)).into(),
    ];
    Figure::grid(name, caption, 2, panels)
}

pub fn section(cx: &Context) -> Result<Section> {
    let mut section = Section::new("Relative error, and three factors");
    let (pairs, triples) = (pairs(cx)?, triples(cx)?);
    section.text(&format!(
        "At high order most values lie far below their scale, and a method could drop them all \
         without passing 10⁻³ of it. {RELATIVE} The default tol promises each of those two digits."
    ));
    let relative = |title: &str, of: fn(&Measurement) -> f64| {
        let axes = Lines::new(title, Axis::order("order ℓ"), error_axis("relative error"));
        curves(axes, pairs, of).into()
    };
    let panels = vec![
        relative("Median", |m| m.median_relative),
        relative("Worst", |m| m.max_relative),
    ];
    let caption = "Relative error in the tables of the first figure. Each method is followed until it \
                   has broken down three times in a row, and a triangle lies beyond the axis.";
    section.figure(Figure::grid("relative-pairs", caption, 2, panels)?);
    let point = |sweep: &Sweep| format!("`{}` {}", sweep.name, sweep.point(BREAKDOWN));
    let caption = format!(
        "Three Bessel functions of order ℓ, on the paper's slice at c = 50. The third factor adds \
         its own cancellation to that of the other two. Breakdown: {}.",
        triples.iter().map(point).collect::<Vec<_>>().join("; ")
    );
    section.figure(side_by_side("triples", &caption, "ℓ", &triples)?);
    for sweep in pairs.iter().chain(&triples) {
        section.record(&sweep.measurements);
    }
    Ok(section)
}
