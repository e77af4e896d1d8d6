//! From each tile's table of the blocks on and below its diagonal to the matrix, and back.

use crate::check;
use besselrot::{Cell, Grid, Result};
use std::f64::consts::PI;

/// The rows of one pair of tracers: by multipole, and then by bin.
pub(super) struct Layout {
    /// The blocks on and below the diagonal, as indices into the multipoles.
    pub blocks: Vec<(usize, usize)>,
    /// 2(2ℓ+1)/Vᵢ for each row, which is the term in 1/n² times V n². That is a delta function,
    /// which no table of k could give.
    pub white: Vec<f64>,
    pub bins: usize,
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

    /// The rows of a tile.
    pub fn size(&self) -> usize {
        self.white.len()
    }

    /// For each row of each block, its row in the tile, its first column, and how many of its
    /// values lie on or below the diagonal.
    fn strips(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        let bins = self.bins;
        self.blocks.iter().flat_map(move |&(a, b)| {
            (0..bins).map(move |i| (a * bins + i, b * bins, if a == b { i + 1 } else { bins }))
        })
    }

    /// For each tile of so many `pairs`, where it and its mirror image, if any, start in the matrix.
    fn corners(&self, pairs: usize) -> impl Iterator<Item = Vec<usize>> {
        let (own, size) = (self.size(), pairs * self.size());
        let tiles = (0..pairs).flat_map(|row| (0..=row).map(move |column| (row, column)));
        tiles.map(move |(row, column)| {
            let mut corners = vec![own * (row * size + column), own * (column * size + row)];
            corners.dedup();
            corners
        })
    }

    /// The symmetric matrix of these tiles: each is a table, and a multiple of the term in 1/n².
    pub fn matrix(&self, pairs: usize, tables: &[Vec<f64>], white: &[f64]) -> Result<Vec<f64>> {
        let size = pairs * self.size();
        let mut matrix = check::zeros(&[size, size])?;
        for ((corners, table), white) in self.corners(pairs).zip(tables).zip(white) {
            for corner in corners {
                let tile = &mut matrix[corner..];
                for ((row, first, count), values) in self.strips().zip(table.chunks(self.bins)) {
                    tile[row * size + first..][..count].copy_from_slice(&values[..count]);
                    let mirror = tile[first * size + row..].iter_mut().step_by(size);
                    (mirror.zip(&values[..count])).for_each(|(image, value)| *image = *value);
                }
                if *white != 0.0 {
                    let diagonal = tile.iter_mut().step_by(size + 1).zip(&self.white);
                    diagonal.for_each(|(value, term)| *value += white * term);
                }
            }
        }
        Ok(matrix)
    }

    /// The transpose of [`matrix`](Self::matrix): the weights of the tables, and those of `white`.
    pub fn weights(&self, pairs: usize, weights: &[f64]) -> (Vec<Vec<f64>>, Vec<f64>) {
        let size = pairs * self.size();
        let of_tile = |corners: Vec<usize>| {
            let (mut table, mut white) = (vec![0.0; self.blocks.len() * self.bins.pow(2)], 0.0);
            for ((row, first, count), sums) in self.strips().zip(table.chunks_mut(self.bins)) {
                for tile in corners.iter().map(|corner| &weights[*corner..]) {
                    let mirror = tile[first * size + row..].iter().step_by(size);
                    let both = tile[row * size + first..][..count].iter().zip(mirror);
                    (sums.iter_mut().zip(both)).for_each(|(sum, (own, image))| *sum += own + image);
                }
                if first + count == row + 1 {
                    sums[count - 1] *= 0.5;
                    white += sums[count - 1] * self.white[row];
                }
            }
            (table, white)
        };
        self.corners(pairs).map(of_tile).unzip()
    }
}
