//! Arithmetic on a source's rows: reading its spline at many places, and the transpose of that.

use besselrot::Source;
use besselrot_kernels::{exp, vectorize};

/// Rising points along a spline's knots, each as its piece and its distance into that.
#[derive(Clone, Debug)]
pub(crate) struct Places(Vec<(usize, f64)>);

impl Places {
    /// The end pieces continue beyond the knots.
    pub fn new(knots: &[f64], points: impl Iterator<Item = f64>) -> Self {
        let mut piece = 0;
        let place = |x: f64| {
            while piece + 2 < knots.len() && knots[piece + 1] <= x {
                piece += 1;
            }
            (piece, x - knots[piece])
        };
        Self(points.map(place).collect())
    }

    /// The cubics' values.
    pub fn read(&self, pieces: &[[f64; 4]]) -> Vec<f64> {
        let value = |&(piece, d): &(usize, f64)| {
            let c = &pieces[piece];
            c[0] + d * (c[1] + d * (c[2] + d * c[3]))
        };
        self.0.iter().map(value).collect()
    }

    /// Adds the transpose of [`read`](Self::read) to the pieces' weights.
    pub fn spread(&self, weights: impl Iterator<Item = f64>, pieces: &mut [[f64; 4]]) {
        for (&(piece, d), weight) in self.0.iter().zip(weights) {
            let (c, first) = (&mut pieces[piece], weight * d);
            let terms = [weight, first, first * d, first * d * d];
            c.iter_mut().zip(terms).for_each(|(c, term)| *c += term);
        }
    }

    /// P, for a source on these knots.
    pub fn power(&self, source: &Source) -> Vec<f64> {
        let mut values = self.read(source.spline().pieces());
        if source.is_logarithmic() {
            exp_each(&mut values);
        }
        if source.sign() == Some(-1.0) {
            values.iter_mut().for_each(|value| *value = -*value);
        }
        values
    }

    /// A bound on |P| within these complex distances of each point, with its piece continued.
    pub fn bounds(&self, source: &Source, radii: &[f64]) -> Vec<f64> {
        let (pieces, is_logarithmic) = (source.spline().pieces(), source.is_logarithmic());
        let bound = |(&(piece, d), r): (&(usize, f64), &f64)| {
            let c = &pieces[piece];
            let value = c[0] + d * (c[1] + d * (c[2] + d * c[3]));
            let (slope, square) = (
                c[1] + d * (2.0 * c[2] + 3.0 * d * c[3]),
                c[2] + 3.0 * d * c[3],
            );
            let stray = r * (slope.abs() + r * (square.abs() + r * c[3].abs()));
            stray + if is_logarithmic { value } else { value.abs() }
        };
        let mut bounds = Vec::from_iter(self.0.iter().zip(radii).map(bound));
        if is_logarithmic {
            exp_each(&mut bounds);
        }
        bounds
    }
}

/// Replaces each x by eˣ.
pub(crate) fn exp_each(values: &mut [f64]) {
    // Where the result nears the ends of the range of doubles, only the standard library has it.
    match values.iter().filter(|x| x.abs() > 700.0).count() {
        0 => vectorize(
            #[inline(always)]
            || {
                for x in values {
                    *x = exp(*x);
                }
            },
        ),
        _ => values.iter_mut().for_each(|x| *x = x.exp()),
    }
}

/// `sum` += `factor` × `terms`.
#[inline(always)]
pub(crate) fn add_scaled(sum: &mut [f64], factor: f64, terms: &[f64]) {
    (sum.iter_mut().zip(terms)).for_each(|(sum, term)| *sum += factor * term);
}

/// Σ aᵢ bᵢ.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| a * b);
    rest.chain(sums).sum()
}
