//! A table from the Bessel functions themselves, as matrix products:
//!
//! ```text
//! f(a, b, c) = Σ_k [W j(ka) j(kb)] j(kc)
//! ```
//!
//! It runs on the engine's own kernels, so that a comparison with it is of the methods alone.

use besselrot_kernels::{Matrix, add_product, bessel};
use besselrot_problem::Geometry;
use std::sync::Arc;

/// The nodes in one matrix product: few enough that its operands stay in the cache.
const BLOCK: usize = 256;
/// A symmetric product is made in strips of this many rows, each up to the diagonal.
const STRIP: usize = 24;

/// A factor's Bessel functions on a block of nodes: a row for each radius. Equal factors share one.
type Table = Arc<Vec<f64>>;

/// Each factor's Bessel functions at the nodes of a rule: all that does not depend on the source.
#[derive(Clone, Debug)]
pub struct BesselTables {
    /// For each block of nodes, a table for each factor. Those of one radius come first, where they
    /// cost least; that moves no value.
    blocks: Vec<Vec<Table>>,
    size: usize,
    /// The radii of the last two factors, if those are equal.
    symmetric_side: Option<usize>,
}

impl BesselTables {
    /// The tables of one order for each list of radii, at the nodes `k`.
    pub fn new(geometry: Geometry, orders: &[u32], grids: &[Vec<f64>], k: &[f64]) -> Self {
        let mut factors: Vec<_> = orders.iter().zip(grids).collect();
        factors.sort_by_key(|(_, radii)| radii.len() > 1);
        let block = |k: &[f64]| {
            let mut tables: Vec<Table> = Vec::new();
            for (i, (order, radii)) in factors.iter().enumerate() {
                tables.push(match factors[..i].iter().position(|f| *f == factors[i]) {
                    Some(earlier) => Arc::clone(&tables[earlier]),
                    None => Arc::new(table(geometry, **order, radii, k)),
                });
            }
            tables
        };
        Self {
            blocks: k.chunks(BLOCK).map(block).collect(),
            size: grids.iter().map(Vec::len).product(),
            symmetric_side: match &factors[..] {
                [.., first, second] if first == second => Some(second.1.len()),
                _ => None,
            },
        }
    }

    /// The table, in C order, for one weight W at each node.
    pub fn sum(&self, weights: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.size];
        for (weights, tables) in weights.chunks(BLOCK).zip(&self.blocks) {
            contract(weights, tables, &mut sum);
        }
        if let Some(side) = self.symmetric_side {
            for plane in sum.chunks_mut(side * side) {
                for (row, column) in (0..side).flat_map(|row| (0..row).map(move |c| (row, c))) {
                    plane[column * side + row] = plane[row * side + column];
                }
            }
        }
        sum
    }
}

/// Adds Σ_k w × one row of each table, for every choice of rows. Where the last two tables are
/// one, only the lower triangle is made.
fn contract(w: &[f64], tables: &[Table], sum: &mut [f64]) {
    let n = w.len();
    fn matrix(rows: &[f64], n: usize) -> Matrix<'_> {
        Matrix::new(rows, rows.len() / n, n, n)
    }
    let weighted = |rows: &[f64]| {
        let mut rows = rows.to_vec();
        for row in rows.chunks_mut(n) {
            row.iter_mut().zip(w).for_each(|(j, w)| *j *= w);
        }
        rows
    };
    match tables {
        [] => {}
        [only] => add_product(sum, 1, matrix(only, n), matrix(w, n).transposed()),
        [first, second] => {
            let (columns, half) = (second.len() / n, Arc::ptr_eq(first, second));
            let strip = if half { STRIP } else { first.len() / n };
            let strips = first.chunks(strip * n).zip(sum.chunks_mut(strip * columns));
            for (i, (rows, sum)) in strips.enumerate() {
                let width = if half {
                    columns.min((i + 1) * strip)
                } else {
                    columns
                };
                let right = matrix(&second[..width * n], n).transposed();
                add_product(sum, columns, matrix(&weighted(rows), n), right);
            }
        }
        [first, rest @ ..] => {
            let plane = sum.len() / (first.len() / n);
            for (row, sum) in first.chunks(n).zip(sum.chunks_mut(plane)) {
                contract(&weighted(row), rest, sum);
            }
        }
    }
}

fn table(geometry: Geometry, order: u32, radii: &[f64], k: &[f64]) -> Vec<f64> {
    let mut x = Vec::with_capacity(radii.len() * k.len());
    for r in radii {
        x.extend(k.iter().map(|k| k * r));
    }
    let mut table = vec![0.0; x.len()];
    bessel(geometry, &[order], &x, &mut table);
    table
}
