//! What the planner chose, and the work that it took.

use crate::grid::Span;
use crate::job::Job;
use crate::planner::Block;
use crate::runtime::{Times, Work};
use besselrot_kernels::instruction_set;
use std::fmt;
use std::time::Duration;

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
    work: Work,
}

impl Note {
    pub fn new(job: &Job, block: &Block, outputs: usize, work: Work) -> Self {
        let values = block.region.covered() * outputs;
        Self {
            spans: block.region.spans(&job.axes),
            values,
            split: block.choice.split,
            bands: block.choice.bands.iter().map(|band| band.nodes).collect(),
            work,
        }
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
        let nodes = self.work.direct_nodes;
        let Some(powers) = self.bands.iter().max() else {
            return write!(f, "direct, {nodes} nodes");
        };
        write!(
            f,
            "direct below k = {:.3e}, {nodes} nodes; rotated above {}, {} band(s) of up to {powers} powers, {} nodes",
            self.split,
            if self.work.scattered {
                "at scattered u"
            } else {
                "on a lattice"
            },
            self.bands.len(),
            self.work.transform_nodes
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
    /// With a fiducial: the lists of sources that its schedule covered, and those that it did not.
    covered: usize,
    refused: usize,
    route: Route,
}

/// How a list of sources stood to a fiducial's schedule.
#[derive(Clone, Debug, Default)]
pub(crate) struct Route {
    /// The schedule's bytes, and how many of how many blocks it keeps.
    pub memory: Option<(usize, (usize, usize))>,
    /// Why it did not cover them.
    pub refusal: Option<String>,
}

impl Explanation {
    pub(crate) fn add(&mut self, times: Times, notes: Vec<Note>) {
        self.times.add(&times);
        for note in notes {
            self.blocks += 1;
            self.times.add(&note.work.times);
            self.values += note.values;
            self.rotated += if note.bands.is_empty() {
                0
            } else {
                note.values
            };
            self.operations += note.work.operations + note.values as f64;
            if self.listed.len() < LISTED {
                self.listed.push(note);
            }
        }
    }

    pub(crate) fn record(&mut self, route: Route) {
        *if route.refusal.is_some() {
            &mut self.refused
        } else {
            &mut self.covered
        } += 1;
        let refusal = self.route.refusal.take().or(route.refusal);
        self.route = Route { refusal, ..route };
    }

    /// The planner's count of the arithmetic in the execution. It depends on the problem alone,
    /// not on the clock, the processor or the number of threads.
    pub fn operations(&self) -> u64 {
        self.operations as u64
    }

    /// The time in each stage, summed over the threads. The stages may change in any release.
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
        if let Some((bytes, (kept, blocks))) = self.route.memory {
            let (megabytes, all) = (bytes as f64 * 1e-6, self.covered + self.refused);
            write!(
                f,
                "\nthe fiducial's schedule holds {megabytes:.2} MB of memory, for {kept} of its {blocks} block(s), and covers {} of {all} source(s)",
                self.covered
            )?;
        }
        if let Some(cause) = &self.route.refusal {
            write!(
                f,
                "\nthe adaptive path was taken for a source, since {cause}"
            )?;
        }
        self.listed
            .iter()
            .try_for_each(|note| write!(f, "\n  {note}"))?;
        match self.blocks - self.listed.len() {
            0 => Ok(()),
            rest => write!(f, "\n  and {rest} cheaper block(s)"),
        }
    }
}
