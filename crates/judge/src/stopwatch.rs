//! How often a call is repeated for its time, in the harness and in every benchmark.

use std::time::{Duration, Instant};

/// Enough runs for the least time to settle.
const MOST_RUNS: u32 = 20;

/// The runs of one call so far, and the time that they have taken.
#[derive(Debug)]
pub struct Stopwatch {
    least_runs: u32,
    budget: Duration,
    runs: u32,
    spent: Duration,
}

impl Stopwatch {
    /// For so many runs however long they take, and then as many more as fit in `budget`.
    pub fn new(least_runs: u32, budget: Duration) -> Self {
        Self {
            least_runs: least_runs.max(1),
            budget,
            runs: 0,
            spent: Duration::ZERO,
        }
    }

    /// Makes one run, and gives its result and its time.
    pub fn time<T>(&mut self, call: impl FnOnce() -> T) -> (T, Duration) {
        let began = Instant::now();
        let result = std::hint::black_box(call());
        let took = began.elapsed();
        (self.runs, self.spent) = (self.runs + 1, self.spent + took);
        (result, took)
    }

    /// Whether the next run is made whatever the clock says.
    pub fn is_owed(&self) -> bool {
        self.runs < self.least_runs
    }

    /// The number of the next run, from 0, if there is to be one.
    pub fn next_run(&self) -> Option<u32> {
        let fits = self.spent * (self.runs + 1) <= self.budget * self.runs;
        (self.is_owed() || (fits && self.runs < MOST_RUNS)).then_some(self.runs)
    }
}

#[test]
fn the_owed_runs_are_always_made_and_the_others_are_bounded() {
    for (least, seconds, wanted) in [(0, 0, 1), (3, 0, 3), (3, 1000, MOST_RUNS)] {
        let (mut watch, mut runs) = (Stopwatch::new(least, Duration::from_secs(seconds)), 0);
        while watch.next_run().is_some() {
            watch.time(|| std::thread::sleep(Duration::from_micros(1)));
            runs += 1;
        }
        assert_eq!(runs, wanted);
    }
}
