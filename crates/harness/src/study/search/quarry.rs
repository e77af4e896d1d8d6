//! What a search puts its problems to.

use super::trial::Trial;
use crate::Scheme;
use crate::cases::spec::Fiducial;
use crate::schemes::calls::Engine;
use anyhow::Result;
use std::sync::Arc;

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
    /// The scheme, or for the built-in `besselrot` the engine in every way.
    pub fn of(scheme: Arc<dyn Scheme>) -> Self {
        match (scheme.name(), scheme.program()) {
            ("besselrot", None) => Quarry::Engine,
            _ => Quarry::Scheme(scheme),
        }
    }

    pub(crate) fn name(&self) -> &str {
        match self {
            Quarry::Engine => "besselrot",
            Quarry::Scheme(scheme) => scheme.name(),
        }
    }

    pub(super) fn is_pointwise(&self) -> bool {
        matches!(self, Quarry::Scheme(scheme) if scheme.is_pointwise())
    }

    pub(super) fn scheme(&self, trial: &Trial) -> Result<Arc<dyn Scheme>> {
        Ok(match self {
            Quarry::Engine => {
                let fiducial = trial.fiducial.clone().map(Fiducial::Listed);
                Arc::new(Engine::new(trial.call, fiducial, trial.factors()?))
            }
            Quarry::Scheme(scheme) => Arc::clone(scheme),
        })
    }
}
