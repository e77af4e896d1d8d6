//! Gauss's rule for weights of one sign: n nodes that keep the sum of every polynomial of degree
//! below 2n. Stieltjes's procedure finds the orthogonal polynomials, and Newton's method their zeros.
//!
//! Both can lose accuracy where the weights are few or very uneven, so each rule is tested.

use besselrot_kernels::{LANES, Vector, padded, sin_cos, vectorize, with_simd};
use bytemuck::{cast, cast_slice, cast_slice_mut};
use pulp::Simd;
use std::f64::consts::PI;

/// Arguments handled together, in registers.
const VECTORS: usize = 2;
const CHUNK: usize = VECTORS * LANES;
/// The samples for each zero in the first search for changes of sign, and in the second.
const SAMPLES: [usize; 2] = [3, 16];
/// From a secant's guess Newton's method needs about four. A rule that needs more fails its test.
const NEWTON_STEPS: usize = 12;
/// A step this small is the rounding of a z of up to 2.
const SETTLED: f64 = 4.0 * f64::EPSILON;
/// The e-folds to which the test's wave is integrated by an exact rule: e⁻³⁶ is about ε.
const TEST_EFOLDS: f64 = 36.0;

/// The nodes and weights of `count` points that stand for these weights at `x`, which lie from `lo`
/// to `hi`. None if rounding in making them exceeds `error` × Σ|weight|.
pub(super) fn gaussian(
    count: usize,
    (lo, hi): (f64, f64),
    (x, weights): (&[f64], &[f64]),
    error: f64,
) -> Option<(Vec<f64>, Vec<f64>)> {
    let (mass, quarter) = (weights.iter().sum::<f64>(), 0.25 * (hi - lo));
    let z: Vec<f64> = x.iter().map(|x| (x - lo) / quarter - 2.0).collect();
    let shares: Vec<f64> = weights.iter().map(|weight| weight / mass).collect();
    let polynomials = Polynomials::new(count, &z, &shares);
    let guesses = SAMPLES
        .iter()
        .find_map(|each| polynomials.guesses(each * count))?;
    let (zeros, found) = polynomials.polish(&guesses);
    // The fastest wave that so many nodes surely integrate to a double's precision. The error
    // of n nodes for e^(iωz) is about (eω/2n)^(2n).
    let frequency = 2.0 * count as f64 * (-1.0 - TEST_EFOLDS / (2 * count) as f64).exp();
    let (before, after) = (
        wave(frequency, &z, &shares),
        wave(frequency, &zeros, &found),
    );
    let agrees = (before.0 - after.0).hypot(before.1 - after.1) <= error;
    let inside = zeros[0] > -2.0 && zeros[count - 1] < 2.0 && zeros.is_sorted();
    let whole = (found.iter().sum::<f64>() - 1.0).abs() <= error;
    (inside && whole && agrees).then(|| {
        let nodes = zeros.iter().map(|z| lo + quarter * (z + 2.0));
        (
            nodes.collect(),
            found.iter().map(|share| share * mass).collect(),
        )
    })
}

/// Σ share × e^(i × frequency × z).
fn wave(frequency: f64, z: &[f64], shares: &[f64]) -> (f64, f64) {
    let (mut sines, mut cosines) = (shares.to_vec(), shares.to_vec());
    vectorize(
        #[inline(always)]
        || {
            for ((sine, cosine), z) in sines.iter_mut().zip(&mut cosines).zip(z) {
                let (sin, cos) = sin_cos(frequency * z);
                (*sine, *cosine) = (*sine * sin, *cosine * cos);
            }
        },
    );
    (cosines.iter().sum(), sines.iter().sum())
}

/// The monic orthogonal polynomials of weights that sum to 1, at z from −2 to 2.
struct Polynomials {
    /// (a, b) in q₍ₙ₊₁₎ = (z − a) qₙ − b q₍ₙ₋₁₎.
    steps: Vec<(f64, f64)>,
    /// Σ weight × q² for the last but one.
    norm: f64,
}

type Chunk = [Vector; VECTORS];

impl Polynomials {
    /// Up to this degree.
    fn new(degree: usize, z: &[f64], shares: &[f64]) -> Self {
        let mut rows = vec![[Vector::ZERO; VECTORS]; 3 * z.len().div_ceil(CHUNK)];
        let (places, rest) = rows.split_at_mut(z.len().div_ceil(CHUNK));
        let (mut last, mut before) = rest.split_at_mut(places.len());
        cast_slice_mut(places)[..z.len()].copy_from_slice(z);
        let mut all = Self {
            steps: Vec::with_capacity(degree),
            norm: 1.0,
        };
        let zero = Vector::ZERO;
        with_simd!(|simd| {
            // The values carry the square roots of the weights, and the first step only copies them.
            for (root, share) in cast_slice_mut::<_, f64>(before).iter_mut().zip(shares) {
                *root = share.sqrt();
            }
            let (mut a, mut b) = (0.0, -1.0);
            for _ in 0..degree {
                let (mut norms, mut means) = ([zero; VECTORS], [zero; VECTORS]);
                for ((z, last), next) in places.iter().zip(&*last).zip(&mut *before) {
                    for v in 0..VECTORS {
                        next[v] =
                            step(simd, z[v].less(simd, Vector::splat(a)), b, last[v], next[v]);
                        let square = next[v].times(simd, next[v]);
                        norms[v] = norms[v].plus(simd, next[v], next[v]);
                        means[v] = means[v].plus(simd, square, z[v]);
                    }
                }
                let norm = total(simd, norms);
                (a, b) = (total(simd, means) / norm, norm / all.norm);
                all.steps.push((a, b));
                all.norm = norm;
                std::mem::swap(&mut last, &mut before);
            }
        });
        all
    }

    /// A place near each zero of the last, if so many samples tell them all apart.
    fn guesses(&self, samples: usize) -> Option<Vec<f64>> {
        let length = samples.div_ceil(CHUNK);
        let mut rows = vec![[Vector::ZERO; VECTORS]; 2 * length];
        let (places, values) = rows.split_at_mut(length);
        let angle = PI / (length * CHUNK - 1) as f64;
        with_simd!(|simd| {
            for (i, z) in (0..).zip(cast_slice_mut::<_, f64>(places)) {
                *z = -2.0 * sin_cos(angle * f64::from(i)).1;
            }
            for (z, values) in places.iter().zip(&mut *values) {
                let (mut last, mut before) =
                    ([Vector::splat(1.0); VECTORS], [Vector::ZERO; VECTORS]);
                for (a, b) in &self.steps {
                    for v in 0..VECTORS {
                        let next = step(
                            simd,
                            z[v].less(simd, Vector::splat(*a)),
                            *b,
                            last[v],
                            before[v],
                        );
                        (last[v], before[v]) = (next, last[v]);
                    }
                }
                *values = last;
            }
        });
        let (z, q): (&[f64], &[f64]) = (cast_slice(places), cast_slice(values));
        let crossings = (1..z.len()).filter(|i| (q[i - 1] < 0.0) != (q[*i] < 0.0));
        let secant = |i: usize| z[i] - (z[i] - z[i - 1]) * q[i] / (q[i] - q[i - 1]);
        let guesses: Vec<f64> = crossings.map(secant).collect();
        (guesses.len() == self.steps.len()).then_some(guesses)
    }

    /// The zeros near these guesses, and their weights by the Christoffel–Darboux formula.
    fn polish(&self, guesses: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut zeros, mut weights) = (Vec::new(), Vec::new());
        with_simd!(|simd| {
            for guesses in guesses.chunks(CHUNK) {
                let (mut z, mut shares) = (padded::<CHUNK>(guesses), [0.0; CHUNK]);
                for _ in 0..NEWTON_STEPS {
                    let [last, before, slope, slope_before] = self.at(simd, cast(z));
                    let mut moving = false;
                    for i in 0..CHUNK {
                        let change = last[i] / slope[i];
                        shares[i] = self.norm / (slope[i] * before[i] - slope_before[i] * last[i]);
                        moving |= change.abs() > SETTLED;
                        z[i] -= change;
                    }
                    if !moving {
                        break;
                    }
                }
                zeros.extend(&z[..guesses.len()]);
                weights.extend(&shares[..guesses.len()]);
            }
        });
        (zeros, weights)
    }

    /// The last and the one before it, and then their slopes.
    #[inline(always)]
    fn at<S: Simd>(&self, simd: S, z: Chunk) -> [[f64; CHUNK]; 4] {
        let (mut last, mut before) = ([Vector::splat(1.0); VECTORS], [Vector::ZERO; VECTORS]);
        let (mut slope, mut slope_before) = (before, before);
        for (a, b) in &self.steps {
            for v in 0..VECTORS {
                let distance = z[v].less(simd, Vector::splat(*a));
                let next = last[v].minus(simd, Vector::splat(*b), slope_before[v]);
                (slope[v], slope_before[v]) = (next.plus(simd, distance, slope[v]), slope[v]);
                (last[v], before[v]) = (step(simd, distance, *b, last[v], before[v]), last[v]);
            }
        }
        cast([last, before, slope, slope_before])
    }
}

#[inline(always)]
fn step<S: Simd>(simd: S, distance: Vector, b: f64, last: Vector, before: Vector) -> Vector {
    Vector::splat(-b)
        .times(simd, before)
        .plus(simd, distance, last)
}

#[inline(always)]
fn total<S: Simd>(simd: S, [first, second]: Chunk) -> f64 {
    let [a, b, c, d, e, f, g, h] = first.plus(simd, second, Vector::splat(1.0)).0;
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_the_sums_of_polynomials_of_twice_the_degree() {
        let x: Vec<f64> = (0..777)
            .map(|i| 2.0 + 3.0 * (f64::from(i) + 0.5) / 777.0)
            .collect();
        for (count, sign, fall) in [
            (1, 1.0, 0.0),
            (2, -1e-200, 1.0),
            (9, 1e200, 9.0),
            (60, -1.0, 3.0),
        ] {
            let weight = |x: &f64| sign * (1.1 + (40.0 * x).sin()) * (-fall * x).exp();
            let weights: Vec<f64> = x.iter().map(weight).collect();
            let (nodes, found) = gaussian(count, (2.0, 5.0), (&x, &weights), 1e-13).unwrap();
            for degree in 0..2 * count {
                let at = |x: f64| (degree as f64 * ((x - 3.5) / 1.5).acos()).cos();
                let sum =
                    |x: &[f64], w: &[f64]| x.iter().zip(w).map(|(x, w)| w * at(*x)).sum::<f64>();
                let error = (sum(&x, &weights) - sum(&nodes, &found)) / weights.iter().sum::<f64>();
                assert!(error.abs() < 1e-13, "{degree} of {count}: {error:e}");
            }
        }
    }

    #[test]
    fn declines_weights_that_cannot_carry_so_many_nodes() {
        let x: Vec<f64> = (0..50).map(|i| (f64::from(i) + 0.5) / 50.0).collect();
        let three: Vec<f64> = (0..50).map(|i| f64::from(i % 20 == 0)).collect();
        let mixed: Vec<f64> = x.iter().map(|x| x - 0.3).collect();
        for weights in [vec![0.0; 50], three, mixed] {
            assert_eq!(gaussian(10, (0.0, 1.0), (&x, &weights), 1e-13), None);
        }
    }
}
