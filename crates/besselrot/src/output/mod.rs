//! The table's values, which the threads fill block by block.

mod image;

pub(crate) use image::Images;

use crate::grid::Layout;
use crate::request::Request;
use crate::runtime::allocate;
use besselrot_kernels::vectorize;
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

    /// Stores the sums of each output of a block, and their mirror image, from its origin on.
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
        assert_eq!(sums.len(), origins.len() * layout.len());
        for (origin, sums) in origins.iter().zip(sums.chunks(layout.len())) {
            if !all_finite(layout, sums) {
                return Err(Error::Tolerance(
                    "the integrand overflows a double; rescale k, P or the radii, or lower the powers".into(),
                ));
            }
            for image in images.iter() {
                assert!(origin + image.last < self.count);
                // SAFETY: its places lie within the output, and are this call's alone.
                unsafe { image.store(self.start.load(Relaxed).add(*origin), sums, layout.stride) };
            }
        }
        self.stored
            .fetch_add(images.covered * origins.len(), Relaxed);
        Ok(())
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
