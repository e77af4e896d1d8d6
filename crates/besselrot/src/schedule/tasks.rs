//! Cuts a run into tasks, without knowing how many threads there are.

use super::block::{Planned, Sides};
use crate::runtime::{HANDING_OVER, WAKING};

/// A block that is more than this part of the work has several tasks.
const DOMINANT: f64 = 0.3;
/// The part of the cost above a split that is in its errands, as timed on 100² even radii.
const ERRANDS_PART: f64 = 0.7;

#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    /// That of its block, among those of every round.
    pub place: usize,
    /// Of the inputs that share a run.
    pub round: usize,
    pub planned: &'a Planned,
    pub step: Step,
    /// For one input, in nanoseconds.
    pub cost: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Step {
    Sides(Sides),
    /// Both sides, with whichever of the block's errands other tasks have not run.
    Leading,
    Errand(usize),
}

/// The tasks for each block in each round, the dearest block of a round first. Those of a block stay
/// together, so that it is stored while other tasks still run. Only a forward run has `errands`.
pub(super) fn tasks(blocks: &[Planned], rounds: usize, errands: bool) -> Vec<Task<'_>> {
    let total = rounds as f64 * blocks.iter().map(|b| b.cost(Sides::Both)).sum::<f64>();
    let mut tasks = Vec::with_capacity(rounds * blocks.len() + 1);
    for round in 0..rounds {
        for (place, planned) in (round * blocks.len()..).zip(blocks) {
            let task = |step: Step, cost: f64| Task {
                place,
                round,
                planned,
                step,
                cost,
            };
            let side = |sides: Sides| task(Step::Sides(sides), planned.cost(sides));
            let [low, high, both] = [Sides::Low, Sides::High, Sides::Both].map(side);
            let least = if planned.is_kept() {
                HANDING_OVER
            } else {
                WAKING
            };
            if both.cost <= DOMINANT * total || low.cost.min(high.cost) <= least {
                tasks.push(both);
            } else if let Some(pass) = planned.only_pass().filter(|_| errands) {
                let (shared, count) = (ERRANDS_PART * high.cost, pass.groups());
                tasks.push(task(Step::Leading, both.cost - shared));
                tasks.extend((0..count).map(|i| task(Step::Errand(i), shared / count as f64)));
            } else if low.cost <= high.cost {
                tasks.extend([high, low]);
            } else {
                tasks.extend([low, high]);
            }
        }
    }
    tasks
}

impl Step {
    /// Those whose sums it finishes.
    pub fn sides(self) -> Sides {
        match self {
            Step::Sides(sides) => sides,
            Step::Leading | Step::Errand(_) => Sides::Both,
        }
    }
}
