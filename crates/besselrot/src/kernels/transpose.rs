//! Exchanging the rows and columns of eight short rows.

use super::{LANES, Vector};
use pulp::Simd;

/// Calls `store(column, first, values)` for runs of values that together cover each of the `N`
/// columns, where `first` is the row at which a run starts. `N` is even, and at most a vector.
#[inline(always)]
pub(crate) fn transpose<S: Simd, const N: usize>(
    _simd: S,
    rows: [&[f64; N]; LANES],
    mut store: impl FnMut(usize, usize, &[f64]),
) {
    #[cfg(target_arch = "x86_64")]
    if std::any::TypeId::of::<S>() == std::any::TypeId::of::<pulp::x86::V3>() {
        // SAFETY: the token shows that the processor has AVX2.
        return unsafe { by_quarters(rows, store) };
    }
    let mut square = [Vector::ZERO; LANES];
    for (vector, row) in square.iter_mut().zip(rows) {
        vector.0[..N].copy_from_slice(row);
    }
    for _ in 0..3 {
        let before = square;
        for i in 0..LANES / 2 {
            let ([a, b, c, d, e, f, g, h], [p, q, r, s, t, u, v, w]) =
                (before[i].0, before[i + LANES / 2].0);
            square[2 * i] = Vector([a, p, b, q, c, r, d, s]);
            square[2 * i + 1] = Vector([e, t, f, u, g, v, h, w]);
        }
    }
    for (column, vector) in square[..N].iter().enumerate() {
        store(column, 0, &vector.0);
    }
}

/// The whole square does not fit in AVX2's registers, and its shuffles across halves are slow.
///
/// # Safety
/// The processor must have AVX2.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn by_quarters<const N: usize>(
    rows: [&[f64; N]; LANES],
    mut store: impl FnMut(usize, usize, &[f64]),
) {
    use bytemuck::cast_ref;
    use std::arch::x86_64::{_mm256_loadu2_m128d, _mm256_unpackhi_pd, _mm256_unpacklo_pd};
    for pair in 0..N / 2 {
        let column = 2 * pair;
        for first in [0, 4] {
            // SAFETY: each load is of two values within a row, and the caller vouches for AVX2.
            let (even, odd) = unsafe {
                let from = |row: usize| rows[first + row][column..].as_ptr();
                let upper = _mm256_loadu2_m128d(from(2), from(0));
                let lower = _mm256_loadu2_m128d(from(3), from(1));
                (
                    _mm256_unpacklo_pd(upper, lower),
                    _mm256_unpackhi_pd(upper, lower),
                )
            };
            store(column, first, cast_ref::<_, [f64; 4]>(&even));
            store(column + 1, first, cast_ref::<_, [f64; 4]>(&odd));
        }
    }
}

/// The square of values from `start` on, with rows `stride` apart.
#[inline(always)]
pub(crate) fn square(values: &[f64], start: usize, stride: usize) -> [&[f64; LANES]; LANES] {
    let mut rows = [&Vector::ZERO.0; LANES];
    for (r, row) in rows.iter_mut().enumerate() {
        *row = &values[start + r * stride..][..LANES].as_chunks().0[0];
    }
    rows
}
