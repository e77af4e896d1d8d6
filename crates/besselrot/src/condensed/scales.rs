//! Lower bounds on the scale of single points, for every source that is covered.

use crate::accuracy::sampled_norms;
use crate::job::Job;
use std::sync::OnceLock;

/// The nanoseconds in sampling one cell.
const CELL_COST: f64 = 1e5;

/// ln of each factor's part of the scale, indexed [axis][cell][kind], and found when it is asked for.
pub(super) struct Scales(Vec<Vec<OnceLock<Vec<f64>>>>);

impl Scales {
    pub fn new(job: &Job) -> Self {
        let cells = (job.axes.iter()).map(|axis| vec![OnceLock::new(); axis.len()]);
        Self(cells.collect())
    }

    /// An estimate of the nanoseconds that so many cells take.
    pub fn cost(cells: usize) -> f64 {
        CELL_COST * cells as f64
    }

    /// tol × scale for a product at the point with these cells.
    pub fn allowed_error(&self, job: &Job, product: usize, cells: &[usize]) -> f64 {
        let part = |(axis, cell): (usize, &usize)| {
            let norms =
                self.0[axis][*cell].get_or_init(|| sampled_norms(job, axis, *cell).remove(0));
            norms[job.factor_sets[axis].members[product]]
        };
        job.tol * cells.iter().enumerate().map(part).sum::<f64>().exp()
    }
}
