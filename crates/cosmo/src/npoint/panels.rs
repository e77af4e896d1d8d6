//! Panels that cover the separation s from 0 to ∞, each with two rules whose errors are opposite.
//!
//! They are Gauss's rule and the anti-Gauss rule (Laurie 1996). Their mean is far better than
//! either, and half their difference is the error of each. Unlike a Kronrod pair they share no node,
//! so the estimate costs no second sum.

use crate::wigner::{harmonic, parity};
use besselrot::kernels::gauss_legendre;
use std::f64::consts::TAU;
use std::sync::LazyLock;

/// The nodes of Gauss's rule. At the default tolerance, the fewest nodes in all are needed near
/// this number.
const GAUSS: usize = 15;
/// The nodes of one panel. They rise, and belong to the two rules in turn.
pub(super) const NODES: usize = 2 * GAUSS + 1;

/// The nodes on [−1, 1], each with its weight in its own rule.
static RULES: LazyLock<[(f64, f64); NODES]> = LazyLock::new(|| {
    let gauss = gauss_legendre(GAUSS);
    let ends = [&[-1.0], &gauss.nodes[..], &[1.0]].concat();
    std::array::from_fn(|i| match i % 2 {
        0 => anti_gauss(ends[i / 2], ends[i / 2 + 1]),
        _ => (gauss.nodes[i / 2], gauss.weights[i / 2]),
    })
});

/// The weights of the barycentric formula that interpolates at them.
static BARYCENTRIC: LazyLock<[f64; NODES]> = LazyLock::new(|| {
    let gaps = |x: f64| {
        RULES
            .iter()
            .map(move |node| x - node.0)
            .filter(|gap| *gap != 0.0)
    };
    RULES.map(|(x, _)| gaps(x).product::<f64>().recip())
});

/// The zero of (n+1) L₍ₙ₊₁₎ − n L₍ₙ₋₁₎ between two of Gauss's nodes, and its weight.
fn anti_gauss(mut lo: f64, mut hi: f64) -> (f64, f64) {
    let n = GAUSS as u32;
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

/// How many [`null_rule`]s judge a panel. Where a ringing is too fast for the nodes, each gives a
/// random number of the size of the true error, and halving would keep the panels on which a single
/// rule happened to be small.
pub(super) const NULL_RULES: usize = 4;
/// Each is discounted by this factor from the one before. It sees one degree lower, where a smooth
/// integrand that is just resolved is larger by a little more.
const DISCOUNT: f64 = 1.4;

/// Factors on the weights that leave only the integrand's highest degrees: the difference of the two
/// rules, times the Chebyshev polynomial of this `order`.
pub(super) fn null_rule(order: usize) -> [f64; NODES] {
    std::array::from_fn(|i| {
        let chebyshev = (order as f64 * RULES[i].0.acos()).cos();
        parity(i as u32) * chebyshev / DISCOUNT.powi(order as i32)
    })
}

/// A range of s. One that reaches ∞ is integrated in `lo`/s.
#[derive(Clone, Copy, Debug)]
pub(super) struct Panel {
    lo: f64,
    hi: f64,
}

impl Panel {
    /// Panels that end where the integrand turns sharply: at the origin, where the shot noise is a
    /// spike of the width `smooth`, and at each of the bins' `edges`, where it is a step.
    pub(super) fn cover(edges: &[f64], smooth: f64) -> Vec<Self> {
        let last = edges[edges.len() - 1];
        let mut breaks = vec![0.0, f64::INFINITY];
        breaks.extend([1.25, 2.0, 4.0].map(|ratio| ratio * last));
        breaks.extend(edges);
        breaks.sort_by(f64::total_cmp);
        breaks.dedup();
        let mut panels = Vec::new();
        for pair in breaks.windows(2) {
            let (lo, hi) = (pair[0], pair[1]);
            // A feature far narrower than its panel could hide between the end and the first node.
            let wide = smooth > 0.0 && hi - lo > 100.0 * smooth && lo <= last;
            let ends: &[f64] = match wide {
                true => &[lo, lo + 10.0 * smooth, hi - 10.0 * smooth, hi],
                false => pair,
            };
            panels.extend(ends.windows(2).map(|ends| Panel {
                lo: ends[0],
                hi: ends[1],
            }));
        }
        panels
    }

    /// The least separation.
    pub(super) fn start(self) -> f64 {
        self.lo
    }

    /// The greatest, if it is finite.
    pub(super) fn end(self) -> Option<f64> {
        (!self.is_last()).then_some(self.hi)
    }

    /// Whether it reaches ∞.
    pub(super) fn is_last(self) -> bool {
        self.hi == f64::INFINITY
    }

    /// The two halves.
    pub(super) fn split(self) -> [Self; 2] {
        let middle = match self.is_last() {
            true => 2.0 * self.lo,
            false => 0.5 * (self.lo + self.hi),
        };
        [Panel { hi: middle, ..self }, Panel { lo: middle, ..self }]
    }

    /// The share of each node in the value at `s` of the polynomial through them all.
    pub(super) fn interpolation(self, s: f64) -> [f64; NODES] {
        let x = match self.is_last() {
            true => 1.0 - 2.0 * self.lo / s,
            false => 2.0 * (s - self.lo) / (self.hi - self.lo) - 1.0,
        };
        let (rules, barycentric) = (&*RULES, &*BARYCENTRIC);
        // At a node itself, the tiny addend leaves that node with the whole share.
        let terms: [f64; NODES] =
            std::array::from_fn(|i| barycentric[i] / (x - rules[i].0 + 1e-100));
        let unit = terms.iter().sum::<f64>().recip();
        terms.map(|term| term * unit)
    }

    /// Each s, with its weight for ∫ s²ds in the mean of the two rules.
    pub(super) fn nodes(self) -> [(f64, f64); NODES] {
        RULES.map(|(x, weight)| {
            let (t, width) = (0.5 + 0.5 * x, self.hi - self.lo);
            let (s, slope) = match self.is_last() {
                true => (self.lo / (1.0 - t), self.lo / (1.0 - t).powi(2)),
                false => (self.lo + width * t, width),
            };
            (s, 0.25 * weight * slope * s * s)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rules_are_exact_to_their_degrees_and_then_err_in_opposite_ways() {
        let [finite, last] = [(0.0, 1.0), (1.0, f64::INFINITY)].map(|(lo, hi)| Panel { lo, hi });
        for degree in 0..2 * GAUSS as u32 + 2 {
            let exact = if degree == 0 {
                harmonic(0, 0, 0.0)
            } else {
                0.0
            };
            for panel in [finite, last] {
                // Both are ∫ Y(2t − 1) dt from 0 to 1.
                let term = |&(s, weight): &(f64, f64)| match panel.is_last() {
                    true => weight * harmonic(degree, 0, 2.0 / s - 1.0) / s.powi(4),
                    false => weight * harmonic(degree, 0, 2.0 * s - 1.0) / s.powi(2),
                };
                let nodes = panel.nodes();
                let [a, b] = [0, 1].map(|i| nodes[i..].iter().step_by(2).map(term).sum::<f64>());
                assert!(nodes.is_sorted_by_key(|node| node.0));
                assert!((a + b - exact).abs() < 1e-14, "degree {degree}");
                assert_eq!((a - b).abs() > 1e-14, degree == 2 * GAUSS as u32);
            }
        }
    }
}
