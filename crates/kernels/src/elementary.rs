//! sin, cos, exp and ln without branches or calls, so that a loop over them inside
//! [`vectorize`](super::vectorize) becomes SIMD code. Each is good to about two ulp.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E, SQRT_2};

/// Adding 1.5 × 2⁵² rounds to an integer and leaves it in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// π/2 and ln 2, less their nearest doubles.
const FRAC_PI_2_REST: f64 = 6.123_233_995_736_766e-17;
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;
/// The largest |x| whose exponential, 10^±307, is a normal double with a little to spare.
const LARGEST_EXPONENT: f64 = 707.0;
/// The last power in each series. Its successor is under 10⁻¹⁷ of the sum: for sin and cos up to
/// π/4, for exp up to ½ ln 2, and for atanh up to (√2 − 1)/(√2 + 1).
const SINE_DEGREE: usize = 17;
const EXP_DEGREE: usize = 13;
const ATANH_DEGREE: u32 = 21;

/// 1/n!
const INVERSE_FACTORIAL: [f64; SINE_DEGREE + 1] = {
    let (mut table, mut factorial, mut n) = ([1.0; SINE_DEGREE + 1], 1.0, 1);
    while n <= SINE_DEGREE {
        factorial *= n as f64;
        table[n] = 1.0 / factorial;
        n += 1;
    }
    table
};

/// (sin x, cos x). Past |x| = 10¹⁵, where a double no longer fixes the phase, merely bounded.
#[inline(always)]
pub fn sin_cos(x: f64) -> (f64, f64) {
    let rounded = x.mul_add(FRAC_2_PI, ROUNDER);
    let (quarters, quadrant) = (rounded - ROUNDER, rounded.to_bits());
    let r = quarters.mul_add(-FRAC_PI_2_REST, quarters.mul_add(-FRAC_PI_2, x));
    let r = r.clamp(-1.0, 1.0);
    let square = -r * r;
    let (mut sin, mut cos) = (
        INVERSE_FACTORIAL[SINE_DEGREE],
        INVERSE_FACTORIAL[SINE_DEGREE - 1],
    );
    for n in (0..SINE_DEGREE / 2).rev() {
        sin = sin.mul_add(square, INVERSE_FACTORIAL[2 * n + 1]);
        cos = cos.mul_add(square, INVERSE_FACTORIAL[2 * n]);
    }
    sin *= r;
    let (sin, cos) = if quadrant & 1 == 0 {
        (sin, cos)
    } else {
        (cos, sin)
    };
    let flip = |value: f64, turns: u64| f64::from_bits(value.to_bits() ^ ((turns & 2) << 62));
    (flip(sin, quadrant), flip(cos, quadrant.wrapping_add(1)))
}

/// eˣ. Results below 10⁻³⁰⁷ become 0, and those above 10³⁰⁷ infinite.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let rounded = x.mul_add(LOG2_E, ROUNDER);
    let halvings = rounded - ROUNDER;
    let r = halvings.mul_add(-LN_2_REST, halvings.mul_add(-LN_2, x));
    // Estrin's scheme has a third of the latency of Horner's, which is kept for the largest terms.
    let (c, square) = (&INVERSE_FACTORIAL[..=EXP_DEGREE], r * r);
    let mut fours = [0.0; 3];
    for (four, n) in fours.iter_mut().zip([2, 6, 10]) {
        *four = (c[n + 3].mul_add(r, c[n + 2])).mul_add(square, c[n + 1].mul_add(r, c[n]));
    }
    let fourth = square * square;
    let rest = fours[2].mul_add(fourth, fours[1]).mul_add(fourth, fours[0]);
    let sum = rest.mul_add(square, r) + 1.0;
    let value = sum * f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    let value = if x < -LARGEST_EXPONENT { 0.0 } else { value };
    if x > LARGEST_EXPONENT {
        f64::INFINITY
    } else {
        value
    }
}

/// ln x for finite x > 0. Zero and subnormal numbers give about −709.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    let bits = x.to_bits();
    let mantissa = f64::from_bits(bits & ((1 << 52) - 1) | 1f64.to_bits());
    let exponent = f64::from_bits(ROUNDER.to_bits() | bits >> 52) - (ROUNDER + 1023.0);
    let above = mantissa > SQRT_2;
    let mantissa = if above { 0.5 * mantissa } else { mantissa };
    let exponent = if above { exponent + 1.0 } else { exponent };
    // ln m = 2 atanh z
    let z = (mantissa - 1.0) / (mantissa + 1.0);
    let mut sum: f64 = 2.0 / f64::from(ATANH_DEGREE);
    for n in (0..ATANH_DEGREE / 2).rev() {
        sum = sum.mul_add(z * z, 2.0 / f64::from(2 * n + 1));
    }
    exponent.mul_add(LN_2, sum.mul_add(z, exponent * LN_2_REST))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agree_with_the_standard_library() {
        for i in -4000..4000 {
            let x = f64::from(i) * 0.173;
            assert!((exp(x) / x.exp() - 1.0).abs() < 5e-16, "exp {x}");
            assert!(
                (ln(x.exp()) - x.exp().ln()).abs() <= 5e-16 * x.abs(),
                "ln at {x}"
            );
            for x in [x, x * 1e9] {
                let (sin, cos) = sin_cos(x);
                assert!(
                    (sin - x.sin()).abs() < 4e-16 && (cos - x.cos()).abs() < 4e-16,
                    "{x}"
                );
            }
        }
        assert_eq!((exp(f64::NEG_INFINITY), exp(800.0)), (0.0, f64::INFINITY));
    }
}
