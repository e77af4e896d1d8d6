//! The nanoseconds of each way to sum a transform. They are fits to the stage benchmarks, and decide
//! speed alone.

use super::periodic::Periodic;
use super::planes::DEPTH;
use crate::job::{Job, Purpose};
use crate::kernels::LANES;

/// A pair is [a part that is fixed, a part for each channel].
pub(crate) struct Prices {
    /// One node at one frequency, term by term.
    term: [f64; 2],
    /// A table for any frequencies: each node, the table itself, and each frequency.
    node: [f64; 2],
    table: [f64; 2],
    frequency: [f64; 2],
    /// A table for the multiples of a unit: each node, each point of its FFT, and the table itself.
    wrapped: [f64; 2],
    point: [f64; 2],
    period: [f64; 2],
}

const ONCE: Prices = Prices {
    term: [1.0, 0.12],
    node: [15.0, 4.0],
    table: [1500.0, 300.0],
    frequency: [15.0, 1.0],
    wrapped: [12.0, 1.6],
    point: [1.0, 2.2],
    period: [1500.0, 30.0],
};
const KEPT: Prices = Prices {
    term: [0.5, 0.12],
    node: [4.0, 2.0],
    table: [500.0, 400.0],
    frequency: [4.0, 1.0],
    wrapped: [1.0, 0.8],
    point: [0.0, 2.2],
    period: [400.0, 30.0],
};

fn price([fixed, each]: [f64; 2], channels: usize) -> f64 {
    fixed + each * channels as f64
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
        let is_kept = job.purpose == Purpose::Sampler;
        Self {
            prices: if is_kept { &KEPT } else { &ONCE },
            sources: job.sources.len(),
            nodes,
            is_kept,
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
        nodes * price(prices.node, channels.next_multiple_of(DEPTH))
            + price(prices.table, channels)
            + frequencies * price(prices.frequency, channels.next_multiple_of(DEPTH))
    }

    /// So many nodes at the multiples of a unit, up to the `most`.
    pub fn by_period(&self, nodes: f64, most: f64) -> f64 {
        let channels = |unit: usize| self.sources * self.nodes.next_multiple_of(unit);
        nodes * price(self.prices.wrapped, channels(LANES))
            + Periodic::points(most) * price(self.prices.point, channels(2))
            + price(self.prices.period, channels(2))
    }
}
