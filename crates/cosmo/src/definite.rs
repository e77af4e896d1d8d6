//! The test that a covariance is positive definite: Cholesky's factorisation A = UᵀU.
//!
//! U is kept in panels of [`WIDTH`] columns, each from the first row down to its diagonal, and is
//! made in tiles of [`HEIGHT`] rows of a panel.

use besselrot::{Control, Result};
use besselrot_kernels::vectorize;
use std::array::from_fn;

/// A tile is eight AVX2 registers, which is as many sums as two multipliers keep busy.
const WIDTH: usize = 8;
const HEIGHT: usize = 4;

type Row = [f64; WIDTH];

/// The share of the ridge by which the diagonal is lowered in the test. It leaves room for the
/// rounding in the user's own factorisation.
pub(crate) const MARGIN: f64 = 0.1;

/// What [`factorises`] reads of a matrix in C order.
pub(crate) fn dense(matrix: &[f64], size: usize) -> impl Fn(usize, usize, &mut [f64]) {
    move |row, first, entries| {
        entries.copy_from_slice(&matrix[row * size + first..][..entries.len()])
    }
}

/// Raises the diagonal of a square matrix by the fraction `ridge`.
pub(crate) fn raise(matrix: &mut [f64], ridge: f64) {
    let step = matrix.len().isqrt() + 1;
    (matrix.iter_mut().step_by(step)).for_each(|value| *value *= 1.0 + ridge);
}

/// Whether the factorisation of a symmetric matrix succeeds with its diagonal lowered by the
/// fraction `margin`. `read(row, first, entries)` gives a row's entries from the column `first`.
pub(crate) fn factorises(
    size: usize,
    read: impl Fn(usize, usize, &mut [f64]),
    margin: f64,
    control: Control<'_>,
) -> Result<bool> {
    let panels = size.div_ceil(WIDTH);
    let mut upper: Vec<Row> = Vec::with_capacity(start(panels));
    let mut inverses = vec![0.0; panels * WIDTH];
    for panel in 0..panels {
        control.report(1.0)?;
        // Past its last row and column the matrix continues as the identity.
        let first = panel * WIDTH;
        upper.extend((0..first + WIDTH).map(|i| {
            let mut row: Row = from_fn(|j| f64::from(i == first + j));
            if first + WIDTH <= size {
                read(i, first, &mut row);
            } else if i < size {
                read(i, first, &mut row[..size - first]);
            }
            row
        }));
        let (earlier, own) = upper.split_at_mut(start(panel));
        (0..WIDTH).for_each(|j| own[first + j][j] *= 1.0 - margin);
        let definite = vectorize(
            #[inline(always)]
            || factorise_panel(earlier, own, &mut inverses),
        );
        if !definite {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The rows that the panels before this one hold.
fn start(panel: usize) -> usize {
    WIDTH * panel * (panel + 1) / 2
}

/// Turns a panel of A into that of U, and records 1/Uᵢᵢ. False if a pivot is not positive.
#[inline(always)]
fn factorise_panel(earlier: &[Row], own: &mut [Row], inverses: &mut [f64]) -> bool {
    let first = own.len() - WIDTH;
    for top in (0..first).step_by(HEIGHT) {
        let left = &earlier[start(top / WIDTH)..][..top + HEIGHT];
        let half = top % WIDTH / HEIGHT;
        let mut tile = reduced(left, half, own, top);
        for i in 0..HEIGHT {
            for j in 0..i {
                tile[i] = less(tile[i], left[top + j][half * HEIGHT + i], tile[j]);
            }
            tile[i] = scaled(tile[i], inverses[top + i]);
        }
        own[top..top + HEIGHT].copy_from_slice(&tile);
    }
    for half in 0..WIDTH / HEIGHT {
        let top = first + half * HEIGHT;
        let tile = reduced(own, half, own, top);
        for (i, mut row) in tile.into_iter().enumerate() {
            let column = half * HEIGHT + i;
            for above in &own[top..top + i] {
                row = less(row, above[column], *above);
            }
            if row[column].is_nan() || row[column] <= 0.0 {
                return false;
            }
            inverses[top + i] = 1.0 / row[column].sqrt();
            own[top + i] = scaled(row, inverses[top + i]);
        }
    }
    true
}

/// The tile of `own` from the row `top`, less Σ Uₖᵢ Uₖⱼ over the rows above it. Its rows i are the
/// columns in this `half` of the panel `left`.
#[inline(always)]
fn reduced(left: &[Row], half: usize, own: &[Row], top: usize) -> [Row; HEIGHT] {
    let mut tile = [own[top], own[top + 1], own[top + 2], own[top + 3]];
    for (left, right) in left.iter().zip(&own[..top]) {
        let left = &left.as_chunks::<HEIGHT>().0[half];
        for i in 0..HEIGHT {
            tile[i] = less(tile[i], left[i], *right);
        }
    }
    tile
}

/// `row` − `factor` × `other`.
#[inline(always)]
fn less(mut row: Row, factor: f64, other: Row) -> Row {
    for j in 0..WIDTH {
        row[j] = other[j].mul_add(-factor, row[j]);
    }
    row
}

#[inline(always)]
fn scaled(mut row: Row, factor: f64) -> Row {
    for value in &mut row {
        *value *= factor;
    }
    row
}

#[cfg(test)]
mod tests {
    use super::*;

    /// min(i, j), counted from 1, is UᵀU for a U of ones: every pivot is exactly 1.
    #[test]
    fn finds_one_bad_pivot_wherever_it_is() {
        for size in 1..36 {
            let matrix = (0..size * size).map(|n| (1 + (n / size).min(n % size)) as f64);
            let matrix: Vec<f64> = matrix.collect();
            let passes =
                |matrix: &[f64]| factorises(size, dense(matrix, size), 0.0, Control::default());
            assert!(passes(&matrix).unwrap());
            for (row, (cut, wanted)) in (0..size).flat_map(|row| {
                [(0.499, true), (1.0, false), (f64::NAN, false)].map(|case| (row, case))
            }) {
                let mut lowered = matrix.clone();
                lowered[row * (size + 1)] -= cut;
                assert_eq!(passes(&lowered).unwrap(), wanted, "{row} of {size}");
            }
        }
    }

    #[test]
    fn keeps_the_margin() {
        let matrix = [1.0, 0.99, 0.99, 1.0];
        let passes = |margin| factorises(2, dense(&matrix, 2), margin, Control::default()).unwrap();
        assert!(passes(0.009) && !passes(0.011));
    }
}
