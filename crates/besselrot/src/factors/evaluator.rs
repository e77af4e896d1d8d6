//! The factors of one axis at the nodes of a rule: from tables as far as those pay, and by the
//! recurrence elsewhere.

use super::{FactorSet, Lookup};
use crate::grid::Axis;
use besselrot_kernels::Tabulated;
use besselrot_problem::Cell;
use std::ops::Range;
use std::sync::Arc;

/// The operations in a value by the recurrence, in one from a table, and in each step of the
/// recurrence. They are counted from the code, for the gates on work.
const START_OPERATIONS: f64 = 50.0;
const READ_OPERATIONS: f64 = 40.0;
const STEP_OPERATIONS: f64 = 3.0;
/// Where two panels meet, the nodes rise only to within their rounding. A table reaches this much
/// past the last kr.
const SPARE_ARGUMENT: f64 = 0.5;

pub(crate) struct Evaluator<'a> {
    factor_set: &'a FactorSet,
    cells: Vec<Cell>,
    radii: Vec<f64>,
    k: &'a [f64],
    /// One for each of the factor set's orders, and how many of the nodes they are used for.
    tables: Vec<Arc<Tabulated>>,
    tabulated: usize,
}

impl<'a> Evaluator<'a> {
    /// For these cells of an axis, at the rising nodes `k`. In all, so many `users` among the cells
    /// will read the tables about as much.
    pub fn new(
        factor_set: &'a FactorSet,
        (axis, range): (&Axis, &Range<usize>),
        (lookup, users): (&Lookup, usize),
        k: &'a [f64],
    ) -> Self {
        let (span, cells) = (axis.span(range), axis.cells(range));
        let tabulated = match span.hi > 0.0 && span.narrowest.is_none() {
            true => factor_set.costs.worthwhile(k, users, &span),
            false => 0,
        };
        let orders = factor_set.orders.iter().filter(|_| tabulated > 0);
        let table = |order: &u32| {
            let reach = k[tabulated - 1] * span.hi + SPARE_ARGUMENT;
            lookup.table((factor_set.geometry(), *order), reach)
        };
        Self {
            factor_set,
            radii: cells.iter().map(|cell| cell.radius()).collect(),
            cells,
            k,
            tables: orders.map(table).collect(),
            tabulated,
        }
    }

    /// The values at one node.
    pub fn len(&self) -> usize {
        self.factor_set.kinds.len() * self.cells.len()
    }

    /// The end of the nodes that are found in the same way as this one.
    pub fn run_end(&self, node: usize) -> usize {
        match node < self.tabulated {
            true => self.tabulated,
            false => self.k.len(),
        }
    }

    /// Sets `out` to every kind at these nodes of one run, indexed [kind][cell][node], and returns
    /// a count of the operations.
    pub fn values(&self, nodes: &Range<usize>, out: &mut [f64]) -> f64 {
        let (factor_set, k) = (self.factor_set, &self.k[nodes.clone()]);
        let length = self.cells.len() * k.len();
        if nodes.start >= self.tabulated {
            factor_set.values(&self.cells, k, out);
            return length as f64 * (START_OPERATIONS + STEP_OPERATIONS * factor_set.steps());
        }
        let look_up = |rows: &mut [f64]| {
            for (table, rows) in self.tables.iter().zip(rows.chunks_mut(length)) {
                table.values(&self.radii, k, rows);
            }
        };
        if factor_set.is_plain() {
            look_up(out);
        } else {
            let mut rows = vec![0.0; factor_set.orders.len() * length];
            look_up(&mut rows);
            out.copy_from_slice(&factor_set.combine(rows));
        }
        length as f64 * READ_OPERATIONS * self.tables.len() as f64
    }
}
