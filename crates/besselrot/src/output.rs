//! The table's values, which the threads fill block by block.

use crate::grid::{Layout, Region, Symmetry};
use crate::job::Job;
use crate::kernels::{LANES, square, transpose, vectorize, with_simd};
use crate::request::Request;
use crate::runtime::allocate;
use besselrot_problem::{Error, Result, limits};
use std::marker::PhantomData;
use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering::Relaxed};

pub(crate) struct Output<'a> {
    request: &'a Request,
    /// Empty until the end. None if the memory is the caller's.
    values: Option<Vec<f64>>,
    start: AtomicPtr<f64>,
    count: usize,
    stored: AtomicUsize,
    borrowed: PhantomData<&'a mut [f64]>,
}

/// Where a row or a column of a block goes. A value is written if its row's and its column's
/// ranks add up to more than 0.
#[derive(Clone, Copy)]
struct Place {
    offset: usize,
    rank: isize,
}

/// Where a block's sums go within one product's table: as they are, and mirrored.
pub(crate) struct Images {
    own: Image,
    mirror: Option<Image>,
    /// The number of values that they fill.
    covered: usize,
}

struct Image {
    rows: Vec<Place>,
    columns: Vec<Place>,
    /// For each run of [`LANES`] rows: the range of their ranks, and whether they adjoin.
    tiles: Vec<((isize, isize), bool)>,
    /// The largest offset.
    last: usize,
    /// Whether each row is whole, and in one piece.
    by_rows: bool,
}

/// Where each of these products starts in each of these tables.
pub(crate) fn origins(request: &Request, tables: &[usize], products: &[usize]) -> Vec<usize> {
    let (count, each) = (
        request.products.len(),
        request.values() / request.products.len(),
    );
    let starts = |table: usize| {
        products
            .iter()
            .map(move |product| (table * count + product) * each)
    };
    tables.iter().copied().flat_map(starts).collect()
}

impl<'a> Output<'a> {
    /// For so many tables, in new memory or in `place`.
    pub fn new(
        request: &'a Request,
        tables: usize,
        mut place: Option<&'a mut [f64]>,
    ) -> Result<Self> {
        let count = limits::count_values([tables, request.values()])?;
        let cells = request.axes.iter().map(|axis| axis.len()).sum();
        let mut values = None;
        let start = match &mut place {
            None => values.insert(allocate(count, cells)?).as_mut_ptr(),
            Some(place) if place.len() != count => {
                return Err(Error::Invalid(format!(
                    "the result has {count} values, but the place for it holds {}",
                    place.len()
                )));
            }
            Some(place) => place.as_mut_ptr(),
        };
        Ok(Self {
            request,
            start: AtomicPtr::new(start),
            values,
            count,
            stored: AtomicUsize::new(0),
            borrowed: PhantomData,
        })
    }

    /// The values, unless they are in the caller's place.
    ///
    /// # Panics
    /// If some block has not been stored.
    pub fn into_values(mut self) -> Vec<f64> {
        let vanished = self.store_zeros();
        assert!(self.stored.into_inner() + vanished == self.count);
        let Some(mut values) = self.values else {
            return Vec::new();
        };
        // SAFETY: blocks that do not overlap have written all the values that do not vanish.
        unsafe { values.set_len(self.count) };
        values
    }

    /// Writes the values that vanish at r = 0, which no block covers, and returns their number.
    fn store_zeros(&mut self) -> usize {
        let Request { products, axes, .. } = self.request;
        let (each, mut vanished) = (self.request.values() / products.len(), 0);
        for (origin, factors) in (0..self.count).step_by(each).zip(products.iter().cycle()) {
            let (mut left, mut stride) = (each, each);
            for (axis, factor) in axes.iter().zip(factors) {
                let period = stride;
                stride /= axis.len();
                let zeros = axis.zeros * usize::from(factor.leading_power() > 0);
                left = left / axis.len() * (axis.len() - zeros);
                for cell in 0..zeros {
                    for first in (axis.place(cell) * stride..each).step_by(period) {
                        let start = self.start.load(Relaxed).wrapping_add(origin + first);
                        // SAFETY: this is one cell of the axis, within one table, and the blocks are done.
                        unsafe { start.write_bytes(0, stride) };
                    }
                }
            }
            vanished += each - left;
        }
        vanished
    }

    /// Writes each output of a block, and its mirror image, from its origin on.
    ///
    /// # Safety
    /// No other call may store to the same origins and cells.
    pub unsafe fn store(
        &self,
        images: &Images,
        origins: &[usize],
        layout: &Layout,
        sums: &[f64],
    ) -> Result<()> {
        for (origin, sums) in origins.iter().zip(sums.chunks(layout.len())) {
            if !all_finite(layout, sums) {
                return Err(Error::Tolerance(
                    "the integrand overflows a double; rescale k, P or the radii, or lower the powers".into(),
                ));
            }
            for image in [&images.own].into_iter().chain(&images.mirror) {
                assert!(origin + image.last < self.count);
                let start = self.start.load(Relaxed).wrapping_add(*origin);
                // SAFETY: within the asserted range, and ours alone by the caller's promise.
                unsafe { image.store(start, sums, layout.stride) };
            }
        }
        self.stored
            .fetch_add(images.covered * origins.len(), Relaxed);
        Ok(())
    }
}

impl Images {
    pub fn new(request: &Request, job: &Job, region: &Region, layout: &Layout) -> Self {
        let shape = &request.shape()[1..];
        let mut strides: Vec<usize> = (1..=shape.len())
            .map(|i| shape[i..].iter().product())
            .collect();
        let (own, mut mirror) = (Image::new(job, layout, &strides, None), None);
        if let Symmetry::Diagonal(i, j) | Symmetry::Mirrored(i, j) = region.symmetry {
            let mut signs = vec![0; strides.len()];
            strides.swap(i, j);
            (signs[i], signs[j]) = (-1, 1);
            let diagonal = region.symmetry == Symmetry::Diagonal(i, j);
            mirror = Some(Image::new(
                job,
                layout,
                &strides,
                diagonal.then_some(&signs),
            ));
        }
        Self {
            own,
            mirror,
            covered: region.covered(),
        }
    }

    pub fn bytes(&self) -> usize {
        2 * size_of::<Place>() * (self.own.rows.len() + self.own.columns.len())
    }

    /// The transpose of storing: sets each sum to the total of the `values` at the places it fills.
    pub fn gather(&self, values: &[f64], origins: &[usize], layout: &Layout, sums: &mut [f64]) {
        let (own, columns) = (&self.own, self.own.columns.len());
        for (origin, sums) in origins.iter().zip(sums.chunks_mut(layout.len())) {
            for (index, sums) in sums.chunks_mut(layout.stride).enumerate() {
                let (sums, padding) = sums.split_at_mut(columns);
                let row = &values[origin + own.rows[index].offset..];
                match own.by_rows {
                    true => sums.copy_from_slice(&row[own.columns[0].offset..][..columns]),
                    false => (sums.iter_mut().zip(&own.columns))
                        .for_each(|(sum, column)| *sum = row[column.offset]),
                }
                padding.fill(0.0);
                let Some(mirror) = &self.mirror else { continue };
                let (rank, row) = (
                    mirror.rows[index].rank,
                    &values[origin + mirror.rows[index].offset..],
                );
                for (sum, column) in sums.iter_mut().zip(&mirror.columns) {
                    // Below the diagonal the mirror image has overwritten the block's own values.
                    *sum = match rank + column.rank {
                        1.. => *sum + row[column.offset],
                        0 => *sum,
                        _ => 0.0,
                    };
                }
            }
        }
    }
}

impl Image {
    /// With `signs`, only the values whose Σ sign × cell is positive.
    fn new(job: &Job, layout: &Layout, strides: &[usize], signs: Option<&[isize]>) -> Self {
        let places = |axis: usize| -> Vec<Place> {
            let sign = signs.map_or(0, |signs| signs[axis]);
            let place = |cell: usize| Place {
                offset: job.axes[axis].place(cell) * strides[axis],
                rank: sign * cell as isize,
            };
            layout.ranges[axis].clone().map(place).collect()
        };
        let columns = places(layout.inner);
        let corner = Place {
            offset: 0,
            rank: isize::from(signs.is_none()),
        };
        let rows = layout.outer.iter().fold(vec![corner], |rows, axis| {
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
        let tile = |rows: &[Place]| (ranks(rows), rows.len() == LANES && adjoin(rows));
        Self {
            tiles: rows.chunks(LANES).map(tile).collect(),
            last: farthest(&rows) + farthest(&columns),
            by_rows: signs.is_none() && adjoin(&columns),
            rows,
            columns,
        }
    }

    /// # Safety
    /// `start` must be valid for writes at every sum of a row's and a column's offset.
    unsafe fn store(&self, start: *mut f64, values: &[f64], stride: usize) {
        if !self.by_rows {
            // SAFETY: passed on from the caller.
            return unsafe { store_tiles(start, self, values, stride) };
        }
        for (row, values) in self.rows.iter().zip(values.chunks(stride)) {
            let place = start.wrapping_add(row.offset + self.columns[0].offset);
            // SAFETY: these are the places of adjoining columns in this row.
            unsafe { place.copy_from_nonoverlapping(values.as_ptr(), self.columns.len()) };
        }
    }
}

fn all_finite(layout: &Layout, sums: &[f64]) -> bool {
    let any = |values: &[f64]| {
        vectorize(
            #[inline(always)]
            || {
                values
                    .iter()
                    .fold(0, |faults, value| faults | u64::from(!value.is_finite()))
                    != 0
            },
        )
    };
    // The padding is nearly always finite too, and one long loop is faster than many short ones.
    !any(sums)
        || !sums
            .chunks(layout.stride)
            .any(|row| any(&row[..layout.columns()]))
}

/// The least and the greatest.
fn ranks(places: &[Place]) -> (isize, isize) {
    let widen = |(lo, hi): (isize, isize), place: &Place| (lo.min(place.rank), hi.max(place.rank));
    places.iter().fold((isize::MAX, isize::MIN), widen)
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
unsafe fn store_tiles(start: *mut f64, image: &Image, values: &[f64], stride: usize) {
    with_simd!(|simd| {
        for (first, columns) in (0..).step_by(LANES).zip(image.columns.chunks(LANES)) {
            let (least, most) = ranks(columns);
            let tiles = image.rows.chunks(LANES).zip(&image.tiles);
            for ((rows, ((lo, hi), whole)), values) in tiles.zip(values.chunks(LANES * stride)) {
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
