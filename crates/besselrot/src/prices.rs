//! The nanoseconds that each step takes on a typical core. They are fits to the stage benchmarks,
//! and decide speed alone: every choice meets the tolerance.

/// A Bessel function at one argument by the recurrence: at all, for each step, and for each order.
pub(crate) const RECURRENCE: [f64; 3] = [2.4, 0.13, 0.6];
/// The same from a table.
pub(crate) const TABULATED: f64 = 1.5;
/// Turning the values at one x into a polynomial of a table.
pub(crate) const POLYNOMIAL: f64 = 25.0;

/// A pair is [a part that is fixed, a part for each channel or other item that it names].
pub(crate) struct Prices {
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
    /// The weights at a node of a transform.
    pub node: [f64; 2],
    /// One node at one frequency, term by term.
    pub term: [f64; 2],
    /// A table for any frequencies: each node, the table itself, and each frequency.
    pub spreading: [f64; 2],
    pub table: [f64; 2],
    pub reading: [f64; 2],
    /// A table for the multiples of a unit: each node, each point of its FFT, and the table itself.
    pub wrapping: [f64; 2],
    pub period_point: [f64; 2],
    pub period: [f64; 2],
    /// Laying out the transforms at one frequency.
    pub frequency: [f64; 2],
}

/// For a schedule that is decided as it runs.
pub(crate) const ONCE: Prices = Prices {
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
    node: [30.0, 3.4],
    term: [1.2, 0.14],
    spreading: [20.0, 4.5],
    table: [2500.0, 500.0],
    reading: [24.0, 2.0],
    wrapping: [12.0, 1.6],
    period_point: [1.0, 2.2],
    period: [1500.0, 30.0],
    frequency: [17.0, 3.2],
};

/// For a schedule that is kept.
pub(crate) const KEPT: Prices = Prices {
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
    node: [8.0, 1.0],
    term: [0.6, 0.16],
    spreading: [4.5, 2.2],
    table: [800.0, 700.0],
    reading: [5.0, 1.6],
    wrapping: [1.0, 0.8],
    period_point: [0.0, 2.2],
    period: [400.0, 30.0],
    frequency: [3.0, 1.4],
};

/// A price, for so many items.
pub(crate) fn price([fixed, each]: [f64; 2], items: f64) -> f64 {
    fixed + each * items
}
