//! A matrix kept in less memory, since its product takes as long as reading it.
//!
//! Where kr is small, a panel of columns has low rank, and is kept as U V. The other panels and
//! every U stand side by side in one dense matrix. Each entry keeps its own accuracy, so the
//! product is as good for every vector.

use besselrot_kernels::{Buffer, LANES, Vector, pulp::Simd, with_simd};
use std::ops::Range;

/// The columns in a panel: about an e-fold of k in a Boltzmann code's table.
const PANEL: usize = 64;

pub(super) struct Compact {
    panels: Vec<Panel>,
    /// Rows of `width` entries, which is a multiple of [`LANES`].
    dense: Buffer,
    width: usize,
}

struct Panel {
    columns: Range<usize>,
    /// Its columns of the dense matrix.
    place: Range<usize>,
    /// V, in rows of [`PANEL`]. None if the panel is kept whole.
    factor: Option<Buffer>,
}

impl Compact {
    /// Each entry to within `error` of the largest among it and its two neighbours in the row.
    pub fn new(matrix: &[f64], columns: usize, error: f64) -> Self {
        let (mut panels, mut kept) = (Vec::new(), Vec::<Vec<f64>>::new());
        for start in (0..columns).step_by(PANEL) {
            let (range, first) = (start..columns.min(start + PANEL), kept.len());
            let rows = || matrix.chunks(columns).map(|row| &row[range.clone()]);
            let found = (range.len() == PANEL)
                .then(|| factorise(rows().flatten().copied().collect(), error));
            let (left, factor) = found.flatten().unzip();
            let whole = || {
                (0..range.len())
                    .map(|i| rows().map(|row| row[i]).collect())
                    .collect()
            };
            kept.extend(left.unwrap_or_else(whole));
            panels.push(Panel {
                columns: range,
                place: first..kept.len(),
                factor,
            });
        }
        let width = kept.len().max(1).next_multiple_of(LANES);
        let mut dense = Buffer::zeros(matrix.len() / columns * width);
        for (i, column) in kept.iter().enumerate() {
            (dense[i..].iter_mut().step_by(width).zip(column)).for_each(|(to, from)| *to = *from);
        }
        Self {
            panels,
            dense,
            width,
        }
    }

    /// Sets `out` to the product with `p`.
    pub fn apply(&self, p: &[f64], out: &mut [f64]) {
        let mut gathered = Buffer::zeros(self.width);
        with_simd!(|simd| {
            for Panel {
                columns,
                place,
                factor,
            } in &self.panels
            {
                let (own, to) = (&p[columns.clone()], &mut gathered[place.clone()]);
                match factor {
                    None => to.copy_from_slice(own),
                    Some(factor) => multiply(simd, factor.vectors(), own, to),
                }
            }
            multiply(simd, self.dense.vectors(), &gathered, out);
        });
    }

    /// Adds the transpose's product with `weights` to `out`.
    pub fn add_transposed(&self, weights: &[f64], out: &mut [f64]) {
        let add = |sums: &mut [f64], rows: &[f64], by: &[f64]| {
            for (row, by) in rows.chunks(sums.len()).zip(by) {
                (sums.iter_mut().zip(row)).for_each(|(sum, entry)| *sum += by * entry);
            }
        };
        let mut gathered = vec![0.0; self.width];
        add(&mut gathered, &self.dense, weights);
        for Panel {
            columns,
            place,
            factor,
        } in &self.panels
        {
            let (to, own) = (&mut out[columns.clone()], &gathered[place.clone()]);
            match factor {
                None => add(to, own, &[1.0]),
                Some(factor) => add(to, factor, own),
            }
        }
    }
}

/// Sets `out` to the product of a matrix and a vector of whole lanes. Four rows at a time keep
/// enough sums in flight.
#[inline(always)]
fn multiply<S: Simd>(simd: S, matrix: &[Vector], vector: &[f64], out: &mut [f64]) {
    let (lanes, _) = vector.as_chunks::<LANES>();
    let count = lanes.len();
    for (out, rows) in out.chunks_mut(4).zip(matrix.chunks(4 * count)) {
        let row = |i: usize| &rows[i.min(out.len() - 1) * count..][..count];
        let (rows, mut sums) = ([row(0), row(1), row(2), row(3)], [Vector::ZERO; 4]);
        for (i, lane) in lanes.iter().enumerate() {
            for (sum, row) in sums.iter_mut().zip(rows) {
                *sum = sum.plus(simd, row[i], Vector(*lane));
            }
        }
        for (out, sum) in out.iter_mut().zip(sums) {
            *out = sum.total();
        }
    }
}

/// The columns of U, and V, by elimination with complete pivoting. None if they would save nothing.
fn factorise(mut rest: Vec<f64>, error: f64) -> Option<(Vec<Vec<f64>>, Buffer)> {
    let largest = |row: &[f64]| row.iter().fold(0.0, |most, entry| entry.abs().max(most));
    let near = |row: &[f64], i: usize| largest(&row[i.saturating_sub(1)..PANEL.min(i + 2)]);
    let allowed = rest
        .chunks(PANEL)
        .flat_map(|row| (0..PANEL).map(|i| error * near(row, i)));
    let allowed: Vec<f64> = allowed.collect();
    // Pivots are compared as if every row and every column had one size.
    let row_sizes: Vec<f64> = rest.chunks(PANEL).map(largest).collect();
    let mut column_sizes = [0.0f64; PANEL];
    for (at, entry) in rest.iter().enumerate() {
        column_sizes[at % PANEL] =
            column_sizes[at % PANEL].max(entry.abs() / row_sizes[at / PANEL]);
    }
    let (rows, mut left, mut right) = (row_sizes.len(), Vec::new(), Vec::new());
    while rest
        .iter()
        .zip(&allowed)
        .any(|(entry, allowed)| entry.abs() > *allowed)
    {
        if (left.len() + 1) * (rows + PANEL) >= rest.len() {
            return None;
        }
        let size = |at: &usize| rest[*at].abs() / row_sizes[at / PANEL] / column_sizes[at % PANEL];
        let candidates = (0..rest.len()).filter(|at| rest[*at] != 0.0);
        let pivot = candidates.max_by(|a, b| size(a).total_cmp(&size(b)))?;
        let column: Vec<f64> = rest.chunks(PANEL).map(|row| row[pivot % PANEL]).collect();
        let row = rest[pivot / PANEL * PANEL..][..PANEL].iter();
        let row: Vec<f64> = row.map(|entry| entry / rest[pivot]).collect();
        if !row.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        for (rest, by) in rest.chunks_mut(PANEL).zip(&column) {
            (rest.iter_mut().zip(&row)).for_each(|(rest, entry)| *rest -= by * entry);
        }
        left.push(column);
        right.extend(row);
    }
    Some((left, Buffer::of(&right)))
}

#[test]
fn every_entry_keeps_its_accuracy_in_less_memory() {
    let (rows, columns) = (37, 700);
    let entry = |at: usize| {
        let x = (1 + at / columns) as f64 * (0.015 * (at % columns) as f64 - 8.0).exp();
        x.powi(4) / (1.0 + x.powi(5)) * x.cos()
    };
    let matrix: Vec<f64> = (0..rows * columns).map(entry).collect();
    let compact = Compact::new(&matrix, columns, 1e-10);
    assert!(2 * compact.width < columns);
    for (i, row) in matrix.chunks(columns).enumerate() {
        let mut found = vec![0.0; columns];
        compact.add_transposed(
            &Vec::from_iter((0..rows).map(|j| f64::from(i == j))),
            &mut found,
        );
        for (found, near) in found[1..].iter().zip(row.windows(3)) {
            assert!((found - near[1]).abs() <= 1e-10 * near.iter().map(|e| e.abs()).sum::<f64>());
        }
        let mut out = vec![0.0; rows];
        compact.apply(row, &mut out);
        assert!((out[i] / row.iter().map(|e| e * e).sum::<f64>() - 1.0).abs() < 1e-9);
    }
}
