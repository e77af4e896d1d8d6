//! How one execution runs: threads, progress and cancellation. None of it changes a value.

use besselrot_problem::{Error, Result};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError::Timeout};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// The time between reports of progress while the calling thread has nothing else to do.
const PATIENCE: Duration = Duration::from_millis(50);

/// Called now and then in a long task. It fails if the task should stop.
pub(crate) type Poll<'a> = &'a dyn Fn() -> Result<()>;

/// Settings of one execution.
#[derive(Clone, Copy, Default)]
pub struct Control<'a> {
    threads: usize,
    progress: Option<&'a dyn Fn(f64) -> bool>,
}

impl<'a> Control<'a> {
    /// At most this many threads. The default, 0, is every core, or `RAYON_NUM_THREADS` if set.
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Calls `progress` with the fraction done, often and only on the calling thread. If it
    /// returns false, the execution stops with [`Error::Cancelled`].
    pub fn with_progress(self, progress: &'a dyn Fn(f64) -> bool) -> Self {
        let progress = Some(progress);
        Self { progress, ..self }
    }

    /// Reports progress, and fails if the caller wants to stop. For this workspace only.
    #[doc(hidden)]
    pub fn report(&self, fraction: f64) -> Result<()> {
        match self.progress {
            Some(progress) if !progress(fraction) => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }

    /// Runs `task(0..count)` on the calling thread and the pool's. The error, if any, is that of
    /// the first task to fail in index order. For this workspace only.
    #[doc(hidden)]
    pub fn for_each(
        &self,
        count: usize,
        task: &(dyn Fn(usize) -> Result<()> + Sync),
    ) -> Result<()> {
        self.for_each_weighed(&vec![1.0; count], &|index, _| task(index))
    }

    /// The same for tasks of these costs, by which progress is measured.
    pub(crate) fn for_each_weighed(
        &self,
        costs: &[f64],
        task: &(dyn Fn(usize, Poll<'_>) -> Result<()> + Sync),
    ) -> Result<()> {
        let (count, total) = (costs.len(), costs.iter().sum::<f64>());
        let (next, done, cancelled) = (
            AtomicUsize::new(0),
            AtomicUsize::new(0),
            AtomicBool::new(false),
        );
        // Tasks start in order, so those done are nearly the first so many.
        let fractions: Vec<f64> = (costs.iter().scan(0.0, |sum, cost| {
            Some(std::mem::replace(sum, *sum + cost) / total)
        }))
        .chain([1.0])
        .collect();
        let failure = Mutex::new(None::<(usize, Error)>);
        let fail = |index: usize, error: Error| {
            next.store(count, Relaxed);
            let mut first = failure.lock().unwrap_or_else(PoisonError::into_inner);
            if first.as_ref().is_none_or(|(at, _)| index < *at) {
                *first = Some((index, error));
            }
        };
        let work = |poll: Poll<'_>| {
            loop {
                let index = next.fetch_add(1, Relaxed);
                if index >= count {
                    return;
                }
                let result = task(index, poll);
                done.fetch_add(1, Relaxed);
                result
                    .and_then(|()| poll())
                    .unwrap_or_else(|error| fail(index, error));
            }
        };
        let lead = || {
            self.report(fractions[done.load(Relaxed)])
                .inspect_err(|_| cancelled.store(true, Relaxed))
        };
        let follow = || {
            if cancelled.load(Relaxed) {
                Err(Error::Cancelled)
            } else {
                Ok(())
            }
        };
        let threads = match self.threads {
            0 => count,
            asked => asked.min(count),
        };
        match (threads > 1).then(helpers).flatten() {
            None => work(&lead),
            Some(pool) => pool.in_place_scope(|scope| {
                let (working, finished) = mpsc::channel::<()>();
                for working in
                    std::iter::repeat_n(working, pool.current_num_threads().min(threads - 1))
                {
                    scope.spawn(|_| {
                        work(&follow);
                        drop(working);
                    });
                }
                work(&lead);
                // The caller can still cancel while the others finish.
                while !cancelled.load(Relaxed) && finished.recv_timeout(PATIENCE) == Err(Timeout) {
                    lead().unwrap_or_else(|error| fail(count, error));
                }
            }),
        }
        let failure = failure.into_inner().unwrap_or_else(PoisonError::into_inner);
        failure.map_or(Ok(()), |(_, error)| Err(error))
    }
}

/// The threads that work beside the caller, or None on one core or where none can be started.
///
/// A forked child inherits the pool but not its threads, so each process makes its own.
fn helpers() -> Option<Arc<ThreadPool>> {
    static POOL: Mutex<(u32, Option<Arc<ThreadPool>>)> = Mutex::new((0, None));
    // Never wait: the lock may have been held by another thread at a fork.
    let mut pool = POOL.try_lock().ok()?;
    if pool.0 != std::process::id() {
        let asked = std::env::var("RAYON_NUM_THREADS").ok();
        let cores = (asked.and_then(|text| text.parse().ok()).filter(|n| *n > 0))
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        let build = || ThreadPoolBuilder::new().num_threads(cores - 1).build().ok();
        let fresh = (cores > 1).then(build).flatten().map(Arc::new);
        // Dropping an inherited pool would signal threads that do not exist.
        std::mem::forget(std::mem::replace(&mut *pool, (std::process::id(), fresh)));
    }
    pool.1.clone()
}
