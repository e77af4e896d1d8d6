//! The Lagrange polynomials of Chebyshev's extreme points, by the barycentric formula.

use super::moments::extreme_points;
use besselrot_kernels::{LANES, Vector, padded, unpad, with_simd};
use bytemuck::{cast, cast_mut};
use num_complex::Complex64;

/// Arguments handled together, in registers.
const VECTORS: usize = 4;
const CHUNK: usize = VECTORS * LANES;

pub(crate) struct Lagrange {
    /// Rising, with both ends exact.
    pub nodes: Vec<f64>,
}

impl Lagrange {
    /// `count` nodes from `lo` to `hi`. A single node stands at `lo`.
    pub fn new(lo: f64, hi: f64, count: usize) -> Self {
        let points = extreme_points(count).into_iter();
        Self {
            nodes: points.map(|point| lo + (hi - lo) * point).collect(),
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
        // In this unit, a power of 2, the products stay far inside a double's range.
        let unit = (4.0 / (self.nodes[last] - self.nodes[0]))
            .log2()
            .round()
            .exp2();
        let mut rows = vec![0.0; self.nodes.len() * x.len()];
        let mut terms = vec![[Vector::ZERO; VECTORS]; self.nodes.len()];
        let (zero, one) = (Vector::ZERO, Vector::splat(1.0));
        with_simd!(|simd| {
            for (chunk, part) in x.chunks(CHUNK).enumerate() {
                let at: [Vector; VECTORS] = cast(padded::<CHUNK>(part));
                let (mut before, mut after, mut sums) =
                    ([one; VECTORS], [one; VECTORS], [zero; VECTORS]);
                for (node, term) in self.nodes.iter().zip(&mut terms) {
                    *term = before;
                    for v in 0..VECTORS {
                        let distance =
                            Vector::splat(-node * unit).plus(simd, at[v], Vector::splat(unit));
                        before[v] = zero.plus(simd, before[v], distance);
                    }
                }
                for (n, (node, term)) in self.nodes.iter().zip(&mut terms).enumerate().rev() {
                    for v in 0..VECTORS {
                        let distance =
                            Vector::splat(-node * unit).plus(simd, at[v], Vector::splat(unit));
                        term[v] = zero.plus(simd, term[v], after[v]);
                        sums[v] = sums[v].plus(simd, term[v], Vector::splat(self.weight(n)));
                        after[v] = zero.plus(simd, after[v], distance);
                    }
                }
                for sum in cast_mut::<_, [f64; CHUNK]>(&mut sums) {
                    *sum = 1.0 / *sum;
                }
                for (n, mut term) in terms.iter().copied().enumerate() {
                    for v in 0..VECTORS {
                        term[v] = zero.plus(
                            simd,
                            term[v],
                            zero.plus(simd, sums[v], Vector::splat(self.weight(n))),
                        );
                    }
                    unpad::<CHUNK>(
                        &cast(term),
                        &mut rows[n * x.len() + chunk * CHUNK..][..part.len()],
                    );
                }
            }
        });
        rows
    }

    /// Every polynomial at a complex `x`.
    pub fn basis_at(&self, x: Complex64) -> Vec<Complex64> {
        let term = |(n, node): (usize, &f64)| (x - node).finv() * self.weight(n);
        let terms: Vec<Complex64> = self.nodes.iter().enumerate().map(term).collect();
        let unit = terms.iter().sum::<Complex64>().finv();
        terms.into_iter().map(|term| term * unit).collect()
    }

    /// The barycentric weight of a node.
    #[inline(always)]
    fn weight(&self, n: usize) -> f64 {
        let size = if n == 0 || n + 1 == self.nodes.len() {
            0.5
        } else {
            1.0
        };
        if n.is_multiple_of(2) { size } else { -size }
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
