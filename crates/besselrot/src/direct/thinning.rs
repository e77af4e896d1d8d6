//! The low band at a few cells of one axis, and the rest of that axis from those.
//!
//! Where kr changes little across an axis, j(kr) has low rank in r: the values at a skeleton of the
//! cells give those at every cell, in proportions that are the same at every node.

use crate::accuracy::{Needs, budget};
use crate::grid::{Layout, Slab, Span};
use crate::job::{Job, Purpose};
use crate::kernels::{Ahead, Buffer, LANES, Matrix, Panels, ROWS, add_product};
use crate::quadrature::{Nodes, SAMPLER_STAGES, Skeleton};
use besselrot_problem::Result;
use std::f64::consts::PI;

/// The cells that an axis needs beyond one for every π radians, at the usual tolerances.
const EXCESS: f64 = 9.0;
/// The Lebesgue constant by which the weights of a skeleton of nodes can pass their mass. The norm
/// over all the nodes stands in for the largest term, which is a further margin.
const MARGIN: f64 = 8.0;
/// The part of the operations that may be left, for thinning to repay its slower product.
const WORTHWHILE: f64 = 0.7;
/// The most Bessel values from which cells are chosen: 32 MB.
const MOST_VALUES: usize = 1 << 22;

/// The outer axis that thins best below `k`, and an estimate of the cells that it keeps.
pub(crate) fn thinnest(job: &Job, spans: &[Span], inner: usize, k: f64) -> Option<(usize, f64)> {
    // Each kind and each source has a scale of its own at each cell, and would need its own cells.
    let single = job.purpose == Purpose::Sampler && job.sources.len() == 1;
    let axes = (0..spans.len())
        .filter(|axis| single && *axis != inner && job.factor_sets[*axis].kinds.len() == 1);
    let kept = |axis: usize| (axis, EXCESS + (spans[axis].hi - spans[axis].lo) * k / PI);
    let part = |(axis, kept): &(usize, f64)| kept / spans[*axis].count as f64;
    axes.map(kept)
        .min_by(|a, b| part(a).total_cmp(&part(b)))
        .filter(|best| part(best) < 1.0)
}

pub(super) struct Thinning {
    /// That of the kept rows.
    pub layout: Layout,
    /// Each cell's share of each kept one, indexed [cell][kept].
    shares: Vec<f64>,
    cells: usize,
    /// The sums for one cell that lie together: those of every later axis.
    length: usize,
    /// The first of those that is wanted, for each run of [`ROWS`] cells.
    firsts: Vec<usize>,
}

impl Thinning {
    /// None if it does not pay.
    pub fn new(
        job: &Job,
        needs: &Needs,
        spans: &[Span],
        layout: &Layout,
        nodes: &Nodes,
    ) -> Result<Option<Self>> {
        let (levels, count) = (&job.levels, nodes.k.len());
        let thinnest = nodes
            .k
            .last()
            .and_then(|k| thinnest(job, spans, layout.inner, *k));
        let held: usize = spans
            .iter()
            .zip(&job.factor_sets)
            .map(|(span, own)| span.count * own.kinds.len())
            .sum();
        let unbounded = nodes
            .panels
            .iter()
            .any(|panel| needs.levels[panel.level].unbounded);
        let Some((axis, _)) = thinnest.filter(|_| !unbounded && held * count <= MOST_VALUES) else {
            return Ok(None);
        };
        let (range, mut bounds) = (&layout.ranges[axis], vec![0.0; levels.levels.len()]);
        // ln of what multiplies this axis's factor on each level, in units of tol × the others' scales.
        let mut others = vec![-job.tol.ln(); bounds.len()];
        for (kinds, span) in (job.sensitivities.iter().zip(spans).enumerate())
            .filter_map(|(i, own)| (i != axis).then_some(own))
        {
            let mut most = vec![f64::NEG_INFINITY; bounds.len()];
            for kind in kinds {
                kind.bound(levels, 0, span, &mut bounds);
                (most.iter_mut().zip(&bounds)).for_each(|(most, bound)| *most = bound.max(*most));
            }
            others
                .iter_mut()
                .zip(most)
                .for_each(|(sum, term)| *sum += term);
        }
        let level_of = |k: &f64| {
            levels
                .levels
                .partition_point(|level| level.hi < *k)
                .min(others.len() - 1)
        };
        let node_levels: Vec<usize> = nodes.k.iter().map(level_of).collect();
        let mut columns = super::values(job, layout, &nodes.k)?.swap_remove(axis);
        let mut sizes = Vec::with_capacity(range.len());
        for (cell, column) in range.clone().zip(columns.chunks(count)) {
            // A bound on |j| / scale, over |j| itself, bounds 1 / scale.
            job.sensitivities[axis][0].bound(
                levels,
                0,
                &job.axes[axis].span(&(cell..cell + 1)),
                &mut bounds,
            );
            let inverse = column
                .iter()
                .zip(&node_levels)
                .map(|(j, level)| bounds[*level].exp() / j.abs());
            sizes.push(
                inverse
                    .filter(|size| *size > 0.0)
                    .fold(f64::INFINITY, f64::min),
            );
        }
        for panel in &nodes.panels {
            let mass: f64 = levels.log_mass[0][levels.within(panel.lo, panel.hi)]
                .iter()
                .map(|mass| mass.exp())
                .sum();
            for node in panel.nodes.clone() {
                let size = mass * others[node_levels[node]].exp();
                (columns[node..].iter_mut().step_by(count)).for_each(|value| *value *= size);
            }
        }
        let terms = (node_levels[count - 1] - node_levels[0] + 1).min(nodes.panels.len()) as f64;
        let (cells, mut skeleton) = (range.len(), Skeleton::default());
        // The kept rows are whole, where the others would stop at the diagonal.
        let wanted = |row: usize| layout.stride - layout.first_column(&(row..row + 1));
        let whole = layout.len() as f64 / (0..layout.rows).map(wanted).sum::<usize>() as f64;
        let pays =
            |kept: usize| (kept as f64) * (whole / cells as f64 + 1.0 / count as f64) < WORTHWHILE;
        skeleton.reduce(
            &columns,
            &sizes,
            |_| budget::COMPRESSION / (SAMPLER_STAGES * MARGIN * terms),
            pays,
        );
        let kept: Vec<usize> = skeleton.nodes().collect();
        if !skeleton.drops_any() || kept.is_empty() {
            return Ok(None);
        }
        let mut shares = vec![0.0; cells * kept.len()];
        for own in 0..kept.len() {
            let unit: Vec<f64> = (0..kept.len()).map(|i| f64::from(i == own)).collect();
            let pairs = shares[own..]
                .iter_mut()
                .step_by(kept.len())
                .zip(skeleton.transpose(&unit));
            pairs.for_each(|(share, value)| *share = value);
        }
        let place = layout.outer.partition_point(|other| *other < axis);
        let later: usize = layout.outer[place + 1..]
            .iter()
            .map(|axis| layout.ranges[*axis].len())
            .product();
        let first = |top: usize| match layout.outer.len() {
            1 => layout.first_column(&(top..cells.min(top + ROWS))),
            _ => 0,
        };
        Ok(Some(Self {
            firsts: (0..cells).step_by(ROWS).map(first).collect(),
            layout: layout.thinned(place, &kept),
            shares,
            cells,
            length: later * layout.stride,
        }))
    }

    /// The part of the rows that is kept.
    pub fn part(&self) -> f64 {
        self.shares.len() as f64 / (self.cells * self.cells) as f64
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.shares[..]) + size_of_val(&self.layout.row_cells[..])
    }

    /// The kept cells' sums, packed for [`fill`](Self::fill), and a count of its operations.
    pub fn pack(&self, thin: &[f64], packed: &mut Buffer) -> f64 {
        let (kept, length) = (self.shares.len() / self.cells, self.length);
        let panels = packed
            .take_vectors(thin.len() / LANES)
            .chunks_mut(kept * length / LANES);
        for (thin, panels) in thin.chunks(kept * length).zip(panels) {
            Panels::pack_rows((thin, length), (kept, length), panels);
        }
        let skipped = ROWS * self.firsts.iter().sum::<usize>();
        (2 * kept * (thin.len() / kept * self.cells).saturating_sub(skipped)) as f64
    }

    /// The rows of the whole layout that are filled together.
    pub fn unit(&self) -> usize {
        let cells = match self.layout.chosen {
            Some((0, _)) => ROWS,
            _ => self.cells,
        };
        cells * self.length / self.layout.stride
    }

    /// Adds every cell's sums of so many outputs to a slab that starts at a multiple of the unit.
    pub fn fill(&self, packed: &Buffer, outputs: usize, slab: &mut Slab<'_>) {
        let (depth, length) = (self.shares.len() / self.cells, self.length);
        // Cells are counted on through each cell of the earlier axes.
        let (each, vectors) = (length / self.layout.stride, depth * length / LANES);
        let (start, end) = (slab.rows.start / each, slab.rows.end / each);
        for output in 0..outputs {
            let packed = &packed.vectors()[output * self.layout.len() / LANES..];
            for round in start / self.cells..end.div_ceil(self.cells) {
                let first = round * self.cells;
                let cells = start.saturating_sub(first)..self.cells.min(end - first);
                let values = &packed[round * vectors..][..vectors];
                let shares = &self.shares[cells.start * depth..cells.end * depth];
                Panels::new(values, (depth, length)).add_product(
                    ((shares, depth), cells.len()),
                    &self.firsts[cells.start / ROWS..],
                    (slab.rows_from(output, (first + cells.start) * each), length),
                    &mut Ahead::new(values.as_ptr(), 0, 1),
                );
            }
        }
    }

    /// The transpose of [`fill`](Self::fill).
    pub fn transposed(&self, by: &[f64]) -> Vec<f64> {
        let (kept, length) = (self.shares.len() / self.cells, self.length);
        let mut thin = vec![0.0; by.len() / self.cells * kept];
        for (thin, by) in thin
            .chunks_mut(kept * length)
            .zip(by.chunks(self.cells * length))
        {
            let shares = Matrix::new(&self.shares, self.cells, kept, kept).transposed();
            add_product(
                thin,
                length,
                shares,
                Matrix::new(by, self.cells, length, length),
            );
        }
        thin
    }
}
