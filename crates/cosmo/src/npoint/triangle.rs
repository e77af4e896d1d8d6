//! The matrix product that joins two triangles.

use besselrot_kernels::{Matrix, add_product};

/// The product is formed in strips of at least this many rows, which keeps it fast and in cache.
const STRIP: usize = 96;

/// How the bins of a triangle's two sides give a row of a block.
#[derive(Clone, Copy)]
pub(super) enum Sides {
    /// In their order.
    Straight,
    /// In the other order.
    Exchanged,
    /// The sum of both orders, in the rows with r₁ ≤ r₂.
    Both,
}

impl Sides {
    /// For each two bins, their row and how often they count in it.
    fn rows(self, n: usize) -> Vec<(usize, f64)> {
        let row = |(a, b): (usize, usize)| match self {
            Self::Straight => (a * n + b, 1.0),
            Self::Exchanged => (b * n + a, 1.0),
            Self::Both => {
                let (lo, hi) = (a.min(b), a.max(b));
                (
                    lo * n - lo * (lo + 1) / 2 + hi,
                    if a == b { 2.0 } else { 1.0 },
                )
            }
        };
        (0..n * n).map(|pair| row((pair / n, pair % n))).collect()
    }
}

/// The values that [`add_joined`] holds, with factors of this many `terms`.
pub(super) fn scratch(terms: usize, n: usize) -> usize {
    (2 * terms + STRIP + n) * n * n
}

/// Adds Σₜ `first`(t; r₁, r₁′) `second`(t; r₂, r₂′) to the block `sum`, for `n` bins.
pub(super) fn add_joined(
    sum: &mut [f64],
    sides: [Sides; 2],
    n: usize,
    first: &[f64],
    second: &[f64],
) {
    let ([rows, columns], pairs) = (sides.map(|sides| sides.rows(n)), n * n);
    let (width, terms) = (columns[pairs - 1].0 + 1, first.len() / pairs);
    let (step, mut strip) = (STRIP.div_ceil(n), Vec::new());
    for start in (0..n).step_by(step) {
        let height = step.min(n - start) * n;
        strip.clear();
        strip.resize(height * pairs, 0.0);
        let left = Matrix::new(&first[start * n..], terms, height, pairs).transposed();
        add_product(
            &mut strip,
            pairs,
            left,
            Matrix::new(second, terms, pairs, pairs),
        );
        for (pair, values) in (start * n..).zip(strip.chunks(pairs)) {
            let (rows, columns) = (&rows[pair / n * n..][..n], &columns[pair % n * n..][..n]);
            for ((row, times), values) in rows.iter().zip(values.chunks(n)) {
                let line = &mut sum[row * width..][..width];
                for ((column, again), value) in columns.iter().zip(values) {
                    line[*column] += times * again * value;
                }
            }
        }
    }
}
