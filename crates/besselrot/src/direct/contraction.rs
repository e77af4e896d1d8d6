//! Σ weight × Π j(k rᵢ) over some nodes, a chunk of them at a time, and its transpose.

use super::kept::Kept;
use super::tables::{Frame, Scratch, Tables};
use crate::factors::Evaluator;
use crate::grid::Layout;
use crate::job::Job;
use crate::runtime::{Poll, Work};
use besselrot_kernels::{Ahead, Buffer, LANES, Panels, ROWS};
use besselrot_problem::{Result, limits::MAX_FACTORS};
use std::cell::Cell;
use std::ops::Range;

/// The Bessel values held at once, which stay in the second cache.
const HELD_VALUES: usize = 1 << 15;
/// The fewest and the most nodes in a chunk. The most keep a strip of panels in the first cache.
const CHUNK: (usize, usize) = (64, 160);
/// Chunks are whole multiples of the arguments that the Bessel kernels take at once.
const CHUNK_UNIT: usize = 32;
/// The operations between two chances to cancel: about a tenth of a second.
const POLLED_OPERATIONS: f64 = 1e9;
/// The most values in the scratch memory that a thread keeps: 2 MB.
const KEPT_VALUES: usize = 1 << 18;

thread_local! {
    /// Fresh memory would take as long to clear as a small table takes to compute.
    static CHUNKS: Cell<Chunk> = Cell::default();
    static SCRATCH: Cell<Scratch> = Cell::default();
}

/// The memory in which a chunk's values are found.
#[derive(Default)]
struct Chunk {
    /// For each axis that holds its own, indexed [kind][cell][node].
    values: Vec<Buffer>,
    /// The panels of the inner axis.
    packed: Buffer,
}

/// Takes the values at some nodes.
type Visit<'a> = &'a mut dyn FnMut(&mut Chunk, Range<usize>, &mut Work) -> Result<()>;

/// The factors of a block at the rising nodes `k`.
pub(super) struct Contraction {
    pub k: Vec<f64>,
    /// For each axis, the one that holds its values.
    holders: Vec<usize>,
    firsts: Vec<usize>,
    /// The operations for one node of one output.
    node_work: usize,
    /// Every chunk, unless they are to be found anew in each run.
    kept: Option<Kept>,
}

impl Contraction {
    pub fn new(job: &Job, layout: &Layout, k: Vec<f64>) -> Self {
        let runs = (0..layout.rows).step_by(ROWS);
        let firsts: Vec<usize> = runs
            .map(|first| layout.first_column(&(first..layout.rows.min(first + ROWS))))
            .collect();
        let row_work =
            |row: usize| 2 * (layout.columns() - firsts[row / ROWS]) + layout.outer.len();
        Self {
            k,
            holders: job.holders(&layout.ranges, &job.factor_sets),
            node_work: (0..layout.rows).map(row_work).sum(),
            firsts,
            kept: None,
        }
    }

    /// The memory of every chunk.
    pub fn bytes(&self, job: &Job, layout: &Layout) -> usize {
        let kinds = |axis: usize| job.factor_sets[axis].kinds.len();
        let outer = layout.outer.iter().enumerate();
        let cells: usize = outer
            .map(|(place, axis)| kinds(*axis) * layout.cells(place))
            .sum();
        size_of_val(&self.k[..]) * (cells + kinds(layout.inner) * layout.stride)
    }

    pub fn keep(&mut self, job: &Job, layout: &Layout, poll: Poll<'_>) -> Result<()> {
        let mut kept = Kept::with_capacity(self.bytes(job, layout), self.k.len());
        let (frame, work) = (self.frame(job, layout), &mut Work::start());
        self.evaluate(
            &frame,
            &mut Chunk::default(),
            work,
            &mut |chunk, nodes, _| {
                kept.push(&self.tables(&frame, chunk, nodes));
                poll()
            },
        )?;
        self.kept = Some(kept);
        Ok(())
    }

    pub fn frame<'a>(&'a self, job: &'a Job, layout: &'a Layout) -> Frame<'a> {
        Frame {
            job,
            layout,
            firsts: &self.firsts,
        }
    }

    /// Calls `visit` with each chunk and some scratch memory. It handles so many `outputs`.
    pub fn for_each(
        &self,
        frame: &Frame<'_>,
        outputs: usize,
        work: &mut Work,
        poll: Poll<'_>,
        visit: &mut dyn FnMut(&Tables<'_>, &mut Scratch),
    ) -> Result<()> {
        let (mut scratch, mut polled) = (SCRATCH.take(), work.operations);
        let mut step = |tables: &Tables<'_>, ahead: Ahead, work: &mut Work| {
            scratch.ahead = ahead;
            visit(tables, &mut scratch);
            work.operations += (tables.nodes.len() * outputs * self.node_work) as f64;
            if work.operations < polled + POLLED_OPERATIONS {
                return Ok(());
            }
            polled = work.operations;
            poll()
        };
        if let Some(kept) = &self.kept {
            let tiles = outputs * Panels::tiles(frame.layout.columns(), &self.firsts);
            (kept.iter(tiles)).try_for_each(|(tables, ahead)| step(&tables, ahead, work))?;
        } else {
            let mut chunk = CHUNKS.take();
            let held = self.evaluate(frame, &mut chunk, work, &mut |chunk, nodes, work| {
                let tables = self.tables(frame, chunk, nodes);
                step(&tables, Ahead::new(tables.inner.as_ptr(), 0, 1), work)
            })?;
            if held <= KEPT_VALUES {
                CHUNKS.set(chunk);
            }
        }
        SCRATCH.set(scratch);
        Ok(())
    }

    /// Every factor on each axis, indexed [kind][cell][node].
    pub fn values(&self, job: &Job, layout: &Layout) -> Result<Vec<Vec<f64>>> {
        let (frame, count) = (self.frame(job, layout), self.k.len());
        let functions = |axis: usize| job.factor_sets[axis].kinds.len() * layout.ranges[axis].len();
        let mut values: Vec<Vec<f64>> = (0..job.axes.len())
            .map(|axis| vec![0.0; functions(axis) * count])
            .collect();
        self.evaluate(
            &frame,
            &mut Chunk::default(),
            &mut Work::start(),
            &mut |chunk, nodes, _| {
                for (values, holder) in values.iter_mut().zip(&self.holders) {
                    let rows = chunk.values[*holder].chunks(nodes.len());
                    for (row, part) in values.chunks_mut(count).zip(rows) {
                        row[nodes.clone()].copy_from_slice(part);
                    }
                }
                Ok(())
            },
        )?;
        Ok(values)
    }

    /// A chunk's values at these nodes, laid out for the sums.
    fn tables<'a>(
        &self,
        frame: &Frame<'_>,
        chunk: &'a mut Chunk,
        nodes: Range<usize>,
    ) -> Tables<'a> {
        let (Frame { job, layout, .. }, depth) = (frame, nodes.len());
        let kinds = |axis: usize| job.factor_sets[axis].kinds.len();
        let values = |axis: usize| {
            let length = kinds(axis) * layout.ranges[axis].len() * depth;
            &chunk.values[self.holders[axis]][..length]
        };
        let length = layout.stride / LANES * depth;
        let inner = chunk.packed.take_vectors(kinds(layout.inner) * length);
        let tables = values(layout.inner).chunks(layout.columns() * depth);
        (tables.zip(inner.chunks_mut(length))).for_each(|(table, out)| {
            Panels::pack_columns((table, depth), (depth, layout.columns()), out)
        });
        let mut outer: [&[f64]; MAX_FACTORS] = Default::default();
        (outer.iter_mut().zip(&layout.outer)).for_each(|(own, axis)| *own = values(*axis));
        Tables {
            nodes,
            outer,
            inner,
        }
    }

    /// Fills `chunk` with each run of nodes in turn, and returns the most values in one.
    fn evaluate(
        &self,
        frame: &Frame<'_>,
        chunk: &mut Chunk,
        work: &mut Work,
        visit: Visit<'_>,
    ) -> Result<usize> {
        let Frame { job, layout, .. } = frame;
        let evaluator = |axis: usize| {
            let cells = (&*job.axes[axis], &layout.ranges[axis]);
            let lookup = (&*job.lookup, job.root.ranges[axis].len());
            (
                axis,
                Evaluator::new(&job.factor_sets[axis], cells, lookup, &self.k),
            )
        };
        let held = (0..self.holders.len()).filter(|axis| self.holders[*axis] == *axis);
        let evaluators: Vec<(usize, Evaluator)> = held.map(evaluator).collect();
        let held: usize = evaluators.iter().map(|(_, each)| each.len()).sum();
        let length = (HELD_VALUES / held).clamp(CHUNK.0, CHUNK.1) / CHUNK_UNIT * CHUNK_UNIT;
        let (axes, mut first) = (self.holders.len().max(chunk.values.len()), 0);
        chunk.values.resize(axes, Buffer::default());
        while first < self.k.len() {
            let ends = evaluators.iter().map(|(_, each)| each.run_end(first));
            let nodes = first..ends.fold(first + length, usize::min);
            first = nodes.end;
            for (axis, each) in &evaluators {
                let values = chunk.values[*axis].take(each.len() * nodes.len());
                work.operations += each.values(&nodes, values);
            }
            visit(chunk, nodes, work)?;
        }
        Ok(held * length)
    }
}
