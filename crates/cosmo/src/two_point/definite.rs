//! Keeps a covariance positive definite.

use besselrot::kernels::vectorize;
use besselrot::{Control, Result};

/// Whether the matrix is positive definite, if need be after its diagonal has been raised by the
/// fraction `ridge`.
///
/// Bins much narrower than the smoothing length have eigenvalues below any tolerance. Errors in
/// the integrals can turn those negative, and a ridge within the tolerance turns them back.
pub(super) fn make_definite(
    matrix: &mut [f64],
    size: usize,
    ridge: f64,
    control: Control<'_>,
) -> Result<bool> {
    // The margins leave room for the rounding in the user's own factorisation.
    if factorises(matrix, size, 0.1 * ridge, control)? {
        return Ok(true);
    }
    (matrix.iter_mut().step_by(size + 1)).for_each(|value| *value *= 1.0 + ridge);
    factorises(matrix, size, 0.1 * ridge, control)
}

/// Whether Cholesky's factorisation succeeds with the diagonal lowered by the fraction `margin`.
fn factorises(matrix: &[f64], size: usize, margin: f64, control: Control<'_>) -> Result<bool> {
    let mut lower: Vec<Vec<f64>> = Vec::with_capacity(size);
    for (i, given) in matrix.chunks(size).enumerate() {
        control.report(0.0)?;
        let mut row = given[..=i].to_vec();
        let pivot = vectorize(
            #[inline(always)]
            || {
                for (j, above) in lower.iter().enumerate() {
                    row[j] = (row[j] - dot(&row[..j], &above[..j])) / above[j];
                }
                row[i] * (1.0 - margin) - dot(&row[..i], &row[..i])
            },
        );
        if pivot.is_nan() || pivot <= 0.0 {
            return Ok(false);
        }
        row[i] = pivot.sqrt();
        lower.push(row);
    }
    Ok(true)
}

#[inline(always)]
fn dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<8>(), right.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (left, right) in left.iter().zip(right) {
        for lane in 0..8 {
            sums[lane] += left[lane] * right[lane];
        }
    }
    let rest = left_rest.iter().zip(right_rest).map(|(a, b)| a * b);
    rest.chain(sums).sum()
}
