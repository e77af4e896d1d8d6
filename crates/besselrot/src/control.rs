//! How one execution runs: threads, progress and cancellation. None of it changes a value.

/// Settings of one execution.
#[derive(Clone, Copy, Default)]
pub struct Control<'a> {
    pub(crate) threads: usize,
    pub(crate) progress: Option<&'a dyn Fn(f64) -> bool>,
}

impl<'a> Control<'a> {
    /// At most this many threads. The default, 0, is every core.
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Calls `progress` with the fraction done, often and only on the calling thread. If it
    /// returns false, the execution stops with [`Error::Cancelled`](crate::Error::Cancelled).
    pub fn with_progress(self, progress: &'a dyn Fn(f64) -> bool) -> Self {
        let progress = Some(progress);
        Self { progress, ..self }
    }
}
