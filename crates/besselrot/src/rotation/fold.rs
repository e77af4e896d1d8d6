//! Half the nodes for the envelopes of j at points.
//!
//! On the top band such an envelope is a polynomial in t of degree Σℓ. One of its real and imaginary
//! parts is even and the other odd, so its values at ⌊Σℓ/2⌋ + 1 nodes τ give those at −τ, and with
//! them those at every tₙ. At high orders a lower degree is as good, and so are fewer τ. That map is applied to the transforms, which on a lattice are few.

use super::band::{Band, has_polynomial_envelopes};
use super::planes::{DEPTH, Planes};
use crate::accuracy::Needs;
use crate::grid::Span;
use crate::job::Job;
use besselrot_kernels::{Vector, with_simd};
use num_complex::Complex64;
use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_2;

/// Setting up a group, in products of a transform and an amplitude.
const GROUP_TERMS: usize = 10_000;
/// The rows folded at once, whose sums fill half of AVX2's registers.
const ROWS: usize = 4;
/// The distance of a node from itself, which gives it all of the barycentric sum without overflow.
const TOUCHING: f64 = 1e-100;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Shape {
    pub nodes: usize,
    /// Whether it is the real part that is odd.
    odd: bool,
}

impl Shape {
    pub fn of(job: &Job, spans: &[Span], band: &Band, product: usize) -> Self {
        let varying = job
            .factor_sets
            .iter()
            .zip(spans)
            .filter(|(_, span)| span.hi > 0.0);
        let kinds = varying.map(|(factor_set, _)| factor_set.kinds[factor_set.members[product]]);
        let (degree, factors) = kinds.fold((0, 0), |(degree, factors), kind| {
            (
                degree + (kind.order + kind.derivative) as usize,
                factors + 1,
            )
        });
        Self {
            nodes: degree.min(band.symmetric_degree) / 2 + 1,
            odd: (degree + factors) % 2 == 1,
        }
    }
}

/// Whether the band's envelopes may be folded. A tail that reaches far, or dwarfs the scale, needs
/// the node at t = 0 to itself.
pub(crate) fn applies(job: &Job, needs: &Needs, spans: &[Span], band: &Band) -> bool {
    let levels = &needs.levels[job.levels.within(band.lo, band.hi)];
    band.hi.is_infinite()
        && !needs.open_high
        && has_polynomial_envelopes(job, spans)
        && !levels.iter().any(|need| need.unbounded && need.matters)
}

/// The products by their shape, which is None for those that folding does not make cheaper. Each
/// node has `terms` in the assembly, and a transform at so many `frequencies`.
pub(super) fn groups(
    job: &Job,
    spans: &[Span],
    band: &Band,
    terms: usize,
    frequencies: usize,
) -> BTreeMap<Option<Shape>, Vec<usize>> {
    let mut alike: BTreeMap<Shape, Vec<usize>> = BTreeMap::new();
    for product in 0..job.products.len() {
        (alike
            .entry(Shape::of(job, spans, band, product))
            .or_default())
        .push(product);
    }
    let mut groups: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    for (shape, products) in alike {
        let saved = band.nodes.saturating_sub(shape.nodes) * products.len() * terms;
        let spent = band.nodes * shape.nodes * frequencies + GROUP_TERMS / job.sources.len();
        (groups.entry((saved > spent).then_some(shape)).or_default()).extend(products);
    }
    groups
}

pub(super) struct Fold {
    /// τ: the positive half of Chebyshev's zeros.
    pub nodes: Vec<f64>,
    /// The share of each τ's value in each tₙ's, indexed [plane of τ][n][τ][real, imaginary].
    shares: Vec<Vector>,
    /// The number of nodes tₙ.
    whole: usize,
}

impl Fold {
    pub fn new(shape: Shape, t: &[f64]) -> Self {
        let angle = |i: usize| FRAC_PI_2 * (i as f64 + 0.5) / shape.nodes as f64;
        let (sines, nodes): (Vec<f64>, Vec<f64>) =
            (0..shape.nodes).map(|i| angle(i).sin_cos()).unzip();
        // The barycentric formula in t².
        let (mut even, mut totals) = (Vec::new(), vec![0.0; t.len()]);
        for ((node, sine), sign) in nodes.iter().zip(sines).zip([1.0, -1.0].iter().cycle()) {
            for (t, total) in t.iter().zip(&mut totals) {
                let distance = if t == node {
                    TOUCHING
                } else {
                    (t - node) * (t + node)
                };
                even.push(sign * sine * node / distance);
                *total += even[even.len() - 1];
            }
        }
        let mut odd = Vec::with_capacity(even.len());
        for (row, node) in even.chunks_mut(t.len()).zip(&nodes) {
            row.iter_mut()
                .zip(&totals)
                .for_each(|(share, total)| *share /= total);
            odd.extend(row.iter().zip(t).map(|(share, t)| share * t / node));
        }
        let mut shares = vec![Vector::ZERO; shape.nodes.div_ceil(DEPTH) * t.len()];
        let parts = if shape.odd { [odd, even] } else { [even, odd] };
        for (part, rows) in parts.iter().enumerate() {
            for (node, row) in rows.chunks(t.len()).enumerate() {
                let pairs = shares[node / DEPTH * t.len()..].iter_mut().zip(row);
                pairs.for_each(|(vector, share)| vector.0[2 * (node % DEPTH) + part] = *share);
            }
        }
        let whole = t.len();
        Self {
            nodes,
            shares,
            whole,
        }
    }

    /// Those of one density after the fold, in whole planes.
    pub fn channels(&self) -> usize {
        self.nodes.len().next_multiple_of(DEPTH)
    }

    /// For each plane after the fold: its density's first channel before it, and its shares.
    fn planes(&self) -> impl Iterator<Item = (usize, &[Vector])> {
        let firsts = (0..).step_by(self.whole);
        firsts.flat_map(|first| (self.shares.chunks(self.whole)).map(move |shares| (first, shares)))
    }

    /// Sets `folded` to the transforms that belong to the τ, and returns a count of the operations.
    pub fn apply(&self, found: &Planes, densities: usize, folded: &mut Planes) -> f64 {
        folded.clear(densities * self.channels(), found.rows());
        with_simd!(|simd| {
            for (plane, (first, shares)) in folded.iter_mut().zip(self.planes()) {
                let (tiles, rest) = plane.as_chunks_mut::<ROWS>();
                for (index, tile) in tiles.iter_mut().enumerate() {
                    *tile = fold_rows(simd, found, (first, index * ROWS), shares);
                }
                for (row, vector) in (tiles.len() * ROWS..).zip(rest) {
                    [*vector] = fold_rows(simd, found, (first, row), shares);
                }
            }
        });
        (4 * densities * self.nodes.len() * self.whole * found.rows()) as f64
    }

    /// Adds the transpose of [`apply`](Self::apply) to `found`.
    pub fn add_transposed(&self, folded: &Planes, found: &mut Planes) {
        with_simd!(|simd| {
            for (plane, (first, shares)) in folded.iter().zip(self.planes()) {
                for (channel, shares) in (first..).zip(shares) {
                    for (sum, by) in found.channel_mut(channel, 0).zip(plane) {
                        let [a, b, c, d, e, f, g, h] = by.times(simd, *shares).0;
                        *sum += Complex64::new((a + e) + (c + g), (b + f) + (d + h));
                    }
                }
            }
        });
    }
}

/// Σ share × channel in `R` rows, from this channel and this row on.
#[inline(always)]
fn fold_rows<S: pulp::Simd, const R: usize>(
    simd: S,
    found: &Planes,
    (first, row): (usize, usize),
    shares: &[Vector],
) -> [Vector; R] {
    let mut sums = [Vector::ZERO; R];
    for (channel, share) in (first..).zip(shares) {
        let values: [Complex64; R] = found.run(channel, row);
        for (sum, Complex64 { re, im }) in sums.iter_mut().zip(values) {
            *sum = sum.plus(simd, *share, Vector([re, im, re, im, re, im, re, im]));
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gives_back_even_and_odd_polynomials_even_at_its_own_nodes() {
        for nodes in [1, 2, 7, 40] {
            let shape = Shape { nodes, odd: false };
            let t = [0.0, 1e-3, 0.4, Fold::new(shape, &[1.0]).nodes[0], 1.0];
            let fold = Fold::new(shape, &t);
            for degree in 0..2 * nodes {
                let at = |t: f64| (degree as f64 * t.acos()).cos();
                for (n, t_n) in t.iter().enumerate() {
                    let planes = fold.shares[n..].iter().step_by(t.len());
                    let shares = planes.flat_map(|each| each.0[degree % 2..].iter().step_by(2));
                    let sum: f64 = shares.zip(&fold.nodes).map(|(s, node)| s * at(*node)).sum();
                    assert!((sum - at(*t_n)).abs() < 1e-13, "{degree} at {t_n}: {sum}");
                }
            }
        }
    }
}
