//! A job: sources and products that share their work, on radii that are either all 0 or all
//! positive on each axis.

use crate::factors::{FactorSet, Lookup};
use crate::grid::{Axis, Region};
use crate::prices::{self, Prices};
use crate::profile::{Cover, Levels, Sensitivity};
use besselrot_problem::{Cell, Geometry, Weight};
use std::ops::Range;
use std::sync::Arc;

/// What a schedule is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Purpose {
    /// The values of its own sources, once. It alone need not be linear.
    Values,
    /// The derivatives of its own sources.
    Derivatives,
    /// Both, for any sources like its own, many times. Deciding may take long.
    Sampler,
}

pub(crate) struct Job {
    pub purpose: Purpose,
    /// Whether the sources' integrals are to be added up.
    pub summed: bool,
    /// Indices into the caller's lists.
    pub sources: Vec<usize>,
    pub products: Vec<usize>,
    pub root: Region,
    pub axes: Vec<Arc<Axis>>,
    /// One for each source.
    pub weights: Vec<Weight>,
    pub levels: Arc<Levels>,
    /// For a sampler, one for each source.
    pub covers: Arc<[Cover]>,
    /// One for each axis.
    pub factor_sets: Vec<FactorSet>,
    /// Indexed [axis][kind].
    pub sensitivities: Vec<Vec<Arc<Sensitivity>>>,
    pub lookup: Arc<Lookup>,
    pub tol: f64,
    /// The request's.
    pub guarded: bool,
}

impl Job {
    /// The number of values at each point.
    pub fn outputs(&self) -> usize {
        self.sources.len() * self.products.len()
    }

    pub fn prices(&self) -> &'static Prices {
        match self.purpose {
            Purpose::Sampler => &prices::KEPT,
            Purpose::Values | Purpose::Derivatives => &prices::ONCE,
        }
    }

    /// An estimate of ln of the scale at these cells, one for each axis.
    pub fn log_scale(&self, source: usize, product: usize, cells: &[Cell]) -> f64 {
        let part = |(axis, cell): (usize, &Cell)| {
            let kind = &self.sensitivities[axis][self.factor_sets[axis].members[product]];
            kind.log_scale(&self.levels, source, cell.radius())
        };
        cells.iter().enumerate().map(part).sum()
    }

    pub fn geometry(&self) -> Geometry {
        self.factor_sets[0].geometry()
    }

    /// The k at which the sources' table ends.
    pub fn last_row(&self) -> f64 {
        let k = self.weights[0].source().k();
        k[k.len() - 1]
    }

    /// For each axis, the first on which these factor sets are the same in these ranges.
    pub fn holders(&self, ranges: &[Range<usize>], factor_sets: &[FactorSet]) -> Vec<usize> {
        let alike = |i: usize, j: usize| {
            Arc::ptr_eq(&self.axes[i], &self.axes[j])
                && ranges[i] == ranges[j]
                && factor_sets[i].kinds == factor_sets[j].kinds
        };
        (0..self.axes.len())
            .map(|i| (0..i).find(|j| alike(i, *j)).unwrap_or(i))
            .collect()
    }
}
