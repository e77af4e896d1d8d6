//! The covariance of the two-point multipoles, with the reference's integrals over k:
//!
//! ```text
//! C_ℓℓ′(i, j) = i^(ℓ+ℓ′) (2ℓ+1)(2ℓ′+1)/V ∫ k²dk/(2π²) j̄_ℓ j̄_ℓ′ ∫ dμ [P(k, μ) + 1/n]² L_ℓ L_ℓ′
//! ```

use crate::Model;
use crate::special::{gauss, legendre, sign};
use besselrot_judge::Sample;
use besselrot_problem::{Factor, Grid, Problem, Result};
use besselrot_romberg::references;
use std::collections::BTreeMap;
use std::f64::consts::PI;

/// The covariance of each pair of rows, a row being an even ℓ and a bin. The shot noise is not
/// smoothed, and the source may have any tails.
pub fn two_point(model: &Model, pairs: &[[(u32, usize); 2]]) -> Result<Vec<Sample>> {
    let (grid, mut blocks) = (Grid::bins(&model.edges)?, BTreeMap::<_, Vec<_>>::new());
    for [(l, i), (m, j)] in pairs.iter().flat_map(|&[a, b]| [[a, b], [a, a], [b, b]]) {
        blocks.entry([l, m]).or_default().push(i * grid.len() + j);
    }
    let mut entries = BTreeMap::<_, [f64; 2]>::new();
    for ([l, m], mut places) in blocks {
        places.sort_unstable();
        places.dedup();
        let norm = sign((l + m) as i32 / 2) * f64::from((2 * l + 1) * (2 * m + 1)) / model.volume;
        let weight = |power: u32| {
            let kaiser =
                |mu: f64| (model.bias + model.growth_rate * mu * mu).powi(2 * power as i32);
            let term = |(mu, w)| w * kaiser(mu) * legendre(l, 0, mu) * legendre(m, 0, mu);
            let mean: f64 = gauss((l + m) as usize / 2 + 5).into_iter().map(term).sum();
            norm * mean * [model.shot_noise.powi(2), 2.0 * model.shot_noise, 1.0][power as usize]
        };
        let rows = |place: usize| [(l, place / grid.len()), (m, place % grid.len())];
        for power in [1, 2] {
            let factors = vec![Factor::new(l, grid.clone())?, Factor::new(m, grid.clone())?];
            let problem = Problem::new(model.source.clone().with_source_power(power)?, factors)?;
            let weight = weight(power);
            for (place, f) in places.iter().zip(references(&problem, &places)?) {
                let [value, bound] = entries.entry(rows(*place)).or_default();
                (*value, *bound) = (*value + weight * f.value, *bound + weight.abs() * f.bound);
            }
        }
        // White noise gives 1 over the bin's volume, on the diagonal alone.
        for [a, b] in places.into_iter().map(rows).filter(|[a, b]| a == b) {
            let shell = 4.0 * PI / 3.0 * (model.edges[a.1 + 1].powi(3) - model.edges[a.1].powi(3));
            entries.entry([a, b]).or_default()[0] += weight(0) / shell;
        }
    }
    let truth = |pair: &[(u32, usize); 2]| {
        let ([value, bound], [a, b]) = (entries[pair], pair.map(|row| entries[&[row; 2]][0]));
        let scale = a.abs().sqrt() * b.abs().sqrt();
        Sample::new(value, bound, scale)
    };
    Ok(pairs.iter().map(truth).collect())
}
