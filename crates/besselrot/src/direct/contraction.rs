//! Σ weight × Π j(k rᵢ) over some nodes, a chunk of them at a time, and its transpose.

use super::tables::{Frame, Tables};
use crate::factors::Evaluator;
use crate::grid::Layout;
use crate::job::Job;
use crate::kernels::{Buffer, ROWS};
use crate::runtime::{Poll, Work};
use besselrot_problem::Result;
use std::cell::Cell;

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
    static TABLES: Cell<Tables> = Cell::default();
    static LEFT: Cell<Buffer> = Cell::default();
}

/// The factors of a block at the rising nodes `k`.
pub(super) struct Contraction {
    pub k: Vec<f64>,
    holders: Vec<usize>,
    firsts: Vec<usize>,
    /// The operations for one node of one output.
    node_work: usize,
    /// Every chunk, unless they are to be found anew in each run.
    kept: Option<Vec<Tables>>,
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
        let held = (0..self.holders.len()).filter(|axis| self.holders[*axis] == *axis);
        let cells: usize = held
            .map(|axis| kinds(axis) * layout.ranges[axis].len())
            .sum();
        size_of_val(&self.k[..]) * (cells + kinds(layout.inner) * layout.stride)
    }

    pub fn keep(&mut self, job: &Job, layout: &Layout, poll: Poll<'_>) -> Result<()> {
        let mut kept = Vec::new();
        let (frame, work) = (self.frame(job, layout), &mut Work::start());
        self.evaluate(&frame, &mut Tables::default(), work, &mut |tables, _| {
            kept.push(std::mem::take(tables));
            poll()
        })?;
        self.kept = Some(kept);
        Ok(())
    }

    pub fn frame<'a>(&'a self, job: &'a Job, layout: &'a Layout) -> Frame<'a> {
        Frame {
            job,
            layout,
            holders: &self.holders,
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
        visit: &mut dyn FnMut(&Tables, &mut Buffer),
    ) -> Result<()> {
        let (mut left, mut polled) = (LEFT.take(), work.operations);
        let mut step = |tables: &Tables, work: &mut Work| {
            visit(tables, &mut left);
            work.operations += (tables.nodes.len() * outputs * self.node_work) as f64;
            if work.operations < polled + POLLED_OPERATIONS {
                return Ok(());
            }
            polled = work.operations;
            poll()
        };
        if let Some(kept) = &self.kept {
            kept.iter().try_for_each(|tables| step(tables, work))?;
        } else {
            let mut tables = TABLES.take();
            let held = self.evaluate(frame, &mut tables, work, &mut |tables, work| {
                step(tables, work)
            })?;
            if held <= KEPT_VALUES {
                TABLES.set(tables);
            }
        }
        LEFT.set(left);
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
            &mut Tables::default(),
            &mut Work::start(),
            &mut |tables, _| {
                for (axis, values) in values.iter_mut().enumerate() {
                    let kinds = 0..job.factor_sets[axis].kinds.len();
                    let rows = kinds.flat_map(|kind| {
                        tables
                            .of_kind(&frame, axis, kind)
                            .chunks(tables.nodes.len())
                    });
                    for (row, part) in values.chunks_mut(count).zip(rows) {
                        row[tables.nodes.clone()].copy_from_slice(part);
                    }
                }
                Ok(())
            },
        )?;
        Ok(values)
    }

    /// Fills `tables` with each chunk in turn, and returns the most values in one.
    fn evaluate(
        &self,
        frame: &Frame<'_>,
        tables: &mut Tables,
        work: &mut Work,
        visit: &mut dyn FnMut(&mut Tables, &mut Work) -> Result<()>,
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
        let chunk = (HELD_VALUES / held).clamp(CHUNK.0, CHUNK.1) / CHUNK_UNIT * CHUNK_UNIT;
        let mut first = 0;
        while first < self.k.len() {
            let ends = evaluators.iter().map(|(_, each)| each.run_end(first));
            let nodes = first..ends.fold(first + chunk, usize::min);
            first = nodes.end;
            work.operations += tables.fill(frame, &evaluators, nodes);
            visit(tables, work)?;
        }
        Ok(held * chunk)
    }
}
