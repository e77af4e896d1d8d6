//! Wigner symbols and spherical harmonics, for whole orders.

use std::f64::consts::PI;
use std::sync::LazyLock;

/// Every factorial that a double can hold.
static FACTORIALS: LazyLock<[f64; 171]> =
    LazyLock::new(|| std::array::from_fn(|n| (1..=n).map(|i| i as f64).product()));

/// The squared symbol (a b c; 0 0 0)² = ½ ∫ L_a L_b L_c dμ.
pub(crate) fn coupling(a: u32, b: u32, c: u32) -> f64 {
    let sum = a + b + c;
    if sum % 2 == 1 || !closes([a, b, c]) {
        return 0.0;
    }
    // (2n)!/(2ⁿ n!)², which stays near 1/√(πn).
    let central = |n: u32| -> f64 { (1..=n).map(|i| 1.0 - 0.5 / f64::from(i)).product() };
    let half = sum / 2;
    central(half - a) * central(half - b) * central(half - c) / (central(half) * f64::from(sum + 1))
}

/// (a b c; 0 0 0).
pub(crate) fn three_j([a, b, c]: [u32; 3]) -> f64 {
    parity((a + b + c) / 2) * coupling(a, b, c).sqrt()
}

/// The 9j symbol with these rows. Its sums cancel more as the orders grow, and keep 11 digits of the
/// symbol's bound where the first two rows are at most 20.
pub(crate) fn nine_j([[a, b, c], [d, e, f], [g, h, i]]: [[u32; 3]; 3]) -> f64 {
    let least = a.abs_diff(i).max(d.abs_diff(h)).max(b.abs_diff(f));
    let term = |x: u32| {
        let symbols = [[a, b, c, f, i, x], [d, e, f, b, x, h], [g, h, i, x, a, d]];
        f64::from(2 * x + 1) * symbols.map(six_j).iter().product::<f64>()
    };
    (least..=(a + i).min(d + h).min(b + f)).map(term).sum()
}

/// {a b c; d e f}, by Racah's sum.
fn six_j([a, b, c, d, e, f]: [u32; 6]) -> f64 {
    let triads = [[a, b, c], [a, e, f], [d, b, f], [d, e, c]];
    if !triads.into_iter().all(closes) {
        return 0.0;
    }
    let factorial = |n: u32| FACTORIALS[n as usize];
    let triangle = |[a, b, c]: [u32; 3]| {
        let above = factorial(a + b - c) * factorial(b + c - a) * factorial(c + a - b);
        (above / factorial(a + b + c + 1)).sqrt()
    };
    let lows = triads.map(|[a, b, c]| a + b + c);
    let highs = [a + b + d + e, b + c + e + f, c + a + f + d];
    let term = |t: u32| {
        let below = lows
            .map(|low| t - low)
            .into_iter()
            .chain(highs.map(|high| high - t));
        parity(t) * factorial(t + 1) / below.map(factorial).product::<f64>()
    };
    let range = lows.into_iter().fold(0, u32::max)..=highs.into_iter().fold(u32::MAX, u32::min);
    triads.map(triangle).iter().product::<f64>() * range.map(term).sum::<f64>()
}

/// Y_ℓm at φ = 0, with the Condon–Shortley phase, for |m| ≤ ℓ.
pub(crate) fn harmonic(l: u32, m: i32, mu: f64) -> f64 {
    let (size, sine) = (m.unsigned_abs(), ((1.0 - mu) * (1.0 + mu)).sqrt());
    let rise = |n: u32| sine * (1.0 + 0.5 / f64::from(n)).sqrt();
    let first = parity(m.max(0) as u32) * (1..=size).map(rise).product::<f64>() / (4.0 * PI).sqrt();
    // μ Yₙ = aₙ₊₁ Yₙ₊₁ + aₙ Yₙ₋₁.
    let a = |n: u32| (f64::from(n * n - size * size) / (f64::from(4 * n * n) - 1.0).abs()).sqrt();
    let step = |(below, here): (f64, f64), n: u32| (here, (mu * here - a(n) * below) / a(n + 1));
    (size..l).fold((0.0, first), step).1
}

/// Whether three orders close a triangle, and so can couple to a scalar.
pub(crate) fn closes([a, b, c]: [u32; 3]) -> bool {
    (a.abs_diff(b)..=a + b).contains(&c)
}

/// (−1)ⁿ.
pub(crate) fn parity(n: u32) -> f64 {
    if n.is_multiple_of(2) { 1.0 } else { -1.0 }
}

#[cfg(test)]
mod tests;
