//! Pairs of rules on [−1, 1] whose errors are opposite.
//!
//! They are Gauss's rule and the anti-Gauss rule (Laurie 1996). Their mean is far better than
//! either, and half their difference is the error of each. Unlike a Kronrod pair they share no node,
//! so the estimate costs no second sum.

use crate::wigner::{harmonic, parity};
use besselrot_kernels::gauss_legendre;
use std::f64::consts::TAU;
use std::sync::OnceLock;

/// The most nodes of Gauss's rule. At the default tolerance, the fewest nodes in all are needed near
/// this number.
pub(super) const MOST_GAUSS: usize = 15;
/// The most nodes of a pair.
pub(super) const NODES: usize = 2 * MOST_GAUSS + 1;
/// How many [null rules](Pair::null_rule) judge a panel. Where a ringing is too fast for the nodes,
/// each gives a random number of the size of the true error, and halving would keep the panels on
/// which a single rule happened to be small.
pub(super) const NULL_RULES: usize = 4;
/// Each is discounted by this factor from the one before. It sees one degree lower, where a smooth
/// integrand that is just resolved is larger by a little more.
const DISCOUNT: f64 = 1.4;

/// The two rules.
pub(super) struct Pair {
    /// They rise, and belong to the two rules in turn. Each has its weight in its own rule.
    pub(super) nodes: Vec<(f64, f64)>,
    /// The weights of the barycentric formula: through all the nodes, and through one rule's.
    of_both: Vec<f64>,
    of_own: Vec<f64>,
}

impl Pair {
    /// The pair whose Gauss rule has this many nodes, up to [`MOST_GAUSS`].
    pub(super) fn of(gauss: usize) -> &'static Self {
        static PAIRS: [OnceLock<Pair>; MOST_GAUSS] = [const { OnceLock::new() }; MOST_GAUSS];
        PAIRS[gauss - 1].get_or_init(|| Self::new(gauss))
    }

    fn new(count: usize) -> Self {
        let gauss = gauss_legendre(count);
        let ends = [&[-1.0], &gauss.nodes[..], &[1.0]].concat();
        let nodes = Vec::from_iter((0..2 * count + 1).map(|i| match i % 2 {
            0 => anti_gauss(count as u32, ends[i / 2], ends[i / 2 + 1]),
            _ => (gauss.nodes[i / 2], gauss.weights[i / 2]),
        }));
        let barycentric = |step: usize| {
            let weight = |i: usize| {
                let others = (i % step..nodes.len()).step_by(step).filter(|j| *j != i);
                let gaps = others.map(|j| nodes[i].0 - nodes[j].0);
                gaps.product::<f64>().recip()
            };
            Vec::from_iter((0..nodes.len()).map(weight))
        };
        Self {
            of_both: barycentric(1),
            of_own: barycentric(2),
            nodes,
        }
    }

    /// The share of each node in the value at `x` of the polynomial through them all.
    pub(super) fn interpolation(&self, x: f64) -> [f64; NODES] {
        self.shares(x, &self.of_both, 0, 1)
    }

    /// The same for the polynomial through the nodes of one `rule`, 0 or 1.
    pub(super) fn interpolation_in(&self, rule: usize, x: f64) -> [f64; NODES] {
        self.shares(x, &self.of_own, rule, 2)
    }

    fn shares(&self, x: f64, barycentric: &[f64], first: usize, step: usize) -> [f64; NODES] {
        let mut terms = [0.0; NODES];
        for i in (first..self.nodes.len()).step_by(step) {
            // At a node itself, the tiny addend leaves that node with the whole share.
            terms[i] = barycentric[i] / (x - self.nodes[i].0 + 1e-100);
        }
        let unit = terms.iter().sum::<f64>().recip();
        terms.map(|term| term * unit)
    }

    /// Factors on the weights that leave only the integrand's highest degrees: the difference of the
    /// two rules, times the Chebyshev polynomial of this `order`.
    pub(super) fn null_rule(&self, order: usize) -> impl Iterator<Item = f64> {
        // In a shorter rule, one degree is a larger part of the fall to the tolerance.
        let discount =
            DISCOUNT.powf(order as f64 * (NODES as f64 / self.nodes.len() as f64).powi(2));
        (0..)
            .zip(&self.nodes)
            .map(move |(i, (x, _))| parity(i) * (order as f64 * x.acos()).cos() / discount)
    }
}

/// The zero of (n+1) L₍ₙ₊₁₎ − n L₍ₙ₋₁₎ between two of Gauss's n nodes, and its weight.
fn anti_gauss(n: u32, mut lo: f64, mut hi: f64) -> (f64, f64) {
    let term = |l: u32, x| harmonic(l, 0, x) / f64::from(2 * l + 1).sqrt();
    let rises = |x| f64::from(n + 1) * term(n + 1, x) > f64::from(n) * term(n - 1, x);
    for _bit in 0..f64::MANTISSA_DIGITS + 2 {
        let middle = 0.5 * (lo + hi);
        match rises(middle) == rises(lo) {
            true => lo = middle,
            false => hi = middle,
        }
    }
    let square = |l: u32| TAU * harmonic(l, 0, lo).powi(2);
    (
        lo,
        1.0 / ((0..n).map(square).sum::<f64>() + 0.5 * square(n)),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rules_are_exact_to_their_degrees_and_then_err_in_opposite_ways() {
        for (gauss, pair) in (2..=MOST_GAUSS).map(|gauss| (gauss as u32, Pair::of(gauss))) {
            assert!(pair.nodes.is_sorted_by_key(|node| node.0));
            for degree in 0..2 * gauss + 2 {
                let exact = f64::from(degree == 0) * harmonic(0, 0, 0.0);
                let term = |(x, weight): &(f64, f64)| 0.25 * weight * harmonic(degree, 0, *x);
                let [a, b] =
                    [0, 1].map(|i| pair.nodes[i..].iter().step_by(2).map(term).sum::<f64>());
                assert!((a + b - exact).abs() < 1e-14, "degree {degree} of {gauss}");
                assert_eq!((a - b).abs() > 1e-14, degree == 2 * gauss);
            }
        }
    }
}
