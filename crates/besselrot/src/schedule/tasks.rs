//! Cuts a run into tasks, without knowing how many threads there are. A block that is most of the
//! work has a task for each side of its split, which makes a small table up to 1.4 times faster.

use super::block::{Planned, Sides};
use crate::runtime::{HANDING_OVER, WAKING};

/// A block that is more than this part of the work has two tasks.
const DOMINANT: f64 = 0.3;

#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    /// That of its block, among those of every round.
    pub place: usize,
    /// Of the inputs that share a run.
    pub round: usize,
    pub planned: &'a Planned,
    pub sides: Sides,
    /// For one input, in nanoseconds.
    pub cost: f64,
}

/// The tasks for each block in each round, the dearest block of a round first. Those of a block stay
/// together, so that it is stored while other tasks still run.
pub(super) fn tasks(blocks: &[Planned], rounds: usize) -> Vec<Task<'_>> {
    let total = rounds as f64 * blocks.iter().map(|b| b.cost(Sides::Both)).sum::<f64>();
    let mut tasks = Vec::with_capacity(rounds * blocks.len() + 1);
    for round in 0..rounds {
        for (place, planned) in (round * blocks.len()..).zip(blocks) {
            let side = |sides: Sides| Task {
                place,
                round,
                planned,
                sides,
                cost: planned.cost(sides),
            };
            let [low, high, both] = [Sides::Low, Sides::High, Sides::Both].map(side);
            let least = if planned.is_kept() {
                HANDING_OVER
            } else {
                WAKING
            };
            if both.cost <= DOMINANT * total || low.cost.min(high.cost) <= least {
                tasks.push(both);
            } else if low.cost <= high.cost {
                tasks.extend([high, low]);
            } else {
                tasks.extend([low, high]);
            }
        }
    }
    tasks
}
