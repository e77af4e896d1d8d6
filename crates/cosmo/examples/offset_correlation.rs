//! The correlation function away from the origin, as a series of multipoles:
//!
//! ```text
//! ξ(|r + r′|) = Σ (−1)^ℓ (2ℓ+1) L_ℓ(r̂·r̂′) f_ℓℓ(r, r′)
//! ```

mod common;

use besselrot::{Factor, Grid, Plan, Result};
use common::{camb, compare, direct_xi, legendre};

const R: f64 = 70.0;
const OFFSET: f64 = 45.0;
/// The terms die away once ℓ passes the shorter radius times the highest k with any power.
const LAST_ORDER: u32 = 120;

fn difference() -> Result<f64> {
    let source = camb(2.0)?;
    let factor = |order, r| Factor::new(order, Grid::points(&[r])?);
    let pair = |order| Ok(vec![factor(order, R)?, factor(order, OFFSET)?]);
    let pairs = (0..=LAST_ORDER).map(pair).collect::<Result<Vec<_>>>()?;
    let f = Plan::batch(&pairs, 1e-10)?.execute(&source)?;

    let mut rows = Vec::new();
    for mu in [-1.0, -0.6, 0.0, 0.4, 0.7, 1.0] {
        // (−1)^ℓ L_ℓ(μ) = L_ℓ(−μ).
        let term = |(l, f): (u32, &f64)| f64::from(2 * l + 1) * legendre(l, -mu) * f;
        let series = (0..).zip(f.values()).map(term).sum();
        let distance = (R * R + OFFSET * OFFSET + 2.0 * R * OFFSET * mu).sqrt();
        let direct = direct_xi(&source, 0, &[distance])[0];
        rows.push((format!("ξ({distance:.2})"), series, direct));
    }
    Ok(compare(&rows))
}

fn main() -> Result<()> {
    difference().map(drop)
}

#[test]
fn the_series_is_the_correlation_function() {
    assert!(difference().unwrap() < 1e-8);
}
