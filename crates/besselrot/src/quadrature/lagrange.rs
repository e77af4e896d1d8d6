//! The Lagrange polynomials of Chebyshev's extreme points, by the barycentric formula.

use crate::kernels::vectorize;
use std::f64::consts::FRAC_PI_2;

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
    pub fn basis(&self, x: &[f64]) -> Vec<f64> {
        let last = self.nodes.len() - 1;
        let unit = self.nodes[last].max(f64::MIN_POSITIVE);
        let mut rows = vec![1.0; self.nodes.len() * x.len()];
        if last == 0 || x.is_empty() {
            return rows;
        }
        let mut sums = vec![0.0; x.len()];
        vectorize(
            #[inline(always)]
            || {
                for (n, (node, row)) in self.nodes.iter().zip(rows.chunks_mut(x.len())).enumerate()
                {
                    let size = if n == 0 || n == last { 0.5 } else { 1.0 };
                    let size = if n % 2 == 0 { size } else { -size };
                    for ((term, sum), x) in row.iter_mut().zip(&mut sums).zip(x) {
                        *term = (size * unit / (x - node)).clamp(-1e250, 1e250);
                        *sum += *term;
                    }
                }
                sums.iter_mut().for_each(|sum| *sum = 1.0 / *sum);
                for row in rows.chunks_mut(x.len()) {
                    row.iter_mut()
                        .zip(&sums)
                        .for_each(|(term, sum)| *term *= sum);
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
