//! What every section of a report is told.

use crate::Budget;
use besselrot_problem::Source;
use std::time::{Duration, Instant};

/// The settings of one report.
#[derive(Debug)]
pub struct Context {
    quick: bool,
    source: Source,
    began: Instant,
}

impl Context {
    /// A report on this spectrum, in full or quick.
    pub fn new(source: Source, quick: bool) -> Self {
        let began = Instant::now();
        Self {
            quick,
            source,
            began,
        }
    }

    /// Whether the short form is wanted.
    pub fn is_quick(&self) -> bool {
        self.quick
    }

    /// The spectrum: CAMB's, or the user's own.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The budget of one measurement: a run of under a few milliseconds is repeated.
    pub fn budget(&self) -> Budget {
        let repeats = Duration::from_millis(if self.quick { 20 } else { 60 });
        Budget::default().with_repeats_for(repeats)
    }

    /// Says on standard error what is being done.
    pub fn progress(&self, doing: &str) {
        eprintln!("[{:4.0} s] {doing}", self.began.elapsed().as_secs_f64());
    }
}
