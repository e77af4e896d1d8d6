//! The integral over the inner radius, converged by halving the panels that spoil it.

use super::field::{Field, Part};
use super::panels::Panel;
use crate::parallel::in_parallel;
use besselrot::{Control, Error, Result};

/// The most panels that halving may add, which bounds the time before a refusal. A smoothed
/// spectrum needs one or two for each bin.
const MOST_PANELS: usize = 600;
/// The most values held for the panels' parts: 4 GB.
pub(super) const MOST_WORKING_VALUES: f64 = 5e8;
/// The panels in one task: enough radii to repay the bins' Bessel values, and tasks for every core.
const PANELS_AT_ONCE: usize = 3;

/// V Cov for the `blocks` ℓℓ′, each value to `tol` of the root of its two variances.
///
/// `variances` gives those of one multipole from the sum so far. `panels` are the first to try,
/// and become those that were needed.
pub(super) fn converge(
    field: &Field<'_>,
    blocks: &[[u32; 2]],
    panels: &mut Vec<Panel>,
    tol: f64,
    variances: impl Fn(&[f64], u32) -> Vec<f64>,
    control: Control<'_>,
) -> Result<Vec<f64>> {
    let length = blocks.len() * field.bins.len().pow(4);
    let most = (MOST_PANELS + panels.len()).min((0.5 * MOST_WORKING_VALUES) as usize / length);
    // Far outside the bins a triple falls much faster than its scale, and loses its digits. An
    // integrand that is spent by this radius falls fast enough for that not to matter.
    let reach = field.bins.cell(field.bins.len() - 1).radius() * tol.powf(-1.5).max(1e5);
    let (mut parts, mut fresh, mut done) = (Vec::<Part>::new(), panels.clone(), 0.0);
    loop {
        // The number of passes is not known, so each takes half of what is left of the bar.
        let share = 0.5 * (1.0 - done);
        let report = |fraction: f64| control.report(done + share * fraction).is_ok();
        let tasks: Vec<&[Panel]> = fresh.chunks(PANELS_AT_ONCE).rev().collect();
        let task = |index: usize| field.parts(blocks, tasks[index]);
        let found = in_parallel(control.with_progress(&report), tasks.len(), task)?;
        parts.extend(found.into_iter().flatten());
        parts.sort_by(|a, b| a.panel.start().total_cmp(&b.panel.start()));
        let mut sum = vec![0.0; length];
        for part in &parts {
            sum.iter_mut().zip(&part.value).for_each(|(s, v)| *s += v);
        }
        let mut units = Vec::with_capacity(length);
        for block in blocks {
            let inverse_root = |v: f64| 1.0 / v.abs().sqrt().max(1e-150);
            let [rows, columns] =
                block.map(|l| Vec::from_iter(variances(&sum, l).into_iter().map(inverse_root)));
            units.extend((rows.iter()).flat_map(|row| columns.iter().map(move |c| row * c)));
        }
        fresh = halve_failures(&mut parts, &units, tol);
        if fresh.is_empty() {
            *panels = parts.iter().map(|part| part.panel).collect();
            return Ok(sum);
        }
        if parts.len() + fresh.len() > most {
            return Err(Error::Tolerance(format!(
                "the integral over the inner radius does not settle in {most} panels; the spectrum \
                 rings or reaches too far, so smooth it more or loosen tol"
            )));
        }
        if fresh.iter().any(|panel| panel.start() > reach) {
            return Err(Error::Tolerance(
                "P rises so steeply towards k = 0 that the integral over the inner radius converges \
                 too slowly; start the table at a higher k and use zero tails"
                    .into(),
            ));
        }
        done += share;
    }
}

/// Takes out the worst parts if the errors times `units` pass `tol`, and returns their halves.
fn halve_failures(parts: &mut Vec<Part>, units: &[f64], tol: f64) -> Vec<Panel> {
    // Errors are added entry by entry, since each panel spoils different entries.
    let (mut total, mut worst) = (vec![0.0; units.len()], Vec::new());
    for part in &*parts {
        let mut peak = 0.0f64;
        for ((error, total), unit) in part.error.iter().zip(&mut total).zip(units) {
            let error = error.abs() * unit;
            (*total, peak) = (*total + error, peak.max(error));
        }
        worst.push(peak);
    }
    let mut halves = Vec::new();
    if total.iter().any(|total| *total > tol) {
        let threshold = (0.25 * worst.iter().copied().fold(0.0, f64::max)).min(0.5 * tol);
        let mut worst = worst.into_iter();
        parts.retain(|part| {
            let fails = worst.next().is_some_and(|error| error >= threshold);
            halves.extend(fails.then(|| part.panel.split()).into_iter().flatten());
            !fails
        });
    }
    halves
}
