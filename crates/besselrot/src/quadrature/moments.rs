//! Moves weights onto Chebyshev's extreme points so that every polynomial of lower degree keeps its
//! sum, by way of the weights' Chebyshev moments. The rounding is relative to Σ|weight|.

use besselrot_kernels::{LANES, Vector, is_wide, padded};
use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;
use std::f64::consts::FRAC_PI_2;
use std::sync::OnceLock;

/// The vectors of nodes that are handled together, in narrow registers and at most in wide ones:
/// enough to hide the latency of the recurrence.
const ABREAST: [usize; 2] = [2, 6];
/// The most points onto which weights are moved.
pub(super) const MOST_POINTS: usize = 160;

/// Chebyshev's `count` extreme points, rising from 0 to 1. A single one stands at 0.
pub(super) fn extreme_points(count: usize) -> Vec<f64> {
    let angle = FRAC_PI_2 / (count - 1).max(1) as f64;
    let point = |i: usize| (angle * i as f64).sin().powi(2);
    (0..count).map(point).collect()
}

/// The map from weights at some nodes to weights at the points.
pub(super) struct Move {
    nodes: Places,
    points: &'static Points,
}

/// 2y at each of some places, with y from 1 at the panel's start to −1 at its end.
struct Places {
    twice: Vec<Vector>,
    count: usize,
}

/// Memory that any number of moves can share.
pub(super) struct Scratch {
    moments: [f64; MOST_POINTS],
    sums: [[Vector; 2]; MOST_POINTS / 2],
}

impl Scratch {
    pub const fn new() -> Self {
        Self {
            moments: [0.0; _],
            sums: [[Vector::ZERO; 2]; _],
        }
    }
}

struct Points {
    fractions: Vec<f64>,
    places: Places,
}

impl Move {
    /// Onto `count` points from `lo` to `hi`, which are appended to `k`, from the nodes `x`.
    pub fn new(count: usize, (lo, hi): (f64, f64), x: &[f64], k: &mut Vec<f64>) -> Self {
        static POINTS: [OnceLock<Points>; MOST_POINTS + 1] = [const { OnceLock::new() }; _];
        let points = POINTS[count].get_or_init(|| {
            let fractions = extreme_points(count);
            Points {
                places: Places::new((0.0, 1.0), &fractions),
                fractions,
            }
        });
        k.extend(points.fractions.iter().map(|t| lo + (hi - lo) * t));
        Self {
            nodes: Places::new((lo, hi), x),
            points,
        }
    }

    pub fn points(&self) -> usize {
        self.points.places.count
    }

    /// Appends the points' weights: at each, the Chebyshev series of the weights' moments.
    #[inline(always)]
    pub fn apply<S: Simd>(
        &self,
        simd: S,
        weights: &[f64],
        scratch: &mut Scratch,
        out: &mut Vec<f64>,
    ) {
        let (first, moments) = (out.len(), &mut scratch.moments[..self.points()]);
        self.nodes
            .moments(simd, weights, &mut scratch.sums, moments);
        normalise(moments);
        self.points.places.series(simd, moments, out);
        halve_ends(&mut out[first..]);
    }

    /// Appends the polynomial through these values at the points, at each node.
    #[inline(always)]
    pub fn transpose<S: Simd>(
        &self,
        simd: S,
        values: &[f64],
        scratch: &mut Scratch,
        out: &mut Vec<f64>,
    ) {
        let (first, series) = (out.len(), &mut scratch.moments[..self.points()]);
        out.extend_from_slice(values);
        halve_ends(&mut out[first..]);
        self.points
            .places
            .moments(simd, &out[first..], &mut scratch.sums, series);
        out.truncate(first);
        normalise(series);
        self.nodes.series(simd, series, out);
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.nodes.twice[..])
    }
}

/// The weights of the trapezoid rule in the angle.
fn halve_ends(values: &mut [f64]) {
    if let [first, .., last] = values {
        (*first, *last) = (0.5 * *first, 0.5 * *last);
    }
}

/// Divides by Σ Tₙ² over the points, with the ends halved.
#[inline(always)]
fn normalise(moments: &mut [f64]) {
    if moments.len() > 1 {
        let unit = 2.0 / (moments.len() - 1) as f64;
        moments.iter_mut().for_each(|moment| *moment *= unit);
        halve_ends(moments);
    }
}

impl Places {
    fn new((lo, hi): (f64, f64), x: &[f64]) -> Self {
        let (mut twice, unit) = (
            vec![Vector::ZERO; x.len().div_ceil(LANES).next_multiple_of(ABREAST[0])],
            4.0 / (hi - lo),
        );
        let pairs = cast_slice_mut::<_, f64>(&mut twice).iter_mut().zip(x);
        pairs.for_each(|(twice, x)| *twice = 2.0 - (x - lo) * unit);
        Self {
            twice,
            count: x.len(),
        }
    }

    /// Sets `out` to Σ weight × Tₙ(y). Weights past the last place are ignored.
    #[inline(always)]
    fn moments<S: Simd>(
        &self,
        simd: S,
        weights: &[f64],
        sums: &mut [[Vector; 2]],
        out: &mut [f64],
    ) {
        let sums = &mut sums[..out.len().div_ceil(2)];
        sums.fill([Vector::ZERO; 2]);
        let mut first = 0;
        while first < self.twice.len() {
            first += match abreast(simd, self.twice.len() - first) {
                6 => self.add_moments::<S, 6>(simd, first, weights, sums),
                4 => self.add_moments::<S, 4>(simd, first, weights, sums),
                _ => self.add_moments::<S, 2>(simd, first, weights, sums),
            };
        }
        for (n, (out, sum)) in out.iter_mut().zip(sums.as_flattened()).enumerate() {
            *out = if n & 2 == 0 {
                sum.total()
            } else {
                -sum.total()
            };
        }
    }

    /// Adds the terms of `V` vectors of places from the `first` on, and returns `V`.
    #[inline(always)]
    fn add_moments<S: Simd, const V: usize>(
        &self,
        simd: S,
        first: usize,
        weights: &[f64],
        sums: &mut [[Vector; 2]],
    ) -> usize {
        let twice: [Vector; V] = self.twice[first..].as_chunks().0[0];
        let (mut even, mut odd) = (twice, twice);
        for v in 0..V {
            // Reading on into the next panel and masking is faster than copying a part.
            let start = ((first + v) * LANES).min(self.count - 1);
            let own = Vector(padded(&weights[start..weights.len().min(start + LANES)]));
            let left = self.count.saturating_sub((first + v) * LANES).min(LANES);
            even[v] = own.times(simd, Vector::load(MASKS.as_flattened(), LANES - left));
            odd[v] = twice[v]
                .times(simd, Vector::splat(0.5))
                .times(simd, even[v]);
        }
        // The signs alternate from pair to pair, which saves a negation in each step.
        for pair in sums {
            let [mut first, mut second] = *pair;
            for v in 0..V {
                first = first.add(simd, even[v]);
                second = second.add(simd, odd[v]);
                even[v] = even[v].minus(simd, twice[v], odd[v]);
                odd[v] = odd[v].plus(simd, twice[v], even[v]);
            }
            *pair = [first, second];
        }
        V
    }

    /// Appends Σ cₙ Tₙ(y) at each place, by Clenshaw's recurrence.
    #[inline(always)]
    fn series<S: Simd>(&self, simd: S, c: &[f64], out: &mut Vec<f64>) {
        let (end, mut first) = (out.len() + self.count, 0);
        while first < self.twice.len() {
            first += match abreast(simd, self.twice.len() - first) {
                6 => self.append_series::<S, 6>(simd, first, c, out),
                4 => self.append_series::<S, 4>(simd, first, c, out),
                _ => self.append_series::<S, 2>(simd, first, c, out),
            };
        }
        out.truncate(end);
    }

    /// The same for `V` vectors of places from the `first` on. It returns `V`.
    #[inline(always)]
    fn append_series<S: Simd, const V: usize>(
        &self,
        simd: S,
        first: usize,
        c: &[f64],
        out: &mut Vec<f64>,
    ) -> usize {
        let twice: [Vector; V] = self.twice[first..].as_chunks().0[0];
        let (mut sum, mut above) = ([Vector::ZERO; V], [Vector::ZERO; V]);
        for c in c.iter().rev() {
            for v in 0..V {
                let rest = Vector::splat(*c).less(simd, above[v]);
                (sum[v], above[v]) = (rest.plus(simd, twice[v], sum[v]), sum[v]);
            }
        }
        for v in 0..V {
            sum[v] = sum[v].minus(simd, twice[v].times(simd, Vector::splat(0.5)), above[v]);
        }
        out.extend_from_slice(cast_slice(&sum));
        V
    }
}

/// A vector read from these keeps so many of its first lanes.
const MASKS: [[f64; LANES]; 2] = [[1.0; LANES], [0.0; LANES]];

/// How many of the vectors that are `left`, an even number, are taken next.
#[inline(always)]
fn abreast<S: Simd>(simd: S, left: usize) -> usize {
    match left {
        _ if !is_wide(simd) => ABREAST[0],
        8 => 4,
        _ => left.min(ABREAST[1]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_polynomial_of_lower_degree_keeps_its_sum() {
        let x: Vec<f64> = (0..=50).map(|i| 2.0 + 3.0 * 0.8f64.powi(i)).collect();
        let weights: Vec<f64> = (0..=50).map(|i| f64::from(i % 7) - 2.0).collect();
        for count in [1, 2, 5, 17, 64] {
            let (points, mut moved) = (extreme_points(count), Vec::new());
            let map = Move::new(count, (2.0, 5.0), &x, &mut Vec::new());
            map.apply(pulp::Scalar, &weights, &mut Scratch::new(), &mut moved);
            for degree in 0..count {
                let at = |t: f64| (degree as f64 * (2.0 * t - 1.0).acos()).cos();
                let before = x.iter().zip(&weights).map(|(x, w)| w * at((x - 2.0) / 3.0));
                let after = points.iter().zip(&moved).map(|(t, w)| w * at(*t));
                let error = before.sum::<f64>() - after.sum::<f64>();
                assert!(error.abs() < 1e-11, "{degree} of {count}: {error:e}");
                let mut between = Vec::new();
                map.transpose(
                    pulp::Scalar,
                    &points.iter().map(|t| at(*t)).collect::<Vec<_>>(),
                    &mut Scratch::new(),
                    &mut between,
                );
                assert_eq!(between.len(), x.len());
                assert!(
                    x.iter()
                        .zip(between)
                        .all(|(x, y)| (y - at((x - 2.0) / 3.0)).abs() < 1e-11)
                );
            }
        }
    }
}
