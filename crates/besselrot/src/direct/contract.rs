//! Σ weight × Π j(k rᵢ) over some nodes, a chunk of them at a time.

use crate::factors::Evaluator;
use crate::grid::Sums;
use crate::job::Job;
use crate::kernels::{Buffer, Panels, ROWS, vectorize};
use crate::runtime::{Poll, Work};
use besselrot_problem::Result;
use std::cell::Cell;

/// The Bessel values held at once, and the rows multiplied at once: both stay in the second cache.
const HELD_VALUES: usize = 1 << 15;
const TILE: usize = 8 * ROWS;
/// The fewest and the most nodes in a chunk. The most keep a strip of panels in the first cache.
const CHUNK: (usize, usize) = (64, 160);
/// The operations between two chances to cancel: about a tenth of a second.
const POLLED_OPERATIONS: f64 = 1e9;
/// The most values in the scratch memory that a thread keeps.
const KEPT_VALUES: usize = 1 << 18;

/// Fresh memory would take as long to clear as a small table takes to compute.
#[derive(Default)]
struct Scratch {
    left: Buffer,
    right: Panels,
    /// For each axis.
    values: Vec<Buffer>,
}

thread_local! {
    static SCRATCH: Cell<Scratch> = Cell::default();
}

/// Adds the sum over the rising nodes `k`, given the weights of each source and product.
pub(super) fn contract<'a>(
    job: &Job,
    k: &[f64],
    weights: &dyn Fn(usize, usize) -> &'a [f64],
    sums: &mut Sums,
    work: &mut Work,
    poll: Poll<'_>,
) -> Result<()> {
    let holders = job.holders(&sums.ranges, &job.families);
    let evaluator = |axis: usize| {
        let (cells, users) = (
            (&*job.axes[axis], &sums.ranges[axis]),
            job.root.ranges[axis].len(),
        );
        (
            axis,
            Evaluator::new(&job.families[axis], cells, (&job.lookup, users), k),
        )
    };
    let evaluators: Vec<(usize, Evaluator)> = (0..holders.len())
        .filter(|axis| holders[*axis] == *axis)
        .map(evaluator)
        .collect();
    let held: usize = evaluators.iter().map(|(_, each)| each.len()).sum();
    let chunk = (HELD_VALUES / held).clamp(CHUNK.0, CHUNK.1) / 32 * 32;
    let (row_cells, outer) = (sums.row_cells(), sums.outer.clone());
    let runs = (0..sums.rows).step_by(ROWS);
    let firsts: Vec<usize> = runs
        .map(|first| sums.first_column(&row_cells, &(first..sums.rows.min(first + ROWS))))
        .collect();
    let row_work = |row: usize| 2 * (sums.columns() - firsts[row / ROWS]) + outer.len();
    let node_work = job.outputs() * (0..sums.rows).map(row_work).sum::<usize>();
    let mut scratch = SCRATCH.take();
    let Scratch {
        left,
        right,
        values,
    } = &mut scratch;
    values.resize(holders.len().max(values.len()), Buffer::default());
    let (mut first, mut polled) = (0, work.operations);
    while first < k.len() {
        let ends = evaluators.iter().map(|(_, each)| each.run_end(first));
        let nodes = first..ends.fold(first + chunk, usize::min);
        for (axis, each) in &evaluators {
            work.operations += each.values(&nodes, values[*axis].take(each.len() * nodes.len()));
        }
        let mut packed = None;
        for product in 0..job.products.len() {
            let member = |axis: usize| job.families[axis].members[product];
            let table = |axis: usize| {
                let length = sums.ranges[axis].len() * nodes.len();
                &values[holders[axis]].values()[member(axis) * length..][..length]
            };
            if packed.replace(member(sums.inner)) != Some(member(sums.inner)) {
                right.pack(table(sums.inner), nodes.len());
            }
            let factors: Vec<&[f64]> = outer.iter().map(|axis| table(*axis)).collect();
            for source in 0..job.sources.len() {
                let weights = &weights(source, product)[nodes.clone()];
                for top in (0..sums.rows).step_by(TILE) {
                    let left = left.take(TILE.min(sums.rows - top) * nodes.len());
                    multiply_rows(weights, &factors, &row_cells[top * outer.len()..], left);
                    let stride = sums.stride;
                    let sums = sums.rows_from(source * job.products.len() + product, top);
                    right.add_product(left, &firsts[top / ROWS..], sums, stride);
                }
            }
        }
        work.operations += (nodes.len() * node_work) as f64;
        if work.operations > polled + POLLED_OPERATIONS {
            polled = work.operations;
            poll()?;
        }
        first = nodes.end;
    }
    if held * chunk <= KEPT_VALUES {
        SCRATCH.set(scratch);
    }
    Ok(())
}

/// Sets each row to the weights times its cell's values in each of `factors`.
fn multiply_rows(weights: &[f64], factors: &[&[f64]], row_cells: &[usize], rows: &mut [f64]) {
    let Some((first, rest)) = factors.split_first() else {
        return rows.copy_from_slice(weights);
    };
    let nodes = weights.len();
    vectorize(
        #[inline(always)]
        || {
            for (row, cells) in rows.chunks_mut(nodes).zip(row_cells.chunks(factors.len())) {
                for ((term, weight), value) in
                    row.iter_mut().zip(weights).zip(&first[cells[0] * nodes..])
                {
                    *term = weight * value;
                }
                for (factor, cell) in rest.iter().zip(&cells[1..]) {
                    row.iter_mut()
                        .zip(&factor[cell * nodes..])
                        .for_each(|(term, value)| *term *= value);
                }
            }
        },
    );
}
