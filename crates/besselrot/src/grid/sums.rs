//! The sums that gather a region's values.

use super::{Region, advance};
use crate::kernels::LANES;
use std::ops::Range;

/// A region's values, with a row for each point of the outer axes.
pub(crate) struct Sums {
    /// Indexed [source][product][row][inner cell], with rows `stride` apart.
    pub values: Vec<f64>,
    pub ranges: Vec<Range<usize>>,
    pub inner: usize,
    pub outer: Vec<usize>,
    pub rows: usize,
    pub stride: usize,
    /// The place among the outer axes of the inner axis's partner on the diagonal.
    partner: Option<usize>,
}

impl Sums {
    /// Zeros for so many values at each point, in the memory of `values`.
    pub fn new(outputs: usize, region: &Region, inner: usize, mut values: Vec<f64>) -> Self {
        let columns = region.ranges[inner].len();
        let (rows, stride) = (region.points() / columns, columns.next_multiple_of(LANES));
        values.clear();
        values.resize(outputs * rows * stride, 0.0);
        Self {
            values,
            partner: region.partner_of(inner),
            ranges: region.ranges.clone(),
            inner,
            outer: (0..region.ranges.len())
                .filter(|axis| *axis != inner)
                .collect(),
            rows,
            stride,
        }
    }

    pub fn columns(&self) -> usize {
        self.ranges[self.inner].len()
    }

    /// The cell of each outer axis in each row, counted from the region's corner and indexed
    /// [row][outer axis].
    pub fn row_cells(&self) -> Vec<usize> {
        let shape: Vec<usize> = self
            .outer
            .iter()
            .map(|axis| self.ranges[*axis].len())
            .collect();
        let (mut index, mut cells) = (
            vec![0; shape.len()],
            Vec::with_capacity(self.rows * shape.len()),
        );
        for _ in 0..self.rows {
            cells.extend(&index);
            advance(&mut index, &shape);
        }
        cells
    }

    /// The first column that these rows need, on a vector's edge. The mirror image fills the rest.
    pub fn first_column(&self, row_cells: &[usize], rows: &Range<usize>) -> usize {
        let least = |partner: usize| {
            rows.clone()
                .map(|row| row_cells[row * self.outer.len() + partner])
                .min()
        };
        self.partner.and_then(least).unwrap_or(0) / LANES * LANES
    }

    /// The values of one output from this row on.
    pub fn rows_from(&mut self, output: usize, row: usize) -> &mut [f64] {
        &mut self.values
            [(output * self.rows + row) * self.stride..(output + 1) * self.rows * self.stride]
    }
}
