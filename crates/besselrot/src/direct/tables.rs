//! The factors' values at a chunk of nodes, and the sums Σ weight × Π j(k rᵢ) over it.

use crate::factors::Evaluator;
use crate::grid::Layout;
use crate::job::Job;
use crate::kernels::{Buffer, Matrix, Panels, ROWS, add_product, vectorize};
use std::ops::Range;

/// The rows multiplied at once, which stay in the second cache.
const TILE: usize = 8 * ROWS;

/// What the chunks of a block share.
pub(super) struct Frame<'a> {
    pub job: &'a Job,
    pub layout: &'a Layout,
    /// For each axis, the one that holds its values.
    pub holders: &'a [usize],
    /// The first column wanted in each run of [`ROWS`] rows.
    pub firsts: &'a [usize],
}

#[derive(Default)]
pub(super) struct Tables {
    pub nodes: Range<usize>,
    /// For each axis that holds its own, indexed [kind][cell][node].
    values: Vec<Buffer>,
    /// Each kind of the inner axis.
    packed: Vec<Panels>,
}

impl Tables {
    /// Takes the values at these nodes of one run, and returns a count of the operations.
    pub fn fill(
        &mut self,
        frame: &Frame<'_>,
        evaluators: &[(usize, Evaluator<'_>)],
        nodes: Range<usize>,
    ) -> f64 {
        let (inner, depth) = (frame.layout.inner, nodes.len());
        let kinds = frame.job.factor_sets[inner].kinds.len();
        self.values.resize(
            frame.holders.len().max(self.values.len()),
            Buffer::default(),
        );
        self.packed
            .resize_with(kinds.max(self.packed.len()), Panels::default);
        let evaluate = |(axis, each): &(usize, Evaluator<'_>)| {
            each.values(&nodes, self.values[*axis].take(each.len() * depth))
        };
        let operations = evaluators.iter().map(evaluate).sum();
        let tables = self.values[frame.holders[inner]].values();
        let tables = tables.chunks(frame.layout.columns() * depth).take(kinds);
        (self.packed.iter_mut().zip(tables)).for_each(|(packed, table)| packed.pack(table, depth));
        self.nodes = nodes;
        operations
    }

    /// One kind on one axis, indexed [cell][node].
    pub fn of_kind(&self, frame: &Frame<'_>, axis: usize, kind: usize) -> &[f64] {
        let length = frame.layout.ranges[axis].len() * self.nodes.len();
        &self.values[frame.holders[axis]].values()[kind * length..][..length]
    }

    /// A product's factors on the outer axes.
    fn outer(&self, frame: &Frame<'_>, product: usize) -> Vec<&[f64]> {
        let table = |axis: &usize| {
            self.of_kind(frame, *axis, frame.job.factor_sets[*axis].members[product])
        };
        frame.layout.outer.iter().map(table).collect()
    }

    /// Adds the sums of one product for several lists of weights, each for all the rule's nodes.
    /// List i goes to the output `product` + i × the number of products.
    pub fn add(
        &self,
        frame: &Frame<'_>,
        product: usize,
        lists: &[Vec<f64>],
        sums: &mut [f64],
        left: &mut Buffer,
    ) {
        let (layout, products, depth) = (frame.layout, frame.job.products.len(), self.nodes.len());
        let right = &self.packed[frame.job.factor_sets[layout.inner].members[product]];
        if layout.outer.is_empty() {
            // With one factor the lists themselves are the rows.
            for (tile, lists) in lists.chunks(TILE).enumerate() {
                let left = left.take(lists.len() * depth);
                for (row, weights) in left.chunks_mut(depth).zip(lists) {
                    row.copy_from_slice(&weights[self.nodes.clone()]);
                }
                let sums = &mut sums[(tile * TILE * products + product) * layout.stride..];
                right.add_product(left, &[0; TILE / ROWS], sums, products * layout.stride);
            }
            return;
        }
        let factors = self.outer(frame, product);
        for (list, weights) in lists.iter().enumerate() {
            for top in (0..layout.rows).step_by(TILE) {
                let left = left.take(TILE.min(layout.rows - top) * depth);
                let cells = &layout.row_cells[top * factors.len()..];
                multiply_rows(&weights[self.nodes.clone()], &factors, cells, left);
                let sums = &mut sums[layout.rows_from(list * products + product, top)];
                right.add_product(left, &frame.firsts[top / ROWS..], sums, layout.stride);
            }
        }
    }

    /// Adds Σ `by` × the product, over the cells of one output, to each of the chunk's nodes.
    pub fn add_transposed(
        &self,
        frame: &Frame<'_>,
        product: usize,
        by: &[f64],
        out: &mut [f64],
        left: &mut Buffer,
    ) {
        let (layout, depth) = (frame.layout, self.nodes.len());
        let inner = self.of_kind(
            frame,
            layout.inner,
            frame.job.factor_sets[layout.inner].members[product],
        );
        let (factors, out) = (self.outer(frame, product), &mut out[self.nodes.clone()]);
        for top in (0..layout.rows).step_by(TILE) {
            let rows = TILE.min(layout.rows - top);
            let firsts = frame.firsts[top / ROWS..(top + rows).div_ceil(ROWS)].iter();
            let first = firsts.copied().min().unwrap_or(0);
            let (columns, left) = (layout.columns() - first, left.take(rows * depth));
            left.fill(0.0);
            add_product(
                left,
                depth,
                Matrix::new(
                    &by[top * layout.stride + first..],
                    rows,
                    columns,
                    layout.stride,
                ),
                Matrix::new(&inner[first * depth..], columns, depth, depth),
            );
            vectorize(
                #[inline(always)]
                || {
                    for (row, terms) in (top..).zip(left.chunks_mut(depth)) {
                        for (factor, cell) in
                            factors.iter().zip(&layout.row_cells[row * factors.len()..])
                        {
                            let pairs = terms.iter_mut().zip(&factor[cell * depth..]);
                            pairs.for_each(|(term, value)| *term *= value);
                        }
                        (out.iter_mut().zip(&*terms)).for_each(|(sum, term)| *sum += term);
                    }
                },
            );
        }
    }
}

/// Sets each row to the weights times its cell's values in each of `factors`.
fn multiply_rows(weights: &[f64], factors: &[&[f64]], row_cells: &[usize], rows: &mut [f64]) {
    let (first, rest, nodes) = (factors[0], &factors[1..], weights.len());
    vectorize(
        #[inline(always)]
        || {
            for (row, cells) in rows.chunks_mut(nodes).zip(row_cells.chunks(factors.len())) {
                for ((term, weight), value) in
                    row.iter_mut().zip(weights).zip(&first[cells[0] * nodes..])
                {
                    *term = weight * value;
                }
                for (factor, cell) in rest.iter().zip(&cells[1..]) {
                    row.iter_mut()
                        .zip(&factor[cell * nodes..])
                        .for_each(|(term, value)| *term *= value);
                }
            }
        },
    );
}
