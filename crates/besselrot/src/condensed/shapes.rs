//! The polynomials on one element, and the projection onto them.
//!
//! With t from −1 to 1, the first six are Hermite's quintics: each has one of v, v′ and v″ at one
//! edge. The inner ones are (1 − t²)³ pₙ(t), with pₙ orthonormal under that weight. They vanish to the
//! second order at both edges, so leaving any out keeps v, v′ and v″ continuous.

use crate::kernels::{Buffer, LANES, MAX_GAUSS_NODES, Vector, gauss_legendre, vectorize};
use pulp::Simd;

/// v, v′ and v″ at an edge, and those of both edges.
pub(super) const DERIVATIVES: usize = 3;
pub(super) const EDGE_TERMS: usize = 2 * DERIVATIVES;
/// The most inner terms. Their projection then stays in the second cache.
pub(super) const MOST_INNER: usize = 64;
/// The inner terms that are projected together, and so share the reading of the samples.
const ABREAST: usize = 4;
/// The numbers of samples on offer: few, so that elements share their projections, and each a whole
/// number of vectors and of Gauss panels.
const SAMPLE_COUNTS: [usize; 12] = [16, 24, 32, 48, 64, 80, 96, 128, 160, 224, 336, 512];
pub(super) const MOST_SAMPLES: usize = SAMPLE_COUNTS[SAMPLE_COUNTS.len() - 1];
/// 1 / ∫ (1 − t²)³ dt, which is p₀².
const FIRST_SQUARE: f64 = 35.0 / 32.0;

/// Sets `out` to the first so many polynomials at these places, indexed [term][place], on an element
/// of this `width` in ln k.
pub(super) fn shapes(t: &[f64], width: f64, out: &mut [f64]) {
    let (edges, inner) = out.split_at_mut(EDGE_TERMS * t.len());
    vectorize(
        #[inline(always)]
        || {
            for (term, row) in edges.chunks_exact_mut(t.len()).enumerate() {
                let side: f64 = if term < DERIVATIVES { -1.0 } else { 1.0 };
                let order = term % DERIVATIVES;
                let unit = (side * width).powi(order as i32);
                let c = [[10.0, -15.0, 6.0], [-4.0, 7.0, -3.0], [0.5, -1.0, 0.5]][order];
                for (value, t) in row.iter_mut().zip(t) {
                    let u = 0.5 * (1.0 + side * t);
                    *value = unit * u * u * u * (c[0] + u * (c[1] + u * c[2]));
                }
            }
            for (value, t) in inner.iter_mut().zip(t) {
                let bubble = (1.0 - t) * (1.0 + t);
                *value = bubble * bubble * bubble * FIRST_SQUARE.sqrt();
            }
            recur(t, inner);
        },
    );
}

/// Fills the rows after the first, which is a multiple of p₀, with that multiple of each pₙ.
#[inline(always)]
fn recur(t: &[f64], rows: &mut [f64]) {
    // t pₙ = aₙ₊₁ pₙ₊₁ + aₙ pₙ₋₁
    let a = |n: usize| ((n * (n + 6)) as f64 / ((2 * n + 5) * (2 * n + 7)) as f64).sqrt();
    let count = t.len();
    for n in 1..rows.len() / count {
        let (earlier, row) = rows.split_at_mut(n * count);
        let (last, before) = (
            &earlier[(n - 1) * count..],
            &earlier[n.saturating_sub(2) * count..],
        );
        let (inverse, back) = (1.0 / a(n), a(n - 1));
        for ((value, t), (last, before)) in row.iter_mut().zip(t).zip(last.iter().zip(before)) {
            *value = (t * last - back * before) * inverse;
        }
    }
}

/// cₙ = ∫ (v − Hermite's quintic) pₙ dt, by Gauss's rule.
pub(super) struct Projection {
    /// The t at which v is sampled, rising.
    pub places: Vec<f64>,
    /// The edge terms of an element of width 1, and weight × pₙ. Each is indexed [term][place].
    edges: Buffer,
    rows: Buffer,
}

impl Projection {
    /// The least number on offer that is at least `wanted`, or else the greatest.
    pub fn samples(wanted: f64) -> usize {
        let enough = SAMPLE_COUNTS.into_iter().find(|n| *n as f64 >= wanted);
        enough.unwrap_or(MOST_SAMPLES)
    }

    pub fn new(samples: usize) -> Self {
        let panels = samples.div_ceil(MAX_GAUSS_NODES);
        let (gauss, half) = (gauss_legendre(samples / panels), 1.0 / panels as f64);
        let panel = |i: usize| (gauss.nodes.iter()).map(move |x| half * (x + (2 * i + 1) as f64));
        let places: Vec<f64> = (0..panels).flat_map(panel).map(|x| x - 1.0).collect();
        let mut edges = Buffer::zeros(EDGE_TERMS * samples);
        shapes(&places, 1.0, &mut edges);
        let mut rows = Buffer::zeros(MOST_INNER * samples);
        for (value, weight) in rows[..samples].iter_mut().zip(gauss.weights.iter().cycle()) {
            *value = half * weight * FIRST_SQUARE.sqrt();
        }
        recur(&places, &mut rows);
        Self {
            places,
            edges,
            rows,
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.places[..]) * (1 + EDGE_TERMS + MOST_INNER)
    }

    /// Sets the inner `terms` from the edge terms before them, and from v at the places, which it
    /// overwrites.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, width: f64, samples: &mut [f64], terms: &mut [f64]) {
        let (samples, (edges, inner)) = (
            samples.as_chunks_mut::<LANES>().0,
            terms.split_at_mut(EDGE_TERMS),
        );
        let count = samples.len();
        for (term, shape) in self.edges.vectors().chunks_exact(count).enumerate() {
            let size = Vector::splat(edges[term] * unit(width, term));
            for (sample, shape) in samples.iter_mut().zip(shape) {
                *sample = Vector(*sample).minus(simd, size, *shape).0;
            }
        }
        let groups = self.rows.vectors().chunks_exact(ABREAST * count);
        for (terms, rows) in inner.chunks_mut(ABREAST).zip(groups) {
            let mut sums = [Vector::ZERO; ABREAST];
            for (i, sample) in samples.iter().enumerate() {
                for (n, sum) in sums.iter_mut().enumerate() {
                    *sum = sum.plus(simd, Vector(*sample), rows[n * count + i]);
                }
            }
            (terms.iter_mut().zip(sums)).for_each(|(term, sum)| *term = sum.total());
        }
    }

    /// The transpose: sets the samples, and adds to the edge terms.
    #[inline(always)]
    pub fn transpose<S: Simd>(&self, simd: S, width: f64, samples: &mut [f64], terms: &mut [f64]) {
        samples.fill(0.0);
        let (samples, (edges, inner)) = (
            samples.as_chunks_mut::<LANES>().0,
            terms.split_at_mut(EDGE_TERMS),
        );
        let count = samples.len();
        for (term, row) in inner.iter().zip(self.rows.vectors().chunks_exact(count)) {
            for (sample, row) in samples.iter_mut().zip(row) {
                *sample = Vector(*sample).plus(simd, Vector::splat(*term), *row).0;
            }
        }
        for (term, shape) in self.edges.vectors().chunks_exact(count).enumerate() {
            let mut sum = Vector::ZERO;
            for (sample, shape) in samples.iter().zip(shape) {
                sum = sum.plus(simd, Vector(*sample), *shape);
            }
            edges[term] -= unit(width, term) * sum.total();
        }
    }
}

/// What turns an edge term's derivative by ln k into one across the element.
#[inline(always)]
fn unit(width: f64, term: usize) -> f64 {
    [1.0, width, width * width][term % DERIVATIVES]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_terms_of_a_wave_give_the_wave_back_for_every_number_of_samples() {
        let (width, rate) = (0.3, 11.0);
        let wave = |x: f64, order: usize| {
            let phase = rate * x + 0.4 + std::f64::consts::FRAC_PI_2 * order as f64;
            rate.powi(order as i32) * phase.sin()
        };
        let at = |t: &f64| wave(0.5 * width * (1.0 + t), 0);
        for samples in SAMPLE_COUNTS {
            let (projection, mut terms) = (Projection::new(samples), [0.0; EDGE_TERMS + 10]);
            assert_eq!(projection.places.len(), samples);
            for (term, value) in terms[..EDGE_TERMS].iter_mut().enumerate() {
                *value = wave(width * (term / DERIVATIVES) as f64, term % DERIVATIVES);
            }
            let mut values: Vec<f64> = projection.places.iter().map(at).collect();
            projection.apply(pulp::Scalar::new(), width, &mut values, &mut terms);
            for t in [-1.0, -0.77, 0.1, 0.93, 1.0] {
                let mut row = terms;
                shapes(&[t], width, &mut row);
                let sum: f64 = row.iter().zip(terms).map(|(shape, c)| shape * c).sum();
                assert!((sum - at(&t)).abs() < 1e-12, "{samples} samples at {t}");
            }
        }
    }
}
