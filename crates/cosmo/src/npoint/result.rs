//! The covariance while it is filled: blocks go in, and errors are measured against its variances.

use super::formula::Block;
use super::layout::Layout;
use crate::check;
use besselrot::Result;

/// The values so far.
pub(super) struct Covariance<'a> {
    layout: &'a Layout,
    values: Vec<f64>,
}

impl<'a> Covariance<'a> {
    pub(super) fn zeros(layout: &'a Layout) -> Result<Self> {
        let values = check::zeros(layout.shape())?;
        Ok(Self { layout, values })
    }

    pub(super) fn into_values(self) -> Vec<f64> {
        self.values
    }

    /// Writes the block's `value(position)` wherever it belongs, so that the symmetries are exact.
    pub(super) fn store(&mut self, block: &Block, value: impl Fn(usize) -> f64) {
        let (layout, [rows, columns]) = (self.layout, self.sides(block));
        let copies = |row: [usize; 2]| {
            let twin = Some(layout.twin(row)).filter(|twin| *twin != row);
            [row].into_iter().chain(twin)
        };
        for (i, row) in rows.iter().enumerate() {
            for (j, column) in columns.iter().enumerate() {
                let value = value(i * columns.len() + j);
                for row in copies(*row) {
                    for column in copies(*column) {
                        self.values[layout.place(row, column)] = value;
                        self.values[layout.place(column, row)] = value;
                    }
                }
            }
        }
    }

    /// The largest of the block's `error(position)` over the root of its two variances.
    pub(super) fn worst(&self, block: &Block, error: impl Fn(usize) -> f64) -> Result<f64> {
        let unit = |row: [usize; 2]| {
            let variance = self.values[self.layout.place(row, row)];
            1.0 / variance.abs().max(f64::MIN_POSITIVE).sqrt()
        };
        let [rows, columns] =
            (self.sides(block)).map(|side| Vec::from_iter(side.into_iter().map(unit)));
        let (mut worst, mut finite) = (0.0f64, true);
        for (i, row) in rows.iter().enumerate() {
            for (j, column) in columns.iter().enumerate() {
                let error = error(i * columns.len() + j).abs();
                (worst, finite) = (worst.max(error * row * column), finite & error.is_finite());
            }
        }
        finite.then_some(worst).ok_or_else(check::overflow)
    }

    /// The block's rows and its columns.
    fn sides(&self, block: &Block) -> [Vec<[usize; 2]>; 2] {
        [&[block.row][..], &block.columns].map(|modes| {
            let rows = |&mode: &usize| self.layout.kept(mode).iter().map(move |c| [mode, *c]);
            modes.iter().flat_map(rows).collect()
        })
    }
}
