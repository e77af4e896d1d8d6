//! Values of f = ∫ k²dk/(2π²) P(k) Π j_ℓᵢ(k rᵢ) that are known exactly.

use crate::bessel::{inverse_powers, scaled_i};
use crate::terms::exact;
use crate::{Estimate, check_order, check_positive, check_product, hypergeometric};
use besselrot_problem::{End, Error, Geometry, Grid, Result};
use rug::{Float, Rational, float::Constant, ops::Pow};

/// The working precision of the forms in which nothing cancels.
pub(crate) const BITS: u32 = 192;
/// The bits of those that are vouched for. An exponent of 2^30 costs 30, and 10⁴ terms cost 15.
const TRUSTED_BITS: u32 = 128;
/// The precision at which [`power_law`] gives up.
const MOST_BITS: u32 = 1 << 16;

pub(crate) fn wide(x: f64) -> Float {
    Float::with_val(BITS, x)
}

pub(crate) fn pi() -> Float {
    Float::with_val(BITS, Constant::Pi)
}

pub(crate) fn trusted(value: Float) -> Result<Estimate> {
    let error = value.clone().abs() >> TRUSTED_BITS;
    Ok(Estimate::rounded(&value, &error))
}

/// The two radii in rising order. Either may be 0.
pub(crate) fn sorted(a: f64, b: f64) -> Result<(f64, f64)> {
    Grid::points(&[a, b])?;
    Ok((a.min(b), a.max(b)))
}

/// f_ℓℓ(a, b) for P = 1/(1+k²): I_(ℓ+½)(a) K_(ℓ+½)(b) / (4π √(ab)) with a ≤ b.
pub fn lorentzian(order: u32, a: f64, b: f64) -> Result<Estimate> {
    check_order(order)?;
    let (a, b) = sorted(a, b)?;
    if b == 0.0 {
        let (end, exponent) = (End::High, 0.0);
        return match order {
            0 => Err(Error::Divergent { end, exponent }),
            _ => trusted(wide(0.0)),
        };
    }
    let scaled_k = Float::with_val(BITS, Float::sum(inverse_powers(order, &wide(b)).iter()));
    trusted(scaled_i(order, &wide(a)) * scaled_k * (wide(a) - b).exp() / pi() / 4u32)
}

/// f_ℓℓ(a, b) for P = e^(−k²): e^(−(a²+b²)/4) i_ℓ(ab/2) / (8 π^1.5).
pub fn gaussian(order: u32, a: f64, b: f64) -> Result<Estimate> {
    check_order(order)?;
    let (a, b) = sorted(a, b)?;
    let decay = ((wide(a) - b).square() / -4i32).exp();
    trusted(scaled_i(order, &(wide(a) * b / 2u32)) * decay / pi().pow(1.5) / 8u32)
}

/// f_ℓℓ′(a, b) for P = kⁿ and positive radii: the integral of Weber and Schafheitlin
/// (Gradshteyn & Ryzhik 6.574). A tail that oscillates without decaying has its Abel value.
///
/// The bound is the change from halving the precision, which is raised until that is below the
/// last digit of the value or, near a zero, below 10⁻⁴⁰ max(a, b)^−(n+3).
pub fn power_law(n: f64, orders: [u32; 2], radii: [f64; 2]) -> Result<Estimate> {
    power_law_in(Geometry::Spherical, n, orders, radii)
}

pub(crate) fn power_law_in(
    geometry: Geometry,
    n: f64,
    orders: [u32; 2],
    radii: [f64; 2],
) -> Result<Estimate> {
    let d = f64::from(geometry.dimension());
    check_product(&orders, &radii)?;
    if !(-1e4..=1e4).contains(&n) {
        return Err(Error::Invalid(format!(
            "the power of k must lie from -10000 to 10000, not {n}"
        )));
    }
    let total = orders[0] + orders[1];
    let (low, high) = (d - 1.0 + n + f64::from(total), n - f64::from(total % 2));
    if low <= -1.0 {
        let (end, exponent) = (End::Low, low);
        return Err(Error::Divergent { end, exponent });
    }
    if radii[0] == radii[1] && high >= -1.0 {
        let (end, exponent) = (End::High, high);
        return Err(Error::Divergent { end, exponent });
    }
    let (inner, outer) = if radii[0] <= radii[1] { (0, 1) } else { (1, 0) };
    let at = |bits: u32| {
        let orders = [orders[inner], orders[outer]];
        weber_schafheitlin(geometry, n, orders, [radii[inner], radii[outer]], bits)
    };
    let floor = wide(radii[outer]).pow(-n - d) * 1e-40;
    let mut coarse = at(384);
    while coarse.prec() < MOST_BITS {
        let fine = at(2 * coarse.prec());
        let change = (fine.clone() - &coarse).abs();
        if change <= (fine.clone().abs() >> 64u32) || change <= floor {
            return Ok(Estimate::rounded(&fine, &change));
        }
        coarse = fine;
    }
    Err(Error::Tolerance(format!(
        "the hypergeometric series still cancels at {MOST_BITS} bits"
    )))
}

/// In D dimensions, with s = n + D and t = a/b ≤ 1,
///
/// ```text
/// 2^(s−2D+2) t^ℓ Γ(A) ₂F₁(A, B; C; t²) / (π b^s Γ(1−B) Γ(C)),
/// A = (ℓ+ℓ′+s)/2,   B = (ℓ−ℓ′+s−D+2)/2,   C = ℓ + D/2
/// ```
///
/// The value is analytic in s but its pieces have poles at integers, so s is moved by 2^−(bits/3).
fn weber_schafheitlin(
    geometry: Geometry,
    n: f64,
    orders: [u32; 2],
    [a, b]: [f64; 2],
    bits: u32,
) -> Float {
    let float = |x: f64| Float::with_val(bits, x);
    let [inner, outer] = orders.map(f64::from);
    let d = geometry.dimension();
    let s = float(n) + d + (float(1.0) >> (bits / 3));
    let first = (s.clone() + (inner + outer)) / 2u32;
    let second = (s.clone() + (inner - outer - f64::from(d - 2))) / 2u32;
    let (third, t) = (float(inner + 0.5 * f64::from(d)), float(a) / b);
    let series = hypergeometric::gauss(&first, &second, &third, &t.clone().square());
    let gammas = first.gamma() / (1u32 - second).gamma() / third.gamma();
    let powers = (float(2.0) / b).pow(s) * t.pow(orders[0]) / 4u32.pow(d - 1);
    series * gammas * powers / Float::with_val(bits, Constant::Pi)
}

/// f_ℓℓ0(a, b, c) for P = 1: L_ℓ(μ) / (8π abc) with μ = (a²+b²−c²)/(2ab); half that for a flat
/// triangle, and 0 for none.
pub fn flat_triple(order: u32, radii: [f64; 3]) -> Result<Estimate> {
    check_order(order)?;
    check_positive("a radius", &radii)?;
    let [a, b, c] = radii.map(exact);
    let mu = (a.clone().square() + b.clone().square() - c.clone().square()) / &a / &b / 2u32;
    let share = match mu.clone().abs().cmp(&Rational::from(1)) {
        std::cmp::Ordering::Less => 1.0,
        std::cmp::Ordering::Equal => 0.5,
        std::cmp::Ordering::Greater => return trusted(wide(0.0)),
    };
    let (mut below, mut legendre) = (wide(0.0), wide(1.0));
    for n in 0..order {
        let above = (legendre.clone() * &mu * (2 * n + 1) - below * n) / (n + 1);
        (below, legendre) = (legendre, above);
    }
    // The recurrence is stable against 1, the largest |L_ℓ|, and not against L_ℓ itself.
    let size = wide(share) / (a * b * c) / pi() / 8u32;
    let value = legendre * &size;
    Ok(Estimate::rounded(&value, &(size >> TRUSTED_BITS)))
}

/// f_ℓℓ of two bins, each given as [lo, hi], for P = 1 and any ℓ: the volume that they share over
/// the product of their volumes. For bins of one grid that is δ_ij / V_i.
pub fn flat_bins(first: [f64; 2], second: [f64; 2]) -> Result<Estimate> {
    Grid::bins(&first)?;
    Grid::bins(&second)?;
    let cubes = |[lo, hi]: [f64; 2]| exact(hi).pow(3u32) - exact(lo).pow(3u32);
    let lo = first[0].max(second[0]);
    let shared = cubes([lo, first[1].min(second[1]).max(lo)]);
    trusted(wide(0.75) * (shared / cubes(first) / cubes(second)) / pi())
}
