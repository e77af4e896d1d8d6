//! Half the nodes for the envelopes of points.
//!
//! On the top band such an envelope is a polynomial in t of degree Σℓ. One of its real and imaginary
//! parts is even and the other odd, so its values at ⌊Σℓ/2⌋ + 1 nodes τ give those at −τ, and with
//! them those at every tₙ. That map is applied to the transforms, which on a lattice are few.

use super::Band;
use super::values::Values;
use crate::accuracy::Needs;
use crate::grid::Span;
use crate::job::Job;
use crate::kernels::{Matrix, add_product};
use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_2;

/// Setting up a group, in products of a transform and an amplitude.
const GROUP_TERMS: usize = 10_000;
/// The distance of a node from itself, which gives it all of the barycentric sum without overflow.
const TOUCHING: f64 = 1e-100;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Shape {
    pub nodes: usize,
    /// Whether it is the real part that is odd.
    odd: bool,
}

impl Shape {
    pub fn of(job: &Job, spans: &[Span], product: usize) -> Self {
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
            nodes: degree / 2 + 1,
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
        && spans.iter().all(|span| span.narrowest.is_none())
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
        (alike.entry(Shape::of(job, spans, product)).or_default()).push(product);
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
    /// For the real and the imaginary part, the share of each τ's value in each tₙ's, indexed [τ][n].
    shares: [Vec<f64>; 2],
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
        let shares = if shape.odd { [odd, even] } else { [even, odd] };
        Self { nodes, shares }
    }

    /// Sets `folded` to the transforms that belong to the τ, and returns a count of the operations.
    pub fn apply(&self, values: &Values, sources: usize, folded: &mut Values) -> f64 {
        let (count, whole) = (self.nodes.len(), self.shares[0].len() / self.nodes.len());
        let stride = values.channels_from(0).1;
        let all = folded.zeros(sources * count, stride);
        for (source, rows) in all.chunks_mut(2 * count * stride).enumerate() {
            let transforms = values.channels_from(source * whole).0;
            for (part, shares) in self.shares.iter().enumerate() {
                add_product(
                    &mut rows[part * stride..],
                    2 * stride,
                    Matrix::new(shares, count, whole, whole),
                    Matrix::new(&transforms[part * stride..], whole, stride, 2 * stride),
                );
            }
        }
        (4 * sources * count * whole * stride) as f64
    }

    /// Adds the transpose of [`apply`](Self::apply) to `values`.
    pub fn add_transposed(&self, folded: &Values, sources: usize, values: &mut Values) {
        let (count, whole) = (self.nodes.len(), self.shares[0].len() / self.nodes.len());
        for source in 0..sources {
            let (rows, stride) = folded.channels_from(source * count);
            let transforms = values.channels_from_mut(source * whole).0;
            for (part, shares) in self.shares.iter().enumerate() {
                add_product(
                    &mut transforms[part * stride..],
                    2 * stride,
                    Matrix::new(shares, count, whole, whole).transposed(),
                    Matrix::new(&rows[part * stride..], count, stride, 2 * stride),
                );
            }
        }
    }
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
                    let shares = fold.shares[degree % 2][n..].iter().step_by(t.len());
                    let sum: f64 = shares.zip(&fold.nodes).map(|(s, node)| s * at(*node)).sum();
                    assert!((sum - at(*t_n)).abs() < 1e-13, "{degree} at {t_n}: {sum}");
                }
            }
        }
    }
}
