//! Exchanging the rows and columns of eight short rows.

#[cfg(target_arch = "x86_64")]
use crate::simd::is;
use crate::{LANES, Vector};
use pulp::Simd;

/// Calls `store(column, first, values)` for runs of values that together cover each of the `N`
/// columns, where `first` is the row at which a run starts. `N` is 4 or 8.
#[inline(always)]
pub fn transpose<S: Simd, const N: usize>(
    _simd: S,
    rows: [&[f64; N]; LANES],
    mut store: impl FnMut(usize, usize, &[f64]),
) {
    const { assert!(N == 4 || N == LANES) };
    #[cfg(target_arch = "x86_64")]
    if is::<S, pulp::x86::V4>() {
        // SAFETY: the token shows that the processor has AVX-512.
        return unsafe { by_halves(rows, store) };
    } else if is::<S, pulp::x86::V3>() {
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

/// Four columns at a time, with the loads doing a third of the shuffling.
///
/// # Safety
/// The processor must have AVX-512.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn by_halves<const N: usize>(
    rows: [&[f64; N]; LANES],
    mut store: impl FnMut(usize, usize, &[f64]),
) {
    use bytemuck::cast_ref;
    use std::arch::x86_64::*;
    const EVEN: i32 = 0b10_00_10_00;
    const ODD: i32 = 0b11_01_11_01;
    for half in 0..N / 4 {
        // SAFETY: each load is of four values within a row, and the caller vouches for AVX-512.
        let columns = unsafe {
            let mut pairs = [_mm512_setzero_pd(); 4];
            for (pair, row) in pairs.iter_mut().zip([0, 1, 4, 5]) {
                let lower = _mm256_loadu_pd(rows[row][4 * half..].as_ptr());
                let upper = _mm256_loadu_pd(rows[row + 2][4 * half..].as_ptr());
                *pair = _mm512_insertf64x4::<1>(_mm512_castpd256_pd512(lower), upper);
            }
            let [a, b, c, d] = pairs;
            let (p, q) = (_mm512_unpacklo_pd(a, b), _mm512_unpacklo_pd(c, d));
            let (r, s) = (_mm512_unpackhi_pd(a, b), _mm512_unpackhi_pd(c, d));
            [
                _mm512_shuffle_f64x2::<EVEN>(p, q),
                _mm512_shuffle_f64x2::<EVEN>(r, s),
                _mm512_shuffle_f64x2::<ODD>(p, q),
                _mm512_shuffle_f64x2::<ODD>(r, s),
            ]
        };
        store(4 * half, 0, cast_ref::<_, [f64; LANES]>(&columns[0]));
        store(4 * half + 1, 0, cast_ref::<_, [f64; LANES]>(&columns[1]));
        store(4 * half + 2, 0, cast_ref::<_, [f64; LANES]>(&columns[2]));
        store(4 * half + 3, 0, cast_ref::<_, [f64; LANES]>(&columns[3]));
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

/// The square of values from `start` on, with rows `stride` apart. The last eight values stand
/// in for any row beyond them.
#[inline(always)]
pub fn square(values: &[f64], start: usize, stride: usize) -> [&[f64; LANES]; LANES] {
    let mut rows = [&Vector::ZERO.0; LANES];
    for (r, row) in rows.iter_mut().enumerate() {
        let first = (start + r * stride).min(values.len() - LANES);
        *row = &values[first..][..LANES].as_chunks().0[0];
    }
    rows
}
