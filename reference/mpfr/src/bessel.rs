//! Spherical Bessel functions from their finite forms, with as many guard bits as those cancel.

use besselrot_problem::{Error, Result};
use rug::Float;

/// Covers the roundings of up to 10⁴ terms, each a product of up to 3 × 10⁴ rounded factors.
const GUARD_BITS: u32 = 24;

/// j_ℓ(x) for x ≥ 0 at the precision of `x`, in error by less than one unit in its last place.
pub fn spherical_j(order: u32, x: &Float) -> Result<Float> {
    crate::check_order(order)?;
    if !x.is_finite() || *x < 0 {
        return Err(Error::Invalid(format!(
            "a Bessel function's argument must be finite and not negative, not {}",
            x.to_f64()
        )));
    }
    if x.clone().square() < order + 1 {
        return Ok(power_series(order, x, -1));
    }
    Ok(without_cancellation(order, x, |x, terms| {
        let (sin, cos) = x.clone().sin_cos(Float::new(x.prec()));
        let turned = [cos.clone(), -sin.clone(), -cos, sin];
        let phase = |m: u32| &turned[((m + 3 * (order + 1)) % 4) as usize];
        ((0..).zip(terms).map(|(m, term)| term * phase(m))).collect()
    }))
}

/// e^(−x) i_ℓ(x) = ½ Σ [(−1)^m − (−1)^ℓ e^(−2x)] b_m x^−(m+1), for x ≥ 0.
pub(crate) fn scaled_i(order: u32, x: &Float) -> Float {
    if x.clone().square() < order + 1 {
        return power_series(order, x, 1) * (-x.clone()).exp();
    }
    without_cancellation(order, x, |x, terms| {
        let sign = |n: u32| 0.5 - f64::from(n % 2);
        let decayed = (x.clone() * -2i32).exp() * -sign(order);
        let both = |(m, term): (u32, Float)| [term.clone() * sign(m), term * &decayed];
        (0..).zip(terms).flat_map(both).collect()
    })
}

/// b_m x^−(m+1) for m = 0 … ℓ. Their sum is e^x k_ℓ(x), with k₀(x) = e^(−x)/x.
pub(crate) fn inverse_powers(order: u32, x: &Float) -> Vec<Float> {
    let mut terms = vec![x.clone().recip()];
    for m in 0..order {
        let grown = terms[m as usize].clone() * ((order + m + 1) * (order - m));
        terms.push(grown / (2 * (m + 1)) / x);
    }
    terms
}

/// The sum of `parts`, at a working precision raised until the sum keeps that of `x`.
fn without_cancellation(
    order: u32,
    x: &Float,
    parts: impl Fn(&Float, Vec<Float>) -> Vec<Float>,
) -> Float {
    let mut spare = 32;
    loop {
        let wide = Float::with_val(x.prec() + GUARD_BITS + spare, x);
        let parts = parts(&wide, inverse_powers(order, &wide));
        let sum = Float::with_val(wide.prec(), Float::sum(parts.iter()));
        let largest = parts.iter().filter_map(Float::get_exp).max();
        if let (Some(largest), Some(kept)) = (largest, sum.get_exp())
            && largest - kept + 16 <= spare as i32
        {
            return Float::with_val(x.prec(), sum);
        }
        spare *= 2;
    }
}

/// x^ℓ/(2ℓ+1)!! Σ (± x²/2)ⁿ / (n! (2ℓ+3)(2ℓ+5)…), whose terms fall fourfold where x² < ℓ + 1.
fn power_series(order: u32, x: &Float, sign: i32) -> Float {
    let bits = x.prec() + GUARD_BITS;
    let mut term = (1..=order).fold(Float::with_val(bits, 1), |term, n| term * x / (2 * n + 1));
    let mut sum = term.clone();
    for n in 1..=bits / 2 {
        term = term * x * x * sign / (2 * n) / (2 * (order + n) + 1);
        sum += &term;
    }
    Float::with_val(x.prec(), sum)
}
