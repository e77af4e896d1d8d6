//! The nanoseconds of each way to sum a transform.

use super::periodic::Periodic;
use super::planes::DEPTH;
use crate::job::{Job, Purpose};
use crate::prices::{self, Prices};
use besselrot_kernels::LANES;

fn price(pair: [f64; 2], channels: usize) -> f64 {
    prices::price(pair, channels as f64)
}

/// The prices for a job's sources, with so many envelope nodes for each.
#[derive(Clone, Copy)]
pub(crate) struct Ways {
    prices: &'static Prices,
    sources: usize,
    nodes: usize,
    /// Whether what can be prepared is kept, and so costs nothing.
    pub is_kept: bool,
}

impl Ways {
    pub fn new(job: &Job, nodes: usize) -> Self {
        Self {
            prices: job.prices(),
            sources: job.sources.len(),
            nodes,
            is_kept: job.purpose == Purpose::Sampler,
        }
    }

    /// One more node, by the way that suits so many frequencies, which may be multiples of a unit.
    pub fn node(&self, frequencies: f64, has_unit: bool) -> f64 {
        let table = match has_unit {
            true => self.by_period(1.0, 0.0) - self.by_period(0.0, 0.0),
            false => self.by_table(1.0, 0.0) - self.by_table(0.0, 0.0),
        };
        table.min(self.by_terms(1.0, frequencies)) / self.sources as f64
    }

    /// So many nodes at so many frequencies, term by term.
    pub fn by_terms(&self, nodes: f64, frequencies: f64) -> f64 {
        nodes * frequencies * price(self.prices.term, self.sources * self.nodes)
    }

    /// The same by a table for any frequencies.
    pub fn by_table(&self, nodes: f64, frequencies: f64) -> f64 {
        let (prices, channels) = (self.prices, self.sources * self.nodes);
        nodes * price(prices.spreading, channels.next_multiple_of(DEPTH))
            + price(prices.table, channels)
            + frequencies * price(prices.reading, channels.next_multiple_of(DEPTH))
    }

    /// So many nodes at the multiples of a unit, up to the `most`.
    pub fn by_period(&self, nodes: f64, most: f64) -> f64 {
        let channels = |unit: usize| self.sources * self.nodes.next_multiple_of(unit);
        nodes * price(self.prices.wrapping, channels(LANES))
            + Periodic::points(most) * price(self.prices.period_point, channels(2))
            + price(self.prices.period, channels(2))
    }
}
