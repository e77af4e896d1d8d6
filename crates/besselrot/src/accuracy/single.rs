//! One factor's values, beside the size of f near their radii.
//!
//! With one factor the whole of f can lie far below its scale. So where no tolerance was given a
//! tighter one is found, and the warnings also speak of what moves f by a hundredth.

use super::between::Ripples;
use super::beyond::Tail;
use crate::job::Job;
use crate::warning::{Nearby, Warning};
use besselrot_problem::End;
use std::ops::Range;

/// The part of itself to which a value is right where no tolerance was given.
const OF_ITSELF: f64 = 1e-4;
/// The part of the size of f that draws a warning.
const NOTABLE: f64 = 1e-2;
/// The radii of a stretch are within this ratio, which resolves the acoustic peak. Its size takes
/// in the stretches within the second, so that a zero of f does not count as a small f.
const STRETCH: f64 = 1.08;
const NEARBY: f64 = 1.2;

/// Cells that share one estimate.
struct Stretch {
    cells: Range<usize>,
    radius: f64,
    scale: f64,
    /// The largest |f| there and nearby.
    size: f64,
}

/// The values of one source and one product of a job.
pub(crate) struct Curve<'a> {
    job: &'a Job,
    pub source: usize,
    pub product: usize,
    stretches: Vec<Stretch>,
}

impl<'a> Curve<'a> {
    /// The `values` are in the order of the caller's grid.
    pub fn new(job: &'a Job, (source, product): (usize, usize), values: &[f64]) -> Self {
        let (axis, mut rest) = (&job.axes[0], job.root.ranges[0].clone());
        let (mut stretches, mut own) = (Vec::new(), Vec::new());
        while !rest.is_empty() {
            let cell = axis.cell(rest.start);
            let end = axis.first_from(&rest, (STRETCH * cell.radius()).next_up());
            let cells = rest.start..end.max(rest.start + 1);
            let sizes = cells.clone().map(|cell| values[axis.place(cell)].abs());
            own.push((cell.radius(), sizes.fold(0.0, f64::max)));
            rest.start = cells.end;
            stretches.push(Stretch {
                cells,
                radius: cell.radius(),
                scale: job.log_scale(source, product, &[cell]).exp(),
                size: 0.0,
            });
        }
        for (i, stretch) in stretches.iter_mut().enumerate() {
            let near = stretch.radius / NEARBY..=stretch.radius * NEARBY;
            let beside = own[i.saturating_sub(1)..own.len().min(i + 2)].iter();
            let sizes = beside.filter_map(|(r, size)| near.contains(r).then_some(*size));
            stretch.size = sizes.fold(0.0, f64::max);
        }
        Self {
            job,
            source,
            product,
            stretches,
        }
    }

    /// The sorted cells for which `tol` is too loose, each with the tolerance that it needs.
    pub fn needs(&self, tol: f64, values: &[f64]) -> Vec<(usize, f64)> {
        let is_far_below = |stretch: &&Stretch| OF_ITSELF * stretch.size < tol * stretch.scale;
        let mut needs = Vec::new();
        for Stretch { cells, scale, .. } in self.stretches.iter().filter(is_far_below) {
            let size = |cell: usize| values[self.job.axes[0].place(cell)].abs();
            // The value itself may be all error.
            let need = |cell: usize| (cell, OF_ITSELF * (size(cell) / scale - tol).max(0.0));
            needs.extend(cells.clone().map(need));
        }
        needs
    }

    /// The warning that an error of this part of the scale leaves f fewer than two digits.
    pub fn lost_digits(&self, error: f64) -> Option<Warning> {
        let lost = |stretch: &&Stretch| NOTABLE * stretch.size < error * stretch.scale;
        (self.stretches.iter().find(lost)).map(|stretch| Warning::FewDigits {
            radius: stretch.radius,
            error: error * stretch.scale,
        })
    }

    /// What the table leaves uncertain. Values within `error` of the scale count as that large.
    pub fn warnings(&self, ripples: &Ripples<'_>, error: f64) -> Vec<Warning> {
        let mut warnings = Vec::new();
        let stretches = || (self.stretches.iter()).filter(|stretch| stretch.scale.is_normal());
        let cell = |stretch: &Stretch| self.job.axes[0].cell(stretch.cells.start);
        let size = |stretch: &Stretch| stretch.size.max(error * stretch.scale / NOTABLE);
        let nearby = |stretch: &Stretch, part: f64| {
            let (radius, of_scale) = (stretch.radius, part * size(stretch) / stretch.scale);
            (part > NOTABLE).then_some((of_scale.min(f64::MAX), Some(Nearby { part, radius })))
        };
        for end in [End::Low, End::High] {
            let Some(tail) = Tail::new(self.job, self.source, end) else {
                continue;
            };
            let part =
                |stretch: &Stretch, unit: f64| tail.size(self.product, &[cell(stretch)], unit.ln());
            // Beside the scale, a tail is largest at an end of the grid.
            let ends = stretches().take(1).chain(stretches().next_back());
            let most = ends.map(|s| part(s, s.scale)).fold(0.0, f64::max);
            for stretch in stretches().filter(|s| 2.0 * most * s.scale > NOTABLE * size(s)) {
                if let Some((size, nearby)) = nearby(stretch, part(stretch, size(stretch))) {
                    let extrapolated = tail.used;
                    let warning = Warning::BeyondTable {
                        end,
                        extrapolated,
                        size,
                        nearby,
                    };
                    warning.join(&mut warnings);
                }
            }
        }
        for stretch in stretches() {
            let found = ripples.error(self.product, cell(stretch), NOTABLE * size(stretch));
            if let Some((error, k)) = found
                && let Some((size, nearby)) = nearby(stretch, error / size(stretch))
            {
                Warning::SparseRows { size, k, nearby }.join(&mut warnings);
            }
        }
        warnings
    }
}
