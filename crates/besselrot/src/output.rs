//! The table's memory, which the threads fill block by block.

use crate::Plan;
use crate::block::{Region, Sums, Symmetry};
use crate::job::Job;
use besselrot_problem::{Error, Result, limits};
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

/// Rows written together where a block lands transposed: two cache lines.
const TILE: usize = 16;

pub(crate) struct Output {
    values: Vec<f64>,
    start: AtomicPtr<f64>,
    /// Of the sources, of the products, and then of each factor.
    strides: Vec<usize>,
}

/// Where the rows or the columns of a block go, and how far each lies past the diagonal.
type Places = Vec<(usize, isize)>;

impl Output {
    /// Zeros, which is what a product that vanishes at r = 0 leaves.
    pub fn new(plan: &Plan, sources: usize) -> Result<Self> {
        let lengths = plan.axes.iter().map(|axis| axis.len());
        let shape: Vec<usize> = [sources, plan.products.len()]
            .into_iter()
            .chain(lengths)
            .collect();
        let count = limits::count_values(shape.iter().copied())?;
        check_memory(count)?;
        let mut values = bytemuck::allocation::try_zeroed_vec(count).map_err(|()| {
            Error::Limit(format!(
                "the result needs {:.1} GB of memory, which the system refused; use smaller grids",
                count as f64 * 8e-9
            ))
        })?;
        ask_for_huge_pages(&mut values);
        Ok(Self {
            start: AtomicPtr::new(values.as_mut_ptr()),
            values,
            strides: (1..=shape.len())
                .map(|i| shape[i..].iter().product())
                .collect(),
        })
    }

    pub fn into_values(self) -> Vec<f64> {
        self.values
    }

    /// Writes a block, and its mirror image.
    ///
    /// # Safety
    /// No other thread may store to the same sources, products and cells.
    pub unsafe fn store(&self, job: &Job, region: &Region, sums: &Sums) -> Result<()> {
        let rows = sums
            .values
            .chunks(sums.stride)
            .map(|row| &row[..sums.columns()]);
        if !rows.fold(true, |finite, row| {
            row.iter().fold(finite, |finite, v| finite & v.is_finite())
        }) {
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
        let places = |axis: usize| -> Places {
            let sign = signs.map_or(0, |signs| signs[axis]);
            let place = |cell: usize| {
                (
                    job.axes[axis].place(cell) * strides[axis],
                    sign * cell as isize,
                )
            };
            sums.ranges[axis].clone().map(place).collect()
        };
        let columns = places(sums.inner);
        let rows = sums.outer.iter().fold(
            vec![(0, isize::from(signs.is_none()))],
            |rows: Places, axis| {
                let places = places(*axis);
                rows.iter()
                    .flat_map(|a| places.iter().map(|b| (a.0 + b.0, a.1 + b.1)))
                    .collect()
            },
        );
        let contiguous =
            signs.is_none() && columns.windows(2).all(|pair| pair[1].0 == pair[0].0 + 1);
        let farthest = |places: &Places| places.iter().map(|place| place.0).max().unwrap_or(0);
        let reach = farthest(&rows) + farthest(&columns);
        let origins = job.sources.iter().flat_map(|source| {
            job.products
                .iter()
                .map(move |product| source * self.strides[0] + product * self.strides[1])
        });
        for (origin, values) in origins.zip(sums.values.chunks(sums.rows * sums.stride)) {
            assert!(origin + reach < self.values.len());
            let start = self.start.load(Relaxed).wrapping_add(origin);
            if contiguous {
                for (row, values) in rows.iter().zip(values.chunks(sums.stride)) {
                    // SAFETY: within the asserted reach, and ours alone by the caller's promise.
                    unsafe {
                        start
                            .add(row.0 + columns[0].0)
                            .copy_from_nonoverlapping(values.as_ptr(), columns.len())
                    };
                }
                continue;
            }
            for (rows, values) in rows.chunks(TILE).zip(values.chunks(TILE * sums.stride)) {
                for (c, column) in columns.iter().enumerate() {
                    for (r, row) in rows
                        .iter()
                        .enumerate()
                        .filter(|(_, row)| row.1 + column.1 > 0)
                    {
                        // SAFETY: as above.
                        unsafe {
                            start
                                .add(row.0 + column.0)
                                .write(values[r * sums.stride + c])
                        };
                    }
                }
            }
        }
    }
}

/// An error if this many values do not fit in the machine's memory.
pub(crate) fn check_memory(count: usize) -> Result<()> {
    let needed = 8.0 * count as f64;
    match (needed > 1e8).then(physical_memory).flatten() {
        Some(present) if needed > present => Err(Error::Limit(format!(
            "the result needs {:.1} GB, past the limit of this machine's {:.1} GB of memory; use smaller grids",
            needed * 1e-9,
            present * 1e-9
        ))),
        _ => Ok(()),
    }
}

#[cfg(unix)]
fn physical_memory() -> Option<f64> {
    // SAFETY: sysconf has no preconditions.
    let [pages, size] =
        [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    (pages > 0 && size > 0).then_some(pages as f64 * size as f64)
}

#[cfg(not(unix))]
fn physical_memory() -> Option<f64> {
    None
}

/// Faulting in small pages takes longer than computing a large table.
#[cfg(target_os = "linux")]
fn ask_for_huge_pages(values: &mut [f64]) {
    const HUGE: usize = 1 << 21;
    let (start, length) = (values.as_mut_ptr().cast::<u8>(), size_of_val(values));
    let skip = start.align_offset(HUGE);
    if skip.saturating_add(HUGE) <= length {
        // SAFETY: the range lies inside `values`, and the advice changes no contents.
        unsafe {
            libc::madvise(
                start.add(skip).cast(),
                (length - skip) / HUGE * HUGE,
                libc::MADV_HUGEPAGE,
            )
        };
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages(_: &mut [f64]) {}
