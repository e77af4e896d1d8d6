//! Wigner symbols: the coupling of Legendre polynomials.

/// The squared Wigner symbol (a b c; 0 0 0)² = ½ ∫ L_a L_b L_c dμ.
pub(crate) fn coupling(a: u32, b: u32, c: u32) -> f64 {
    let sum = a + b + c;
    if sum % 2 == 1 || 2 * a.max(b).max(c) > sum {
        return 0.0;
    }
    // (2n)!/(2ⁿ n!)², which stays near 1/√(πn).
    let central = |n: u32| -> f64 { (1..=n).map(|i| 1.0 - 0.5 / f64::from(i)).product() };
    let half = sum / 2;
    central(half - a) * central(half - b) * central(half - c) / (central(half) * f64::from(sum + 1))
}

/// ½ ∫ L_a L_b L_c L_d dμ.
pub(crate) fn coupling4(a: u32, b: u32, c: u32, d: u32) -> f64 {
    let term = |n: u32| f64::from(2 * n + 1) * coupling(a, b, n) * coupling(n, c, d);
    (a.abs_diff(b)..=a + b).step_by(2).map(term).sum()
}

/// (−1)ⁿ.
pub(crate) fn parity(n: u32) -> f64 {
    if n.is_multiple_of(2) { 1.0 } else { -1.0 }
}
