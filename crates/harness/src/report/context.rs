//! What every section of a report is told.

use super::orders::Sweep;
use crate::{Budget, Scheme};
use besselrot_problem::Source;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// The settings of one report.
pub struct Context {
    quick: bool,
    source: Source,
    source_name: String,
    peers: Vec<Arc<dyn Scheme>>,
    began: Instant,
    /// Measured once, for the verdict and for the figures behind it.
    pub(super) pairs: OnceLock<Vec<Sweep>>,
}

impl Context {
    /// A report on this spectrum, in full or quick.
    pub fn new(source: Source, quick: bool) -> Self {
        Self {
            quick,
            source,
            source_name: "the table given".into(),
            peers: Vec::new(),
            began: Instant::now(),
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
        self.quick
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
        if self.quick { quick } else { full }
    }

    /// The budget of one measurement: a run of under a few milliseconds is repeated.
    pub fn budget(&self) -> Budget {
        Budget::default()
            .with_timeout(Duration::from_secs(self.choose(60, 20)))
            .with_repeats_for(Duration::from_millis(self.choose(60, 20)))
            .with_pointwise_radii(self.choose(4, 3))
    }

    /// Says on standard error what is being done.
    pub fn progress(&self, doing: &str) {
        use std::io::Write;
        let seconds = self.began.elapsed().as_secs_f64();
        // A closed pipe is no reason to lose the report.
        let _ = writeln!(std::io::stderr(), "[{seconds:4.0} s] {doing}");
    }
}
