//! Plain rotation for J_ν(ka) J_ν(kb), with Hankel's series cut off and used at every k:
//!
//! ```text
//! f = Σ_± Re[ e^(−i(φ ± φ)) Σ aₘ aₙ (i/a)ᵐ (±i/b)ⁿ T₍ₘ₊ₙ₎(a ± b) ] / π√(ab),     φ = (2ν + 1)π/4
//! T_q(u) = ∫ w k^(−1−q) e^(iku) dk
//! ```

use super::quadrature::Nodes;
use crate::Problem;
use anyhow::{Context, Result};
use besselrot_kernels::hankel_series;
use num_complex::Complex64;
use std::collections::HashMap;
use std::f64::consts::{FRAC_PI_4, PI};

/// The most terms. The least term of all comes at about m = 2kr.
pub const MOST_TERMS: usize = 40;

/// The table of two cylindrical factors of one order at positive points, from so many terms each.
pub fn plain_rotation(problem: &Problem, terms: usize) -> Result<Vec<f64>> {
    let nodes = Nodes::ample(problem)?.context("the table reaches too far for a plain rule")?;
    let nodes = nodes.weighted(problem)?;
    let transforms = |u: f64| {
        let mut sums = vec![Complex64::ZERO; 2 * terms - 1];
        for (k, weight) in &nodes {
            let mut term = Complex64::cis(k * u) * weight;
            for sum in &mut sums {
                term /= k;
                *sum += term;
            }
        }
        sums
    };
    let order = problem.factors()[0].order();
    let sizes = hankel_series::<MOST_TERMS>(order);
    let turn = Complex64::cis(-f64::from(2 * order + 1) * FRAC_PI_4);
    let series = |r: f64| {
        let term = |m: usize| turn * Complex64::new(0.0, 1.0 / r).powu(m as u32) * sizes[m];
        Vec::from_iter((0..terms).map(term))
    };
    let [rows, columns] = [0, 1].map(|i| problem.factors()[i].grid().radii());
    let (mut known, mut values) = (HashMap::new(), Vec::new());
    for (a, b) in rows
        .iter()
        .flat_map(|a| columns.iter().map(move |b| (a, b)))
    {
        let (first, second, mut sum) = (series(*a), series(*b), 0.0);
        let mirrored = Vec::from_iter(second.iter().map(Complex64::conj));
        for (u, second) in [(a + b, second), (a - b, mirrored)] {
            let by_power = known.entry(u.to_bits()).or_insert_with(|| transforms(u));
            for (m, x) in first.iter().enumerate() {
                let products = second.iter().zip(&by_power[m..]);
                sum += products.map(|(y, t)| (x * y * t).re).sum::<f64>();
            }
        }
        values.push(sum / (PI * (a * b).sqrt()));
    }
    Ok(values)
}
