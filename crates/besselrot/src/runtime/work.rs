//! The record of the work on one block.

use super::{Stage, Times};
use std::time::Instant;

#[derive(Clone, Debug)]
pub(crate) struct Work {
    pub direct_nodes: usize,
    pub transform_nodes: usize,
    /// Whether some waves lay off any lattice.
    pub scattered: bool,
    /// A count of the arithmetic, which depends on the problem alone.
    pub operations: f64,
    pub times: Times,
    clock: Instant,
}

impl Work {
    /// None so far, with the clock running.
    pub fn start() -> Self {
        Self {
            direct_nodes: 0,
            transform_nodes: 0,
            scattered: false,
            operations: 0.0,
            times: Times::default(),
            clock: Instant::now(),
        }
    }

    /// Adds the work on another part of the block.
    pub fn absorb(&mut self, other: &Self) {
        self.direct_nodes += other.direct_nodes;
        self.transform_nodes += other.transform_nodes;
        self.scattered |= other.scattered;
        self.operations += other.operations;
        self.times.add(&other.times);
    }

    /// Gives this stage the time since the last lap.
    pub fn lap(&mut self, stage: Stage) {
        self.times.lap(stage, &mut self.clock);
    }
}
