//! From the table of the blocks on and below the diagonal to the matrix, and back.

use crate::check;
use besselrot::{Cell, Grid, Result};
use std::f64::consts::PI;

/// The rows of a covariance: by multipole, and then by bin.
pub(super) struct Layout {
    /// The blocks on and below the diagonal, as indices into the multipoles.
    pub blocks: Vec<(usize, usize)>,
    /// 2(2ℓ+1)/Vᵢ for each row, which is the term in 1/n² times V n². That is a delta function,
    /// which no table of k could give.
    pub white: Vec<f64>,
    bins: usize,
}

impl Layout {
    pub fn new(ell: &[u32], grid: &Grid) -> Self {
        let white = |order: u32, cell: Cell| match cell {
            Cell::Bin { lo, hi } => {
                let shell = 4.0 * PI / 3.0 * (hi - lo) * (hi * hi + hi * lo + lo * lo);
                2.0 * f64::from(2 * order + 1) / shell
            }
            Cell::Point(_) => 0.0,
        };
        let rows = |order: &u32| Vec::from_iter(grid.cells().map(|cell| white(*order, cell)));
        let blocks = (0..ell.len()).flat_map(|a| (0..=a).map(move |b| (a, b)));
        Self {
            blocks: blocks.collect(),
            white: ell.iter().flat_map(rows).collect(),
            bins: grid.len(),
        }
    }

    /// The rows of the matrix.
    pub fn size(&self) -> usize {
        self.white.len()
    }

    /// For each row of each block, its row in the matrix, its first column, and how many of its
    /// values lie on or below the diagonal.
    fn strips(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        let bins = self.bins;
        self.blocks.iter().flat_map(move |&(a, b)| {
            (0..bins).map(move |i| (a * bins + i, b * bins, if a == b { i + 1 } else { bins }))
        })
    }

    /// The symmetric matrix of these blocks, plus `white` times the term in 1/n².
    pub fn matrix(&self, table: &[f64], white: f64) -> Result<Vec<f64>> {
        let size = self.size();
        let mut matrix = check::zeros(&[size, size])?;
        for ((row, first, count), values) in self.strips().zip(table.chunks(self.bins)) {
            matrix[row * size + first..][..count].copy_from_slice(&values[..count]);
            let mirror = matrix[first * size + row..].iter_mut().step_by(size);
            (mirror.zip(&values[..count])).for_each(|(image, value)| *image = *value);
        }
        if white != 0.0 {
            let diagonal = matrix.iter_mut().step_by(size + 1).zip(&self.white);
            diagonal.for_each(|(value, term)| *value += white * term);
        }
        Ok(matrix)
    }

    /// Raises the diagonal by the fraction `ridge`.
    pub fn raise(&self, matrix: &mut [f64], ridge: f64) {
        (matrix.iter_mut().step_by(self.size() + 1)).for_each(|value| *value *= 1.0 + ridge);
    }

    /// The transpose of [`matrix`](Self::matrix) and then [`raise`](Self::raise): the weights of
    /// the table, and that of `white`.
    pub fn weights(&self, weights: &[f64], ridge: f64) -> (Vec<f64>, f64) {
        let (size, mut white) = (self.size(), 0.0);
        let mut table = vec![0.0; self.blocks.len() * self.bins * self.bins];
        for ((row, first, count), sums) in self.strips().zip(table.chunks_mut(self.bins)) {
            let mirror = weights[first * size + row..].iter().step_by(size);
            let pairs = weights[row * size + first..][..count].iter().zip(mirror);
            (sums.iter_mut().zip(pairs)).for_each(|(sum, (own, image))| *sum = own + image);
            if first + count == row + 1 {
                sums[count - 1] *= 0.5 * (1.0 + ridge);
                white += sums[count - 1] * self.white[row];
            }
        }
        (table, white)
    }
}
