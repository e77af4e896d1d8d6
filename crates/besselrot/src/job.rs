//! A job: sources and products that share their work, on radii that are either all 0 or all
//! positive on each axis.

use crate::factors::{Family, Lookup};
use crate::grid::{Axis, Region};
use crate::profile::{Levels, Sensitivity};
use besselrot_problem::Weight;
use std::ops::Range;
use std::sync::Arc;

pub(crate) struct Job {
    /// Indices into the caller's lists.
    pub sources: Vec<usize>,
    pub products: Vec<usize>,
    pub root: Region,
    pub axes: Vec<Arc<Axis>>,
    /// One for each source.
    pub weights: Vec<Weight>,
    pub levels: Arc<Levels>,
    /// One for each axis.
    pub families: Vec<Family>,
    /// Indexed [axis][kind].
    pub sensitivities: Vec<Vec<Arc<Sensitivity>>>,
    pub lookup: Arc<Lookup>,
    pub tol: f64,
}

impl Job {
    /// The number of values at each point.
    pub fn outputs(&self) -> usize {
        self.sources.len() * self.products.len()
    }

    /// For each axis, the first on which these families are the same in these ranges.
    pub fn holders(&self, ranges: &[Range<usize>], families: &[Family]) -> Vec<usize> {
        let alike = |i: usize, j: usize| {
            Arc::ptr_eq(&self.axes[i], &self.axes[j])
                && ranges[i] == ranges[j]
                && families[i].kinds == families[j].kinds
        };
        (0..self.axes.len())
            .map(|i| (0..i).find(|j| alike(i, *j)).unwrap_or(i))
            .collect()
    }
}
