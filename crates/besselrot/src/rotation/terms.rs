//! The sum at each point: Σₙ Re(Bₙ Σ_signs Aₙ Wₙ(u)), with B the envelope of the inner factor and A
//! the product of the others', conjugated where their radii are subtracted.

use super::values::Values;
use crate::factors::WaveSet;
use crate::grid::{Frequencies, Layout, sign};
use crate::quadrature::Feed;
use besselrot_kernels::{LANES, Vector, with_simd};
use pulp::Simd;
use std::ops::Range;
use std::sync::Arc;

/// Rows taken together, so that the stretch of a lattice that they read stays in the first cache.
const TILE: usize = 4 * LANES;
/// The transforms and envelopes that one row of a strip of columns reads: within the first cache.
const STRIP_VALUES: usize = 3 << 10;
/// The fewest columns in a strip, over which the finding of a row's transforms is spread.
const LEAST_STRIP: usize = 8 * LANES;

/// One wave of each factor, in some of a job's products.
pub(super) struct Terms {
    /// The job's indices of the products.
    pub products: Vec<usize>,
    /// For each axis: its wave, and each of those products' kind in it.
    pub wave_sets: Vec<Arc<WaveSet>>,
    pub members: Vec<Vec<usize>>,
    pub signs: Vec<u32>,
    pub nodes: usize,
}

/// A of each row in a tile: [real, imaginary].
type Amplitudes = [[Vector; TILE / LANES]; 2];

impl Terms {
    /// A count of the operations in adding so many rows.
    pub fn operations(&self, layout: &Layout, densities: usize, rows: usize) -> f64 {
        let outputs = densities * self.products.len();
        (outputs * rows * layout.stride * self.nodes * (8 * self.signs.len() + 4)) as f64
    }

    /// Adds to the sums in these rows, whose frequencies are given.
    pub fn add(
        &self,
        frame: (&Layout, &Feed<'_>),
        rows: Range<usize>,
        frequencies: &Frequencies,
        values: &Values,
        sums: &mut [f64],
    ) {
        with_simd!(|simd| self.for_each_tile(
            simd,
            frame,
            rows,
            frequencies,
            #[inline(always)]
            |tile, density, (output, top)| {
                let (transforms, sums) = (
                    values.of(density),
                    &mut sums[frame.0.rows_from(output, top)],
                );
                match self.signs.len() {
                    1 => tile.add(simd, 1, transforms, sums),
                    2 => tile.add(simd, 2, transforms, sums),
                    4 => tile.add(simd, 4, transforms, sums),
                    signs => tile.add(simd, signs, transforms, sums),
                }
            }
        ));
    }

    /// Adds the gradient of Σ `by` × sum to `values`.
    pub fn add_transposed(
        &self,
        frame: (&Layout, &Feed<'_>),
        rows: Range<usize>,
        frequencies: &Frequencies,
        by: &[f64],
        values: &mut Values,
    ) {
        with_simd!(|simd| self.for_each_tile(
            simd,
            frame,
            rows,
            frequencies,
            #[inline(always)]
            |tile, density, (output, top)| {
                let (transforms, place) = (values.of_mut(density), frame.0.rows_from(output, top));
                match self.signs.len() {
                    2 => tile.add_transposed(simd, 2, &by[place], transforms),
                    4 => tile.add_transposed(simd, 4, &by[place], transforms),
                    signs => tile.add_transposed(simd, signs, &by[place], transforms),
                }
            }
        ));
    }

    /// Calls `visit` for each tile of each product and density, with its output and first row.
    #[inline(always)]
    fn for_each_tile<S: Simd>(
        &self,
        simd: S,
        (layout, feed): (&Layout, &Feed<'_>),
        rows: Range<usize>,
        frequencies: &Frequencies,
        mut visit: impl FnMut(&Tile<'_>, usize, (usize, usize)),
    ) {
        let (inner, signs) = (&self.wave_sets[layout.inner], self.signs.len());
        let mut amplitudes = vec![[[Vector::ZERO; TILE / LANES]; 2]; self.nodes * signs];
        let mut firsts = [0; TILE];
        let starts = &frequencies.starts[..rows.len() * signs];
        for (member, product) in self.products.iter().enumerate() {
            let first = self.members[layout.inner][member] * self.nodes * layout.stride;
            for (top, starts) in rows.clone().step_by(TILE).zip(starts.chunks(TILE * signs)) {
                let rows = top..rows.end.min(top + TILE);
                let column = layout.first_column(&rows);
                for (first, row) in firsts.iter_mut().zip(rows.clone()) {
                    *first = layout.first_column(&(row..row + 1));
                }
                self.fill(simd, layout, member, rows, &mut amplitudes);
                for density in 0..feed.densities.len() {
                    let (output, share) = feed.target(density, *product);
                    let tile = Tile {
                        amplitudes: &amplitudes,
                        starts,
                        skipped: frequencies.skipped,
                        envelopes: [&inner.real[first..], &inner.imaginary[first..]],
                        column,
                        firsts: &firsts,
                        stride: layout.stride,
                        share,
                    };
                    visit(&tile, density, (output, top));
                }
            }
        }
    }

    /// A for these rows, indexed [node][choice of signs].
    #[inline(always)]
    fn fill<S: Simd>(
        &self,
        simd: S,
        layout: &Layout,
        product: usize,
        rows: Range<usize>,
        out: &mut [Amplitudes],
    ) {
        let share = Vector::splat(1.0 / self.signs.len() as f64);
        out.fill([[share; TILE / LANES], [Vector::ZERO; TILE / LANES]]);
        let mut factor: Amplitudes = [[Vector::ZERO; TILE / LANES]; 2];
        for (place, axis) in layout.outer.iter().enumerate() {
            let (wave_set, first) = (
                &self.wave_sets[*axis],
                self.members[*axis][product] * self.nodes,
            );
            let mut cells = [0; TILE];
            for (cell, row) in cells.iter_mut().zip(rows.clone()) {
                *cell = layout.row_cells[row * layout.outer.len() + place];
            }
            for (node, out) in out.chunks_mut(self.signs.len()).enumerate() {
                for (factor, part) in factor.iter_mut().zip([&wave_set.real, &wave_set.imaginary]) {
                    let part = &part[(first + node) * wave_set.stride..];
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
                for ([real, imaginary], signs) in out.iter_mut().zip(&self.signs) {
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
    /// The first column that any row wants, and that each does.
    column: usize,
    firsts: &'a [usize; TILE],
    /// The factor with which the sums are added.
    share: f64,
}

/// Indexed [node][real, imaginary][frequency], with the distance between its rows.
type Transforms<T> = (T, usize);

impl Tile<'_> {
    #[inline(always)]
    fn add<S: Simd>(
        &self,
        simd: S,
        signs: usize,
        transforms: Transforms<&[f64]>,
        sums: &mut [f64],
    ) {
        let nodes = self.amplitudes.len() / signs;
        // Each row reads nearly the same transforms as the one before, and the same envelopes.
        let width = (STRIP_VALUES / (nodes * (2 * signs + 2)))
            .max(LEAST_STRIP)
            .next_multiple_of(LANES);
        for strip in (self.column..self.stride).step_by(width) {
            let end = self.stride.min(strip + width);
            let rows = (self.starts.chunks_exact(signs)).zip(sums.chunks_mut(self.stride));
            for (row, ((starts, sums), first)) in rows.zip(self.firsts).enumerate() {
                let (row, column) = ((row, &starts[..signs]), strip.max(*first));
                if column >= end {
                    continue;
                }
                let sums = sums[column..end].as_chunks_mut().0;
                match signs {
                    1 | 2 => self.add_row::<S, 1>(simd, row, (0, column), transforms, sums),
                    _ => {
                        for choice in (0..signs / 2).step_by(2) {
                            self.add_row::<S, 2>(simd, row, (choice, column), transforms, sums);
                        }
                    }
                }
            }
        }
    }

    /// Neighbouring rows touch nearly the same transforms, and a load across two recent stores
    /// waits for both. So each row is finished before the next begins.
    #[inline(always)]
    fn add_transposed<S: Simd>(
        &self,
        simd: S,
        signs: usize,
        by: &[f64],
        (transforms, length): Transforms<&mut [f64]>,
    ) {
        for (row, (starts, column)) in self.starts.chunks_exact(signs).zip(self.firsts).enumerate()
        {
            let count = self.stride - column;
            let by = by[row * self.stride + column..][..count]
                .as_chunks::<LANES>()
                .0;
            let (vector, lane) = (row % TILE / LANES, row % LANES);
            for (node, amplitudes) in self.amplitudes.chunks_exact(signs).enumerate() {
                let at = node * self.stride + column;
                let [p, q] = self
                    .envelopes
                    .map(|part| part[at..][..count].as_chunks::<LANES>().0);
                let (reals, imaginaries) = transforms[2 * node * length..].split_at_mut(length);
                for (a, start) in amplitudes.iter().zip(starts) {
                    let real = Vector::splat(self.share * a[0][vector].0[lane]);
                    let imaginary = Vector::splat(self.share * a[1][vector].0[lane]);
                    let first = start + (column - self.skipped);
                    let x = reals[first..][..count].as_chunks_mut::<LANES>().0;
                    let y = imaginaries[first..][..count].as_chunks_mut::<LANES>().0;
                    for ((x, y), (by, (p, q))) in
                        x.iter_mut().zip(y).zip(by.iter().zip(p.iter().zip(q)))
                    {
                        let (p, q) = (
                            Vector(*p).times(simd, Vector(*by)),
                            Vector(*q).times(simd, Vector(*by)),
                        );
                        *x = Vector(*x).plus(simd, real, p).minus(simd, imaginary, q).0;
                        *y = Vector(*y).minus(simd, imaginary, p).minus(simd, real, q).0;
                    }
                }
            }
        }
    }

    /// Adds to a row's sums, which start at this column, the terms of `C` choices of signs from this
    /// one on, and those of their opposites. `starts` has one for each choice.
    #[inline(always)]
    fn add_row<S: Simd, const C: usize>(
        &self,
        simd: S,
        (row, starts): (usize, &[usize]),
        (choice, column): (usize, usize),
        (transforms, length): Transforms<&[f64]>,
        sums: &mut [[f64; LANES]],
    ) {
        let (signs, vector, lane) = (starts.len(), row % TILE / LANES, row % LANES);
        let count = sums.len();
        for (node, amplitudes) in self.amplitudes.chunks_exact(signs).enumerate() {
            let at = 2 * node * length + (column - self.skipped);
            let (mut a, mut runs) = ([[Vector::ZERO; 2]; C], [[&[][..]; 4]; C]);
            for c in 0..C {
                let (own, other) = (choice + c, signs - 1 - choice - c);
                for part in 0..2 {
                    a[c][part] = Vector::splat(self.share * amplitudes[own][part][vector].0[lane]);
                    runs[c][part] = run(transforms, at + part * length + starts[own], count);
                    runs[c][2 + part] = run(transforms, at + part * length + starts[other], count);
                }
            }
            let at = node * self.stride + column;
            let envelope = [
                run(self.envelopes[0], at, count),
                run(self.envelopes[1], at, count),
            ];
            for v in 0..count {
                let (mut x, mut y) = (Vector::ZERO, Vector::ZERO);
                // Opposite choices of signs have conjugate amplitudes, and so share their products.
                for ([real, imaginary], [p, q, r, s]) in a.iter().zip(&runs) {
                    let (p, q, r, s) = (Vector(p[v]), Vector(q[v]), Vector(r[v]), Vector(s[v]));
                    let (sum, difference) = match signs {
                        1 => ([p, q], [p, q]),
                        _ => (
                            [p.add(simd, r), q.add(simd, s)],
                            [p.less(simd, r), q.less(simd, s)],
                        ),
                    };
                    x = (x.plus(simd, *real, sum[0])).minus(simd, *imaginary, difference[1]);
                    y = (y.plus(simd, *real, sum[1])).plus(simd, *imaginary, difference[0]);
                }
                let total = Vector(sums[v]).plus(simd, x, Vector(envelope[0][v]));
                sums[v] = total.minus(simd, y, Vector(envelope[1][v])).0;
            }
        }
    }
}

/// So many vectors from `start` on. Their bounds are checked here, and not in the loop over them.
#[inline(always)]
fn run(values: &[f64], start: usize, count: usize) -> &[[f64; LANES]] {
    &values[start..].as_chunks().0[..count]
}
