//! The covariance while it is filled: blocks go in, and errors are measured against its variances.

use super::formula::Block;
use super::layout::Layout;
use crate::check::{self, require};
use crate::definite::{MARGIN, factorises};
use besselrot::{Control, Result};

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
        let [rows, columns] = self.sides(block);
        for (i, row) in rows.iter().enumerate() {
            for (j, column) in columns.iter().enumerate() {
                self.set(*row, *column, value(i * columns.len() + j));
            }
        }
    }

    fn set(&mut self, row: [usize; 2], column: [usize; 2], value: f64) {
        let layout = self.layout;
        let copies = |row: [usize; 2]| {
            let twin = Some(layout.twin(row)).filter(|twin| *twin != row);
            [row].into_iter().chain(twin)
        };
        for row in copies(row) {
            for column in copies(column) {
                self.values[layout.place(row, column)] = value;
                self.values[layout.place(column, row)] = value;
            }
        }
    }

    fn variance(&self, row: [usize; 2]) -> f64 {
        self.values[self.layout.place(row, row)]
    }

    /// Whether the matrix passes Cholesky's factorisation, if need be with its variances raised by
    /// the fraction `ridge`. It is refused where errors of `tol` in its entries cannot be the cause.
    pub(super) fn make_definite(
        &mut self,
        ridge: f64,
        tol: f64,
        control: Control<'_>,
    ) -> Result<bool> {
        const NEGATIVE: &str = "the spectrum with its shot noise is negative at wavenumbers that \
                                matter; give the density that was taken out of it, or smooth it";
        let rows = self.layout.rows();
        for row @ [mode, configuration] in rows.iter().copied() {
            require!(
                self.variance(row) != 0.0,
                "a variance is zero: there is neither power nor shot noise"
            );
            require!(
                self.variance(row) > 0.0,
                "the variance of the mode {:?} in the bins {:?} is negative, since {NEGATIVE}",
                self.layout.modes()[mode],
                self.layout.configurations()[configuration]
            );
        }
        if self.factorises(MARGIN * ridge, control)? {
            return Ok(true);
        }
        for row in &rows {
            self.set(*row, *row, (1.0 + ridge) * self.variance(*row));
        }
        let definite = self.factorises(MARGIN * ridge, control)?;
        require!(
            definite || self.factorises(-tol * rows.len() as f64, control)?,
            "the covariance is not positive definite, since {NEGATIVE}"
        );
        Ok(definite)
    }

    fn factorises(&self, margin: f64, control: Control<'_>) -> Result<bool> {
        for rows in self.layout.sectors() {
            let read = |row: usize, first: usize, entries: &mut [f64]| {
                for (entry, column) in entries.iter_mut().zip(&rows[first..]) {
                    *entry = self.values[self.layout.place(rows[row], *column)];
                }
            };
            if !factorises(rows.len(), read, margin, control)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The largest of the block's `error(position)` over the root of its two variances.
    pub(super) fn worst(&self, block: &Block, error: impl Fn(usize) -> f64) -> Result<f64> {
        let unit = |row: [usize; 2]| 1.0 / self.variance(row).abs().max(f64::MIN_POSITIVE).sqrt();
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
