//! A matrix kept in less memory, since its product takes as long as reading it.
//!
//! Where kr is small, a panel of columns has low rank, and is kept as U V. Each entry keeps its own
//! accuracy, so the product is as good for every vector.

use crate::rows::{add_scaled, dot};
use besselrot_kernels::{Buffer, LANES, Vector, pulp::Simd, with_simd};
use std::ops::Range;

/// The columns in a panel: about an e-fold of k in a Boltzmann code's table.
const PANEL: usize = 64;
/// The values by which fetching runs ahead of reading: a tenth of the first cache.
const LEAD: usize = 384;
/// Entries of alternating sign are the spline's ringing from rows that weigh far more. A P that falls
/// steeply cancels them by many digits, so they may err only by as much as an elimination rounds.
const RINGING_ERROR: f64 = 4.0 * f64::EPSILON;

pub(super) struct Compact {
    panels: Vec<Panel>,
    /// In the order in which a product reads them.
    values: Buffer,
}

struct Panel {
    columns: Range<usize>,
    /// Among the values: the rows of V, unless the panel is kept whole.
    right: Option<Range<usize>>,
    /// The columns of U, or its own.
    left: Range<usize>,
}

impl Compact {
    /// Each entry to within `error` of the largest among it and its two neighbours in the row.
    pub fn new(matrix: &[f64], columns: usize, error: f64) -> Self {
        let mut values = Vec::new();
        let mut push = |part: Vec<f64>| {
            values.extend(&part);
            values.len() - part.len()..values.len()
        };
        let panel = |start: usize| {
            let own = start..columns.min(start + PANEL);
            let rows = || matrix.chunks(columns).map(|row| &row[own.clone()]);
            let found =
                (own.len() == PANEL).then(|| factorise(rows().flatten().copied().collect(), error));
            let (left, right) = found.flatten().unzip();
            let whole = || (0..own.len()).flat_map(|i| rows().map(move |row| row[i]));
            Panel {
                right: right.map(&mut push),
                left: push(left.unwrap_or_else(|| whole().collect())),
                columns: own,
            }
        };
        let panels = (0..columns).step_by(PANEL).map(panel).collect();
        let values = Buffer::of(&values);
        Self { panels, values }
    }

    /// Sets `out` to the product with `p`.
    pub fn apply(&self, p: &[f64], out: &mut [f64]) {
        let mut mixed = [0.0; PANEL];
        out.fill(0.0);
        with_simd!(|simd| {
            for panel in &self.panels {
                let mut by = &p[panel.columns.clone()];
                if let Some(right) = &panel.right {
                    let rows = self.values[right.clone()].chunks_exact(PANEL);
                    for (mixed, row) in mixed.iter_mut().zip(rows) {
                        *mixed = panel_dot(simd, row, by);
                    }
                    by = &mixed[..right.len() / PANEL];
                }
                add_combination(&self.values[panel.left.clone()], by, out);
            }
        });
    }

    /// Adds the transpose's product with `weights` to `out`.
    pub fn add_transposed(&self, weights: &[f64], out: &mut [f64]) {
        for panel in &self.panels {
            let columns = self.values[panel.left.clone()].chunks(weights.len());
            let found = Vec::from_iter(columns.map(|column| dot(column, weights)));
            let sums = &mut out[panel.columns.clone()];
            match &panel.right {
                None => add_scaled(sums, 1.0, &found),
                Some(right) => add_combination(&self.values[right.clone()], &found, sums),
            }
        }
    }
}

#[inline(always)]
fn fetch_beyond(values: &[f64]) {
    for at in (0..values.len()).step_by(LANES) {
        Vector::prefetch(values.as_ptr().wrapping_add(LEAD + at).cast());
    }
}

/// Σ aᵢ bᵢ over a panel.
#[inline(always)]
fn panel_dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    fetch_beyond(&a[..PANEL]);
    let mut sum = Vector::ZERO;
    for at in (0..PANEL).step_by(LANES) {
        sum = sum.plus(simd, Vector::load(a, at), Vector::load(b, at));
    }
    sum.total()
}

/// `sums` += Σ `by`ᵢ × the i-th of the vectors. Four at a time share the reading of the sums.
#[inline(always)]
fn add_combination(vectors: &[f64], by: &[f64], sums: &mut [f64]) {
    let (count, (fours, rest)) = (sums.len(), by.as_chunks::<4>());
    let (grouped, single) = vectors.split_at(4 * count * fours.len());
    for (four, by) in grouped.chunks_exact(4 * count).zip(fours) {
        fetch_beyond(four);
        let (a, b) = (&four[..count], &four[count..][..count]);
        let (c, d) = (&four[2 * count..][..count], &four[3 * count..][..count]);
        for i in 0..count {
            sums[i] += (by[0] * a[i] + by[1] * b[i]) + (by[2] * c[i] + by[3] * d[i]);
        }
    }
    for (vector, by) in single.chunks_exact(count).zip(rest) {
        add_scaled(sums, *by, vector);
    }
}

/// The columns of U, and V, by elimination with complete pivoting. None if they would save nothing.
fn factorise(mut rest: Vec<f64>, error: f64) -> Option<(Vec<f64>, Vec<f64>)> {
    let largest = |row: &[f64]| row.iter().fold(0.0, |most, entry| entry.abs().max(most));
    let near = |row: &[f64], i: usize| largest(&row[i.saturating_sub(1)..PANEL.min(i + 2)]);
    let share = |row: &[f64], i: usize| {
        let mut pairs = row[i.saturating_sub(1)..PANEL.min(i + 2)].windows(2);
        match pairs.all(|pair| (pair[0] < 0.0) != (pair[1] < 0.0)) {
            true => RINGING_ERROR,
            false => error,
        }
    };
    let allowed = rest
        .chunks(PANEL)
        .flat_map(|row| (0..PANEL).map(|i| share(row, i) * near(row, i)));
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
        if left.len() + right.len() + rows + PANEL >= rest.len() {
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
        left.extend(column);
        right.extend(row);
    }
    Some((left, right))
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
    let kept: usize = compact.panels.iter().map(|panel| panel.left.len()).sum();
    assert!(2 * (kept / rows).next_multiple_of(LANES) < columns);
    assert!(3 * compact.values.len() < 2 * matrix.len());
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
