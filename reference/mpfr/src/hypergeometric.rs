//! Gauss's ₂F₁(a, b; c; z) for 0 ≤ z ≤ 1, where none of a, b, c − a − b is an integer.

use rug::{Float, ops::Pow};

/// The value, at the precision of the arguments less whatever cancels.
pub(crate) fn gauss(a: &Float, b: &Float, c: &Float, z: &Float) -> Float {
    if *z <= 0.5 {
        return series(a, b, c, z);
    }
    // The two solutions about z = 1 (Abramowitz & Stegun 15.3.6).
    let gamma = |x: &Float| x.clone().gamma();
    let (rest, excess) = (1u32 - z.clone(), c.clone() - a - b);
    let (c_less_a, c_less_b) = (c.clone() - a, c.clone() - b);
    let regular = gamma(c) * gamma(&excess) / gamma(&c_less_a) / gamma(&c_less_b)
        * series(a, b, &(1u32 - excess.clone()), &rest);
    if rest.is_zero() {
        return regular;
    }
    let singular = gamma(c) * gamma(&-excess.clone()) / gamma(a) / gamma(b)
        * series(&c_less_a, &c_less_b, &(excess.clone() + 1u32), &rest);
    regular + singular * rest.pow(excess)
}

/// The series about 0, for z ≤ ½.
fn series(a: &Float, b: &Float, c: &Float, z: &Float) -> Float {
    let bits = z.prec();
    // Past this the ratio of successive terms is below 0.9, so a small term ends the sum.
    let settled = 4.0 * (a.to_f64().abs() + b.to_f64().abs() + c.to_f64().abs());
    let (mut term, mut sum) = (Float::with_val(bits, 1), Float::with_val(bits, 1));
    for n in 0u32.. {
        term = term * (a.clone() + n) * (b.clone() + n) / (c.clone() + n) / (n + 1) * z;
        sum += &term;
        if f64::from(n) > settled && (term.clone() << bits).abs() <= *sum.as_abs() {
            break;
        }
    }
    sum
}
