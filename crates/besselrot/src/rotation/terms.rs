//! The sum at each point: Σₙ Re(Bₙ Σ_signs Aₙ Wₙ(u)), with B the envelope of the inner factor and A
//! the product of the others', conjugated where their radii are subtracted.

use super::transform::Values;
use crate::factors::{Family, Layer};
use crate::grid::{Frequencies, Sums, sign};
use crate::job::Job;
use crate::kernels::{LANES, Vector, with_simd};
use pulp::Simd;
use std::ops::Range;

/// Rows taken together, so that the stretch of a lattice that they read stays in the first cache.
const TILE: usize = 4 * LANES;

/// One wave of each factor, in some of a job's products.
pub(super) struct Terms<'a> {
    pub job: &'a Job,
    /// The job's indices of the products, and their factors on each axis.
    pub products: &'a [usize],
    pub families: &'a [Family],
    pub inner: &'a Layer,
    pub outer: Vec<&'a Layer>,
    pub signs: &'a [u32],
    pub row_cells: &'a [usize],
    pub nodes: usize,
}

/// A of each row in a tile: [real, imaginary].
type Amplitudes = [[Vector; TILE / LANES]; 2];

impl Terms<'_> {
    /// A count of the operations in adding every row.
    pub fn operations(&self, sums: &Sums) -> f64 {
        let outputs = self.job.sources.len() * self.products.len();
        (outputs * sums.rows * sums.stride * self.nodes * (8 * self.signs.len() + 4)) as f64
    }

    pub fn add(
        &self,
        rows: Range<usize>,
        frequencies: &Frequencies,
        values: &Values,
        sums: &mut Sums,
    ) {
        let (job, stride, signs) = (self.job, sums.stride, self.signs.len());
        let mut amplitudes = vec![[[Vector::ZERO; TILE / LANES]; 2]; self.nodes * signs];
        with_simd!(|simd| {
            for (member, product) in self.products.iter().enumerate() {
                let first = self.families[sums.inner].members[member] * self.nodes * stride;
                let envelopes = [&self.inner.real[first..], &self.inner.imaginary[first..]];
                for (top, starts) in rows
                    .clone()
                    .step_by(TILE)
                    .zip(frequencies.starts.chunks(TILE * signs))
                {
                    let rows = top..rows.end.min(top + TILE);
                    let column = sums.first_column(self.row_cells, &rows);
                    self.fill(simd, &sums.outer, member, rows, &mut amplitudes);
                    for source in 0..job.sources.len() {
                        let (transforms, length) = values.channels_from(source * self.nodes);
                        let tile = Tile {
                            amplitudes: &amplitudes,
                            starts,
                            skipped: frequencies.skipped,
                            envelopes,
                            stride,
                            transforms,
                            length,
                        };
                        let sums = sums.rows_from(source * job.products.len() + product, top);
                        match signs {
                            1 => tile.add(simd, 1, column, sums),
                            2 => tile.add(simd, 2, column, sums),
                            4 => tile.add(simd, 4, column, sums),
                            _ => tile.add(simd, signs, column, sums),
                        }
                    }
                }
            }
        });
    }

    /// A for these rows, indexed [node][choice of signs].
    #[inline(always)]
    fn fill<S: Simd>(
        &self,
        simd: S,
        axes: &[usize],
        product: usize,
        rows: Range<usize>,
        out: &mut [Amplitudes],
    ) {
        let share = Vector::splat(1.0 / self.signs.len() as f64);
        out.fill([[share; TILE / LANES], [Vector::ZERO; TILE / LANES]]);
        let mut factor: Amplitudes = [[Vector::ZERO; TILE / LANES]; 2];
        for (place, (layer, axis)) in self.outer.iter().zip(axes).enumerate() {
            let first = self.families[*axis].members[product] * self.nodes;
            let mut cells = [0; TILE];
            for (cell, row) in cells.iter_mut().zip(rows.clone()) {
                *cell = self.row_cells[row * axes.len() + place];
            }
            for (node, out) in out.chunks_mut(self.signs.len()).enumerate() {
                for (factor, part) in factor.iter_mut().zip([&layer.real, &layer.imaginary]) {
                    let part = &part[(first + node) * layer.stride..];
                    for (factor, cells) in factor.iter_mut().zip(cells[..rows.len()].chunks(LANES))
                    {
                        if cells[cells.len() - 1] == cells[0] + cells.len() - 1
                            && cells[0] + LANES <= part.len()
                        {
                            *factor = Vector::load(part, cells[0]);
                        } else {
                            factor
                                .0
                                .iter_mut()
                                .zip(cells)
                                .for_each(|(factor, cell)| *factor = part[*cell]);
                        }
                    }
                }
                for ([real, imaginary], signs) in out.iter_mut().zip(self.signs) {
                    for v in 0..rows.len().div_ceil(LANES) {
                        let (x, y, p) = (real[v], imaginary[v], factor[0][v]);
                        let q = Vector::ZERO.plus(
                            simd,
                            Vector::splat(sign(*signs, place)),
                            factor[1][v],
                        );
                        real[v] = Vector::ZERO.plus(simd, x, p).minus(simd, y, q);
                        imaginary[v] = Vector::ZERO.plus(simd, x, q).plus(simd, y, p);
                    }
                }
            }
        }
    }
}

/// What the sums of one tile of rows read, for one source and product.
struct Tile<'a> {
    /// Indexed [node][choice of signs].
    amplitudes: &'a [Amplitudes],
    /// Indexed [row][choice of signs].
    starts: &'a [usize],
    skipped: usize,
    /// [real, imaginary], indexed [node][column] with rows `stride` apart, as the sums' are.
    envelopes: [&'a [f64]; 2],
    stride: usize,
    /// Indexed [node][real, imaginary][frequency], with rows `length` apart.
    transforms: &'a [f64],
    length: usize,
}

impl Tile<'_> {
    #[inline(always)]
    fn add<S: Simd>(&self, simd: S, signs: usize, mut column: usize, sums: &mut [f64]) {
        // Wider steps where there are registers for them.
        while S::REGISTER_COUNT >= 32 && column + 4 * LANES <= self.stride {
            column += self.add_columns::<S, 4>(simd, signs, column, sums);
        }
        while column + 2 * LANES <= self.stride {
            column += self.add_columns::<S, 2>(simd, signs, column, sums);
        }
        if column < self.stride {
            self.add_columns::<S, 1>(simd, signs, column, sums);
        }
    }

    /// Adds `V` vectors of every row, and returns the number of columns in them.
    #[inline(always)]
    fn add_columns<S: Simd, const V: usize>(
        &self,
        simd: S,
        signs: usize,
        column: usize,
        sums: &mut [f64],
    ) -> usize {
        for (row, starts) in self.starts.chunks_exact(signs).enumerate() {
            let sums = &mut sums[row * self.stride + column..][..V * LANES];
            let mut totals = [Vector::ZERO; V];
            for (node, amplitudes) in self.amplitudes.chunks_exact(signs).enumerate() {
                let (mut x, mut y) = ([Vector::ZERO; V], [Vector::ZERO; V]);
                for (a, start) in amplitudes.iter().zip(starts) {
                    let (vector, lane) = (row % TILE / LANES, row % LANES);
                    let (real, imaginary) = (
                        Vector::splat(a[0][vector].0[lane]),
                        Vector::splat(a[1][vector].0[lane]),
                    );
                    let at = 2 * node * self.length + start + (column - self.skipped);
                    let p = &self.transforms[at..at + V * LANES];
                    let q = &self.transforms[at + self.length..at + self.length + V * LANES];
                    for v in 0..V {
                        let (p, q) = (Vector::load(p, v * LANES), Vector::load(q, v * LANES));
                        x[v] = x[v].plus(simd, real, p).minus(simd, imaginary, q);
                        y[v] = y[v].plus(simd, real, q).plus(simd, imaginary, p);
                    }
                }
                let at = node * self.stride + column;
                let (p, q) = (
                    &self.envelopes[0][at..at + V * LANES],
                    &self.envelopes[1][at..at + V * LANES],
                );
                for v in 0..V {
                    totals[v] = totals[v]
                        .plus(simd, x[v], Vector::load(p, v * LANES))
                        .minus(simd, y[v], Vector::load(q, v * LANES));
                }
            }
            for (v, total) in totals.into_iter().enumerate() {
                Vector::load(sums, v * LANES)
                    .plus(simd, Vector::splat(1.0), total)
                    .store(sums, v * LANES);
            }
        }
        V * LANES
    }
}
