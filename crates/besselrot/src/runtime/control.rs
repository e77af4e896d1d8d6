//! How one execution runs: threads, progress and cancellation. None of it changes a value.

use super::pool::Pool;
use besselrot_problem::{Error, Result};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

/// Work that is over sooner than this, in nanoseconds, does not repay waking a thread; and sooner
/// than the second, not even handing it to one that is awake.
pub(crate) const WAKING: f64 = 1e5;
pub(crate) const HANDING_OVER: f64 = 8e3;

/// Called now and then in a long task. It fails if the task should stop.
pub(crate) type Poll<'a> = &'a dyn Fn() -> Result<()>;

/// Settings of one execution.
#[derive(Clone, Copy, Default)]
pub struct Control<'a> {
    threads: usize,
    progress: Option<&'a dyn Fn(f64) -> bool>,
}

impl<'a> Control<'a> {
    /// At most this many threads. The default, 0, is `OMP_NUM_THREADS` if set, or else every core.
    /// `RAYON_NUM_THREADS` takes the place of both.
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

    /// As [`for_each_weighed`](Self::for_each_weighed), on one thread unless tasks of these costs in
    /// nanoseconds repay more.
    pub(crate) fn for_each_priced(
        &self,
        costs: &[f64],
        task: &(dyn Fn(usize, Poll<'_>) -> Result<()> + Sync),
    ) -> Result<()> {
        let shared = costs.iter().sum::<f64>() - costs.iter().copied().fold(0.0, f64::max);
        let pool = (shared > HANDING_OVER && self.threads != 1).then(Pool::shared);
        let outcome = match pool.is_some_and(|pool| shared > WAKING || pool.is_hot()) {
            true => self.for_each_weighed(costs, task),
            false => self.with_threads(1).for_each_weighed(costs, task),
        };
        pool.inspect(|pool| pool.note_end());
        outcome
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
        let pool = (self.threads != 1 && count > 1).then(Pool::shared);
        let threads = pool.map_or(1, |pool| pool.threads_for(self.threads).min(count));
        match pool.filter(|_| threads > 1) {
            None => work(&lead),
            Some(pool) => pool.run(
                threads - 1,
                &|| work(&follow),
                &|| work(&lead),
                // The caller can still cancel while the others finish.
                &|| {
                    if !cancelled.load(Relaxed) {
                        lead().unwrap_or_else(|error| fail(count, error));
                    }
                },
            ),
        }
        let failure = failure.into_inner().unwrap_or_else(PoisonError::into_inner);
        failure.map_or(Ok(()), |(_, error)| Err(error))
    }
}
