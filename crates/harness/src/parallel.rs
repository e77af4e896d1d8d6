//! Untimed work on every core. Nothing that is timed runs beside it.

use rayon::prelude::*;

/// `job` of each item, in order.
pub(crate) fn map<T: Sync, R: Send>(items: &[T], job: impl Fn(&T) -> R + Sync) -> Vec<R> {
    items.par_iter().with_max_len(1).map(&job).collect()
}
