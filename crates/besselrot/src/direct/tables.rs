//! The factors' values at a chunk of nodes, and the sums Σ weight × Π j(k rᵢ) over it.

use crate::grid::Layout;
use crate::job::Job;
use besselrot_kernels::{
    Ahead, Buffer, LANES, Matrix, Panels, ROWS, Vector, add_product, vectorize, with_simd,
};
use besselrot_problem::limits::MAX_FACTORS;
use std::ops::Range;

/// The rows multiplied at once, which stay in the second cache.
const TILE: usize = 8 * ROWS;

/// What the chunks of a block share.
pub(super) struct Frame<'a> {
    pub job: &'a Job,
    pub layout: &'a Layout,
    /// The first column wanted in each run of [`ROWS`] rows.
    pub firsts: &'a [usize],
}

pub(super) struct Tables<'a> {
    pub nodes: Range<usize>,
    /// For each outer axis, indexed [kind][cell][node].
    pub outer: [&'a [f64]; MAX_FACTORS],
    /// The panels of each kind of the inner axis.
    pub inner: &'a [Vector],
}

/// What the sums over one chunk work with.
#[derive(Default)]
pub(super) struct Scratch {
    left: Buffer,
    right: Buffer,
    pub ahead: Ahead,
}

impl Tables<'_> {
    /// A product's factors on the outer axes, and then empty ones.
    fn outer(&self, frame: &Frame<'_>, product: usize) -> [&[f64]; MAX_FACTORS] {
        let mut factors = self.outer;
        for (place, axis) in frame.layout.outer.iter().enumerate() {
            let length = frame.layout.cells(place) * self.nodes.len();
            factors[place] =
                &factors[place][frame.job.factor_sets[*axis].members[product] * length..];
        }
        factors
    }

    /// Its factor on the inner axis.
    fn inner(&self, frame: &Frame<'_>, product: usize) -> Panels<'_> {
        let (layout, depth) = (frame.layout, self.nodes.len());
        let (kind, length) = (
            frame.job.factor_sets[layout.inner].members[product],
            layout.stride / LANES * depth,
        );
        Panels::new(&self.inner[kind * length..], (depth, layout.stride))
    }

    /// Adds the sums of one product for several lists of weights, each for all the rule's nodes.
    /// List i goes to the output `product` + i × the number of products.
    pub fn add(
        &self,
        frame: &Frame<'_>,
        product: usize,
        lists: &[Vec<f64>],
        sums: &mut [f64],
        Scratch { left, ahead, .. }: &mut Scratch,
    ) {
        let (layout, products, depth) = (frame.layout, frame.job.products.len(), self.nodes.len());
        let right = self.inner(frame, product);
        if layout.outer.is_empty() {
            // With one factor the lists themselves are the rows.
            for (tile, lists) in lists.chunks(TILE).enumerate() {
                let left = left.take(lists.len() * depth);
                for (row, weights) in left.chunks_mut(depth).zip(lists) {
                    row.copy_from_slice(&weights[self.nodes.clone()]);
                }
                let sums = &mut sums[(tile * TILE * products + product) * layout.stride..];
                right.add_product(
                    ((left, depth), lists.len()),
                    &[0; TILE / ROWS],
                    (sums, products * layout.stride),
                    ahead,
                );
            }
            return;
        }
        let factors = &self.outer(frame, product)[..layout.outer.len()];
        for (list, weights) in lists.iter().enumerate() {
            for top in (0..layout.rows).step_by(TILE) {
                let rows = TILE.min(layout.rows - top);
                let left = left.take(rows * depth);
                let cells = &layout.row_cells[top * factors.len()..];
                multiply_rows(&weights[self.nodes.clone()], factors, cells, left);
                let sums = &mut sums[layout.rows_from(list * products + product, top)];
                right.add_product(
                    ((left, depth), rows),
                    &frame.firsts[top / ROWS..],
                    (sums, layout.stride),
                    ahead,
                );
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
        Scratch { left, right, .. }: &mut Scratch,
    ) {
        let (layout, depth) = (frame.layout, self.nodes.len());
        let padded = depth.next_multiple_of(LANES);
        let inner = right.take(layout.stride * padded);
        self.inner(frame, product).unpack(inner);
        let factors = &self.outer(frame, product)[..layout.outer.len()];
        let out = &mut out[self.nodes.clone()];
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
                Matrix::new(&inner[first * padded..], columns, depth, padded),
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
    let nodes = weights.len();
    let whole = nodes / LANES * LANES;
    with_simd!(|simd| {
        for (row, cells) in rows
            .chunks_exact_mut(nodes)
            .zip(row_cells.chunks_exact(factors.len()))
        {
            let values = |place: usize| &factors[place][cells[place] * nodes..][..nodes];
            let (first, last) = (values(0), values(factors.len() - 1));
            for at in (0..whole).step_by(LANES) {
                let mut term = Vector::load(weights, at).times(simd, Vector::load(first, at));
                if factors.len() > 1 {
                    term = term.times(simd, Vector::load(last, at));
                }
                term.store(row, at);
            }
            for at in whole..nodes {
                row[at] = weights[at] * first[at] * if factors.len() > 1 { last[at] } else { 1.0 };
            }
            for place in 1..factors.len() - 1 {
                (row.iter_mut().zip(values(place))).for_each(|(term, value)| *term *= value);
            }
        }
    });
}
