//! [`Tabulated::value`] for four arguments at once. The compiler does not find the shuffles itself.

use super::Tabulated;
use bytemuck::{cast, cast_ref};
use std::arch::x86_64::{
    __m256d, _CMP_LT_OQ, _mm256_add_pd as add, _mm256_blendv_pd as blend, _mm256_cmp_pd as compare,
    _mm256_div_pd as div, _mm256_floor_pd as floor, _mm256_fmadd_pd as mul_add,
    _mm256_mul_pd as mul, _mm256_permute2f128_pd as halves, _mm256_set1_pd as splat,
    _mm256_sub_pd as sub, _mm256_unpackhi_pd as odds, _mm256_unpacklo_pd as evens,
};

/// Fours of arguments in each of the two passes. Together they would be too long a chain for the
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
    power: __m256d,
}

#[target_feature(enable = "avx2,fma")]
pub(super) fn values(table: &Tabulated, radii: &[f64], k: &[f64], out: &mut [f64]) {
    let (order, plain) = (table.order, table.plain() as f64);
    let mut located = [locate_plain(splat(0.0)); FOURS];
    let (fours, rest) = k.as_chunks::<4>();
    let last: [f64; 4] = std::array::from_fn(|i| rest.get(i).copied().unwrap_or(0.0));
    for (r, row) in radii.iter().zip(out.chunks_mut(k.len())) {
        let (whole, part) = row.as_chunks_mut::<4>();
        for (fours, row) in fours.chunks(FOURS).zip(whole.chunks_mut(FOURS)) {
            for (located, k) in located.iter_mut().zip(fours) {
                let x = mul(cast(*k), splat(*r));
                *located = match k[0] * r < plain {
                    true => locate(x, order, plain),
                    false => locate_plain(x),
                };
            }
            for (values, located) in row.iter_mut().zip(&located) {
                *values = evaluate(table, located);
            }
        }
        if !part.is_empty() {
            let values = evaluate(table, &locate(mul(cast(last), splat(*r)), order, plain));
            (0..3)
                .filter(|i| *i < rest.len())
                .for_each(|i| part[i] = values[i]);
        }
    }
}

#[inline]
#[target_feature(enable = "avx2,fma")]
fn locate_plain(x: __m256d) -> Located {
    let z = sub(add(floor(x), splat(0.5)), x);
    Located {
        place: add(floor(x), splat(SHIFTER)),
        z,
        fourth: mul(mul(z, z), mul(z, z)),
        power: splat(1.0),
    }
}

#[inline]
#[target_feature(enable = "avx2,fma")]
fn locate(x: __m256d, order: u32, plain: f64) -> Located {
    let (edge, half) = (add(floor(x), splat(1.0)), splat(0.5));
    let mut ratio = blend(
        splat(1.0),
        div(x, edge),
        compare::<_CMP_LT_OQ>(x, splat(plain)),
    );
    let z = mul_add(sub(edge, x), mul_add(ratio, half, half), splat(-0.5));
    let (mut power, mut bits) = (if order % 2 == 1 { ratio } else { splat(1.0) }, order / 2);
    while bits > 0 {
        ratio = mul(ratio, ratio);
        if bits % 2 == 1 {
            power = mul(power, ratio);
        }
        bits /= 2;
    }
    Located {
        z,
        fourth: mul(mul(z, z), mul(z, z)),
        power,
        ..locate_plain(x)
    }
}

#[inline]
#[target_feature(enable = "avx2,fma")]
fn evaluate(table: &Tabulated, at: &Located) -> [f64; 4] {
    // Each piece is folded to a cubic while its coefficients lie side by side.
    let cubic = |i: usize| {
        let place = cast_ref::<_, [u32; 8]>(&at.place)[2 * i];
        let [low, middle, high]: &[__m256d; 3] = cast_ref(&table.pieces[place as usize]);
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
    cast(mul(mul_add(high, mul(at.z, at.z), low), at.power))
}
