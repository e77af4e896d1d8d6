//! The product of any two matrices, on one thread: a part of each at a time is laid out for
//! [`Panels`]. The order of the sums depends on the shapes alone, and not on the machine's caches.

use crate::panels::{Ahead, Panels, ROWS};
use crate::vector::{Buffer, LANES};
use std::cell::Cell;
use std::ops::Range;

/// The inner indices in a part. A strip of its panels stays in the first cache.
const DEPTH: usize = 128;
/// The rows and the columns in a part. Both factors' parts stay in the second cache.
const HEIGHT: usize = 16 * ROWS;
const WIDTH: usize = 48 * LANES;

thread_local! {
    /// Fresh memory for the parts would take longer to clear than a small product takes.
    static PARTS: Cell<[Buffer; 2]> = Cell::default();
}

/// A view of a slice as a matrix.
#[derive(Clone, Copy)]
pub struct Matrix<'a> {
    values: &'a [f64],
    rows: usize,
    columns: usize,
    /// From one row to the next, or if it is transposed from one column to the next.
    stride: usize,
    is_transposed: bool,
}

impl<'a> Matrix<'a> {
    /// `rows` × `columns` values, the rows `stride` apart.
    ///
    /// # Panics
    /// If the slice is too short.
    pub fn new(values: &'a [f64], rows: usize, columns: usize, stride: usize) -> Self {
        assert!(holds(values.len(), rows, columns, stride));
        Self {
            values,
            rows,
            columns,
            stride,
            is_transposed: false,
        }
    }

    /// The transpose.
    pub fn transposed(self) -> Self {
        Self {
            rows: self.columns,
            columns: self.rows,
            is_transposed: !self.is_transposed,
            ..self
        }
    }

    /// These rows and columns, as rows that are some distance apart. If the matrix does not have
    /// them so, they are copied to `memory`.
    fn part<'b>(
        self,
        rows: Range<usize>,
        columns: Range<usize>,
        memory: &'b mut Buffer,
    ) -> (&'b [f64], usize)
    where
        'a: 'b,
    {
        if !self.is_transposed {
            let first = rows.start * self.stride + columns.start;
            return (&self.values[first..], self.stride);
        }
        let part = memory.take(rows.len() * columns.len());
        for (place, column) in columns.clone().enumerate() {
            let values = &self.values[column * self.stride..][rows.clone()];
            let places = part.chunks_exact_mut(columns.len());
            places
                .zip(values)
                .for_each(|(row, value)| row[place] = *value);
        }
        (part, columns.len())
    }

    /// These rows and columns as a right factor, in `memory`.
    fn panels<'b>(
        self,
        rows: Range<usize>,
        columns: Range<usize>,
        memory: &'b mut Buffer,
    ) -> Panels<'b> {
        let shape = (rows.len(), columns.len());
        let values = memory.take_vectors(columns.len().div_ceil(LANES) * rows.len());
        if self.is_transposed {
            let first = columns.start * self.stride + rows.start;
            Panels::pack_columns((&self.values[first..], self.stride), shape, values);
        } else {
            let first = rows.start * self.stride + columns.start;
            Panels::pack_rows((&self.values[first..], self.stride), shape, values);
        }
        Panels::new(values, shape)
    }
}

/// Whether so many values hold a matrix of this shape.
fn holds(length: usize, rows: usize, columns: usize, stride: usize) -> bool {
    let end = |last: usize| last.checked_mul(stride)?.checked_add(columns);
    rows == 0 || end(rows - 1).is_some_and(|end| end <= length)
}

/// Runs of at most `most` that make up `length`, as equal as whole `unit`s allow.
fn runs(length: usize, most: usize, unit: usize) -> impl Iterator<Item = Range<usize>> {
    let each = length
        .div_ceil(length.div_ceil(most))
        .next_multiple_of(unit);
    let run = move |first: usize| first..length.min(first + each);
    (0..length).step_by(each).map(run)
}

/// `sum` += `left` × `right`, with the rows of `sum` `stride` apart.
///
/// # Panics
/// If the shapes do not fit.
pub fn add_product(sum: &mut [f64], stride: usize, left: Matrix<'_>, right: Matrix<'_>) {
    assert!(left.columns == right.rows && right.columns <= stride);
    if left.rows == 0 || left.columns == 0 || right.columns == 0 {
        return;
    }
    assert!(holds(sum.len(), left.rows, right.columns, stride));
    let [mut left_memory, mut right_memory] = PARTS.take();
    for columns in runs(right.columns, WIDTH, LANES) {
        for inner in runs(left.columns, DEPTH, 1) {
            let panels = right.panels(inner.clone(), columns.clone(), &mut right_memory);
            for rows in runs(left.rows, HEIGHT, ROWS) {
                let part = left.part(rows.clone(), inner.clone(), &mut left_memory);
                panels.add_product(
                    (part, rows.len()),
                    &[0; HEIGHT / ROWS],
                    (&mut sum[rows.start * stride + columns.start..], stride),
                    &mut Ahead::new(part.0.as_ptr().cast(), 0, 1),
                );
            }
        }
    }
    PARTS.set([left_memory, right_memory]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shape_and_transpose_gives_the_plain_sums_and_writes_nothing_beside_them() {
        let whole = |count: usize| Vec::from_iter((0..count).map(|i| (i * i % 23) as f64 - 9.0));
        let (a, b) = (whole(400 * 403), whole(400 * 403 + 5));
        let view = |values, rows: usize, columns: usize, turned: bool| match turned {
            true => Matrix::new(values, columns, rows, 403).transposed(),
            false => Matrix::new(values, rows, columns, 403),
        };
        let at = |values: &[f64], i: usize, j: usize, turned: bool| match turned {
            true => values[j * 403 + i],
            false => values[i * 403 + j],
        };
        for (rows, inner, columns) in [(1, 1, 1), (7, 19, 12), (100, 130, 9), (5, 300, 397)] {
            for turned in [[false, false], [false, true], [true, false], [true, true]] {
                let stride = columns + 1;
                let mut sums = vec![1.0; rows * stride - 1];
                let left = view(&a[..], rows, inner, turned[0]);
                let right = view(&b[5..], inner, columns, turned[1]);
                add_product(&mut sums, stride, left, right);
                for (place, sum) in sums.iter().enumerate() {
                    let (i, j) = (place / stride, place % stride);
                    let term = |n| at(&a, i, n, turned[0]) * at(&b[5..], n, j, turned[1]);
                    let terms = (0..inner).filter(|_| j < columns).map(term);
                    assert_eq!(*sum, 1.0 + terms.sum::<f64>());
                }
            }
        }
    }

    #[test]
    #[should_panic = "holds"]
    fn a_shape_whose_size_overflows_is_refused() {
        Matrix::new(&[0.0; 4], 3, 2, 1 << (usize::BITS - 1));
    }
}
