//! How much the values lean on what lies beyond the table, to within a factor of a few.
//!
//! The power law that would continue the table is summed against the factors' amplitudes at the
//! corners of the grid and the ends of its diagonal. A stretch in which the product oscillates
//! counts only for the radian next to the table.

use crate::factors::{log_magnitude, turning_point};
use crate::grid::bounds;
use crate::job::Job;
use crate::warning::Warning;
use besselrot_problem::{Cell, End, PowerLaw, Weight};
use std::f64::consts::{LN_2, PI};

/// The size, in units of the scale, that draws a warning.
pub(super) const NOTABLE: f64 = 1e-3;
/// A term this small, and falling, ends the sum: all the steps left could not make it notable.
const NEGLIGIBLE: f64 = 1e-3 * NOTABLE;
/// Steps in ln k, three decades in all.
const STEP: f64 = 0.35;
const STEPS: u32 = 20;

/// In units of the scale, indexed [end][whether it is extrapolated].
pub(crate) type Sizes = [[f64; 2]; 2];

pub(crate) fn sizes(jobs: &[Job]) -> Sizes {
    let mut worst = [[0.0f64; 2]; 2];
    for job in jobs {
        let probes = probes(job);
        for (source, weight) in job.weights.iter().enumerate() {
            for end in [End::Low, End::High] {
                let Some(law) = Weight::continuation(weight.source(), end) else {
                    continue;
                };
                let worst = &mut worst[end as usize][usize::from(weight.tail(end).is_some())];
                for product in (0..job.products.len()).step_by((job.products.len() - 1).max(1)) {
                    for cells in &probes {
                        *worst = worst.max(size(job, (source, product), cells, end, &law));
                    }
                }
            }
        }
    }
    worst
}

pub(crate) fn notable(worst: Sizes) -> impl Iterator<Item = Warning> {
    let cases = [End::Low, End::High]
        .into_iter()
        .flat_map(|end| [(end, false), (end, true)]);
    let warning = move |(end, extrapolated): (End, bool)| {
        let size = worst[end as usize][usize::from(extrapolated)].min(f64::MAX);
        (size > NOTABLE).then_some(Warning::BeyondTable {
            end,
            extrapolated,
            size,
        })
    };
    cases.filter_map(warning)
}

/// Points of the job's region, each a cell of every axis.
fn probes(job: &Job) -> Vec<Vec<Cell>> {
    let axes = || job.axes.iter().zip(&job.root.ranges);
    let least = axes()
        .map(|(axis, range)| axis.cell(range.start).radius())
        .fold(0.0, f64::max);
    let greatest = axes()
        .map(|(axis, range)| axis.cell(range.end - 1).radius())
        .fold(f64::INFINITY, f64::min);
    let near = |radius: f64| {
        axes()
            .map(|(axis, range)| axis.cell(axis.first_from(range, radius).min(range.end - 1)))
            .collect()
    };
    let mut probes: Vec<Vec<Cell>> = [0.0, least, greatest, f64::INFINITY].map(near).into();
    probes.dedup();
    probes
}

fn size(
    job: &Job,
    (source, product): (usize, usize),
    cells: &[Cell],
    end: End,
    law: &PowerLaw,
) -> f64 {
    let options = job.weights[source].source();
    let power = f64::from(options.source_power());
    let member = |axis: usize| job.factor_sets[axis].members[product];
    let leading = |axis: usize| job.factor_sets[axis].kinds[member(axis)].leading;
    let varying = || {
        cells
            .iter()
            .enumerate()
            .filter(|(_, cell)| cell.radius() > 0.0)
    };
    let scale = |(axis, cell): (usize, &Cell)| {
        job.sensitivities[axis][member(axis)].log_scale(&job.levels, source, cell.radius())
    };
    let log_edge = (3.0 + options.k_power()) * law.k.ln() + power * law.p.abs().ln()
        - (2.0 * PI * PI).ln()
        - cells.iter().enumerate().map(scale).sum::<f64>();
    // The least frequency, and the k from which the product has it.
    let total: f64 = cells.iter().map(|cell| bounds(*cell).1).sum();
    let wave = |(axis, cell): (usize, &Cell)| {
        (
            bounds(*cell).0 + bounds(*cell).1 - total,
            turning_point(leading(axis)) / cell.radius(),
        )
    };
    let (frequency, onset) = varying()
        .map(wave)
        .fold((0.0, 0.0), |a, b| if b.0 > a.0 { b } else { a });
    let direction = if end == End::High { STEP } else { -STEP };
    let (mut sum, mut before) = (0.0, 0.0);
    for step in 0..STEPS {
        let run = direction * (f64::from(step) + 0.5);
        let k = law.k * run.exp();
        let (mut log_term, mut waves) = (
            log_edge + (law.exponent + 1.0) * run - power * (k * options.smooth()).powi(2),
            0u32,
        );
        for (axis, cell) in varying() {
            let (lo, hi) = bounds(*cell);
            log_term += log_magnitude(leading(axis), (k * cell.radius()).ln())
                + (2.0 / (k * (hi - lo))).min(1.0).ln();
            waves += u32::from(k * cell.radius() > turning_point(leading(axis)) + 1.0);
        }
        let term = STEP * (log_term - LN_2 * f64::from(waves.saturating_sub(1))).exp();
        let radians = if k > onset { STEP * k * frequency } else { 0.0 };
        sum += match radians > 1.0 {
            true if step > 0 => 0.0,
            _ => term / radians.max(1.0),
        };
        if term <= before && term < NEGLIGIBLE {
            break;
        }
        before = term;
    }
    sum
}
