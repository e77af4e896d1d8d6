//! The table's values, which the threads fill block by block.

use crate::grid::{Region, Sums, Symmetry};
use crate::job::Job;
use crate::kernels::{LANES, square, transpose, vectorize, with_simd};
use crate::request::Request;
use crate::runtime::allocate;
use besselrot_problem::{Error, Result, limits};
use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering::Relaxed};

pub(crate) struct Output {
    /// Empty until the end, unless it starts as zeros.
    values: Vec<f64>,
    start: AtomicPtr<f64>,
    count: usize,
    stored: AtomicUsize,
    /// Of the sources, of the products, and then of each factor.
    strides: Vec<usize>,
}

/// Where a row or a column of a block goes. A value is written if its row's and its column's
/// ranks add up to more than 0.
#[derive(Clone, Copy)]
struct Place {
    offset: usize,
    rank: isize,
}

impl Output {
    pub fn new(request: &Request, sources: usize) -> Result<Self> {
        let shape = [vec![sources], request.shape()].concat();
        let count = limits::count_values(shape.iter().copied())?;
        // No block covers a product that vanishes at r = 0.
        let mut values = allocate(count, request.axes.iter().any(|axis| axis.zeros > 0))?;
        Ok(Self {
            start: AtomicPtr::new(values.as_mut_ptr()),
            values,
            count,
            stored: AtomicUsize::new(0),
            strides: (1..=shape.len())
                .map(|i| shape[i..].iter().product())
                .collect(),
        })
    }

    /// # Panics
    /// If some block has not been stored.
    pub fn into_values(mut self) -> Vec<f64> {
        assert!(self.values.len() == self.count || self.stored.into_inner() == self.count);
        // SAFETY: the values started as zeros, or blocks that do not overlap have written them all.
        unsafe { self.values.set_len(self.count) };
        self.values
    }

    /// Writes a block, and its mirror image.
    ///
    /// # Safety
    /// No other call may store to the same sources, products and cells.
    pub unsafe fn store(&self, job: &Job, region: &Region, sums: &Sums) -> Result<()> {
        if !all_finite(sums) {
            return Err(Error::Tolerance(
                "the integrand overflows a double; rescale k, P or the radii, or lower the powers"
                    .into(),
            ));
        }
        let mut strides = self.strides[2..].to_vec();
        let mut signs = vec![0; strides.len()];
        // SAFETY: passed on from the caller.
        unsafe { self.store_image(job, sums, &strides, None) };
        if let Symmetry::Diagonal(i, j) | Symmetry::Mirrored(i, j) = region.symmetry {
            strides.swap(i, j);
            (signs[i], signs[j]) = (-1, 1);
            let diagonal = region.symmetry == Symmetry::Diagonal(i, j);
            // SAFETY: as above.
            unsafe { self.store_image(job, sums, &strides, diagonal.then_some(&signs)) };
        }
        self.stored
            .fetch_add(region.covered() * job.outputs(), Relaxed);
        Ok(())
    }

    /// With `signs`, only the values whose Σ sign × cell is positive.
    unsafe fn store_image(
        &self,
        job: &Job,
        sums: &Sums,
        strides: &[usize],
        signs: Option<&[isize]>,
    ) {
        let places = |axis: usize| -> Vec<Place> {
            let sign = signs.map_or(0, |signs| signs[axis]);
            let place = |cell: usize| Place {
                offset: job.axes[axis].place(cell) * strides[axis],
                rank: sign * cell as isize,
            };
            sums.ranges[axis].clone().map(place).collect()
        };
        let columns = places(sums.inner);
        let corner = Place {
            offset: 0,
            rank: isize::from(signs.is_none()),
        };
        let rows = sums.outer.iter().fold(vec![corner], |rows, axis| {
            let places = places(*axis);
            let join = |a: &Place, b: &Place| Place {
                offset: a.offset + b.offset,
                rank: a.rank + b.rank,
            };
            rows.iter()
                .flat_map(|a| places.iter().map(move |b| join(a, b)))
                .collect()
        });
        let farthest =
            |places: &[Place]| places.iter().map(|place| place.offset).max().unwrap_or(0);
        let reach = farthest(&rows) + farthest(&columns);
        let origins = job.sources.iter().flat_map(|source| {
            job.products
                .iter()
                .map(move |product| source * self.strides[0] + product * self.strides[1])
        });
        let by_rows = signs.is_none() && adjoin(&columns);
        for (origin, values) in origins.zip(sums.values.chunks(sums.rows * sums.stride)) {
            assert!(origin + reach < self.count);
            let start = self.start.load(Relaxed).wrapping_add(origin);
            if !by_rows {
                // SAFETY: within the asserted reach, and ours alone by the caller's promise.
                unsafe { store_tiles(start, &rows, &columns, values, sums.stride) };
                continue;
            }
            for (row, values) in rows.iter().zip(values.chunks(sums.stride)) {
                // SAFETY: as above.
                unsafe {
                    start
                        .add(row.offset + columns[0].offset)
                        .copy_from_nonoverlapping(values.as_ptr(), columns.len())
                };
            }
        }
    }
}

fn all_finite(sums: &Sums) -> bool {
    let columns = sums.columns();
    vectorize(
        #[inline(always)]
        || {
            let mut faults = 0u64;
            for row in sums.values.chunks(sums.stride) {
                for value in &row[..columns] {
                    faults |= u64::from(!value.is_finite());
                }
            }
            faults == 0
        },
    )
}

fn adjoin(places: &[Place]) -> bool {
    places
        .windows(2)
        .all(|pair| pair[1].offset == pair[0].offset + 1)
}

/// Writes the values eight columns at a time, and whole vectors where eight rows adjoin.
///
/// # Safety
/// `start` must be valid for writes at every sum of a row's and a column's offset.
unsafe fn store_tiles(
    start: *mut f64,
    rows: &[Place],
    columns: &[Place],
    values: &[f64],
    stride: usize,
) {
    let ranks = |places: &[Place]| {
        places.iter().fold((isize::MAX, isize::MIN), |(lo, hi), p| {
            (lo.min(p.rank), hi.max(p.rank))
        })
    };
    let tiles: Vec<_> = rows
        .chunks(LANES)
        .map(|rows| (rows, ranks(rows), rows.len() == LANES && adjoin(rows)))
        .collect();
    with_simd!(|simd| {
        for (first, columns) in (0..).step_by(LANES).zip(columns.chunks(LANES)) {
            let (least, most) = ranks(columns);
            for ((rows, (lo, hi), whole), values) in tiles.iter().zip(values.chunks(LANES * stride))
            {
                if *whole && lo + least > 0 {
                    transpose(
                        simd,
                        square(values, first, stride),
                        #[inline(always)]
                        |c, row, part| {
                            if let Some(column) = columns.get(c) {
                                // SAFETY: these are the places of adjoining rows in this column.
                                unsafe {
                                    start
                                        .add(rows[0].offset + row + column.offset)
                                        .copy_from_nonoverlapping(part.as_ptr(), part.len())
                                };
                            }
                        },
                    );
                } else if hi + most > 0 {
                    for (c, column) in columns.iter().enumerate() {
                        for (r, row) in rows
                            .iter()
                            .enumerate()
                            .filter(|(_, row)| row.rank + column.rank > 0)
                        {
                            // SAFETY: the place of a row in a column.
                            unsafe {
                                start
                                    .add(row.offset + column.offset)
                                    .write(values[r * stride + first + c])
                            };
                        }
                    }
                }
            }
        }
    });
}
