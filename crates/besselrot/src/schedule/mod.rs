//! A schedule: everything about a table but the values of w, on which it then acts linearly.
//!
//! ```text
//! request + profile ──decide──▶ schedule ──run(densities)──▶ table
//!                                  └──────run backwards(weights)──▶ gradient
//! ```
//!
//! Deciding has two steps. The planner cuts the table into blocks and chooses their splits. Then
//! each block's nodes, Bessel values and waves follow from those choices. A block whose second step
//! is not kept takes it again in each run, a part at a time, and so needs little memory.

mod block;
mod run;
mod sampler;

pub(crate) use run::Input;
pub(crate) use sampler::{Admitted, Sampler};

use crate::job::Job;
use crate::planner::{self, Jobs};
use crate::request::Request;
use crate::runtime::Control;
use besselrot_problem::{Result, Tails, Weight};
use block::{Planned, Sides};

/// The most memory in the blocks that a schedule keeps. Beyond about this, reading Bessel values
/// back gains little on finding them.
const MOST_BYTES: usize = 256 << 20;

pub(crate) struct Schedule {
    pub jobs: Vec<Job>,
    /// Indexed [source][product].
    pub tails: Vec<[Tails; 2]>,
    sources: usize,
    /// The dearest first, so that the threads finish together.
    blocks: Vec<Planned>,
    pub bytes: usize,
}

impl Schedule {
    /// Takes the first step for these jobs of so many sources.
    pub fn decide(jobs: Jobs, sources: usize, control: Control<'_>) -> Result<Self> {
        let mut blocks = Vec::new();
        for (index, job) in jobs.jobs.iter().enumerate() {
            let own = planner::blocks(job, control)?.into_iter();
            blocks.extend(own.map(|block| Planned::new(index, block)));
        }
        blocks.sort_by(|a, b| b.cost(Sides::Both).total_cmp(&a.cost(Sides::Both)));
        Ok(Self {
            jobs: jobs.jobs,
            tails: jobs.tails,
            sources,
            blocks,
            bytes: 0,
        })
    }

    /// Takes the second step for as many blocks as fit in [`MOST_BYTES`].
    pub fn keep(&mut self, request: &Request, control: Control<'_>) -> Result<()> {
        let count = self.blocks.len() as f64;
        for (index, block) in self.blocks.iter_mut().enumerate() {
            let poll = || control.report(index as f64 / count);
            match block.keep(
                request,
                &self.jobs[block.job],
                MOST_BYTES - self.bytes,
                &poll,
            )? {
                Some(bytes) => self.bytes += bytes,
                // Trying every later block would take as long as a whole run.
                None if self.bytes > MOST_BYTES / 2 => break,
                None => {}
            }
        }
        Ok(())
    }

    /// The blocks that are kept, and all of them.
    pub fn kept(&self) -> (usize, usize) {
        (
            self.blocks.iter().filter(|block| block.is_kept()).count(),
            self.blocks.len(),
        )
    }

    /// The weights that it was decided for, indexed [job][source].
    pub fn own_weights(&self) -> Vec<Vec<Weight>> {
        self.jobs.iter().map(|job| job.weights.clone()).collect()
    }

    /// Whether every job has every source, so that their integrals can be added as they are made.
    pub fn is_joint(&self) -> bool {
        self.jobs
            .iter()
            .all(|job| job.sources.len() == self.sources)
    }
}
