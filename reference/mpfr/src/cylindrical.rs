//! Values of f = ∫ k dk/(2π) P(k) J_ν(ka) J_ν′(kb) that are known exactly.

use crate::closed_forms::{BITS, pi, power_law_in, sorted, trusted, wide};
use crate::{Estimate, check_order};
use besselrot_problem::{End, Error, Geometry, Result};
use rug::{Float, float::Constant, ops::Pow};

/// K's two terms cancel by e^(2x), and I's series has about x terms. These x take a second or so.
const MOST_K_ARGUMENT: f64 = 3e3;
const MOST_I_ARGUMENT: f64 = 1e6;

/// f_νν(a, b) for P = 1/(1+k²): I_ν(a) K_ν(b) / 2π with a ≤ b.
///
/// K_ν = π (I₋ν − I_ν) / 2 sin(πν) is analytic in ν, so ν is moved off its whole number by 2^−192.
pub fn lorentzian(order: u32, a: f64, b: f64) -> Result<Estimate> {
    check_order(order)?;
    let (a, b) = sorted(a, b)?;
    if b == 0.0 {
        let (end, exponent) = (End::High, -1.0);
        return match order {
            0 => Err(Error::Divergent { end, exponent }),
            _ => trusted(wide(0.0)),
        };
    }
    check_argument(b, MOST_K_ARGUMENT)?;
    let bits = 3 * BITS + (3.0 * b) as u32;
    let (nu, x) = (
        (Float::with_val(bits, 1) >> BITS) + order,
        Float::with_val(bits, b),
    );
    let sine = (Float::with_val(bits, Constant::Pi) * &nu).sin();
    let k = (modified(&-nu.clone(), &x) - modified(&nu, &x)) / sine;
    trusted(modified(&wide(order.into()), &wide(a)) * k / 4u32)
}

/// f_νν(a, b) for P = e^(−k²): e^(−(a²+b²)/4) I_ν(ab/2) / 4π.
pub fn gaussian(order: u32, a: f64, b: f64) -> Result<Estimate> {
    check_order(order)?;
    let (a, b) = sorted(a, b)?;
    check_argument(0.5 * a * b, MOST_I_ARGUMENT)?;
    let decay = ((wide(a).square() + wide(b).square()) / -4i32).exp();
    trusted(modified(&wide(order.into()), &(wide(a) * b / 2u32)) * decay / pi() / 4u32)
}

/// f_νν′(a, b) for P = kⁿ, as [`closed_forms::power_law`](crate::closed_forms::power_law) gives it
/// for spherical factors.
pub fn power_law(n: f64, orders: [u32; 2], radii: [f64; 2]) -> Result<Estimate> {
    power_law_in(Geometry::Cylindrical, n, orders, radii)
}

fn check_argument(x: f64, most: f64) -> Result<()> {
    match x <= most {
        true => Ok(()),
        false => Err(Error::Limit(format!(
            "the closed form needs a Bessel function at {x:e}, and is limited to {most:e}"
        ))),
    }
}

/// I_ν(x) = Σ (x/2)^(ν+2m) / (m! Γ(ν+m+1)), at the precision of `x`.
fn modified(nu: &Float, x: &Float) -> Float {
    let half = x.clone() / 2u32;
    let mut term = half.clone().pow(nu) / (nu.clone() + 1u32).gamma();
    let (mut sum, square) = (term.clone(), half.square());
    // Past this each term is under a quarter of the last.
    let settled = x.to_f64() + (-nu.to_f64()).max(0.0) + 1.0;
    for m in 1u32.. {
        term = term * &square / m / (nu.clone() + m);
        sum += &term;
        if f64::from(m) > settled && (term.clone() << x.prec()).abs() <= *sum.as_abs() {
            break;
        }
    }
    sum
}
