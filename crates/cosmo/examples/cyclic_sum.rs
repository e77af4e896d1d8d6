//! The multipoles of the tree-level three-point function, summed over its three vertices.
//!
//! With the second-order field at the vertex between the sides a and b, at the cosine μ,
//!
//! ```text
//! ζ = 34/21 ξ₀(a) ξ₀(b) − [ξ₁⁺(a) ξ₁⁻(b) + ξ₁⁻(a) ξ₁⁺(b)] L₁(μ) + 8/21 ξ₂(a) ξ₂(b) L₂(μ)
//! ```
//!
//! where ± puts k^±1 under the integral. The other two vertices involve r₃ = r₁ − r₂, and
//!
//! ```text
//! ξ_L(r₃) L_L(r̂₁·r̂₃) = Σ_ℓ L_ℓ(r̂₁·r̂₂) Σ_m i^(m−ℓ−L) (2ℓ+1)(2m+1) (L ℓ m; 0 0 0)² f_mℓ(r₁, r₂)
//! ```

mod common;

use besselrot::{Factor, Grid, Plan, Result, Source};
use common::{camb, compare, direct_xi, legendre, rule};

const SIDES: [f64; 2] = [40.0, 65.0];
/// Each term's coefficient, its order L, and the power of k on its first side.
const TERMS: [(f64, u32, f64); 4] = [
    (34.0 / 21.0, 0, 0.0),
    (-1.0, 1, 1.0),
    (-1.0, 1, -1.0),
    (8.0 / 21.0, 2, 0.0),
];

/// ζ_ℓ(r₁, r₂), with every angle integrated analytically.
fn multipole(source: &Source, l: u32) -> Result<f64> {
    let f = |power: f64, factors: &[(u32, f64)]| -> Result<f64> {
        let factor = |&(order, r): &(u32, f64)| Factor::new(order, Grid::points(&[r])?);
        let plan = Plan::new(
            &factors.iter().map(factor).collect::<Result<Vec<_>>>()?,
            1e-10,
        )?;
        Ok(plan.execute(&source.clone().with_k_power(power)?)?.values()[0])
    };
    let ([r1, r2], mut sum) = (SIDES, 0.0);
    for (coefficient, order, power) in TERMS {
        if order == l {
            sum += coefficient * f(power, &[(l, r1)])? * f(-power, &[(l, r2)])?;
        }
        for m in (l.abs_diff(order)..=l + order).step_by(2) {
            let sign = if (l + order - m).is_multiple_of(4) {
                1.0
            } else {
                -1.0
            };
            let weight = sign * f64::from((2 * l + 1) * (2 * m + 1)) * wigner_squared(order, l, m);
            for (near, far) in [(r1, r2), (r2, r1)] {
                let pair = f(-power, &[(m, near), (l, far)])?;
                sum += coefficient * weight * f(power, &[(order, near)])? * pair;
            }
        }
    }
    Ok(sum)
}

/// (a b c; 0 0 0)², for the sides of a triangle with an even sum.
fn wigner_squared(a: u32, b: u32, c: u32) -> f64 {
    let central = |n: u32| -> f64 { (1..=n).map(|i| 1.0 - 0.5 / f64::from(i)).product() };
    let s = (a + b + c) / 2;
    central(s - a) * central(s - b) * central(s - c) / (central(s) * f64::from(2 * s + 1))
}

/// ζ at these cosines between r₁ and r₂, from each triangle's sides and angles.
fn triangles(source: &Source, cosines: &[f64]) -> Result<Vec<f64>> {
    let [r1, r2] = SIDES;
    let third = |mu: &f64| (r1 * r1 + r2 * r2 - 2.0 * r1 * r2 * mu).sqrt();
    let r: Vec<f64> = SIDES.into_iter().chain(cosines.iter().map(third)).collect();
    let mut zeta = vec![0.0; cosines.len()];
    for (coefficient, order, power) in TERMS {
        let xi = |source: Source| direct_xi(&source, order, &r);
        let first = xi(source.clone().with_k_power(power)?);
        let second = xi(source.clone().with_k_power(-power)?);
        for (i, zeta) in (2..).zip(&mut zeta) {
            for (a, b, c) in [(0, 1, i), (1, i, 0), (i, 0, 1)] {
                let mu = (r[a] * r[a] + r[b] * r[b] - r[c] * r[c]) / (2.0 * r[a] * r[b]);
                *zeta += coefficient * first[a] * second[b] * legendre(order, mu);
            }
        }
    }
    Ok(zeta)
}

fn difference() -> Result<f64> {
    let source = camb(2.0)?;
    let (cosines, weights): (Vec<f64>, Vec<f64>) = rule(-1.0, 1.0, 100).into_iter().unzip();
    let zeta = triangles(&source, &cosines)?;
    let mut rows = Vec::new();
    for l in 0..=6 {
        let term = |i: usize| weights[i] * legendre(l, cosines[i]) * zeta[i];
        let direct = (f64::from(l) + 0.5) * (0..zeta.len()).map(term).sum::<f64>();
        rows.push((format!("ζ at ℓ = {l}"), multipole(&source, l)?, direct));
    }
    Ok(compare(&rows))
}

fn main() -> Result<()> {
    difference().map(drop)
}

#[test]
fn the_multipoles_are_those_of_the_triangles() {
    assert!(difference().unwrap() < 1e-8);
}
