//! The covariance of the two-point multipoles, with the reference's integrals over k. For the pairs
//! of tracers ab and cd, with P̂_ab = (b_a + fμ²)(b_b + fμ²) P + δ_ab/n_a,
//!
//! ```text
//! C_ℓℓ′(i, j) = i^(ℓ+ℓ′) (2ℓ+1)(2ℓ′+1)/V ∫ k²dk/(2π²) j̄_ℓ j̄_ℓ′ ∫ dμ ½(P̂_ac P̂_bd + P̂_ad P̂_bc) L_ℓ L_ℓ′
//! ```

use crate::Model;
use crate::special::{gauss, legendre, sign};
use besselrot_judge::Sample;
use besselrot_problem::{Factor, Grid, Problem, Result};
use besselrot_romberg::references;
use std::collections::BTreeMap;
use std::f64::consts::PI;

/// Two tracers, an even ℓ and a bin.
pub type Row = ([usize; 2], u32, usize);

/// The covariance of each pair of rows, a row being an even ℓ and a bin. The shot noise is not
/// smoothed, and the source may have any tails.
pub fn two_point(model: &Model, pairs: &[[(u32, usize); 2]]) -> Result<Vec<Sample>> {
    let pairs = (pairs.iter()).map(|pair| pair.map(|(order, bin)| ([0, 0], order, bin)));
    of_tracers(
        model,
        &[[model.bias, model.shot_noise]],
        &Vec::from_iter(pairs),
    )
}

/// The same for tracers that each have a b and a 1/n, in place of the model's.
pub fn of_tracers(model: &Model, tracers: &[[f64; 2]], pairs: &[[Row; 2]]) -> Result<Vec<Sample>> {
    let (grid, mut blocks) = (Grid::bins(&model.edges)?, BTreeMap::<_, Vec<_>>::new());
    for [(_, l, i), (_, m, j)] in pairs.iter().flat_map(|&[a, b]| [[a, b], [a, a], [b, b]]) {
        blocks.entry([l, m]).or_default().push(i * grid.len() + j);
    }
    let mut integrals = BTreeMap::new();
    for ([l, m], mut places) in blocks {
        places.sort_unstable();
        places.dedup();
        for power in [1, 2] {
            let factors = vec![Factor::new(l, grid.clone())?, Factor::new(m, grid.clone())?];
            let problem = Problem::new(model.source.clone().with_source_power(power)?, factors)?;
            for (place, f) in places.iter().zip(references(&problem, &places)?) {
                integrals.insert((l, m, *place, power as usize), [f.value, f.bound]);
            }
        }
    }
    let entry = |[([a, b], l, i), ([c, d], m, j)]: [Row; 2]| {
        // P̂ as a polynomial in P, and then the weight of each power of P.
        let spectrum = |a: usize, b: usize, mu: f64| {
            let kaiser = |tracer: usize| tracers[tracer][0] + model.growth_rate * mu * mu;
            [f64::from(a == b) * tracers[a][1], kaiser(a) * kaiser(b)]
        };
        let norm = sign((l + m) as i32 / 2) * f64::from((2 * l + 1) * (2 * m + 1)) / model.volume;
        let mut weights = [0.0; 3];
        for (mu, w) in gauss((l + m) as usize / 2 + 5) {
            let angular = 0.5 * norm * w * legendre(l, 0, mu) * legendre(m, 0, mu);
            for (c, d) in [(c, d), (d, c)] {
                for (p, q) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                    weights[p + q] += angular * spectrum(a, c, mu)[p] * spectrum(b, d, mu)[q];
                }
            }
        }
        // White noise gives 1 over the bin's volume, on the diagonal alone.
        let shell = 4.0 * PI / 3.0 * (model.edges[i + 1].powi(3) - model.edges[i].powi(3));
        let mut sums = [f64::from((l, i) == (m, j)) * weights[0] / shell, 0.0];
        for power in [1, 2] {
            let ([value, bound], weight) = (
                integrals[&(l, m, i * grid.len() + j, power)],
                weights[power],
            );
            sums = [sums[0] + weight * value, sums[1] + weight.abs() * bound];
        }
        sums
    };
    let truth = |pair: &[Row; 2]| {
        let ([value, bound], [a, b]) = (entry(*pair), pair.map(|row| entry([row; 2])[0]));
        Sample::new(value, bound, a.abs().sqrt() * b.abs().sqrt())
    };
    Ok(pairs.iter().map(truth).collect())
}
