//! The one timer, and the limits under which a scheme is run.

use super::{Refusal, Run, Scheme};
use besselrot_problem::{Geometry, Problem};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

/// Time for a scheme that has seen its deadline to stop its work and say so.
const GRACE: Duration = Duration::from_millis(500);
/// Two sets of runs on an idle machine differ by up to this factor, however close each set lies.
const NOISE: f64 = 1.1;
/// The same where a set is one run, whose spread is not known.
const LONE_NOISE: f64 = 1.5;
/// The stack of a program's main thread, which a scheme's author will have tested on.
const STACK_BYTES: usize = 8 << 20;

/// How long one measurement may take.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub(super) timeout: Duration,
    pub(super) repeats: Duration,
    pub(super) guarded_runs: Option<u32>,
    pub(super) pointwise_radii: usize,
}

impl Default for Budget {
    /// One run, of at most a minute.
    fn default() -> Self {
        Self {
            timeout: Duration::from_secs(60),
            repeats: Duration::ZERO,
            guarded_runs: None,
            pointwise_radii: 4,
        }
    }
}

impl Budget {
    /// A run that takes longer than this has hung.
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Repeats a run while that fits in this time, and keeps the least of the timings. Each repeat
    /// is on another multiple of P, and is judged too.
    pub fn with_repeats_for(self, repeats: Duration) -> Self {
        Self { repeats, ..self }
    }

    /// Makes at least so many runs, however long they take, and lets no cache help the time. The
    /// second run, in which only P differs, shows a stale answer and is not timed. The later ones
    /// have k and r moved a little as well.
    pub fn with_guarded_runs(self, count: u32) -> Self {
        let guarded_runs = Some(count);
        Self {
            guarded_runs,
            ..self
        }
    }

    /// Runs a pointwise scheme on this many radii of each factor, at least 2; on about half as
    /// many beyond two factors. The default is 4.
    pub fn with_pointwise_radii(self, count: usize) -> Self {
        Self {
            pointwise_radii: count.max(2),
            ..self
        }
    }
}

/// The least time of some runs, and their upper quartile.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Times(pub f64, pub f64);

impl Times {
    /// Whether it is the faster by more than noise could make it.
    pub fn beat(self, other: Self) -> bool {
        let lone = self.0 == self.1 || other.0 == other.1;
        (if lone { LONE_NOISE } else { NOISE }) * self.1 < other.0
    }
}

type Timed = (Result<Vec<f64>, Refusal>, f64);

/// One call, on a thread of its own so that a hang can be left behind.
pub(crate) fn run_once(scheme: &Arc<dyn Scheme>, problem: &Problem, timeout: Duration) -> Timed {
    if problem.geometry() == Geometry::Cylindrical && !scheme.takes_cylindrical() {
        let reason = "it does not take cylindrical factors".into();
        return (Err(Refusal::Declined(reason)), 0.0);
    }
    scheme.wait_until_free();
    let (scheme, problem) = (Arc::clone(scheme), problem.clone());
    let (sender, receiver) = mpsc::channel();
    let thread = std::thread::Builder::new().name(scheme.name().replace('\0', ""));
    let spawned = thread.stack_size(STACK_BYTES).spawn(move || {
        let began = Instant::now();
        let run = Run::until(began + timeout);
        let table = catch_unwind(AssertUnwindSafe(|| scheme.integrate(&problem, &run)));
        let elapsed = run.charged().unwrap_or_else(|| began.elapsed());
        let table = table.unwrap_or_else(|payload| {
            let text = (payload.downcast_ref::<String>().map(String::as_str))
                .or_else(|| payload.downcast_ref::<&str>().copied());
            Err(Refusal::Failed(format!(
                "panicked: {}",
                text.unwrap_or("no message")
            )))
        });
        // Nobody listens if the deadline has passed.
        let _ = sender.send((table, elapsed.as_secs_f64()));
    });
    let failed = |reason: String| (Err(Refusal::Failed(reason)), timeout.as_secs_f64());
    match spawned {
        Err(error) => failed(format!("could not start a thread: {error}")),
        Ok(_) => (receiver.recv_timeout(timeout + GRACE))
            .unwrap_or_else(|_| failed(format!("hung: no answer in {timeout:?}"))),
    }
}

/// What `work` gives and the seconds that it took, for work that is not a scheme's.
pub(crate) fn timed<T, E>(work: impl FnOnce() -> Result<T, E>) -> Result<(T, f64), E> {
    let began = Instant::now();
    Ok((work()?, began.elapsed().as_secs_f64()))
}
