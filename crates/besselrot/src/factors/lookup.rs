//! The tables of Bessel functions that the blocks of one execution share, and that a plan keeps.

use crate::grid::Span;
use crate::kernels::{Tabulated, least_descent, recurrence_steps};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// The most memory in the tables of one axis, and in those that a plan keeps.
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

/// Nanoseconds for one argument, fitted to the stage benchmarks. They decide speed alone.
mod cost {
    /// Reading one table.
    pub const READ: f64 = 1.5;
    /// Reading two and descending from them: at all, for each step, and for each order stored.
    pub const DESCENT: [f64; 3] = [4.0, 0.12, 0.25];
    /// The same for the recurrence without tables.
    pub const RECURRENCE: [f64; 3] = [2.4, 0.13, 0.6];
    /// Turning the values at one x into a polynomial of a table.
    pub const POLYNOMIAL: f64 = 25.0;
}

/// The cheapest use of tables for some rising orders. Costs are in nanoseconds.
pub(crate) struct Scheme {
    /// The orders that are tabulated.
    pub tabulated: Vec<u32>,
    /// Whether the others descend from those.
    pub descends: bool,
    /// For every order at one argument: with the tables, and by the recurrence alone.
    pub cost: f64,
    pub recurrence: f64,
    /// Of the tables, for each unit of x.
    pub making: f64,
}

impl Scheme {
    pub fn new(orders: &[u32]) -> Self {
        let (top, count) = (orders[orders.len() - 1], orders.len() as f64);
        let total =
            |[fixed, step, order]: [f64; 3], steps: f64| fixed + step * steps + order * count;
        let descent = total(cost::DESCENT, f64::from(top - orders[0]));
        let descends = descent < cost::READ * count;
        let polynomial = cost::POLYNOMIAL + cost::RECURRENCE[1] * recurrence_steps(&[top, top + 1]);
        let tabulated = if descends {
            vec![top, top + 1]
        } else {
            orders.to_vec()
        };
        Self {
            making: tabulated.len() as f64 * polynomial,
            tabulated,
            descends,
            cost: descent.min(cost::READ * count),
            recurrence: total(cost::RECURRENCE, recurrence_steps(orders)),
        }
    }

    /// The nodes among the rising `k` that gain most from tables, for so many cells in this span.
    pub fn worthwhile(&self, k: &[f64], cells: usize, span: &Span) -> Range<usize> {
        let least = if self.descends {
            least_descent(self.tabulated[0])
        } else {
            0.0
        };
        let first = k.partition_point(|k| k * span.lo < least);
        let saved = cells as f64 * (self.recurrence - self.cost);
        let most = (MOST_BYTES / (Tabulated::SIZE * self.tabulated.len())) as f64;
        let reaches = k[first..]
            .iter()
            .map(|k| k * span.hi)
            .take_while(|x| *x < most);
        let mut best = (0, 0.0);
        for (count, x) in (1..).zip(reaches) {
            let gain = count as f64 * saved - x.max(Tabulated::PAGE as f64) * self.making;
            best = if gain > best.1 { (count, gain) } else { best };
        }
        first..first + best.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn copies_tables_unless_they_are_locked_or_too_large() {
        let (kept, fresh) = (Lookup::default(), Lookup::default());
        let table = fresh.table(3, 500.0);
        let held = kept.0.lock().unwrap();
        kept.copy_from(&fresh);
        fresh.copy_from(&kept);
        assert!(held.is_empty());
        drop(held);
        kept.copy_from(&fresh);
        assert!(Arc::ptr_eq(&kept.table(3, 1.0), &table));
        fresh.table(3, (MOST_BYTES / Tabulated::SIZE) as f64);
        kept.copy_from(&fresh);
        assert!(Arc::ptr_eq(&kept.table(3, 1.0), &table));
    }
}
