//! What the planner chose, and the work that it took.

use crate::axis::Span;
use crate::block::Block;
use crate::job::Job;
use crate::kernels::instruction_set;
use crate::stages::{Stage, Times};
use std::fmt;
use std::time::{Duration, Instant};

/// The most blocks that are listed.
const LISTED: usize = 40;

/// The record of one block.
#[derive(Clone, Debug)]
pub(crate) struct Note {
    spans: Vec<Span>,
    values: usize,
    split: f64,
    /// The nodes of the envelopes' polynomial on each band.
    bands: Vec<usize>,
    pub direct_nodes: usize,
    pub transform_nodes: usize,
    /// Whether some waves lay off any lattice.
    pub scattered: bool,
    pub operations: f64,
    times: Times,
    clock: Instant,
}

impl Note {
    pub fn new(job: &Job, block: &Block, spans: &[Span]) -> Self {
        let values = block.region.covered() * job.outputs();
        Self {
            spans: spans.to_vec(),
            values,
            split: block.recipe.split,
            bands: block.recipe.bands.iter().map(|band| band.nodes).collect(),
            direct_nodes: 0,
            transform_nodes: 0,
            scattered: false,
            operations: values as f64,
            times: Times::default(),
            clock: Instant::now(),
        }
    }

    /// Adds the work of the block's other part.
    pub fn absorb(&mut self, other: &Self) {
        self.direct_nodes += other.direct_nodes;
        self.transform_nodes += other.transform_nodes;
        self.scattered |= other.scattered;
        self.operations += other.operations - other.values as f64;
        self.times.add(&other.times);
    }

    /// Gives this stage the time since the last lap.
    pub fn lap(&mut self, stage: Stage) {
        self.times.lap(stage, &mut self.clock);
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let extent = |span: &Span| format!("{:.3e}..{:.3e} ({})", span.lo, span.hi, span.count);
        write!(
            f,
            "r = {}: ",
            self.spans
                .iter()
                .map(extent)
                .collect::<Vec<_>>()
                .join(" x ")
        )?;
        let Some(powers) = self.bands.iter().max() else {
            return write!(f, "direct, {} nodes", self.direct_nodes);
        };
        write!(
            f,
            "direct below k = {:.3e}, {} nodes; rotated above {}, {} band(s) of up to {powers} powers, {} nodes",
            self.split,
            self.direct_nodes,
            if self.scattered {
                "at scattered u"
            } else {
                "on a lattice"
            },
            self.bands.len(),
            self.transform_nodes
        )
    }
}

/// The planner's choices. Its text is for people, and its layout may change.
#[derive(Clone, Debug, Default)]
pub struct Explanation {
    /// The dearest blocks.
    listed: Vec<Note>,
    blocks: usize,
    values: usize,
    rotated: usize,
    operations: f64,
    times: Times,
}

impl Explanation {
    pub(crate) fn new(times: Times, notes: Vec<Note>) -> Self {
        let mut all = Self {
            times,
            ..Self::default()
        };
        for note in notes {
            all.blocks += 1;
            all.times.add(&note.times);
            all.values += note.values;
            all.rotated += if note.bands.is_empty() {
                0
            } else {
                note.values
            };
            all.operations += note.operations;
            if all.listed.len() < LISTED {
                all.listed.push(note);
            }
        }
        all
    }

    /// The planner's count of the arithmetic in the execution. It depends on the problem alone,
    /// not on the clock, the processor or the number of threads.
    pub fn operations(&self) -> u64 {
        self.operations as u64
    }

    /// The time in each stage, summed over the threads. For this workspace's benchmarks only.
    #[doc(hidden)]
    pub fn stages(&self) -> impl Iterator<Item = (&'static str, Duration)> {
        self.times.named()
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} block(s); {} of {} computed values have a rotated band; {:.2e} operations ({})",
            self.blocks,
            self.rotated,
            self.values,
            self.operations,
            instruction_set()
        )?;
        self.listed
            .iter()
            .try_for_each(|note| write!(f, "\n  {note}"))?;
        match self.blocks - self.listed.len() {
            0 => Ok(()),
            rest => write!(f, "\n  and {rest} cheaper block(s)"),
        }
    }
}
