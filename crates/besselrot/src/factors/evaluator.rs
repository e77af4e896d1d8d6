//! The factors of one axis at the nodes of a rule: from tables as far as those pay, and by the
//! recurrence beyond.

use super::{Family, lookup};
use crate::job::Job;
use crate::kernels::Tabulated;
use besselrot_problem::Cell;
use std::ops::Range;
use std::sync::Arc;

pub(crate) struct Evaluator<'a> {
    family: &'a Family,
    cells: Vec<Cell>,
    radii: Vec<f64>,
    k: &'a [f64],
    /// One for each plain order, good for the first `tabulated` nodes.
    tables: Vec<Arc<Tabulated>>,
    tabulated: usize,
}

impl<'a> Evaluator<'a> {
    /// For these cells of an axis, at the rising nodes `k`.
    pub fn new(job: &'a Job, axis: usize, range: &Range<usize>, k: &'a [f64]) -> Self {
        let (family, span) = (&job.families[axis], job.axes[axis].span(range));
        let cells = job.axes[axis].cells(range);
        // The job's other blocks will use the tables about as much.
        let reach = lookup::reach(&family.orders, job.root.ranges[axis].len() * k.len());
        let tabulated = match span.hi > 0.0 && span.narrowest.is_none() {
            true => k.partition_point(|k| k * span.hi < reach),
            false => 0,
        };
        let table = |order: &u32| job.lookup.table(*order, k[tabulated - 1] * span.hi);
        Self {
            family,
            radii: cells.iter().map(|cell| cell.radius()).collect(),
            cells,
            k,
            tables: (family.orders.iter().filter(|_| tabulated > 0).map(table)).collect(),
            tabulated,
        }
    }

    /// The values at one node.
    pub fn len(&self) -> usize {
        self.family.kinds.len() * self.cells.len()
    }

    /// The end of the nodes that are found in the same way as this one.
    pub fn run_end(&self, node: usize) -> usize {
        if node < self.tabulated {
            self.tabulated
        } else {
            self.k.len()
        }
    }

    /// Sets `out` to every kind at these nodes of one run, indexed [kind][cell][node], and returns
    /// a count of the operations.
    pub fn values(&self, nodes: &Range<usize>, out: &mut [f64]) -> f64 {
        let (family, k) = (self.family, &self.k[nodes.clone()]);
        let length = self.cells.len() * k.len();
        if nodes.start >= self.tabulated {
            family.values(&self.cells, k, out);
            return length as f64 * (50.0 + 3.0 * f64::from(family.top()));
        }
        let look_up = |rows: &mut [f64]| {
            for (table, rows) in self.tables.iter().zip(rows.chunks_mut(length)) {
                table.values(&self.radii, k, rows);
            }
        };
        if family.is_plain() {
            look_up(out);
        } else {
            let mut rows = vec![0.0; self.tables.len() * length];
            look_up(&mut rows);
            out.copy_from_slice(&family.combine(rows));
        }
        (40 * length * self.tables.len()) as f64
    }
}
