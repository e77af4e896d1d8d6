//! When a plan of any kind says that its fiducial serves too few calls.

use crate::warning::Warning;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// Each call that falls back adds this much to a count, and each that does not takes 1 from it.
/// So the count grows once a fifth of them fall back, when those take most of a sampler's time.
const FALLBACK: usize = 4;
/// The count that draws the warning: three in a row.
const TOO_MANY: usize = 3 * FALLBACK;

/// The count behind [`Warning::FallingBack`], for plans that are built on this crate.
#[derive(Debug, Default)]
pub struct Fallbacks {
    count: AtomicUsize,
    warned: AtomicBool,
}

impl Fallbacks {
    /// Counts a call that was covered.
    pub fn covered(&self) {
        _ = (self.count).fetch_update(Relaxed, Relaxed, |count| count.checked_sub(1));
    }

    /// Counts one that was not. It gives the warning once, when there are too many.
    pub fn missed(&self, cause: impl FnOnce() -> String) -> Option<Warning> {
        let due = self.count.fetch_add(FALLBACK, Relaxed) + FALLBACK >= TOO_MANY;
        (due && !self.warned.swap(true, Relaxed)).then(|| Warning::FallingBack { cause: cause() })
    }
}
