//! Estimates of what a table's end and its spacing leave uncertain on the sky.

use super::spin::Spin;
use super::wigner::ARCMIN;
use crate::Warning;
use besselrot::{Cell, End, Grid, Source};
use besselrot_problem::{PowerLaw, Weight};
use std::f64::consts::PI;
use std::mem::discriminant;

/// The fraction of a value, or of a variance, that draws a warning.
const NOTABLE: f64 = 1e-3;
/// The advice is for this fraction, so that it still holds on the longer table's own slope.
const ADVISED: f64 = 3e-4;
/// A power law is taken to be wrong by this part of all that it adds, where no wave cancels that.
const DOUBT: f64 = 0.2;
/// Near a zero of ξ, this part of ℓ²C_ℓ/2π at ℓ = 1/θ stands for its size.
const LEAST_SIZE: f64 = 0.3;
/// The advice is sought in steps of this ratio, as far as the second number.
const STEP: f64 = 1.2;
const FURTHEST: f64 = 1e7;

/// Adds the warnings about one spectrum's ξ.
pub(super) fn of_correlation(
    source: &Source,
    (arcmin, spin): (&Grid, Spin),
    xi: &[f64],
    warnings: &mut Vec<Warning>,
) {
    let least = (0..xi.len())
        .min_by(|a, b| (arcmin.cell(*a).radius()).total_cmp(&arcmin.cell(*b).radius()));
    let (least, order) = (
        least.expect("a grid is never empty"),
        f64::from(spin.orders()[0]),
    );
    let cell = arcmin.cell(least);
    let theta = ARCMIN * cell.radius();
    let width = match cell {
        Cell::Bin { lo, hi } => ARCMIN * (hi - lo),
        Cell::Point(_) => 0.0,
    };
    let rows = source.k();
    let peak = ((1.0 + order) / theta).clamp(rows[0], rows[rows.len() - 1]);
    let typical = source.interpolate(peak).abs() * peak / (2.0 * PI * theta);
    let value = xi[least].abs().max(LEAST_SIZE * typical);
    // The terms of an e-fold, or of a radian once d oscillates. A tail that joins the table
    // smoothly leaves only its change of curvature.
    let size = |law: &PowerLaw, ell: f64, extrapolated: bool| {
        let x = ell * theta;
        let d = (2.0 / (PI * x)).sqrt().min(1.0) * (2.0 / (ell * width)).min(1.0);
        let joint = if extrapolated {
            DOUBT.min((x * x).recip())
        } else {
            1.0
        };
        ell * ell / (2.0 * PI) * height(law, ell) * d * x.recip().min(1.0) * joint / value
    };
    beyond(source, cell.radius(), 1.0 / theta, &size, warnings);
    let weight = |ell: f64| ell * ell / (2.0 * PI * value) * (ell * theta).powf(-1.5).min(1.0);
    between(
        source,
        &|ell| weight(ell) * source.interpolate(ell).abs(),
        warnings,
    );
}

/// Adds those about one tracer's variances. They are (C + N)² over the multipoles up to 1/Δθ.
pub(super) fn of_variance(source: &Source, noise: f64, edges: &[f64], warnings: &mut Vec<Warning>) {
    let narrowest = edges
        .windows(2)
        .min_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
    let ends = narrowest.expect("there is a bin");
    let (angle, width) = (ends[0].midpoint(ends[1]), ARCMIN * (ends[1] - ends[0]));
    // The share of white noise's variance in an e-fold of ℓ.
    let share = |ell: f64| {
        let x = ell * width;
        (x / PI * (ell * ARCMIN * angle).min(1.0)).min(2.0 / (PI * x))
    };
    let mixed = |c: f64| c * (c + 2.0 * noise);
    let rows = source.k().windows(2).zip(source.p());
    let terms = rows.map(|(ell, c)| mixed(c.abs()) * share(ell[0]) * (ell[1] / ell[0]).ln());
    let variance = noise * noise + terms.sum::<f64>();
    let size = |law: &PowerLaw, ell: f64, extrapolated: bool| {
        let joint = if extrapolated { DOUBT } else { 1.0 };
        joint * mixed(height(law, ell)) * share(ell) / ((1.0 - law.slope.min(0.0)) * variance)
    };
    beyond(source, angle, 1.0 / width, &size, warnings);
    let weight = |ell: f64| mixed(source.interpolate(ell).abs()) * share(ell) / variance;
    between(source, &weight, warnings);
}

fn height(law: &PowerLaw, ell: f64) -> f64 {
    law.p.abs() * (ell / law.k).powf(law.slope)
}

/// `size` is what a table would leave uncertain if it ended at some ℓ. It may grow as far as `peak`.
fn beyond(
    source: &Source,
    arcmin: f64,
    peak: f64,
    size: &dyn Fn(&PowerLaw, f64, bool) -> f64,
    warnings: &mut Vec<Warning>,
) {
    let Some(law) = Weight::outlook(source, End::High) else {
        return;
    };
    let extrapolated = Weight::offered(source, End::High).is_some();
    let from =
        |ell: f64| size(&law, ell, extrapolated).max(size(&law, ell.max(peak), extrapolated));
    let worth = from(law.k);
    if worth.is_nan() || worth <= NOTABLE {
        return;
    }
    let ends = std::iter::successors(Some(law.k), |ell| Some(STEP * ell));
    let reach = (ends.take_while(|ell| *ell < FURTHEST)).find(|ell| from(*ell) <= ADVISED);
    let warning = Warning::ShortTable {
        last: law.k,
        extrapolated,
        arcmin,
        size: worth,
        reach,
    };
    // Of several spectra, the one that must reach furthest speaks.
    let need = |warning: &Warning| match warning {
        Warning::ShortTable { reach, .. } => Some(reach.unwrap_or(f64::INFINITY)),
        _ => None,
    };
    match warnings.iter_mut().find(|other| need(other).is_some()) {
        Some(other) if need(other) < need(&warning) => *other = warning,
        Some(_) => {}
        None => warnings.push(warning),
    }
}

/// `weight` is the share of the result in an e-fold of ℓ. Rows that are whole multipoles in a row
/// have nothing between them. The first spectrum that has a break, or too few rows, speaks for all.
fn between(source: &Source, weight: &dyn Fn(f64) -> f64, warnings: &mut Vec<Warning>) {
    let rows = source.k();
    let holds_any = |interval: &usize| rows[*interval].floor() + 1.0 < rows[interval + 1];
    let (mut sum, mut worst) = (0.0, (0.0, rows[0]));
    for (interval, part) in source.uncertainties().into_iter().enumerate() {
        let (lo, hi) = (rows[interval], rows[interval + 1]);
        // Most intervals of a fine table could not add up to a warning.
        if part > 0.1 * NOTABLE && holds_any(&interval) {
            let size = part * weight(lo.midpoint(hi)) * (hi / lo).ln();
            (sum, worst) = (
                size.hypot(sum),
                if size > worst.0 { (size, lo) } else { worst },
            );
        }
    }
    let (size, ell) = (sum, worst.1);
    let sparse = (size > NOTABLE).then_some(Warning::SparseMultipoles { size, ell });
    let counts = |interval: &usize| holds_any(interval) && weight(rows[*interval]) > NOTABLE;
    let breaks = source.breaks().iter().copied().filter(counts);
    let ell = Vec::from_iter(breaks.map(|interval| [rows[interval], rows[interval + 1]]));
    let breaks = (!ell.is_empty()).then_some(Warning::BrokenSpectrum { ell });
    for warning in sparse.into_iter().chain(breaks) {
        let is_like = |other: &Warning| discriminant(other) == discriminant(&warning);
        if !warnings.iter().any(is_like) {
            warnings.push(warning);
        }
    }
}
