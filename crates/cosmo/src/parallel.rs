//! Independent tasks whose results are kept in order, so that threads change no value.

use besselrot::{Control, Result};
use std::sync::OnceLock;

/// The results of `task(0..count)`.
pub(crate) fn in_parallel<T: Send + Sync>(
    control: Control<'_>,
    count: usize,
    task: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let slots: Vec<OnceLock<T>> = (0..count).map(|_| OnceLock::new()).collect();
    control.for_each(count, &|index| {
        let result = task(index)?;
        slots[index].get_or_init(|| result);
        Ok(())
    })?;
    Ok(slots.into_iter().filter_map(OnceLock::into_inner).collect())
}
