//! Lower bounds on the scale of single points, for every source that is covered.
//!
//! The bounds that hold for half an octave of r are some 1.6 times too low for each factor, which
//! would cost a quarter more terms. Samples of the factor itself are closer.

use crate::accuracy::sampled_norms;
use crate::grid::Region;
use crate::job::Job;
use std::sync::OnceLock;

/// The nanoseconds in sampling one cell.
const CELL_COST: f64 = 1e5;
/// Samples are believed up to this many times the bound. They could miss that a narrow source sits on
/// a zero of the factor, which the bound allows for.
const MOST_GAIN: f64 = 2.5;

/// ln of each factor's part of the scale, found when it is asked for.
pub(super) struct Scales {
    /// The region's first cell on each axis.
    corner: Vec<usize>,
    /// Indexed [axis][cell, from the corner][kind].
    norms: Vec<Vec<OnceLock<Vec<f64>>>>,
}

impl Scales {
    pub fn new(region: &Region) -> Self {
        let ranges = || region.ranges.iter();
        Self {
            corner: ranges().map(|range| range.start).collect(),
            norms: ranges()
                .map(|range| vec![OnceLock::new(); range.len()])
                .collect(),
        }
    }

    /// An estimate of the nanoseconds that the region's cells take.
    pub fn cost(region: &Region) -> f64 {
        CELL_COST * region.ranges.iter().map(|range| range.len()).sum::<usize>() as f64
    }

    /// tol × scale for a product at the point with these cells.
    pub fn allowed_error(&self, job: &Job, product: usize, cells: &[usize]) -> f64 {
        let part = |(axis, cell): (usize, &usize)| {
            let own =
                self.norms[axis][cell - self.corner[axis]].get_or_init(|| norms(job, axis, *cell));
            own[job.factor_sets[axis].members[product]]
        };
        job.tol * cells.iter().enumerate().map(part).sum::<f64>().exp()
    }
}

fn norms(job: &Job, axis: usize, cell: usize) -> Vec<f64> {
    let span = job.axes[axis].span(&(cell..cell + 1));
    let pairs =
        (sampled_norms(job, axis, cell).remove(0).into_iter()).zip(&job.sensitivities[axis]);
    let norm = pairs.map(|(sampled, kind)| {
        let bound = kind.least_scale(&job.levels, 0, &span);
        sampled.max(bound).min(bound + MOST_GAIN.ln())
    });
    norm.collect()
}
