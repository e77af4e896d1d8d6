//! The tables of Bessel functions that the blocks of one execution share.

use crate::kernels::Tabulated;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

/// The most memory in the tables of one axis.
const MOST_BYTES: usize = 1 << 22;

/// A table for each order, grown as the blocks ask.
#[derive(Default)]
pub(crate) struct Lookup(Mutex<BTreeMap<u32, Arc<Tabulated>>>);

impl Lookup {
    /// The table of this order, at least as far as `x`.
    pub fn table(&self, order: u32, x: f64) -> Arc<Tabulated> {
        let mut tables = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let table = (tables.entry(order)).or_insert_with(|| Arc::new(Tabulated::new(order)));
        if !table.covers(x) {
            Arc::make_mut(table).extend(x);
        }
        table.clone()
    }
}

/// The nanoseconds for these orders at one argument: [by the recurrence, from tables].
pub(crate) fn costs(orders: &[u32]) -> [f64; 2] {
    let (top, count) = (f64::from(orders[orders.len() - 1]), orders.len() as f64);
    [2.3 + 0.15 * top + 0.6 * count, 1.3 * count]
}

/// The x up to which tables of these orders repay their making, over this many arguments.
pub(crate) fn reach(orders: &[u32], arguments: usize) -> f64 {
    let [recurrence, tables] = costs(orders);
    let making = orders.len() as f64 * (25.0 + recurrence);
    let most = MOST_BYTES / (Tabulated::SIZE * orders.len());
    (arguments as f64 * (recurrence - tables) / making).clamp(0.0, most as f64)
}
