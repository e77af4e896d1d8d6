//! The tables of Bessel functions that the blocks of one execution share, and that a plan keeps.
//! They make a whole call 1.5 times faster at ℓ = 50, and over twice from ℓ = 200.

use crate::grid::Span;
use crate::prices;
use besselrot_kernels::{Tabulated, recurrence_steps};
use besselrot_problem::Geometry;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

/// The most memory in the tables of one axis, and in those that a plan keeps.
const MOST_BYTES: usize = 1 << 22;

/// A table for each order, grown as the blocks ask.
#[derive(Default)]
pub(crate) struct Lookup(Mutex<BTreeMap<(Geometry, u32), Arc<Tabulated>>>);

impl Lookup {
    /// The table of this order, at least as far as `x`.
    pub fn table(&self, (geometry, order): (Geometry, u32), x: f64) -> Arc<Tabulated> {
        let mut tables = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let table = (tables.entry((geometry, order)))
            .or_insert_with(|| Arc::new(Tabulated::new(geometry, order)));
        if !table.covers(x) {
            Arc::make_mut(table).extend(x);
        }
        table.clone()
    }

    /// Takes the other's tables in place of its own, unless they are too large to keep.
    ///
    /// It never waits, since a plan's lock may have been held by another thread at a fork. No value
    /// depends on how far a table reaches, so a missed copy costs only time.
    pub fn copy_from(&self, other: &Self) {
        if let (Ok(mut own), Ok(tables)) = (self.0.try_lock(), other.0.try_lock())
            && tables.values().map(|table| table.bytes()).sum::<usize>() <= MOST_BYTES
        {
            own.clone_from(&tables);
        }
    }
}

/// The nanoseconds that some rising orders cost at one argument, and that their tables do.
pub(crate) struct Costs {
    orders: usize,
    pub by_tables: f64,
    pub by_recurrence: f64,
    /// Of the tables, for each unit of x.
    pub making: f64,
}

impl Costs {
    pub fn new(orders: &[u32]) -> Self {
        let (top, count) = (orders[orders.len() - 1], orders.len() as f64);
        let [fixed, step, stored] = prices::RECURRENCE;
        Self {
            orders: orders.len(),
            by_tables: prices::TABULATED * count,
            by_recurrence: fixed + step * recurrence_steps(orders) + stored * count,
            making: count * (prices::POLYNOMIAL + step * recurrence_steps(&[top, top + 1])),
        }
    }

    /// How many of the rising `k` gain most from tables, for so many cells in this span.
    pub fn worthwhile(&self, k: &[f64], cells: usize, span: &Span) -> usize {
        let saved = cells as f64 * (self.by_recurrence - self.by_tables);
        let most = (MOST_BYTES / (Tabulated::SIZE * self.orders)) as f64;
        let reaches = k.iter().map(|k| k * span.hi).take_while(|x| *x < most);
        let mut best = (0, 0.0);
        for (count, x) in (1..).zip(reaches) {
            let gain = count as f64 * saved - x.max(Tabulated::PAGE as f64) * self.making;
            best = if gain > best.1 { (count, gain) } else { best };
        }
        best.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn copies_tables_unless_they_are_locked_or_too_large() {
        let (kept, fresh) = (Lookup::default(), Lookup::default());
        let table = fresh.table((Geometry::Spherical, 3), 500.0);
        let held = kept.0.lock().unwrap();
        kept.copy_from(&fresh);
        fresh.copy_from(&kept);
        assert!(held.is_empty());
        drop(held);
        kept.copy_from(&fresh);
        assert!(Arc::ptr_eq(
            &kept.table((Geometry::Spherical, 3), 1.0),
            &table
        ));
        fresh.table(
            (Geometry::Spherical, 3),
            (MOST_BYTES / Tabulated::SIZE) as f64,
        );
        kept.copy_from(&fresh);
        assert!(Arc::ptr_eq(
            &kept.table((Geometry::Spherical, 3), 1.0),
            &table
        ));
    }
}
