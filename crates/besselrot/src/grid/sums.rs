//! A region's sums: all of them, or a slab of rows that stays in the second cache.

use super::Layout;
use crate::kernels::Buffer;
use std::ops::Range;

/// Zeros for some outputs of a region, which take their whole memory only if it is asked for.
pub(crate) struct Sums {
    pub memory: Buffer,
    outputs: usize,
    rows: usize,
    stride: usize,
    is_whole: bool,
}

/// The sums of every output in some rows.
pub(crate) struct Slab<'a> {
    pub rows: Range<usize>,
    values: &'a mut [f64],
    /// From one row to the next, and from one output to the next.
    stride: usize,
    distance: usize,
}

impl<'a> Slab<'a> {
    /// Its sums of one output, from this row of the region on.
    pub fn rows_from(&mut self, output: usize, row: usize) -> &mut [f64] {
        let first = output * self.distance + (row - self.rows.start) * self.stride;
        &mut self.values[first..][..(self.rows.end - row) * self.stride]
    }
}

impl Sums {
    pub fn new(layout: &Layout, outputs: usize, memory: Buffer) -> Self {
        Self {
            memory,
            outputs,
            rows: layout.rows,
            stride: layout.stride,
            is_whole: false,
        }
    }

    /// All of them, as the layout has them.
    pub fn whole(&mut self) -> &mut [f64] {
        let sums = self.memory.take(self.outputs * self.rows * self.stride);
        if !std::mem::replace(&mut self.is_whole, true) {
            sums.fill(0.0);
        }
        sums
    }

    /// Some rows, among all of them.
    pub fn part(&mut self, rows: Range<usize>) -> Slab<'_> {
        let (stride, distance) = (self.stride, self.rows * self.stride);
        Slab {
            values: &mut self.whole()[rows.start * stride..],
            rows,
            stride,
            distance,
        }
    }

    /// Some rows that will not be asked for again.
    pub fn last_use(&mut self, rows: Range<usize>) -> Slab<'_> {
        if self.is_whole {
            return self.part(rows);
        }
        let distance = rows.len() * self.stride;
        let values = self.memory.take(self.outputs * distance);
        values.fill(0.0);
        Slab {
            rows,
            values,
            stride: self.stride,
            distance,
        }
    }
}
