//! How much time a study is to take.

use crate::Budget;
use std::io::Write;
use std::time::{Duration, Instant};

/// The full form of a study or the quick one, and when it began.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    quick: bool,
    began: Instant,
}

impl Effort {
    pub fn new(quick: bool) -> Self {
        let began = Instant::now();
        Self { quick, began }
    }

    pub fn is_quick(self) -> bool {
        self.quick
    }

    /// `full`, or `quick` in the quick form.
    pub fn choose<T>(self, full: T, quick: T) -> T {
        if self.quick { quick } else { full }
    }

    /// The budget of one measurement: a run of under a few milliseconds is repeated.
    pub fn budget(self) -> Budget {
        Budget::default()
            .with_timeout(Duration::from_secs(self.choose(60, 20)))
            .with_repeats_for(Duration::from_millis(self.choose(60, 20)))
            .with_pointwise_radii(self.choose(4, 3))
    }

    /// The same for a time that a headline rests on: a run of tens of milliseconds is repeated too.
    pub fn careful_budget(self) -> Budget {
        (self.budget()).with_repeats_for(Duration::from_millis(self.choose(300, 80)))
    }

    /// Says on standard error what is being done.
    pub fn progress(self, doing: &str) {
        let seconds = self.began.elapsed().as_secs_f64();
        // A closed pipe is no reason to lose the work.
        let _ = writeln!(std::io::stderr(), "[{seconds:4.0} s] {doing}");
    }
}
