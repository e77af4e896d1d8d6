//! The integral to which the two-loop power spectrum reduces, for given R and R̃:
//!
//! ```text
//! Q_L(r, k) = 4π ∫ s²ds j_L(ks) R(s) ∫ dq/(2π²) q^(2−2n) j_L(qs) j_L(qr) R̃(q)
//! ```
//!
//! The inner integral is one table of f_LL(r, s), which serves every k. Here R̃ is the linear
//! spectrum and R(s) = e^(−s/a).

mod common;

use besselrot::{Factor, Grid, Plan, Result, Source};
use common::{bessel, camb, compare, legendre, measure, rule};
use std::f64::consts::PI;

const L: u32 = 2;
const N: f64 = 1.0;
const A: f64 = 10.0;
const RADII: [f64; 2] = [20.0, 80.0];

/// The loop as it stands, with the Fourier transform R̂ of R:
/// Q = ∫ dq/(2π²) q^(2−2n) R̃(q) j_L(qr) ½ ∫ dμ L_L(μ) R̂(|k − q|).
fn direct(source: &Source, r: f64, k: f64) -> f64 {
    let transform = |squared: f64| 8.0 * PI * A.powi(3) / (1.0 + A * A * squared).powi(2);
    let cosines = rule(-1.0, 1.0, 100);
    let shell = |(q, weight): (f64, f64)| {
        let angle = |(mu, w): &(f64, f64)| {
            0.5 * w * legendre(L, *mu) * transform(k * k + q * q - 2.0 * k * q * mu)
        };
        weight * bessel(L, q * r) * cosines.iter().map(angle).sum::<f64>()
    };
    measure(source).into_iter().map(shell).sum()
}

fn difference() -> Result<f64> {
    let source = camb(2.0)?.with_k_power(-2.0 * N)?;
    let (s, weights): (Vec<f64>, Vec<f64>) = rule(0.0, 30.0 * A, 200).into_iter().unzip();
    let factor = |radii: &[f64]| Factor::new(L, Grid::points(radii)?);
    let f = Plan::new(&[factor(&RADII)?, factor(&s)?], 1e-10)?.execute(&source)?;

    let mut rows = Vec::new();
    for (r, f) in RADII.into_iter().zip(f.values().chunks(s.len())) {
        for k in [0.03, 0.1, 0.3] {
            let term = |i: usize| s[i] * s[i] * bessel(L, k * s[i]) * (-s[i] / A).exp() * f[i];
            let q = 4.0 * PI * (0..s.len()).map(|i| weights[i] * term(i)).sum::<f64>();
            rows.push((format!("Q({r}, {k})"), q, direct(&source, r, k)));
        }
    }
    Ok(compare(&rows))
}

fn main() -> Result<()> {
    difference().map(drop)
}

#[test]
fn the_table_gives_the_loop_integral() {
    assert!(difference().unwrap() < 1e-8);
}
