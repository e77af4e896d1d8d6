//! The sums of a line of rows, along which only one outer factor changes.
//!
//! With A that factor's envelope and B the inner one's, they are Σₙ Re(Bₙ (Aₙ V₊ + Āₙ V₋)), where V₊
//! and V₋ are read at the sum and the difference of the two radii. For two factors V is the
//! transform itself. For more it has the other factors' waves in it, which are then summed once for
//! the line and not at each of its points.

use crate::kernels::{LANES, Vector};
use pulp::Simd;

/// The transforms and envelopes that one row of a strip of columns reads: within the first cache.
pub(super) const STRIP_VALUES: usize = 3 << 10;
/// The most vectors of a row that are summed at once, and so share the reading of its amplitudes.
pub(super) const ABREAST: usize = 4;

/// Complex numbers, with the distance from those of one node to the next one's.
#[derive(Clone, Copy)]
pub(super) struct ByNode<'a> {
    pub real: &'a [f64],
    pub imaginary: &'a [f64],
    pub stride: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Row {
    /// The first column wanted, on a vector's edge, and where V₊ and V₋ are for that column.
    pub first: usize,
    pub starts: [usize; 2],
}

pub(super) struct Line<'a> {
    pub nodes: usize,
    pub rows: &'a [Row],
    /// A for each row, B for each column, and V.
    pub amplitudes: ByNode<'a>,
    pub envelopes: ByNode<'a>,
    pub transforms: ByNode<'a>,
    /// The factor with which the sums are added.
    pub share: f64,
}

impl ByNode<'_> {
    /// `count` vectors of a node's real and imaginary parts, from `at` on.
    #[inline(always)]
    fn run(&self, node: usize, at: usize, count: usize) -> [&[[f64; LANES]]; 2] {
        let (start, end) = (
            node * self.stride + at,
            node * self.stride + at + count * LANES,
        );
        [
            &self.real[start..end].as_chunks().0[..count],
            &self.imaginary[start..end].as_chunks().0[..count],
        ]
    }
}

impl Line<'_> {
    /// Adds to so many `columns` of each row. The rows of `sums` are `distance` apart. `wide`
    /// registers take more at once.
    #[inline(always)]
    pub fn add<S: Simd>(
        &self,
        (simd, wide): (S, bool),
        columns: usize,
        sums: &mut [f64],
        distance: usize,
    ) {
        let least = self
            .rows
            .iter()
            .map(|row| row.first)
            .fold(columns, usize::min);
        // Each row reads nearly the same transforms as the one before, and the same envelopes.
        let width = (STRIP_VALUES / (6 * self.nodes))
            .max(1)
            .next_multiple_of(ABREAST * LANES);
        for strip in (least..columns).step_by(width) {
            let (end, mut is_done) = (columns.min(strip + width), [false; LANES]);
            for (index, row) in self.rows.iter().enumerate() {
                if std::mem::take(&mut is_done[index % LANES]) {
                    continue;
                }
                let twin = self
                    .rows
                    .get(index + LANES)
                    .filter(|twin| wide && row.leads(twin));
                is_done[index % LANES] = twin.is_some();
                let mut column = strip.max(row.first);
                while column < end {
                    let (at, sums) = ((index, column), (&mut *sums, distance));
                    column += match twin {
                        Some(_) => {
                            self.add_some::<S, 2>((simd, wide), at, (end - column) / LANES, sums)
                        }
                        None => {
                            self.add_some::<S, 1>((simd, wide), at, (end - column) / LANES, sums)
                        }
                    };
                }
            }
        }
    }

    /// Adds as many of the vectors that are `left` as suit the registers, and returns their length.
    #[inline(always)]
    fn add_some<S: Simd, const R: usize>(
        &self,
        (simd, wide): (S, bool),
        at: (usize, usize),
        left: usize,
        sums: (&mut [f64], usize),
    ) -> usize {
        match left {
            ..=1 => self.add_vectors::<S, R, 1>(simd, at, sums),
            3 | 5 | 6 | 9 if wide => self.add_vectors::<S, R, 3>(simd, at, sums),
            ABREAST.. if wide => self.add_vectors::<S, R, ABREAST>(simd, at, sums),
            _ => self.add_vectors::<S, R, 2>(simd, at, sums),
        }
    }

    /// `V` vectors of a row from this column on, and with `R` = 2 those of the row that it leads.
    #[inline(always)]
    #[expect(
        clippy::needless_range_loop,
        reason = "fixed counts unroll into registers"
    )]
    fn add_vectors<S: Simd, const R: usize, const V: usize>(
        &self,
        simd: S,
        (index, column): (usize, usize),
        (sums, distance): (&mut [f64], usize),
    ) -> usize {
        let Row { first, starts } = self.rows[index];
        let (above, below) = (starts[0] + (column - first), starts[1] + (column - first));
        let mut totals = [[Vector::ZERO; V]; R];
        for node in 0..self.nodes {
            let [p, q] = self.envelopes.run(node, column, V);
            let [a, b] = self.transforms.run(node, above, V + R - 1);
            let [c, d] = self
                .transforms
                .run(node, below - (R - 1) * LANES, V + R - 1);
            for v in 0..V {
                for r in 0..R {
                    let at = node * self.amplitudes.stride + index + r * LANES;
                    let real = Vector::splat(self.amplitudes.real[at]);
                    let imaginary = Vector::splat(self.amplitudes.imaginary[at]);
                    let (a, b) = (Vector(a[v + r]), Vector(b[v + r]));
                    let (c, d) = (Vector(c[v + R - 1 - r]), Vector(d[v + R - 1 - r]));
                    let x =
                        (real.times(simd, a.add(simd, c))).minus(simd, imaginary, b.less(simd, d));
                    let y =
                        (real.times(simd, b.add(simd, d))).plus(simd, imaginary, a.less(simd, c));
                    totals[r][v] =
                        totals[r][v]
                            .plus(simd, x, Vector(p[v]))
                            .minus(simd, y, Vector(q[v]));
                }
            }
        }
        for r in 0..R {
            let sums = &mut sums[(index + r * LANES) * distance + column..][..V * LANES];
            for v in 0..V {
                let sum = Vector::load(sums, v * LANES);
                (sum.plus(simd, Vector::splat(self.share), totals[r][v])).store(sums, v * LANES);
            }
        }
        V * LANES
    }
}

impl Row {
    /// Whether the other row reads this one's V₊ a vector later and its V₋ a vector earlier, as on a
    /// lattice, so that the two can share their loads. Those cross cache lines, and set the pace.
    #[inline(always)]
    fn leads(&self, other: &Self) -> bool {
        let Some(later) = other.first.checked_sub(self.first) else {
            return false;
        };
        other.starts[0] == self.starts[0] + later + LANES
            && other.starts[1] + LANES == self.starts[1] + later
            && self.starts[1] >= LANES
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::draw;
    use num_complex::Complex64;

    /// The logic of both widths, whatever the processor, with and without a diagonal.
    #[test]
    fn both_widths_give_the_plain_sums_on_a_lattice() {
        let (nodes, stride, mut state) = (20, 300, 0);
        let parts: [Vec<f64>; 6] =
            std::array::from_fn(|_| (0..nodes * stride).map(|_| draw(&mut state)).collect());
        let [amplitudes, envelopes, transforms] = [0, 2, 4].map(|i| ByNode {
            real: &parts[i],
            imaginary: &parts[i + 1],
            stride,
        });
        let at = |all: ByNode<'_>, node: usize, i: usize| {
            Complex64::new(
                all.real[node * stride + i],
                all.imaginary[node * stride + i],
            )
        };
        for (count, vectors, slant) in [(1, 1, 0), (21, 3, 0), (37, 5, 1), (30, 9, 1), (17, 11, 0)]
        {
            let row = |i: usize| {
                let first = slant * i / LANES * LANES;
                let starts = [150 + i + first, count - 1 - i + first];
                Row { first, starts }
            };
            let (rows, columns) = (Vec::from_iter((0..count).map(row)), vectors * LANES);
            let line = Line {
                nodes,
                rows: &rows,
                amplitudes,
                envelopes,
                transforms,
                share: 0.5,
            };
            for wide in [false, true] {
                let mut sums = vec![1.0; count * columns];
                line.add((pulp::Scalar::new(), wide), columns, &mut sums, columns);
                for (i, row) in rows.iter().enumerate() {
                    for column in row.first..columns {
                        let term = |n: usize| {
                            let [sum, difference] = row
                                .starts
                                .map(|start| at(transforms, n, start + column - row.first));
                            let a = at(amplitudes, n, i);
                            (at(envelopes, n, column) * (a * sum + a.conj() * difference)).re
                        };
                        let wanted = 1.0 + 0.5 * (0..nodes).map(term).sum::<f64>();
                        assert!((sums[i * columns + column] - wanted).abs() < 1e-13);
                    }
                }
            }
        }
    }
}
