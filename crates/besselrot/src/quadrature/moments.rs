//! Moves weights onto Chebyshev's extreme points so that every polynomial of lower degree keeps its
//! sum, by way of the weights' Chebyshev moments. The rounding is relative to Σ|weight|.

use crate::kernels::{LANES, Vector, padded, vectorize, with_simd};
use bytemuck::cast;
use std::f64::consts::FRAC_PI_2;

/// Nodes handled together, in registers.
const VECTORS: usize = 2;
const CHUNK: usize = VECTORS * LANES;

/// Chebyshev's `count` extreme points, rising from 0 to 1. A single one stands at 0.
pub(super) fn extreme_points(count: usize) -> Vec<f64> {
    let angle = FRAC_PI_2 / (count - 1).max(1) as f64;
    let point = |i: usize| (angle * i as f64).sin().powi(2);
    (0..count).map(point).collect()
}

/// The weights at `points`, stretched from `lo` to `hi`, that stand for these weights at `x`.
pub(super) fn moved(points: &[f64], (lo, hi): (f64, f64), x: &[f64], weights: &[f64]) -> Vec<f64> {
    let last = points.len() - 1;
    if last == 0 {
        return vec![weights.iter().sum()];
    }
    let mut moments = moments(points.len(), (lo, hi), x, weights);
    moments[0] *= 0.5;
    moments[last] *= 0.5;
    // Each point's weight is the moments' Chebyshev series there, by Clenshaw's recurrence.
    let mut moved = Vec::with_capacity(points.len());
    vectorize(
        #[inline(always)]
        || {
            for points in points.chunks(CHUNK) {
                let twice = padded::<CHUNK>(points).map(|point| 2.0 - 4.0 * point);
                let (mut sum, mut above) = ([0.0; CHUNK], [0.0; CHUNK]);
                for moment in moments.iter().rev() {
                    for i in 0..CHUNK {
                        (sum[i], above[i]) = (twice[i].mul_add(sum[i], moment - above[i]), sum[i]);
                    }
                }
                let value = |i: usize| (2.0 * sum[i] - twice[i] * above[i]) / last as f64;
                moved.extend((0..points.len()).map(value));
            }
        },
    );
    moved[0] *= 0.5;
    moved[last] *= 0.5;
    moved
}

/// Σ weight × Tₙ(y) for the first `count` n, with y from 1 at `lo` to −1 at `hi`.
fn moments(count: usize, (lo, hi): (f64, f64), x: &[f64], weights: &[f64]) -> Vec<f64> {
    let mut sums = vec![[Vector::ZERO; 2]; count.div_ceil(2)];
    let (zero, one, unit) = (Vector::ZERO, Vector::splat(1.0), 4.0 / (hi - lo));
    with_simd!(|simd| {
        for (x, part) in x.chunks(CHUNK).zip(weights.chunks(CHUNK)) {
            let (mut twice, mut weights) = (padded::<CHUNK>(x), padded::<CHUNK>(part));
            for i in 0..CHUNK {
                twice[i] = 2.0 - (twice[i] - lo) * unit;
                weights[i] = if i < part.len() { weights[i] } else { 0.0 };
            }
            let (twice, mut even): ([Vector; VECTORS], [Vector; VECTORS]) =
                (cast(twice), cast(weights));
            let mut odd = even;
            for v in 0..VECTORS {
                odd[v] = zero.plus(simd, zero.plus(simd, twice[v], Vector::splat(0.5)), even[v]);
            }
            // The signs alternate from pair to pair, which saves a negation in each step.
            for pair in &mut sums {
                let [mut first, mut second] = *pair;
                for v in 0..VECTORS {
                    first = first.plus(simd, even[v], one);
                    second = second.plus(simd, odd[v], one);
                    even[v] = even[v].minus(simd, twice[v], odd[v]);
                    odd[v] = odd[v].plus(simd, twice[v], even[v]);
                }
                *pair = [first, second];
            }
        }
    });
    let sums = sums.as_flattened()[..count].iter();
    (sums.zip([1.0, 1.0, -1.0, -1.0].iter().cycle()))
        .map(|(sum, sign)| sign * sum.0.iter().sum::<f64>())
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_polynomial_of_lower_degree_keeps_its_sum() {
        let x: Vec<f64> = (0..=50).map(|i| 2.0 + 3.0 * 0.8f64.powi(i)).collect();
        let weights: Vec<f64> = (0..=50).map(|i| f64::from(i % 7) - 2.0).collect();
        for count in [1, 2, 5, 17, 64] {
            let points = extreme_points(count);
            let moved = moved(&points, (2.0, 5.0), &x, &weights);
            for degree in 0..count {
                let at = |t: f64| (degree as f64 * (2.0 * t - 1.0).acos()).cos();
                let before = x.iter().zip(&weights).map(|(x, w)| w * at((x - 2.0) / 3.0));
                let after = points.iter().zip(&moved).map(|(t, w)| w * at(*t));
                let error = before.sum::<f64>() - after.sum::<f64>();
                assert!(error.abs() < 1e-11, "{degree} of {count}: {error:e}");
            }
        }
    }
}
