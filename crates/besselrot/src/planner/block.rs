//! What the planner chooses for a region.

use crate::grid::Region;
use crate::rotation::Band;

/// How a region is computed.
#[derive(Clone, Debug)]
pub(crate) struct Choice {
    /// The axis along which the innermost loops run.
    pub inner: usize,
    /// The k below which the factors are integrated directly. It may be 0 or infinite.
    pub split: f64,
    /// What is rotated, rising from the split.
    pub bands: Vec<Band>,
    /// The planner's estimate, in nanoseconds of a typical core.
    pub cost: f64,
    /// The part of it that is below the split.
    pub direct_cost: f64,
    /// That of each node there.
    pub node_cost: f64,
}

pub(crate) struct Block {
    pub region: Region,
    pub choice: Choice,
}
