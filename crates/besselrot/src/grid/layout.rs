//! How a region's values lie in memory while they are summed.

use super::{Region, advance};
use crate::kernels::LANES;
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
    /// If the rows are thinned: an outer axis's place, and the only cells of it that they have.
    /// `row_cells` then counts among those.
    pub chosen: Option<(usize, Vec<usize>)>,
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
            chosen: None,
        }
    }

    /// With only the rows of these rising cells of one outer axis, each row whole.
    pub fn thinned(&self, place: usize, cells: &[usize]) -> Self {
        let mut row_cells = Vec::new();
        for row in self.row_cells.chunks(self.outer.len()) {
            if let Ok(index) = cells.binary_search(&row[place]) {
                row_cells.extend(row[..place].iter().chain([&index]).chain(&row[place + 1..]));
            }
        }
        Self {
            ranges: self.ranges.clone(),
            outer: self.outer.clone(),
            rows: row_cells.len() / self.outer.len(),
            row_cells,
            chosen: Some((place, cells.to_vec())),
            partner: None,
            ..*self
        }
    }

    pub fn columns(&self) -> usize {
        self.ranges[self.inner].len()
    }

    /// The cells that the rows have of the outer axis at this place.
    pub fn cells(&self, place: usize) -> usize {
        match &self.chosen {
            Some((own, cells)) if *own == place => cells.len(),
            _ => self.ranges[self.outer[place]].len(),
        }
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
