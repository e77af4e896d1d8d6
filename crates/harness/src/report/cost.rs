//! Time against the error achieved, and against the size of the grid.

use super::{Context, Section, Table, scientific, seconds};
use crate::page::times;
use crate::plot::{Axis, Figure, Lines, Series};
use crate::study::methods::{ERROR, METHODS, TUNED, colour, scheme, series, variant, with_setting};
use crate::study::quadrature::tuned;
use crate::{Case, Grid, Measurement, families, measure, parallel, schemes};
use anyhow::Result;
use std::sync::Arc;

/// The errors at which the table compares times.
const TARGETS: [f64; 2] = [1e-4, 1e-8];
/// The peers that would take minutes over the whole table, and why.
const SAMPLED_PEERS: [(&str, &str); 2] = [
    (
        "mcfit",
        "is made for one ratio of radii at a time, and runs a whole transform for each ratio in the \
         table. Its time here is that of a job that it is not meant for",
    ),
    ("pylevin", "integrates each value on its own"),
];
/// An exponent is fitted to this many of the largest grids, where fixed costs matter least.
const FITTED_SIZES: usize = 3;
/// A method that takes this long is not given a larger grid.
const SLOW_SECONDS: f64 = 10.0;
const TIME: &str = "time for the table (s)";

/// One method at each setting of its effort.
struct Curve {
    name: String,
    measurements: Vec<Measurement>,
}

pub fn section(cx: &Context) -> Result<Section> {
    let mut section = Section::new("Time against error and grid size");
    let curves = against_error(cx, &families::paper(cx.source(), &[2, 2])?)?;
    let axes = Lines::new("", Axis::log(ERROR).range(1e-16, 1e2), Axis::log(TIME));
    let lines = curves.iter().fold(axes, |lines, curve| {
        let run = curve.measurements.iter().filter(|m| !m.is_declined());
        let colour = colour(&curve.name, curves.iter().map(|curve| curve.name.as_str()));
        let points = run.map(|m| (m.max_error, m.seconds));
        lines.with(Series::new(&curve.label(), points).colour(colour))
    });
    let peers = match cx.peers() {
        [] => "`cargo xtask peers` installs other people's methods, which are then drawn here too.",
        _ => {
            "The peers are given the same `tol`, and Python's start-up is not counted. A sample \
             holds fewer repeated points than the table, which overstates a sampled peer's time by \
             up to about half."
        }
    };
    let caption = format!(
        "Time against the error achieved on the paper's grid at ℓ = 2; lower left is better. Each \
         line follows one method as its effort is raised: `tol` for `besselrot`, `romberg` and quadrature, the \
         number of points for the others. A line that stops moving left has met its floor; \
         direct rotation has already broken down at this order. {peers}"
    );
    section.figure(Figure::new("time-against-error", &caption, lines)?);
    section.text(
        "The least time in which each method reaches an error, and its ratio to `besselrot`'s:",
    );
    section.table(at_equal_error(&curves));
    for curve in &curves {
        if let Some((name, why)) = SAMPLED_PEERS.iter().find(|(name, _)| *name == curve.name) {
            section.text(&format!("`{name}` {why}."));
        }
        section.record(&curve.measurements);
    }
    against_size(cx, &mut section)?;
    Ok(section)
}

impl Curve {
    fn label(&self) -> String {
        let sampled = self.measurements.iter().any(|m| m.extrapolated);
        format!("{}{}", self.name, if sampled { " (sampled)" } else { "" })
    }

    fn least_time(&self, error: f64) -> Option<f64> {
        let good = self.measurements.iter().filter(|m| m.max_error <= error);
        good.map(|m| m.seconds).min_by(f64::total_cmp)
    }
}

fn against_error(cx: &Context, case: &Case) -> Result<Vec<Curve>> {
    let by_tol = |scheme: &Arc<dyn crate::Scheme>, tols: &[f64]| {
        cx.progress(&format!("  {} at rising effort", scheme.name()));
        let one = |tol: &f64| {
            let measurement = measure(scheme, &case.with_tol(*tol)?, cx.budget());
            Ok(with_setting(measurement, &format!("tol={tol:e}")))
        };
        let measurements = tols.iter().map(one).collect::<Result<_>>()?;
        anyhow::Ok(Curve {
            name: scheme.name().into(),
            measurements,
        })
    };
    let by_parameter = |name: &str, parameter: &str, values: &[f64]| {
        cx.progress(&format!("  {name} at rising effort"));
        let one = |value: &f64| {
            let measurement = measure(&variant(name, parameter, *value)?, case, cx.budget());
            Ok(with_setting(measurement, &format!("{parameter}={value}")))
        };
        let measurements = values.iter().map(one).collect::<Result<_>>()?;
        anyhow::Ok(Curve {
            name: name.into(),
            measurements,
        })
    };
    let tols = [1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12];
    let levels = cx.choose::<&[f64]>(&[12.0, 13.0, 14.0, 15.0, 16.0, 17.0], &[12.0, 14.0]);
    let points = [512.0, 1024.0, 2048.0, 4096.0, 8192.0, 16384.0, 65536.0];
    let mut quadrature = Curve {
        name: TUNED.into(),
        measurements: Vec::new(),
    };
    for tol in &tols[..5] {
        let case = case.with_tol(*tol)?;
        let found = tuned(&case)?.map(|nodes| measure(&nodes.cold(), &case, cx.budget()));
        (quadrature.measurements).extend(found.map(|m| with_setting(m, &format!("tol={tol:e}"))));
    }
    let mut curves = vec![by_tol(&schemes::find("besselrot")?, &tols)?, quadrature];
    let spherical = case.problem().geometry() == crate::Geometry::Spherical;
    if spherical {
        curves.extend([
            by_tol(&schemes::find("romberg")?, cx.choose(&tols, &tols[..4]))?,
            by_parameter("direct-rotation", "levels", levels)?,
            by_parameter("fftlog", "points", &points)?,
        ]);
    }
    for peer in (cx.peers().iter()).filter(|peer| spherical || peer.takes_cylindrical()) {
        let (name, inner) = (peer.name(), Arc::clone(peer));
        let sampled = SAMPLED_PEERS.iter().any(|(peer, _)| *peer == name);
        let peer = scheme(name, sampled, move |p, run| inner.integrate(p, run));
        curves.push(by_tol(&peer, cx.choose(&tols[..5], &tols[1..2]))?);
    }
    Ok(curves)
}

/// Adds the table of times at equal error for another case.
pub fn compare_at_equal_error(cx: &Context, case: &Case, section: &mut Section) -> Result<()> {
    let curves = against_error(cx, case)?;
    section.table(at_equal_error(&curves));
    (curves.iter()).for_each(|curve| section.record(&curve.measurements));
    Ok(())
}

fn at_equal_error(curves: &[Curve]) -> Table {
    let mut table = Table::new(&[
        "Method",
        "Least error",
        "Time to 10⁻⁴",
        "Ratio",
        "Time to 10⁻⁸",
        "Ratio",
    ]);
    for curve in curves {
        let least = curve
            .measurements
            .iter()
            .map(|m| m.max_error)
            .fold(f64::INFINITY, f64::min);
        let cells = |error: f64| match (curve.least_time(error), curves[0].least_time(error)) {
            (None, _) => ["not reached".into(), String::new()],
            (Some(time), ours) => [
                seconds(time),
                ours.map_or(String::new(), |t| times(time / t)),
            ],
        };
        table.row(
            [curve.label(), scientific(least)]
                .into_iter()
                .chain(TARGETS.into_iter().flat_map(cells)),
        );
    }
    table
}

fn against_size(cx: &Context, section: &mut Section) -> Result<()> {
    // The grids all end at 100, so that the work in k is the same for each.
    let case = |side: &usize| {
        let grid = Grid::linear(0.0, 100.0, side + 1)?;
        Case::sampled(
            &format!("grid-{}", side + 1),
            families::product(cx.source(), &[1, 1], &grid)?,
            4,
        )
    };
    let sides: Vec<usize> = (3..=cx.choose(12, 10)).map(|power| 1 << power).collect();
    let cases = parallel::map(&sides, case)
        .into_iter()
        .collect::<Result<Vec<Case>>>()?;
    // The largest side for each of the four methods: one that takes it a few seconds at most.
    let most = cx.choose([4096, 4096, 256, 2048], [1024, 32, 32, 512]);
    let mut lines = Lines::new("", Axis::log("radii on each side, N"), Axis::log(TIME));
    for (name, most) in METHODS.iter().zip(most) {
        cx.progress(&format!("  {name} on growing grids"));
        let (scheme, mut points) = (schemes::find(name)?, Vec::new());
        for (case, side) in cases.iter().zip(&sides).filter(|(_, side)| **side <= most) {
            let measurement = measure(&scheme, case, cx.budget());
            let delivered = measurement.reason().is_empty();
            points.push((
                (side + 1) as f64,
                if delivered {
                    measurement.seconds
                } else {
                    f64::INFINITY
                },
            ));
            let last =
                !delivered || measurement.seconds > SLOW_SECONDS && !measurement.extrapolated;
            section.record(&[measurement]);
            if last {
                break;
            }
        }
        lines = lines.with(series(name, points.clone()).dots());
        points.retain(|(_, time)| time.is_finite());
        if let Some(fit) = power_law(&points[points.len().saturating_sub(FITTED_SIZES)..]) {
            let label = format!("{name} fit, exponent {:.2}", fit.exponent);
            lines = lines.with(
                Series::new(&label, fit.ends)
                    .dashed()
                    .colour(colour(name, [])),
            );
        }
    }
    section.figure(Figure::new(
        "time-against-size",
        "Time for an N × N table at ℓ = 1, with a power of N fitted to each method's three largest \
         grids. The number of points in k is fixed, so the paper's N³ and N² methods go as N² and N \
         here; Romberg's time is scaled up from a sample, which builds its exponent in. The fast \
         methods pay a fixed cost for their transforms, and then N² for filling the table.",
        lines,
    )?);
    Ok(())
}

struct Fit {
    exponent: f64,
    ends: [(f64, f64); 2],
}

/// The least-squares line through the logarithms of two points or more.
fn power_law(points: &[(f64, f64)]) -> Option<Fit> {
    let [first, .., last] = points else {
        return None;
    };
    let mean = |of: &dyn Fn(f64, f64) -> f64| {
        points.iter().map(|(x, y)| of(x.ln(), y.ln())).sum::<f64>() / points.len() as f64
    };
    let (x0, y0) = (mean(&|x, _| x), mean(&|_, y| y));
    let exponent = mean(&|x, y| (x - x0) * (y - y0)) / mean(&|x, _| (x - x0).powi(2));
    let ends = [first.0, last.0].map(|x| (x, (y0 + exponent * (x.ln() - x0)).exp()));
    Some(Fit { exponent, ends })
}

#[test]
fn a_fit_recovers_a_power_law() {
    let fit = power_law(&[2.0, 5.0, 40.0].map(|x: f64| (x, 3.0 * x.powf(1.5)))).unwrap();
    assert!((fit.exponent - 1.5).abs() < 1e-12);
    assert!((fit.ends[1].1 / 40f64.powf(1.5) - 3.0).abs() < 1e-12);
    assert!(power_law(&[(1.0, 1.0)]).is_none());
}
