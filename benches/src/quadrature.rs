//! The baseline for three factors: Gauss–Legendre panels over the whole table, and matrix products.
//!
//! ```text
//! f(a, b, c) = Σ_k [w j(ka) j(kb)] j(kc)
//! ```
//!
//! It uses the engine's own vectorised Bessel functions and matrix product, on every core, so that
//! a comparison is of the methods alone.

use besselrot::kernels::{Matrix, add_product, gauss_legendre, spherical_bessel};
use besselrot::{Error, Factor, Grid, Problem, Result};
use rayon::prelude::*;

/// A long rule needs the fewest nodes to a period.
const PANEL_NODES: usize = 64;
/// The nodes in one matrix product: few enough that its operands stay in the cache.
const BLOCK: usize = 256;

/// How finely the k axis is cut.
#[derive(Clone, Copy, Debug)]
pub struct Quadrature {
    /// The intervals, even in ln k, that follow the source.
    pub intervals: usize,
    /// The most radians of the fastest wave in a panel.
    pub radians: f64,
}

impl Quadrature {
    /// Each node's k and weight.
    pub fn nodes(&self, problem: &Problem) -> Result<Vec<(f64, f64)>> {
        let largest = |factor: &Factor| factor.grid().radii().into_iter().fold(0.0, f64::max);
        let frequency: f64 = problem.factors().iter().map(largest).sum();
        let rows = problem.source().k();
        let edges = Grid::logarithmic(rows[0], rows[rows.len() - 1], self.intervals + 1)?.radii();
        let (rule, mut nodes) = (gauss_legendre(PANEL_NODES), Vec::new());
        for edge in edges.windows(2) {
            let panels = ((edge[1] - edge[0]) * frequency / self.radians) as usize + 1;
            let half = 0.5 * (edge[1] - edge[0]) / panels as f64;
            for middle in (0..panels).map(|i| edge[0] + half * (2 * i + 1) as f64) {
                let place = |(t, weight): (&f64, &f64)| (middle + half * t, half * weight);
                nodes.extend(rule.nodes.iter().zip(&rule.weights).map(place));
            }
        }
        Ok(nodes)
    }

    /// The table of three plain factors at points, over the range of the source's rows.
    pub fn cube(&self, problem: &Problem) -> Result<Vec<f64>> {
        let &[rows, columns, depth] = &problem.shape()[..] else {
            return Err(Error::Invalid("the quadrature takes three factors".into()));
        };
        let weight = problem.weight_at(&[rows - 1, columns - 1, depth - 1])?;
        let prepare = |block: &[(f64, f64)]| {
            let w: Vec<f64> = block.iter().map(|(k, dk)| dk * weight.value(*k)).collect();
            (
                w,
                [0, 1, 2].map(|i| bessel_table(&problem.factors()[i], block)),
            )
        };
        let blocks: Vec<_> = self
            .nodes(problem)?
            .par_chunks(BLOCK)
            .map(prepare)
            .collect();
        let mut table = vec![0.0; rows * columns * depth];
        let fill = |(row, plane): (usize, &mut [f64])| {
            let mut left = vec![0.0; columns * BLOCK];
            for (w, [first, second, third]) in &blocks {
                let n = w.len();
                let shared: Vec<f64> = first[row * n..].iter().zip(w).map(|(j, w)| j * w).collect();
                for (left, second) in left.chunks_mut(n).zip(second.chunks(n)) {
                    for ((left, j), shared) in left.iter_mut().zip(second).zip(&shared) {
                        *left = j * shared;
                    }
                }
                let right = Matrix::new(third, depth, n, n).transposed();
                add_product(plane, depth, Matrix::new(&left, columns, n, n), right);
            }
        };
        table
            .par_chunks_mut(columns * depth)
            .enumerate()
            .for_each(fill);
        Ok(table)
    }
}

/// A row for each radius, and a column for each node.
fn bessel_table(factor: &Factor, nodes: &[(f64, f64)]) -> Vec<f64> {
    let radii = factor.grid().radii();
    let x: Vec<f64> = (radii
        .iter()
        .flat_map(|r| nodes.iter().map(move |(k, _)| k * r)))
    .collect();
    let mut table = vec![0.0; x.len()];
    spherical_bessel(&[factor.order()], &x, &mut table);
    table
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Sample, camb, factors};

    #[test]
    fn agrees_with_the_oracle() {
        let factors = factors(&[0, 2, 4], &Grid::linear(0.0, 20.0, 5).unwrap()).unwrap();
        let problem = Problem::new(camb().unwrap(), factors).unwrap();
        let (intervals, radians) = (200, 150.0);
        let table = Quadrature { intervals, radians }.cube(&problem).unwrap();
        assert!(Sample::new(&problem, 30).unwrap().error_in(&table) < 1e-8);
    }
}
