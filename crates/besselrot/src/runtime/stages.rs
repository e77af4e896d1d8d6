//! The time spent in each stage, for the benchmarks. No choice reads it.

use std::time::{Duration, Instant};

#[derive(Clone, Copy)]
pub(crate) enum Stage {
    Source,
    Planning,
    LowBand,
    Transforms,
    Assembly,
    Output,
}

const NAMES: [&str; 6] = [
    "source",
    "planning",
    "low band",
    "transforms",
    "assembly",
    "output",
];

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Times([Duration; NAMES.len()]);

impl Times {
    /// Gives this stage the time since `clock`, and restarts it.
    pub fn lap(&mut self, stage: Stage, clock: &mut Instant) {
        let before = std::mem::replace(clock, Instant::now());
        self.0[stage as usize] += *clock - before;
    }

    pub fn add(&mut self, other: &Self) {
        self.0
            .iter_mut()
            .zip(other.0)
            .for_each(|(sum, time)| *sum += time);
    }

    pub fn named(self) -> impl Iterator<Item = (&'static str, Duration)> {
        NAMES.into_iter().zip(self.0)
    }
}
