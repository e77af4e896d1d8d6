//! How a region's values lie in memory while they are summed.

use super::{Region, advance};
use besselrot_kernels::LANES;
use std::ops::Range;

/// A row for each point of the outer axes, and a column for each cell of the inner one. Sums are
/// indexed [output][row][column], with rows `stride` apart.
pub(crate) struct Layout {
    pub ranges: Vec<Range<usize>>,
    pub inner: usize,
    pub outer: Vec<usize>,
    pub rows: usize,
    pub stride: usize,
    /// The cell of each outer axis in each row, counted from the region's corner and indexed
    /// [row][outer axis].
    pub row_cells: Vec<usize>,
    /// The place among the outer axes of the inner axis's partner on the diagonal.
    partner: Option<usize>,
}

impl Layout {
    pub fn new(region: &Region, inner: usize) -> Self {
        let (ranges, columns) = (region.ranges.clone(), region.ranges[inner].len());
        let outer: Vec<usize> = (0..ranges.len()).filter(|axis| *axis != inner).collect();
        let shape: Vec<usize> = outer.iter().map(|axis| ranges[*axis].len()).collect();
        let rows = region.points() / columns;
        let (mut index, mut row_cells) =
            (vec![0; shape.len()], Vec::with_capacity(rows * shape.len()));
        for _ in 0..rows {
            row_cells.extend(&index);
            advance(&mut index, &shape);
        }
        Self {
            partner: region.partner_of(inner),
            ranges,
            inner,
            outer,
            rows,
            stride: columns.next_multiple_of(LANES),
            row_cells,
        }
    }

    pub fn columns(&self) -> usize {
        self.ranges[self.inner].len()
    }

    /// The cells of the outer axis at this place.
    pub fn cells(&self, place: usize) -> usize {
        self.ranges[self.outer[place]].len()
    }

    /// The sums of one output, padding included.
    pub fn len(&self) -> usize {
        self.rows * self.stride
    }

    /// The first column that these rows need, on a vector's edge. The mirror image fills the rest.
    pub fn first_column(&self, rows: &Range<usize>) -> usize {
        let cell = |row: usize, partner: usize| self.row_cells[row * self.outer.len() + partner];
        let least = |partner: usize| rows.clone().map(|row| cell(row, partner)).min();
        self.partner.and_then(least).unwrap_or(0) / LANES * LANES
    }

    /// The sums of one output from this row on.
    pub fn rows_from(&self, output: usize, row: usize) -> Range<usize> {
        output * self.len() + row * self.stride..(output + 1) * self.len()
    }
}
