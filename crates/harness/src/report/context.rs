//! What every section of a report is told.

use super::sweep::Sweep;
use crate::study::effort::Effort;
use crate::{Budget, Scheme};
use besselrot_problem::Source;
use std::sync::{Arc, OnceLock};

/// The settings of one report.
pub struct Context {
    pub(super) effort: Effort,
    source: Source,
    source_name: String,
    peers: Vec<Arc<dyn Scheme>>,
    /// Measured once, for the verdict and for the figures behind it.
    pub(super) pairs: OnceLock<Vec<Sweep>>,
}

impl Context {
    /// A report on this spectrum, in full or quick.
    pub fn new(source: Source, quick: bool) -> Self {
        Self {
            effort: Effort::new(quick),
            source,
            source_name: "the table given".into(),
            peers: Vec::new(),
            pairs: OnceLock::new(),
        }
    }

    /// The same with what to call the spectrum.
    pub fn with_source_name(self, name: &str) -> Self {
        let source_name = name.into();
        Self {
            source_name,
            ..self
        }
    }

    /// The same with other people's methods, for the plot of time against error.
    pub fn with_peers(self, peers: Vec<Arc<dyn Scheme>>) -> Self {
        Self { peers, ..self }
    }

    /// Whether the short form is wanted.
    pub fn is_quick(&self) -> bool {
        self.effort.is_quick()
    }

    /// The spectrum: CAMB's, or the user's own.
    pub fn source(&self) -> &Source {
        &self.source
    }

    pub(super) fn source_name(&self) -> &str {
        &self.source_name
    }

    pub(super) fn peers(&self) -> &[Arc<dyn Scheme>] {
        &self.peers
    }

    /// `full`, or `quick` in the short form.
    pub(super) fn choose<T>(&self, full: T, quick: T) -> T {
        self.effort.choose(full, quick)
    }

    /// The budget of one measurement: a run of under a few milliseconds is repeated.
    pub fn budget(&self) -> Budget {
        self.effort.budget()
    }

    /// Says on standard error what is being done.
    pub fn progress(&self, doing: &str) {
        self.effort.progress(doing);
    }
}
