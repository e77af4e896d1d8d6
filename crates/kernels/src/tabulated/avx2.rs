//! [`Tabulated::value`] for four arguments at once. The compiler does not find the shuffles itself.

use super::Tabulated;
use crate::padded;
use bytemuck::{cast, cast_ref};
use std::arch::x86_64::{
    __m256d, _CMP_LT_OQ, _mm256_add_pd as add, _mm256_blendv_pd as blend, _mm256_cmp_pd as compare,
    _mm256_div_pd as div, _mm256_floor_pd as floor, _mm256_fmadd_pd as mul_add,
    _mm256_mul_pd as mul, _mm256_permute2f128_pd as halves, _mm256_set1_pd as splat,
    _mm256_sub_pd as sub, _mm256_unpackhi_pd as odds, _mm256_unpacklo_pd as evens,
};

/// Fours of arguments in each pass. All the passes together would be too long a chain for the
/// processor to overlap.
const FOURS: usize = 16;
/// Adding 2⁵² to a whole number leaves it in the low bits.
const SHIFTER: f64 = 4_503_599_627_370_496.0;

/// What the first pass finds of four arguments.
#[derive(Clone, Copy)]
struct Located {
    place: __m256d,
    z: __m256d,
    fourth: __m256d,
    /// x/c.
    ratio: __m256d,
}

#[target_feature(enable = "avx2,fma")]
pub(super) fn values(table: &Tabulated, radii: &[f64], k: &[f64], out: &mut [f64]) {
    let zero = splat(0.0);
    let mut located = [Located {
        place: zero,
        z: zero,
        fourth: zero,
        ratio: zero,
    }; FOURS];
    let (fours, rest) = k.as_chunks::<4>();
    let last = (!rest.is_empty()).then(|| padded(rest));
    for (r, row) in radii.iter().zip(out.chunks_mut(k.len())) {
        let (whole, part) = row.as_chunks_mut::<4>();
        for (fours, row) in fours.chunks(FOURS).zip(whole.chunks_mut(FOURS)) {
            passes(table, *r, fours, &mut located, row);
        }
        if let Some(last) = last {
            let mut values = [[0.0; 4]];
            passes(table, *r, &[last], &mut located, &mut values);
            (0..3)
                .filter(|i| *i < rest.len())
                .for_each(|i| part[i] = values[0][i]);
        }
    }
}

/// Sets `out` to j(kr) at up to [`FOURS`] fours of rising k.
#[inline]
#[target_feature(enable = "avx2,fma")]
fn passes(
    table: &Tabulated,
    r: f64,
    k: &[[f64; 4]],
    located: &mut [Located; FOURS],
    out: &mut [[f64; 4]],
) {
    let plain = table.plain() as f64;
    let powered = k.iter().take_while(|k| k[0] * r < plain).count();
    let (low, high) = located.split_at_mut(powered);
    for (at, k) in low.iter_mut().zip(k) {
        let (x, half) = (mul(cast(*k), splat(r)), splat(0.5));
        let edge = add(floor(x), splat(1.0));
        at.ratio = blend(
            splat(1.0),
            div(x, edge),
            compare::<_CMP_LT_OQ>(x, splat(plain)),
        );
        locate(
            at,
            x,
            mul_add(sub(edge, x), mul_add(at.ratio, half, half), splat(-0.5)),
        );
    }
    for (at, k) in high.iter_mut().zip(&k[powered..]) {
        let x = mul(cast(*k), splat(r));
        locate(at, x, sub(add(floor(x), splat(0.5)), x));
    }
    for (values, at) in out.iter_mut().zip(&*located) {
        *values = evaluate(table, at);
    }
    for (values, at) in out.iter_mut().zip(&located[..powered]) {
        *values = cast(mul(cast(*values), power(at.ratio, table.order)));
    }
}

#[inline]
#[target_feature(enable = "avx2,fma")]
fn locate(at: &mut Located, x: __m256d, z: __m256d) {
    at.place = add(floor(x), splat(SHIFTER));
    (at.z, at.fourth) = (z, mul(mul(z, z), mul(z, z)));
}

#[inline]
#[target_feature(enable = "avx2,fma")]
fn power(mut base: __m256d, order: u32) -> __m256d {
    let (mut power, mut bits) = (if order % 2 == 1 { base } else { splat(1.0) }, order / 2);
    while bits > 0 {
        base = mul(base, base);
        if bits % 2 == 1 {
            power = mul(power, base);
        }
        bits /= 2;
    }
    power
}

#[inline]
#[target_feature(enable = "avx2,fma")]
fn evaluate(table: &Tabulated, at: &Located) -> [f64; 4] {
    // Each polynomial is folded to a cubic while its coefficients lie side by side.
    let cubic = |i: usize| {
        let place = cast_ref::<_, [u32; 8]>(&at.place)[2 * i];
        let [low, middle, high]: &[__m256d; 3] = cast_ref(&table.polynomials[place as usize]);
        let fourth = splat(cast_ref::<_, [f64; 4]>(&at.fourth)[i]);
        mul_add(mul_add(*high, fourth, *middle), fourth, *low)
    };
    let (a, b, c, d) = (cubic(0), cubic(1), cubic(2), cubic(3));
    let (even, odd) = ([evens(a, b), evens(c, d)], [odds(a, b), odds(c, d)]);
    let low = mul_add(
        halves::<0x20>(odd[0], odd[1]),
        at.z,
        halves::<0x20>(even[0], even[1]),
    );
    let high = mul_add(
        halves::<0x31>(odd[0], odd[1]),
        at.z,
        halves::<0x31>(even[0], even[1]),
    );
    cast(mul_add(high, mul(at.z, at.z), low))
}
