//! The Lagrange polynomials of Chebyshev's extreme points, by the barycentric formula.

use crate::kernels::{padded, unpad, vectorize};
use std::f64::consts::FRAC_PI_2;

/// Arguments handled together, in registers.
const CHUNK: usize = 32;

pub(crate) struct Lagrange {
    /// Rising, with both ends exact.
    pub nodes: Vec<f64>,
}

impl Lagrange {
    /// `count` nodes from `lo` to `hi`. A single node stands at `lo`.
    pub fn new(lo: f64, hi: f64, count: usize) -> Self {
        let angle = FRAC_PI_2 / (count - 1).max(1) as f64;
        let node = |i: usize| lo + (hi - lo) * (angle * i as f64).sin().powi(2);
        Self {
            nodes: (0..count).map(node).collect(),
        }
    }

    /// Every polynomial at every `x`, indexed [polynomial][x].
    ///
    /// Each is the product of the distances to the nodes before and after its own, so that nothing
    /// is divided but by their sum.
    pub fn basis(&self, x: &[f64]) -> Vec<f64> {
        let last = self.nodes.len() - 1;
        if last == 0 {
            return vec![1.0; x.len()];
        }
        // In this unit the products stay near 1.
        let unit = 4.0 / (self.nodes[last] - self.nodes[0]);
        let mut rows = vec![0.0; self.nodes.len() * x.len()];
        let mut terms = vec![[0.0; CHUNK]; self.nodes.len()];
        vectorize(
            #[inline(always)]
            || {
                for (chunk, part) in x.chunks(CHUNK).enumerate() {
                    let at: [f64; CHUNK] = padded(part);
                    let (mut before, mut after, mut sums) =
                        ([1.0; CHUNK], [1.0; CHUNK], [0.0; CHUNK]);
                    for (node, term) in self.nodes.iter().zip(&mut terms) {
                        *term = before;
                        for i in 0..CHUNK {
                            before[i] *= (at[i] - node) * unit;
                        }
                    }
                    for (n, (node, term)) in self.nodes.iter().zip(&mut terms).enumerate().rev() {
                        let size = if n == 0 || n == last { 0.5 } else { 1.0 };
                        let size = if n % 2 == 0 { size } else { -size };
                        for i in 0..CHUNK {
                            term[i] *= size * after[i];
                            sums[i] += term[i];
                            after[i] *= (at[i] - node) * unit;
                        }
                    }
                    for sum in &mut sums {
                        *sum = 1.0 / *sum;
                    }
                    for (n, term) in terms.iter_mut().enumerate() {
                        for i in 0..CHUNK {
                            term[i] *= sums[i];
                        }
                        unpad(term, &mut rows[n * x.len() + chunk * CHUNK..][..part.len()]);
                    }
                }
            },
        );
        rows
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reproduces_a_cubic_between_and_at_the_nodes() {
        let lagrange = Lagrange::new(0.0, 2.0, 4);
        let x = [0.0, 1e-30, 0.3, lagrange.nodes[2], 2.0];
        let basis = lagrange.basis(&x);
        for (i, x_i) in x.iter().enumerate() {
            let terms = lagrange.nodes.iter().enumerate();
            let sum: f64 = terms
                .map(|(n, t)| (t + t.powi(3)) * basis[n * x.len() + i])
                .sum();
            assert!((sum - (x_i + x_i.powi(3))).abs() <= 1e-14 * x_i + 1e-240);
        }
    }
}
