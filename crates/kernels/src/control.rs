//! How one execution runs: threads, progress and cancellation. None of it changes a value.

use crate::pool::Pool;
use besselrot_problem::{Error, Result};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};

/// Work that is over sooner than this, in nanoseconds, does not repay waking a thread.
pub const WAKING: f64 = 1e5;
/// Work that is over sooner than this does not even repay handing it to one that is awake.
pub const HANDING_OVER: f64 = 8e3;

/// Called now and then in a long task. It fails if the task should stop.
pub type Poll<'a> = &'a dyn Fn() -> Result<()>;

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

    /// Reports progress, and fails if the caller wants to stop.
    pub fn report(&self, fraction: f64) -> Result<()> {
        match self.progress {
            Some(progress) if !progress(fraction) => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }

    /// Runs `work` with its progress shown as this part of the whole. Where the two ends are equal,
    /// the progress stands still and the work can still be cancelled.
    pub fn within<T>(&self, [from, to]: [f64; 2], work: impl FnOnce(Control<'_>) -> T) -> T {
        let report = |part: f64| self.report(from + part * (to - from)).is_ok();
        work(self.with_progress(&report))
    }

    /// The results of `task(0..count)`, run as by [`for_each`](Self::for_each) and kept in order.
    pub fn map<T: Send + Sync>(
        &self,
        count: usize,
        task: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let slots: Vec<OnceLock<T>> = (0..count).map(|_| OnceLock::new()).collect();
        self.for_each(count, &|index| {
            let result = task(index)?;
            slots[index].get_or_init(|| result);
            Ok(())
        })?;
        Ok(slots.into_iter().filter_map(OnceLock::into_inner).collect())
    }

    /// As [`for_each`](Self::for_each), for tasks of these costs in nanoseconds. It uses one thread
    /// unless they repay more, and gives each task a way to ask whether it should stop.
    pub fn for_each_priced(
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
    /// the first task to fail in index order.
    pub fn for_each(
        &self,
        count: usize,
        task: &(dyn Fn(usize) -> Result<()> + Sync),
    ) -> Result<()> {
        self.for_each_weighed(&vec![1.0; count], &|index, _| task(index))
    }

    /// The same for tasks of these costs, by which progress is measured.
    fn for_each_weighed(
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
