//! A matrix product whose right factor is packed once and used many times, and which can leave out
//! the columns before a diagonal.

use crate::{LANES, Vector, is_wide, square, transpose, with_simd};
use pulp::Simd;

/// The rows summed at once: with their vectors they fill the registers.
pub const ROWS: usize = 6;
/// The most vectors of each row that wide registers then hold.
const WIDEST: usize = 4;

/// A right factor, in panels of a vector of columns each.
#[derive(Clone, Copy)]
pub struct Panels<'a> {
    /// Indexed [panel][inner index].
    values: &'a [Vector],
    depth: usize,
    columns: usize,
}

/// The rows of a matrix, or its columns, with the distance from one to the next.
type Strided<T> = (T, usize);

/// Memory that a later product will read, and that arrives while this one keeps the processor busy.
#[derive(Clone, Copy, Default)]
pub struct Ahead {
    address: usize,
    /// Half of the bytes that are asked for at each inner index of each tile.
    step: usize,
}

impl Ahead {
    /// For so many `bytes` from `start` on, which need not be valid, over so many inner indices of
    /// all the [`tiles`](Panels::tiles).
    pub fn new(start: *const Vector, bytes: usize, steps: usize) -> Self {
        Self {
            address: start.addr(),
            step: bytes.div_ceil(2 * steps.max(1)).min(size_of::<Vector>()),
        }
    }

    #[inline(always)]
    fn advance(&mut self) {
        Vector::prefetch(std::ptr::without_provenance(self.address));
        Vector::prefetch(std::ptr::without_provenance(self.address + self.step));
        self.address += 2 * self.step;
    }
}

impl<'a> Panels<'a> {
    /// Packed `values` of a matrix with so many rows and columns.
    #[inline]
    pub fn new(values: &'a [Vector], (depth, columns): (usize, usize)) -> Self {
        Self {
            values: &values[..columns.div_ceil(LANES) * depth],
            depth,
            columns,
        }
    }

    /// Packs a matrix of this shape from its columns. The last is repeated to fill a vector.
    pub fn pack_columns(
        (values, stride): Strided<&[f64]>,
        (depth, count): (usize, usize),
        out: &mut [Vector],
    ) {
        with_simd!(|simd| {
            for (first, panel) in (0..count).step_by(LANES).zip(out.chunks_mut(depth)) {
                let column = |c: usize| &values[(count - 1).min(first + c) * stride..][..depth];
                let columns: [&[f64]; LANES] = std::array::from_fn(column);
                let (squares, rest) = panel.as_chunks_mut::<LANES>();
                for (index, square) in squares.iter_mut().enumerate() {
                    let mut rows = [&Vector::ZERO.0; LANES];
                    for (row, column) in rows.iter_mut().zip(columns) {
                        *row = &column.as_chunks().0[index];
                    }
                    transpose(
                        simd,
                        rows,
                        #[inline(always)]
                        |i, first, values| {
                            square[i].0[first..][..values.len()].copy_from_slice(values)
                        },
                    );
                }
                for (vector, i) in rest.iter_mut().zip(depth / LANES * LANES..) {
                    for (value, column) in vector.0.iter_mut().zip(columns) {
                        *value = column[i];
                    }
                }
            }
        });
    }

    /// The same from its rows.
    pub fn pack_rows(
        (values, stride): Strided<&[f64]>,
        (depth, count): (usize, usize),
        out: &mut [Vector],
    ) {
        with_simd!(|_simd| {
            for (first, panel) in (0..count).step_by(LANES).zip(out.chunks_mut(depth)) {
                let width = LANES.min(count - first);
                for (row, vector) in panel.iter_mut().enumerate() {
                    let row = &values[row * stride + first..];
                    match width {
                        LANES => *vector = Vector::load(row, 0),
                        _ => vector.0 = std::array::from_fn(|c| row[c.min(width - 1)]),
                    }
                }
            }
        });
    }

    /// The reverse of [`pack_columns`](Self::pack_columns), with each column padded to whole vectors.
    pub fn unpack(self, out: &mut [f64]) {
        let stride = self.depth.next_multiple_of(LANES);
        with_simd!(|simd| {
            for (panel, out) in (self.values.chunks(self.depth)).zip(out.chunks_mut(LANES * stride))
            {
                for top in (0..self.depth).step_by(LANES) {
                    transpose(
                        simd,
                        square(bytemuck::cast_slice(panel), top * LANES, LANES),
                        #[inline(always)]
                        |column, first, values| {
                            out[column * stride + top + first..][..values.len()]
                                .copy_from_slice(values)
                        },
                    );
                }
            }
        });
    }

    /// The tiles in a product of so many `columns` with these `firsts`.
    pub fn tiles(columns: usize, firsts: &[usize]) -> usize {
        let width = with_simd!(|simd| if is_wide(simd) { WIDEST } else { 1 }) * LANES;
        (firsts.iter().map(|first| (columns - first).div_ceil(width))).sum()
    }

    /// `sums` += so many `rows` of `left` × these panels. `firsts` has the first column wanted in
    /// each run of [`ROWS`] rows.
    pub fn add_product(
        self,
        (left, rows): (Strided<&[f64]>, usize),
        firsts: &[usize],
        sums: Strided<&mut [f64]>,
        ahead: &mut Ahead,
    ) {
        let firsts = &firsts[..rows.div_ceil(ROWS)];
        with_simd!(|simd| self.add_strips(
            (simd, is_wide(simd)),
            (left, rows),
            firsts,
            sums,
            ahead
        ));
    }

    /// A strip of the panels stays in the first cache while every row passes it.
    #[inline(always)]
    fn add_strips<S: Simd>(
        self,
        (simd, wide): (S, bool),
        ((left, distance), rows): (Strided<&[f64]>, usize),
        firsts: &[usize],
        (sums, stride): Strided<&mut [f64]>,
        ahead: &mut Ahead,
    ) {
        let (panels, mut end) = (self.columns.div_ceil(LANES), 0);
        while end < panels {
            let strip = end;
            // A narrow strip has too few sums to keep the processor busy.
            end += match panels - strip {
                _ if !wide => 1,
                5 | 6 | 9 => 3,
                rest => rest.min(WIDEST),
            };
            for (top, first) in (0..).step_by(ROWS).zip(firsts) {
                let panel = strip.max(first / LANES);
                if panel >= end {
                    continue;
                }
                let mut aside = None;
                let left = ((&left[top * distance..], distance), ROWS.min(rows - top));
                let sums = &mut sums[top * stride + panel * LANES..];
                // A tile is whole vectors, so one that would pass the last column is summed aside.
                let width = self.columns.min(end * LANES) - panel * LANES;
                let tile = match width % LANES {
                    0 => (&mut *sums, stride),
                    _ => (
                        aside
                            .insert([[0.0; WIDEST * LANES]; ROWS])
                            .as_flattened_mut(),
                        WIDEST * LANES,
                    ),
                };
                match end - panel {
                    4 if wide => self.add_rows::<S, 4>(simd, left, panel, tile, ahead),
                    3 if wide => self.add_rows::<S, 3>(simd, left, panel, tile, ahead),
                    2 if wide => self.add_rows::<S, 2>(simd, left, panel, tile, ahead),
                    _ => self.add_rows::<S, 1>(simd, left, panel, tile, ahead),
                }
                for (row, terms) in aside.iter().flatten().take(left.1).enumerate() {
                    let sums = sums[row * stride..][..width].iter_mut();
                    sums.zip(terms).for_each(|(sum, term)| *sum += term);
                }
            }
        }
    }

    #[inline(always)]
    fn add_rows<S: Simd, const V: usize>(
        self,
        simd: S,
        left: (Strided<&[f64]>, usize),
        panel: usize,
        sums: Strided<&mut [f64]>,
        ahead: &mut Ahead,
    ) {
        match left.1 {
            ..=2 => self.add_tile::<S, 2, V>(simd, left, panel, sums, ahead),
            3 | 4 => self.add_tile::<S, 4, V>(simd, left, panel, sums, ahead),
            _ => self.add_tile::<S, ROWS, V>(simd, left, panel, sums, ahead),
        }
    }

    /// Up to `R` rows of `V` vectors.
    #[inline(always)]
    #[expect(
        clippy::needless_range_loop,
        reason = "fixed counts unroll into registers"
    )]
    fn add_tile<S: Simd, const R: usize, const V: usize>(
        self,
        simd: S,
        ((left, distance), count): (Strided<&[f64]>, usize),
        panel: usize,
        (sums, stride): Strided<&mut [f64]>,
        ahead: &mut Ahead,
    ) {
        let depth = self.depth;
        let (mut rows, mut panels) = ([&left[..depth]; R], [&self.values[..depth]; V]);
        for (r, row) in rows.iter_mut().enumerate() {
            *row = &left[r.min(count - 1) * distance..][..depth];
        }
        for (v, values) in panels.iter_mut().enumerate() {
            *values = &self.values[(panel + v) * depth..][..depth];
        }
        let (mut totals, mut cursor) = ([[Vector::ZERO; V]; R], *ahead);
        for i in 0..depth {
            cursor.advance();
            for r in 0..R {
                for v in 0..V {
                    // SAFETY: each has `depth` items. Their lengths would not fit in the registers.
                    let (a, b) = unsafe { (rows[r].get_unchecked(i), panels[v].get_unchecked(i)) };
                    totals[r][v] = totals[r][v].plus(simd, Vector::splat(*a), *b);
                }
            }
        }
        *ahead = cursor;
        for r in 0..R {
            if r < count {
                let row = &mut sums[r * stride..][..V * LANES];
                for v in 0..V {
                    (Vector::load(row, v * LANES).add(simd, totals[r][v])).store(row, v * LANES);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shape_gives_the_plain_product_from_the_first_column_on() {
        let whole = |count: usize| (0..count).map(|i| (i * i % 23) as f64 - 9.0).collect();
        for (rows, columns, depth) in (1..18).map(|n| (n, 1 + 13 * n % 83, 1 + 7 * n % 20)) {
            let (left, right): (Vec<f64>, Vec<f64>) = (whole(rows * depth), whole(columns * depth));
            let (firsts, stride) = ([0, LANES, 0], columns.next_multiple_of(LANES));
            let (mut sums, ahead) = (vec![1.0; rows * stride], &mut Ahead::default());
            let values = &mut vec![Vector::ZERO; stride / LANES * depth];
            Panels::pack_columns((&right, depth), (depth, columns), values);
            let (panels, factor) = (
                Panels::new(values, (depth, columns)),
                ((&left[..], depth), rows),
            );
            let firsts = &firsts[..rows.div_ceil(ROWS)];
            panels.add_product(factor, firsts, (&mut sums, stride), ahead);
            // Both widths of strip, whichever this processor takes.
            for wide in [false, true] {
                panels.add_strips(
                    (pulp::Scalar, wide),
                    factor,
                    firsts,
                    (&mut sums, stride),
                    ahead,
                );
            }
            for (r, row) in left.chunks(depth).enumerate() {
                for (c, column) in right.chunks(depth).enumerate() {
                    let product: f64 = row.iter().zip(column).map(|(a, b)| a * b).sum();
                    let added = if c < firsts[r / ROWS] { 0.0 } else { product };
                    assert_eq!(sums[r * stride + c], 1.0 + 3.0 * added);
                }
            }
            let mut unpacked = vec![0.0; stride * depth.next_multiple_of(LANES)];
            panels.unpack(&mut unpacked);
            let found = unpacked.chunks(depth.next_multiple_of(LANES));
            assert!((right.chunks(depth).zip(found)).all(|(own, found)| *own == found[..depth]));
        }
    }
}
