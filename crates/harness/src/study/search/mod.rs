//! Random problems put to a scheme and judged by the oracle: what the hunt is made of, and the
//! report's distribution of errors.

mod draw;
mod fiducials;
mod genes;
mod grids;
mod habits;
mod probe;
mod spectra;
mod tally;
mod trial;

pub use genes::Genes;
pub use probe::{Answer, Miss};
pub use tally::Tally;
pub use trial::{Kind, Trial, part};

use crate::cases::spec::Fiducial;
use crate::schemes::calls::Engine;
use crate::{Scheme, Source, families};
use anyhow::Result;
use fastrand::Rng;
use habits::Habits;
use std::sync::Arc;
use std::time::Duration;

/// Only a hang takes the engine this long, however loaded the machine.
const ENGINE_TIMEOUT: Duration = Duration::from_secs(120);

/// What is hunted.
#[derive(Clone)]
#[non_exhaustive]
pub enum Quarry {
    /// The engine, in every way that it can be called: batches, kept plans and fiducials too.
    Engine,
    /// Any scheme.
    Scheme(Arc<dyn Scheme>),
}

impl Quarry {
    pub(crate) fn name(&self) -> &str {
        match self {
            Quarry::Engine => "besselrot",
            Quarry::Scheme(scheme) => scheme.name(),
        }
    }

    fn is_pointwise(&self) -> bool {
        matches!(self, Quarry::Scheme(scheme) if scheme.is_pointwise())
    }

    fn scheme(&self, trial: &Trial) -> Result<Arc<dyn Scheme>> {
        Ok(match self {
            Quarry::Engine => {
                let fiducial = trial.fiducial.clone().map(Fiducial::Listed);
                Arc::new(Engine::new(trial.call, fiducial, trial.factors()?))
            }
            Quarry::Scheme(scheme) => Arc::clone(scheme),
        })
    }
}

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
            camb: families::camb()?,
            steps: draws.fork(),
            draws,
            habits: Habits::default(),
        })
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

    /// Tries a problem near that one.
    pub fn step_from(&mut self, tried: &Tried) -> Tried {
        loop {
            let genes = tried.genes.mutated(&mut self.steps);
            if let Some(near) = self.grow_unless(genes, Some(&tried.trial)) {
                return near;
            }
        }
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
        let trial = draw::trial(&mut genes, &self.quarry, &self.camb).ok()?;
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
