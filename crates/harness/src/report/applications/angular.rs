//! Angular spectra: their error and time against ℓ, beside the error of Limber's approximation.

use crate::cases::tracers::{distorted, spectra};
use crate::measure::timed;
use crate::plot::{Axis, Figure, Lines, Series};
use crate::report::{Context, Section, Table, scientific, seconds};
use crate::study::methods::colour;
use anyhow::Result;
use besselrot::{Factor, Grid, Source};
use besselrot_angular_oracle::{Term, by_pairs};
use besselrot_cosmo::Warning;
use besselrot_judge::{Sample, compare};
use besselrot_problem::Weight;
use std::f64::consts::PI;

const TOLS: [f64; 2] = [1e-4, 1e-6];
/// The points of the midpoint rule for Limber's integral, which they give to about 1e-7.
const LIMBER_POINTS: u32 = 2000;
/// Errors are drawn no lower than this.
const LEAST_DRAWN: f64 = 1e-12;

/// One multipole.
struct Point {
    ell: f64,
    /// The oracle's matrix.
    truth: Vec<Sample>,
    /// The worst error and the time, at each tolerance.
    runs: Vec<(f64, f64)>,
}

pub(super) fn add_to(section: &mut Section, cx: &Context) -> Result<()> {
    let tracers = [
        vec![Term::bin(1485.0, 1515.0, 1.0)],
        vec![Term::bin(1350.0, 1650.0, 1.0)],
        distorted(Term::bin(1350.0, 1650.0, 1.0)),
    ];
    let labels = ["2% wide", "20% wide", "20% wide, with distortion"];
    let mut ell = Grid::logarithmic(2.0, cx.choose(2000.0, 200.0), cx.choose(13, 2))?.radii();
    ell.iter_mut().for_each(|ell| *ell = ell.round());
    section.text(
        "The angular spectra are of three samples of galaxies, \
         in bins with hard edges around χ = 1500, on the report's \
         spectrum with no smoothing. One has redshift-space distortion, with a growth rate of half \
         its bias. The truth is the oracle's, and an error is the worst among the six spectra, as a \
         fraction of √(C_aa C_bb). `docs/angular.md` has the formulas.",
    );
    let mut points = Vec::new();
    for ell in ell {
        match point(cx.source(), ell, &tracers) {
            Ok(point) => points.extend(point),
            Err(cause) => section.text(&format!("At ℓ = {ell} it failed: {cause}.")),
        }
    }
    if points.is_empty() {
        section.text("The table of P gives no spectrum at these multipoles to compare.");
        return Ok(());
    }

    let mut table = Table::new(&[
        "tol of `angular_spectra`",
        "Worst error",
        "Time for each multipole",
    ]);
    let mut errors = Lines::new("Error", Axis::log("ℓ"), Axis::log("error / √(C_aa C_bb)"));
    let mut times = Lines::new("Time", Axis::log("ℓ"), Axis::log("seconds"));
    for (i, tol) in TOLS.into_iter().enumerate() {
        let runs = || points.iter().map(move |point| (point.ell, point.runs[i]));
        let worst = runs().map(|(_, run)| run.0).fold(0.0, f64::max);
        let mean = runs().map(|(_, run)| run.1).sum::<f64>() / points.len() as f64;
        table.row([&format!("{tol:e}"), &scientific(worst), &seconds(mean)]);
        let label = format!("besselrot, tol {tol:e}");
        let series = |of: fn((f64, f64)) -> f64| {
            let series = Series::new(&label, runs().map(|(ell, run)| (ell, of(run))));
            let series = series.colour(colour("besselrot", []));
            if i == 0 { series.hollow() } else { series }
        };
        errors = errors.with(series(|run| run.0.max(LEAST_DRAWN)));
        times = times.with(series(|run| run.1));
    }
    // P has the tails that it has between two bins.
    let factor = Factor::new(2, Grid::bins(&[1.0, 2.0])?)?;
    let weight = Weight::new(cx.source(), &[&factor, &factor])?;
    for (a, label) in labels.into_iter().enumerate() {
        let error = |point: &Point| {
            let found = limber(&weight, point.ell, &tracers[a][0]);
            (
                point.ell,
                point.truth[a * (tracers.len() + 1)]
                    .error(found)
                    .max(LEAST_DRAWN),
            )
        };
        errors = errors
            .with(Series::new(&format!("Limber, {label}"), points.iter().map(error)).dashed());
    }
    section.table(table);
    let caption = "The error of each multipole, and the time of a call for it alone. Limber's \
                   approximation is dashed: it has no distortion, and the narrower the bin, the \
                   higher the ℓ up to which it fails. A dip is a change of sign.";
    section.figure(Figure::grid(
        "limber",
        caption,
        2,
        vec![errors.into(), times.into()],
    )?);
    Ok(())
}

/// None where the table ends so far below ℓ/χ that the spectra are rounding.
fn point(source: &Source, ell: f64, tracers: &[Vec<Term>]) -> Result<Option<Point>> {
    let orders = [ell as u32];
    let (truth, mut runs) = (by_pairs(&orders, source, tracers)?, Vec::new());
    for tol in TOLS {
        let (found, time) = timed(|| spectra(&orders, source, tracers, tol))?;
        if (found.warnings().iter()).any(|w| matches!(w, Warning::BelowFloor { .. })) {
            return Ok(None);
        }
        runs.push((compare(&truth, found.values(), tol).error, time));
    }
    Ok(Some(Point { ell, truth, runs }))
}

/// ∫ K² P((ℓ+½)/χ)/χ² dχ for a bin, in which K is a constant times χ².
fn limber(weight: &Weight, ell: f64, bin: &Term) -> f64 {
    let (from, step) = (
        bin.chi[0],
        (bin.chi[2] - bin.chi[0]) / f64::from(LIMBER_POINTS),
    );
    let term = |i: u32| {
        let chi = from + (f64::from(i) + 0.5) * step;
        let k = (ell + 0.5) / chi;
        (bin.values[0] * chi / (from * from)).powi(2) * 2.0 * PI * PI * weight.value(k) / (k * k)
    };
    step * (0..LIMBER_POINTS).map(term).sum::<f64>()
}
