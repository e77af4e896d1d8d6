//! The nanoseconds that each step takes on a typical core. They are fits to the stage benchmarks,
//! and decide speed alone: every choice meets the tolerance.

use crate::job::{Job, Purpose};

/// A pair is [a part that is fixed, a part for each channel or other item that it names].
pub(super) struct Prices {
    /// Setting up a block, and one rule.
    pub block: f64,
    pub rule: f64,
    /// A block cheaper than this cannot repay the planning of its parts, and one cheaper than the
    /// second is not worth a search among early splits.
    pub least_cut: f64,
    pub good_enough: f64,
    /// One value of one source, with its compression.
    pub sample: f64,
    /// Reading a Bessel value that is kept. None if each must be found.
    pub kept_value: Option<f64>,
    /// For one node of the low band: each point, each factor of a row, and packing each column.
    pub point: f64,
    pub factor: f64,
    pub column: f64,
    /// What a node costs more if it is one of Gauss's rule or of a skeleton, and how many of those
    /// there are for each that the estimate of Gauss's rule counts.
    pub chosen_node: f64,
    pub chosen_count: f64,
    /// The part of the envelopes' cost that a run bears.
    pub envelopes: f64,
    /// A sample of a rough source that is compressed away [, for each source].
    pub rough_sample: [f64; 2],
    /// A node of a transform: its weights, and spreading it.
    pub node: [f64; 2],
    pub spreading: [f64; 2],
    /// One table of a transform, and reading it at one frequency.
    pub table: [f64; 2],
    pub reading: [f64; 2],
    /// One node at one frequency, term by term.
    pub term: [f64; 2],
    /// Laying out the transforms at one frequency.
    pub frequency: [f64; 2],
}

/// For a schedule that is decided as it runs.
const ONCE: Prices = Prices {
    block: 2.5e4,
    rule: 8e3,
    least_cut: 3e5,
    good_enough: 1e5,
    sample: 22.0,
    kept_value: None,
    point: 0.044,
    factor: 0.15,
    column: 0.3,
    chosen_node: 150.0,
    chosen_count: 1.0,
    envelopes: 1.0,
    rough_sample: [45.0, 14.0],
    node: [22.4, 2.8],
    spreading: [35.0, 5.6],
    table: [3500.0, 700.0],
    reading: [32.0, 3.4],
    term: [1.4, 0.168],
    frequency: [17.0, 3.2],
};

/// For a schedule that is kept.
const KEPT: Prices = Prices {
    block: 4e3,
    rule: 600.0,
    least_cut: 1.5e4,
    good_enough: 0.0,
    sample: 8.0,
    kept_value: Some(0.3),
    point: 0.044,
    factor: 0.15,
    column: 0.0,
    chosen_node: 40.0,
    chosen_count: 1.15,
    envelopes: 0.0,
    rough_sample: [0.0, 6.0],
    node: [5.0, 0.6],
    spreading: [5.0, 2.4],
    table: [1100.0, 1000.0],
    reading: [6.0, 2.2],
    term: [0.8, 0.2],
    frequency: [3.0, 1.4],
};

impl Prices {
    pub fn of(job: &Job) -> &'static Self {
        match job.purpose {
            Purpose::Sampler => &KEPT,
            Purpose::Values | Purpose::Derivatives => &ONCE,
        }
    }
}
