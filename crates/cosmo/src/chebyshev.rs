//! Interpolation through Chebyshev's nodes of the second kind, which include both ends.

use std::f64::consts::PI;

pub(crate) struct Chebyshev {
    /// Rising.
    pub nodes: Vec<f64>,
}

impl Chebyshev {
    /// At least two nodes, from `lo` to `hi`.
    pub fn new(count: usize, lo: f64, hi: f64) -> Self {
        let share = |i: usize| (0.5 * PI * i as f64 / (count - 1) as f64).sin().powi(2);
        let mut nodes = Vec::from_iter((0..count).map(|i| lo + (hi - lo) * share(i)));
        nodes[count - 1] = hi;
        Self { nodes }
    }

    /// Each node's Lagrange polynomial at these points, indexed [node][point].
    pub fn polynomials(&self, points: &[f64]) -> Vec<f64> {
        let (count, mut sums) = (self.nodes.len(), vec![0.0; points.len()]);
        // At a node itself, this addend leaves that node with the whole share.
        let tiny = 1e-100 * (self.nodes[count - 1] - self.nodes[0]);
        let mut terms = Vec::with_capacity(count * points.len());
        for (i, node) in self.nodes.iter().enumerate() {
            let size = if i == 0 || i + 1 == count { 0.5 } else { 1.0 };
            let weight = if i % 2 == 0 { size } else { -size };
            terms.extend(points.iter().map(|x| weight / (x - node + tiny)));
            (sums.iter_mut().zip(&terms[i * points.len()..])).for_each(|(sum, term)| *sum += term);
        }
        sums.iter_mut().for_each(|sum| *sum = sum.recip());
        for row in terms.chunks_mut(points.len().max(1)) {
            (row.iter_mut().zip(&sums)).for_each(|(term, unit)| *term *= unit);
        }
        terms
    }
}
