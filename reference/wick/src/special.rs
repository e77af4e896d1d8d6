//! Special functions and quadrature, each in its plainest stable form.

use std::f64::consts::PI;

/// Sets `j[n]` to jₙ(x): by the recurrence while n ≤ x, and by its continued fraction beyond.
pub fn bessel(x: f64, j: &mut [f64]) {
    let rising = (x as usize).min(j.len() - 1);
    let (sin, cos) = x.sin_cos();
    j[0] = if x == 0.0 { 1.0 } else { sin / x };
    let (mut below, inverse) = (cos / x, 1.0 / x);
    for n in 0..rising {
        j[n + 1] = (2 * n + 1) as f64 * inverse * j[n] - below;
        below = j[n];
    }
    if rising + 1 == j.len() {
        return;
    }
    let mut ratio = 0.0;
    for n in (rising + 1..j.len() + 8 + (8.0 * x.cbrt()) as usize).rev() {
        ratio = x / ((2 * n + 1) as f64 - x * ratio);
        if n < j.len() {
            j[n] = ratio;
        }
    }
    (rising + 1..j.len()).for_each(|n| j[n] *= j[n - 1]);
}

/// j_ℓ(kr) averaged with weight r² over `lo` < r < `hi`, with the axes ℓ (to `top`) and k.
pub fn shell_averages(top: u32, [lo, hi]: [f64; 2], k: &[f64]) -> Vec<Vec<f64>> {
    let (rule, volume) = (
        gauss(20 + top as usize / 2),
        (hi.powi(3) - lo.powi(3)) / 3.0,
    );
    let mut averages = vec![vec![0.0; k.len()]; top as usize + 1];
    let mut j = vec![0.0; averages.len()];
    for (i, k) in k.iter().enumerate() {
        // Twenty nodes hold a wave of 24 radians to rounding.
        let panels = (k * (hi - lo) / 24.0) as usize + 1;
        let half = 0.5 * (hi - lo) / panels as f64;
        for (panel, (x, weight)) in (0..panels).flat_map(|p| rule.iter().map(move |n| (p, n))) {
            let r = lo + half * ((2 * panel + 1) as f64 + x);
            bessel(k * r, &mut j);
            for (average, j) in averages.iter_mut().zip(&j) {
                average[i] += half * weight * r * r / volume * j;
            }
        }
    }
    averages
}

/// The nodes and weights of the Gauss–Legendre rule on [−1, 1].
pub(crate) fn gauss(count: usize) -> Vec<(f64, f64)> {
    let (n, order) = (count as f64, count as u32);
    let slope =
        |x: f64| n * (legendre(order - 1, 0, x) - x * legendre(order, 0, x)) / (1.0 - x * x);
    let node = |i: usize| {
        let guess = -(PI * (i as f64 + 0.75) / (n + 0.5)).cos();
        let x = (0..6).fold(guess, |x, _| x - legendre(order, 0, x) / slope(x));
        (x, 2.0 / ((1.0 - x * x) * slope(x).powi(2)))
    };
    (0..count).map(node).collect()
}

/// The associated Legendre function, with the Condon–Shortley phase, for m ≤ ℓ.
pub(crate) fn legendre(l: u32, m: u32, mu: f64) -> f64 {
    let sine = (1.0 - mu * mu).sqrt();
    let first: f64 = (0..m).map(|i| -f64::from(2 * i + 1) * sine).product();
    let step = |(below, here): (f64, f64), n: u32| {
        let above = f64::from(2 * n + 1) * mu * here - f64::from(n + m) * below;
        (here, above / f64::from(n + 1 - m))
    };
    (m..l).fold((0.0, first), step).1
}

/// Y_ℓm at φ = 0, for |m| ≤ ℓ.
pub fn harmonic(l: i32, m: i32, mu: f64) -> f64 {
    let norm = f64::from(2 * l + 1) / (4.0 * PI) * factorial(l - m.abs()) / factorial(l + m.abs());
    sign(m.min(0)) * norm.sqrt() * legendre(l as u32, m.unsigned_abs(), mu)
}

/// The 3j symbol, by Racah's sum, for orders that close a triangle and m that add to 0.
pub(crate) fn three_j([a, b, c]: [i32; 3], [p, q, r]: [i32; 3]) -> f64 {
    let product = |all: &[i32]| all.iter().map(|n| factorial(*n)).product::<f64>();
    let triangle = product(&[a + b - c, a - b + c, b + c - a]) / factorial(a + b + c + 1);
    let norm = triangle * product(&[a + p, a - p, b + q, b - q, c + r, c - r]);
    let term = |t: i32| {
        let below = [
            t,
            c - b + t + p,
            c - a + t - q,
            a + b - c - t,
            a - t - p,
            b - t + q,
        ];
        below
            .iter()
            .all(|n| *n >= 0)
            .then(|| sign(t) / product(&below))
    };
    sign(a - b - r) * norm.sqrt() * (0..=a + b - c).filter_map(term).sum::<f64>()
}

/// (−1)ⁿ.
pub(crate) fn sign(n: i32) -> f64 {
    (-1f64).powi(n)
}

fn factorial(n: i32) -> f64 {
    (1..=n).map(f64::from).product()
}
