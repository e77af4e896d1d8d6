//! The Bessel functions at a rule's coarse nodes, and the sums against them, forwards and backwards.

use super::rule::{Panel, Rule};
use crate::rows::add_scaled;
use besselrot::{Control, Factor, Grid, Result, factor_values};
use besselrot_kernels::{Ahead, LANES, Matrix, Panels, ROWS, Vector, add_product, with_simd};
use std::ops::Range;
use std::sync::OnceLock;

/// The most tasks of a sum. Each has a table of its own, and they are added in their order.
const MOST_TASKS: usize = 8;
/// The least number of coarse nodes in a task, beside which its table costs little.
const TASK_NODES: usize = 150;
/// The time of one multiplication in a matrix product, in nanoseconds.
const PRICE: f64 = 0.06;

pub(super) struct Tables {
    panels: Vec<Panel>,
    /// For each panel, indexed [order][cell][coarse node].
    values: Vec<Vec<f64>>,
    /// The same as right factors, indexed [order][vector of cells][coarse node].
    packed: Vec<Vec<Vector>>,
    /// The two orders of each block, as indices.
    blocks: Vec<(usize, usize)>,
    cells: usize,
    /// The number of fine nodes.
    fine: usize,
}

impl Tables {
    /// It takes the rule's panels.
    pub fn new(
        rule: &mut Rule,
        (ell, grid): (&[u32], &Grid),
        blocks: Vec<(usize, usize)>,
        control: Control<'_>,
    ) -> Result<Self> {
        let panels = std::mem::take(&mut rule.panels);
        let values = control.map(panels.len(), |panel| {
            let of_order = |order: &u32| {
                factor_values(&Factor::new(*order, grid.clone())?, &panels[panel].coarse)
            };
            Ok(ell
                .iter()
                .map(of_order)
                .collect::<Result<Vec<_>>>()?
                .concat())
        })?;
        let pack = |(panel, values): (&Panel, &Vec<f64>)| {
            let (nodes, cells) = (panel.coarse.len(), grid.len());
            let each = cells.div_ceil(LANES) * nodes;
            let mut packed = vec![Vector::ZERO; ell.len() * each];
            for (values, packed) in values.chunks(cells * nodes).zip(packed.chunks_mut(each)) {
                Panels::pack_columns((values, nodes), (nodes, cells), packed);
            }
            packed
        };
        Ok(Self {
            packed: panels.iter().zip(&values).map(pack).collect(),
            panels,
            values,
            blocks,
            cells: grid.len(),
            fine: rule.fine.len(),
        })
    }

    fn of_order(&self, panel: usize, order: usize) -> &[f64] {
        let each = self.cells * self.panels[panel].coarse.len();
        &self.values[panel][order * each..][..each]
    }

    /// The table of each block, or its lower half if its orders are equal. `weights` gives those of
    /// some fine nodes, indexed [block][node].
    pub fn sum(
        &self,
        weights: &(dyn Fn(Range<usize>) -> Vec<f64> + Sync),
        control: Control<'_>,
    ) -> Result<Vec<f64>> {
        let nodes = Vec::from_iter(self.panels.iter().map(|panel| panel.coarse.len()));
        let total: usize = nodes.iter().sum();
        let count = 1 << (total / TASK_NODES).clamp(1, MOST_TASKS).ilog2();
        // Each panel goes to the task that has the least so far.
        let (mut lists, mut costs) = (vec![Vec::new(); count], vec![0.0f64; count]);
        let (cells, stride) = (self.cells, self.cells.next_multiple_of(LANES));
        let size = self.blocks.len() * cells * stride;
        for (index, panel) in self.panels.iter().enumerate().rev() {
            let least = (0..count).min_by(|a, b| costs[*a].total_cmp(&costs[*b]));
            let least = least.expect("there is a task");
            let moved = panel.polynomials.as_ref().map_or(0, Vec::len) * self.blocks.len();
            costs[least] += PRICE * (nodes[index] * size + 2 * moved) as f64;
            lists[least].push(index);
        }
        let sums = Vec::from_iter((0..count).map(|_| OnceLock::new()));
        control.for_each_priced(&costs, &|task, poll| {
            let mut sum = vec![0.0; size];
            for panel in &lists[task] {
                self.add_panel(*panel, &weights(self.panels[*panel].fine.clone()), &mut sum);
                poll()?;
            }
            sums[task].get_or_init(|| sum);
            Ok(())
        })?;
        let sums = sums.into_iter().filter_map(OnceLock::into_inner);
        let add = |mut sum: Vec<f64>, part: Vec<f64>| {
            add_scaled(&mut sum, 1.0, &part);
            sum
        };
        let turned = sums.reduce(add).expect("there is a task");
        let mut table = Vec::with_capacity(self.blocks.len() * cells * cells);
        for block in turned.chunks(cells * stride) {
            (0..cells).for_each(|row| table.extend(block[row..].iter().step_by(stride)));
        }
        Ok(table)
    }

    /// Adds to the transpose of each block, whose rows are padded to whole vectors.
    fn add_panel(&self, index: usize, weights: &[f64], sum: &mut [f64]) {
        let (panel, blocks, cells) = (&self.panels[index], self.blocks.len(), self.cells);
        let (fine, nodes) = (panel.fine.len(), panel.coarse.len());
        let moved = panel.polynomials.as_ref().map(|polynomials| {
            let mut moved = vec![0.0; nodes * blocks];
            let right = Matrix::new(weights, blocks, fine, fine).transposed();
            add_product(
                &mut moved,
                blocks,
                Matrix::new(polynomials, nodes, fine, fine),
                right,
            );
            moved
        });
        // The weights of the coarse nodes, and the steps from block to block and from node to node.
        let (weights, across, along) = moved
            .as_ref()
            .map_or((weights, nodes, 1), |moved| (moved, 1, blocks));
        let stride = cells.next_multiple_of(LANES);
        let mut right = vec![Vector::ZERO; stride / LANES * nodes];
        let firsts =
            [0, 1].map(|half| Vec::from_iter((0..cells).step_by(ROWS).map(|row| half * row)));
        let sums = self.blocks.iter().zip(sum.chunks_mut(cells * stride));
        for (block, (&(a, b), sum)) in sums.enumerate() {
            let packed = &self.packed[index][a * right.len()..];
            with_simd!(|simd| {
                for (right, packed) in right.chunks_mut(nodes).zip(packed.chunks(nodes)) {
                    for (node, (right, j)) in right.iter_mut().zip(packed).enumerate() {
                        *right =
                            j.times(simd, Vector::splat(weights[block * across + node * along]));
                    }
                }
            });
            Panels::new(&right, (nodes, stride)).add_product(
                ((self.of_order(index, b), nodes), cells),
                &firsts[usize::from(a == b)],
                (sum, stride),
                &mut Ahead::new(right.as_ptr(), 0, 1),
            );
        }
    }

    /// The transpose of [`sum`](Self::sum).
    pub fn transpose(&self, by: &[f64], control: Control<'_>) -> Result<Vec<f64>> {
        let cells = self.cells;
        let found = control.map(self.panels.len(), |index| {
            let panel = &self.panels[index];
            let (fine, nodes) = (panel.fine.len(), panel.coarse.len());
            let (mut coarse, mut half) = (Vec::new(), vec![0.0; cells * nodes]);
            for (&(a, b), by) in self.blocks.iter().zip(by.chunks(cells * cells)) {
                half.fill(0.0);
                let right = Matrix::new(self.of_order(index, b), cells, nodes, nodes);
                add_product(
                    &mut half,
                    nodes,
                    Matrix::new(by, cells, cells, cells),
                    right,
                );
                let mut sums = vec![0.0; nodes];
                for (half, row) in half
                    .chunks(nodes)
                    .zip(self.of_order(index, a).chunks(nodes))
                {
                    let terms = half.iter().zip(row);
                    (sums.iter_mut().zip(terms)).for_each(|(sum, (a, b))| *sum += a * b);
                }
                coarse.extend(sums);
            }
            let Some(polynomials) = &panel.polynomials else {
                return Ok(coarse);
            };
            let mut spread = vec![0.0; self.blocks.len() * fine];
            let left = Matrix::new(&coarse, self.blocks.len(), nodes, nodes);
            add_product(
                &mut spread,
                fine,
                left,
                Matrix::new(polynomials, nodes, fine, fine),
            );
            Ok(spread)
        })?;
        let mut weights = vec![0.0; self.blocks.len() * self.fine];
        for (panel, found) in self.panels.iter().zip(found) {
            for (row, found) in weights
                .chunks_mut(self.fine)
                .zip(found.chunks(panel.fine.len()))
            {
                row[panel.fine.clone()].copy_from_slice(found);
            }
        }
        Ok(weights)
    }
}
