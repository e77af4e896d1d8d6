//! w at many rising k at once, and the transpose of its derivative.
//!
//! With y the spline's value, or ln |P| in a tail, w = k^(2+n) [P(y) e^(−k²σ²)]^p / (2π²).

use super::density::{Density, power};
use besselrot_kernels::{LANES, Vector, exp, ln, transpose, vectorize, with_simd};
use besselrot_problem::{End, Variation, Weight};
use std::ops::Range;

/// The operations in one value of a density.
pub(crate) const SAMPLE_OPERATIONS: usize = 40;

/// Nodes, placed on the rows of any source with the same k, tails, k-power and smoothing.
pub(crate) struct Samples {
    /// The nodes within the table, and the spline's piece for each of those.
    table: Range<usize>,
    pieces: Vec<u32>,
    /// ln k, less that of the piece's first row or of the end where the tail starts.
    offsets: Vec<f64>,
    /// (2 + n) ln k, and k²σ².
    rises: Vec<f64>,
    dampings: Vec<f64>,
    /// The rule's own weights, over 2π².
    measure: Vec<f64>,
}

impl Samples {
    /// The memory of one node.
    pub const SIZE: usize = 36;

    /// Each k, with its residue, is within the table or a tail that the weight has.
    pub fn new(weight: &Weight, (k, residues): (&[f64], Vec<f64>), mut measure: Vec<f64>) -> Self {
        let source = weight.source();
        let (rows, knots) = (source.k(), source.spline().knots());
        let (low, high) = (weight.tail(End::Low), weight.tail(End::High));
        let start = low.map_or(0, |_| k.partition_point(|k| *k < rows[0]));
        let end = high.map_or(k.len(), |law| k.partition_point(|k| *k <= law.k));
        let (rise, smooth, last) = (source.rise(), source.smooth(), rows.len() - 1);
        // Until the logarithms are taken, the second holds each node's row and the third its knot.
        let mut offsets = residues;
        let (mut dampings, mut rises) = (vec![rows[0]; k.len()], vec![knots[0]; k.len()]);
        dampings[end..].fill(rows[last]);
        rises[end..].fill(knots[last]);
        let mut i = 0;
        let place = |(k, (row, knot)): (&f64, (&mut f64, &mut f64))| {
            if i + 1 < last && rows[i + 1] <= *k {
                i += 1;
                if rows[i + 1] <= *k {
                    i += rows[i + 1..last].partition_point(|row| row <= k);
                }
            }
            (*row, *knot) = (rows[i], knots[i]);
            i as u32
        };
        let anchors = dampings[start..end].iter_mut().zip(&mut rises[start..end]);
        let pieces = k[start..end].iter().zip(anchors).map(place).collect();
        vectorize(
            #[inline(always)]
            || {
                let anchors = dampings.iter_mut().zip(&mut rises);
                for ((k, offset), (row, knot)) in k.iter().zip(&mut offsets).zip(anchors) {
                    let log_k;
                    (*offset, log_k) = logarithms((*k, *offset), (*row, *knot));
                    (*row, *knot) = ((k * smooth) * (k * smooth), rise * log_k);
                }
                let unit = 1.0 / source.geometry().divisor();
                (measure.iter_mut()).for_each(|share| *share *= unit);
            },
        );
        Self {
            table: start..end,
            pieces,
            offsets,
            rises,
            dampings,
            measure,
        }
    }

    pub fn len(&self) -> usize {
        self.offsets.len()
    }

    /// The density times the rule's own weight, at each node.
    pub fn values(&self, density: &Density<'_>) -> Vec<f64> {
        let Some(change) = density.change else {
            return self.weigh(density.weight, false);
        };
        let (mut values, power) = (self.weigh(density.weight, true), power(density.weight));
        let changes = self.evaluate(&change.pieces, change.tails);
        (values.iter_mut().zip(changes)).for_each(|(value, change)| *value *= power * change);
        values
    }

    /// Adds the gradient of Σ `by` × value.
    pub fn add_gradient(&self, weight: &Weight, by: &[f64], gradient: &mut Variation) {
        let (mut terms, power) = (self.weigh(weight, true), power(weight));
        vectorize(
            #[inline(always)]
            || {
                (terms.iter_mut().zip(by)).for_each(|(term, by)| *term *= power * by);
                let nodes = terms[self.table.clone()]
                    .iter()
                    .zip(&self.offsets[self.table.clone()]);
                for (piece, (term, d)) in self.pieces.iter().zip(nodes) {
                    let (sums, square) = (&mut gradient.pieces[*piece as usize], d * d);
                    let powers = [1.0, *d, square, square * d];
                    *sums = std::array::from_fn(|n| powers[n].mul_add(*term, sums[n]));
                }
            },
        );
        for (sums, nodes) in gradient.tails.iter_mut().zip(self.tails()) {
            for i in nodes {
                *sums = [sums[0] + terms[i], sums[1] + terms[i] * self.offsets[i]];
            }
        }
    }

    /// The nodes beyond each end.
    fn tails(&self) -> [Range<usize>; 2] {
        [0..self.table.start, self.table.end..self.len()]
    }

    /// These cubics within the table, and these straight lines beyond it.
    fn evaluate(&self, pieces: &[[f64; 4]], lines: [[f64; 2]; 2]) -> Vec<f64> {
        let mut y = self.offsets.clone();
        with_simd!(|simd| {
            let (vectors, rest) = y[self.table.clone()].as_chunks_mut::<LANES>();
            let (indices, last) = self.pieces.as_chunks::<LANES>();
            for (y, indices) in vectors.iter_mut().zip(indices) {
                let (mut rows, mut c) = ([&pieces[0]; LANES], [Vector::ZERO; 4]);
                (rows.iter_mut().zip(indices)).for_each(|(row, i)| *row = &pieces[*i as usize]);
                transpose(
                    simd,
                    rows,
                    #[inline(always)]
                    |n, at, part| c[n].0[at..][..part.len()].copy_from_slice(part),
                );
                let d = Vector(*y);
                *y = c[0]
                    .plus(simd, d, c[1].plus(simd, d, c[2].plus(simd, d, c[3])))
                    .0;
            }
            for (y, piece) in rest.iter_mut().zip(last) {
                let (c, d) = (&pieces[*piece as usize], *y);
                *y = d.mul_add(d.mul_add(d.mul_add(c[3], c[2]), c[1]), c[0]);
            }
            for ([height, slope], nodes) in lines.into_iter().zip(self.tails()) {
                (y[nodes].iter_mut()).for_each(|y| *y = slope.mul_add(*y, height));
            }
        });
        y
    }

    /// w times the rule's own weight, or with `slope` the same of (dw/dy)/p.
    fn weigh(&self, weight: &Weight, slope: bool) -> Vec<f64> {
        let (source, power) = (weight.source(), power(weight));
        let laws = [End::Low, End::High].map(|end| weight.tail(end));
        let lines = laws.map(|law| law.map_or([0.0; 2], |law| [law.p.abs().ln(), law.slope]));
        let mut y = self.evaluate(source.spline().pieces(), lines);
        let mut signed = Vec::new();
        if source.sign() != Some(1.0) {
            signed = self.measure.clone();
            let own = source.source_power() - u32::from(slope);
            let table = self.table.clone();
            if source.sign().is_none() {
                take_logarithms(
                    &mut y[table.clone()],
                    &mut signed[table.clone()],
                    own,
                    power,
                );
            }
            let [low, high] = self.tails();
            let [below, above] = laws.map(|law| law.map(|law| law.p.signum()));
            for (sign, nodes) in [(below, low), (source.sign(), table), (above, high)] {
                if sign == Some(-1.0) && source.source_power() % 2 == 1 {
                    signed[nodes].iter_mut().for_each(|share| *share = -*share);
                }
            }
        }
        let measure = if signed.is_empty() {
            &self.measure
        } else {
            &signed
        };
        vectorize(
            #[inline(always)]
            || {
                let fixed = self.rises.iter().zip(&self.dampings).zip(measure);
                for (y, ((rise, damping), share)) in y.iter_mut().zip(fixed) {
                    *y = share * exp(power.mul_add(*y - damping, *rise));
                }
            },
        );
        y
    }
}

/// ln(k/row) and ln k, where the knot is ln row. As a difference of logarithms the first would err
/// by 10⁻¹⁶ |ln k|, which a slope of thousands carries past the tightest tolerance.
#[inline(always)]
fn logarithms((k, residue): (f64, f64), (row, knot): (f64, f64)) -> (f64, f64) {
    let ratio = k / row;
    let in_range = (f64::MIN_POSITIVE..f64::MAX).contains(&ratio);
    let log = ln(if in_range { ratio } else { k });
    match in_range {
        true => (log + (ratio.mul_add(-row, k) + residue) / k, log + knot),
        false => (log - knot, log),
    }
}

/// Writes each P^`own` as sign × e^(`power` × y), and multiplies `shares` by the signs.
fn take_logarithms(values: &mut [f64], shares: &mut [f64], own: u32, power: f64) {
    let (odd, ratio) = (own % 2 == 1, f64::from(own) / power);
    vectorize(
        #[inline(always)]
        || {
            for (y, share) in values.iter_mut().zip(shares) {
                let sign = if odd { y.signum() } else { 1.0 };
                *share *= if *y == 0.0 && own > 0 { 0.0 } else { sign };
                *y = ratio * ln(y.abs());
            }
        },
    );
}
