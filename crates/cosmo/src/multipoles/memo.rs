//! Results that are worked out when they are first needed, and kept.

use besselrot::Result;
use std::collections::BTreeMap;
use std::sync::{Arc, RwLock};

/// More results than a chain needs. Past it they are forgotten, so that memory stays bounded.
const MOST_KEPT: usize = 1024;

pub(super) struct Memo<K, V>(RwLock<BTreeMap<K, Arc<V>>>);

impl<K: Ord, V> Memo<K, V> {
    pub fn new() -> Self {
        Self(RwLock::default())
    }

    /// It never waits for the lock, which in a forked process may be held for ever.
    pub fn get(&self, key: K, make: impl FnOnce() -> Result<V>) -> Result<Arc<V>> {
        if let Some(kept) = self
            .0
            .try_read()
            .ok()
            .and_then(|all| all.get(&key).cloned())
        {
            return Ok(kept);
        }
        let made = Arc::new(make()?);
        if let Ok(mut all) = self.0.try_write() {
            if all.len() >= MOST_KEPT {
                all.clear();
            }
            all.insert(key, made.clone());
        }
        Ok(made)
    }
}
