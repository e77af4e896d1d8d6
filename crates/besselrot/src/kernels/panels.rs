//! A matrix product whose right factor is packed once and used many times, and which can leave out
//! the columns before a diagonal.

use super::{LANES, Vector, transpose, with_simd};
use pulp::Simd;

/// The rows summed at once: with their vectors they fill the registers.
pub(crate) const ROWS: usize = 6;

/// The right factor, indexed [vector of columns][inner index].
#[derive(Default)]
pub(crate) struct Panels {
    values: Vec<Vector>,
    panels: usize,
    depth: usize,
}

impl Panels {
    /// Takes `columns`, each of `depth` values in a row. The last is repeated to fill a vector.
    pub fn pack(&mut self, columns: &[f64], depth: usize) {
        let count = columns.len() / depth;
        (self.panels, self.depth) = (count.div_ceil(LANES), depth);
        if self.values.len() < self.panels * depth {
            self.values.resize(self.panels * depth, Vector::ZERO);
        }
        with_simd!(|simd| {
            for (columns, panel) in columns
                .chunks(LANES * depth)
                .zip(self.values.chunks_mut(depth))
            {
                let last = columns.len() - depth;
                let columns: [&[f64]; LANES] =
                    std::array::from_fn(|c| &columns[last.min(c * depth)..][..depth]);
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

    /// Takes `depth` rows of whole vectors.
    pub fn pack_rows(&mut self, rows: &[f64], depth: usize) {
        (self.panels, self.depth) = (rows.len() / depth / LANES, depth);
        self.values.clear();
        for first in (0..self.panels * LANES).step_by(LANES) {
            let rows = rows.chunks_exact(self.panels * LANES);
            self.values.extend(rows.map(|row| Vector::load(row, first)));
        }
    }

    /// `sums` += `left` × these panels, with the rows of `sums` `stride` apart. `firsts` has the
    /// first column wanted in each run of [`ROWS`] rows.
    pub fn add_product(&self, left: &[f64], firsts: &[usize], sums: &mut [f64], stride: usize) {
        with_simd!(|simd| self.add_strips(simd, is_wide(simd), left, firsts, sums, stride));
    }

    /// A strip of the panels stays in the first cache while every row passes it.
    #[inline(always)]
    fn add_strips<S: Simd>(
        &self,
        simd: S,
        wide: bool,
        left: &[f64],
        firsts: &[usize],
        sums: &mut [f64],
        stride: usize,
    ) {
        let width = if wide { 3 } else { 1 };
        for strip in (0..self.panels).step_by(width) {
            let end = self.panels.min(strip + width);
            for (run, (left, first)) in left.chunks(ROWS * self.depth).zip(firsts).enumerate() {
                let panel = strip.max(first / LANES);
                if panel >= end {
                    continue;
                }
                let sums = &mut sums[run * ROWS * stride + panel * LANES..];
                match end - panel {
                    3 if wide => self.add_rows::<S, 3>(simd, left, panel, sums, stride),
                    2 if wide => self.add_rows::<S, 2>(simd, left, panel, sums, stride),
                    _ => self.add_rows::<S, 1>(simd, left, panel, sums, stride),
                }
            }
        }
    }

    #[inline(always)]
    fn add_rows<S: Simd, const V: usize>(
        &self,
        simd: S,
        left: &[f64],
        panel: usize,
        sums: &mut [f64],
        stride: usize,
    ) {
        if left.len() <= 2 * self.depth {
            self.add_tile::<S, 2, V>(simd, left, panel, sums, stride);
        } else if left.len() <= 4 * self.depth {
            self.add_tile::<S, 4, V>(simd, left, panel, sums, stride);
        } else {
            self.add_tile::<S, ROWS, V>(simd, left, panel, sums, stride);
        }
    }

    /// Up to `R` rows of `V` vectors.
    #[inline(always)]
    fn add_tile<S: Simd, const R: usize, const V: usize>(
        &self,
        simd: S,
        left: &[f64],
        panel: usize,
        sums: &mut [f64],
        stride: usize,
    ) {
        let depth = self.depth;
        let (mut rows, mut panels) = ([&left[..depth]; R], [&self.values[..depth]; V]);
        for (r, row) in rows.iter_mut().enumerate() {
            *row = &left[(left.len() - depth).min(r * depth)..][..depth];
        }
        for (v, values) in panels.iter_mut().enumerate() {
            *values = &self.values[(panel + v) * depth..][..depth];
        }
        let mut totals = [[Vector::ZERO; V]; R];
        for i in 0..depth {
            // The next strip may be as far off as main memory, and arrives while this one is used.
            Vector::prefetch(panels[V - 1].as_ptr().wrapping_add(depth + i));
            for r in 0..R {
                for v in 0..V {
                    totals[r][v] = totals[r][v].plus(simd, Vector::splat(rows[r][i]), panels[v][i]);
                }
            }
        }
        for (r, totals) in totals.into_iter().enumerate() {
            if r * depth < left.len() {
                let row = &mut sums[r * stride..][..V * LANES];
                for (v, total) in totals.into_iter().enumerate() {
                    (Vector::load(row, v * LANES).plus(simd, Vector::splat(1.0), total))
                        .store(row, v * LANES);
                }
            }
        }
    }
}

/// Whether the registers hold three vectors for each row.
#[inline(always)]
fn is_wide<S: Simd>(_simd: S) -> bool {
    S::REGISTER_COUNT * S::F64_LANES >= 256
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shape_gives_the_plain_product_from_the_first_column_on() {
        let whole = |count: usize| (0..count).map(|i| (i * i % 23) as f64 - 9.0).collect();
        let mut panels = Panels::default();
        for (rows, columns, depth) in (1..15).map(|n| (n, 1 + 5 * n % 43, 1 + 7 * n % 20)) {
            let (left, right): (Vec<f64>, Vec<f64>) = (whole(rows * depth), whole(columns * depth));
            let (firsts, stride) = ([0, LANES, 0], columns.next_multiple_of(LANES));
            let mut sums = vec![1.0; rows * stride];
            panels.pack(&right, depth);
            panels.add_product(&left, &firsts, &mut sums, stride);
            // Both widths of strip, whichever this processor takes.
            for wide in [false, true] {
                panels.add_strips(pulp::Scalar, wide, &left, &firsts, &mut sums, stride);
            }
            for (r, row) in left.chunks(depth).enumerate() {
                for (c, column) in right.chunks(depth).enumerate() {
                    let product: f64 = row.iter().zip(column).map(|(a, b)| a * b).sum();
                    let added = if c < firsts[r / ROWS] { 0.0 } else { product };
                    assert_eq!(sums[r * stride + c], 1.0 + 3.0 * added);
                }
            }
        }
    }
}
