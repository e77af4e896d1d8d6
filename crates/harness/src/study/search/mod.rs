//! Random problems put to a scheme and judged by the oracle: what the hunt is made of, and the
//! report's distribution of errors.

mod draw;
mod fiducials;
mod genes;
mod grids;
mod habits;
mod likelihoods;
mod probe;
mod quarry;
mod scope;
mod spectra;
mod tally;
mod trial;

pub use genes::Genes;
pub use probe::{Answer, Miss};
pub use quarry::Quarry;
pub use scope::Scope;
pub use tally::Tally;
pub use trial::{Kind, Trial, part};

use crate::{Source, families};
use anyhow::Result;
use fastrand::Rng;
use habits::Habits;
use std::time::Duration;

/// Only a hang takes the engine this long, however loaded the machine.
const ENGINE_TIMEOUT: Duration = Duration::from_secs(120);
/// Most mutations give another problem, unless the scope holds only one.
const MOST_MUTATIONS: usize = 1000;

/// One problem, tried.
#[derive(Clone)]
pub struct Tried {
    pub genes: Genes,
    pub trial: Trial,
    pub answer: Answer,
}

/// A seeded stream of problems for one quarry.
pub struct Search {
    quarry: Quarry,
    scope: Scope,
    camb: Source,
    /// Draws and climbs have separate streams, so that a seed gives the same draws whatever the
    /// climbs between them did.
    draws: Rng,
    steps: Rng,
    habits: Habits,
}

impl Search {
    pub fn new(quarry: Quarry, seed: u64) -> Result<Self> {
        let mut draws = Rng::with_seed(seed);
        Ok(Self {
            quarry,
            scope: Scope::default(),
            camb: families::camb()?,
            steps: draws.fork(),
            draws,
            habits: Habits::default(),
        })
    }

    /// The same, drawing only within `scope`.
    pub fn within(self, scope: Scope) -> Self {
        Self { scope, ..self }
    }

    /// Tries a fresh problem.
    pub fn draw(&mut self) -> Tried {
        loop {
            let genes = Genes::new(self.draws.u64(..));
            if let Some(tried) = self.grow(genes) {
                return tried;
            }
        }
    }

    /// Tries a problem near that one, or a fresh one if it has no neighbours.
    pub fn step_from(&mut self, tried: &Tried) -> Tried {
        for _ in 0..MOST_MUTATIONS {
            let genes = tried.genes.mutated(&mut self.steps);
            if let Some(near) = self.grow_unless(genes, Some(&tried.trial)) {
                return near;
            }
        }
        self.draw()
    }

    /// Tries this problem.
    pub fn probe(&self, trial: &Trial) -> Answer {
        probe::probe(&self.quarry, trial, self.timeout()).0
    }

    fn timeout(&self) -> Duration {
        match self.quarry {
            Quarry::Engine => ENGINE_TIMEOUT,
            Quarry::Scheme(_) => self.habits.timeout(),
        }
    }

    fn grow(&mut self, genes: Genes) -> Option<Tried> {
        self.grow_unless(genes, None)
    }

    fn grow_unless(&mut self, mut genes: Genes, known: Option<&Trial>) -> Option<Tried> {
        let trial = draw::trial(&mut genes, &self.quarry, &self.scope, &self.camb).ok()?;
        if known == Some(&trial) || self.habits.passes_over(&trial, &mut self.steps) {
            return None;
        }
        let (answer, seconds) = probe::probe(&self.quarry, &trial, self.timeout());
        self.habits.learn(&trial, &answer, seconds);
        Some(Tried {
            genes,
            trial,
            answer,
        })
    }
}
