//! What the integral over s needs to know of a covariance.

use super::layout::Layout;
use super::tables::{Join, Mix, Node, Tables};

/// The nodes that a formula multiplies at once: enough to fill the inner dimension of a matrix
/// product, and few enough for the factors to stay in cache.
pub(super) const BATCH: usize = 64;

/// The rows of one mode against those of one or more others, as a matrix of [`Layout::rows`].
#[derive(Clone, Debug)]
pub(super) struct Block {
    pub(super) row: usize,
    pub(super) columns: Vec<usize>,
}

impl Block {
    /// A block for each two modes that have rows.
    pub(super) fn pairs(layout: &Layout) -> Vec<Self> {
        let modes = (0..layout.modes().len()).filter(|mode| !layout.kept(*mode).is_empty());
        let of_row = |row: usize| {
            let columns = modes.clone().take_while(move |column| *column <= row);
            columns.map(move |column| Self {
                row,
                columns: vec![column],
            })
        };
        modes.clone().flat_map(of_row).collect()
    }

    /// Whether it holds its rows' variances.
    pub(super) fn is_diagonal(&self) -> bool {
        self.columns.contains(&self.row)
    }

    /// The number of values.
    pub(super) fn size(&self, layout: &Layout) -> usize {
        let columns = self.columns.iter().map(|mode| layout.kept(*mode).len());
        layout.kept(self.row).len() * columns.sum::<usize>()
    }
}

/// What one block takes, roughly.
pub(super) struct Cost {
    /// Multiplications for each node.
    pub(super) work: usize,
    /// Values held while a [`BATCH`] is multiplied.
    pub(super) scratch: usize,
}

/// The integrand of a covariance.
pub(super) trait Formula: Sync {
    /// The axes of the result.
    fn layout(&self) -> &Layout;

    /// The parts of the field that it needs apart: one, or that and noise alone.
    fn parts(&self) -> Vec<Mix>;

    /// Blocks that hold each entry that is not zero, or its mirror image, once. A diagonal block
    /// comes after the diagonal blocks of its other columns.
    fn blocks(&self) -> Vec<Block> {
        Block::pairs(self.layout())
    }

    /// The tables that a block needs.
    fn joins(&self, block: &Block) -> Vec<Join>;

    fn cost(&self, block: &Block) -> Cost;

    /// Adds the block's integrand at these nodes, times their weights, to `sum`.
    fn add(&self, block: &Block, tables: &Tables, nodes: &[Node], sum: &mut [f64]);
}
