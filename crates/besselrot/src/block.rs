//! A box of the table that is computed in one way, and the sums that gather its values.

use crate::axis::{Span, advance};
use crate::factors::Family;
use crate::job::Job;
use crate::kernels::LANES;
use crate::rotation::Band;
use std::ops::Range;
use std::sync::Arc;

/// How a region stands to two axes whose exchange leaves the table as it is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Symmetry {
    None,
    /// The two have the same range.
    Diagonal(usize, usize),
    /// Their ranges do not overlap, and the region also fills its mirror image.
    Mirrored(usize, usize),
}

/// A range of sorted cells on each axis.
#[derive(Clone, Debug)]
pub(crate) struct Region {
    pub ranges: Vec<Range<usize>>,
    pub symmetry: Symmetry,
}

impl Region {
    pub fn spans(&self, job: &Job) -> Vec<Span> {
        job.axes
            .iter()
            .zip(&self.ranges)
            .map(|(axis, range)| axis.span(range))
            .collect()
    }

    pub fn points(&self) -> usize {
        self.ranges.iter().map(Range::len).product()
    }

    /// The points of the table that it fills.
    pub fn covered(&self) -> usize {
        self.points() * (1 + usize::from(matches!(self.symmetry, Symmetry::Mirrored(..))))
    }

    /// The earlier axis with which this one forms a diagonal.
    pub fn partner_of(&self, axis: usize) -> Option<usize> {
        match self.symmetry {
            Symmetry::Diagonal(i, j) if j == axis => Some(i),
            _ => None,
        }
    }

    /// The parts on either side of cell `at` of this axis, and of its partner on the diagonal.
    pub fn split(&self, axis: usize, at: usize) -> Vec<Self> {
        let halves = [self.ranges[axis].start..at, at..self.ranges[axis].end];
        let part = |changes: &[(usize, usize)], symmetry: Symmetry| {
            let mut ranges = self.ranges.clone();
            changes
                .iter()
                .for_each(|(axis, half)| ranges[*axis] = halves[*half].clone());
            Self { ranges, symmetry }
        };
        match self.symmetry {
            Symmetry::Diagonal(i, j) if axis == i || axis == j => vec![
                part(&[(i, 0), (j, 0)], self.symmetry),
                part(&[(i, 0), (j, 1)], Symmetry::Mirrored(i, j)),
                part(&[(i, 1), (j, 1)], self.symmetry),
            ],
            _ => [0, 1]
                .map(|half| part(&[(axis, half)], self.symmetry))
                .into(),
        }
    }
}

/// How a region is computed.
#[derive(Clone, Debug)]
pub(crate) struct Recipe {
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
    pub recipe: Recipe,
}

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
    /// Zeros, in the memory of `values`.
    pub fn new(job: &Job, region: &Region, inner: usize, mut values: Vec<f64>) -> Self {
        let columns = region.ranges[inner].len();
        let (rows, stride) = (region.points() / columns, columns.next_multiple_of(LANES));
        values.clear();
        values.resize(job.outputs() * rows * stride, 0.0);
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

    /// For each axis, the first whose factors are the same.
    pub fn holders(&self, job: &Job, families: &[Family]) -> Vec<usize> {
        let alike = |i: usize, j: usize| {
            Arc::ptr_eq(&job.axes[i], &job.axes[j])
                && self.ranges[i] == self.ranges[j]
                && families[i].kinds == families[j].kinds
        };
        (0..job.axes.len())
            .map(|i| (0..i).find(|j| alike(i, *j)).unwrap_or(i))
            .collect()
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
