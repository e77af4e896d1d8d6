//! The transforms at some frequencies, laid out for the assembly.

use super::planes::{DEPTH, Planes};
use besselrot_kernels::{Buffer, LANES, Vector, padded, transpose, with_simd};

/// A channel is one n of one density.
#[derive(Default)]
pub(super) struct Values {
    /// Indexed [channel][real, imaginary][frequency], with two spare vectors after each row.
    rows: Buffer,
    stride: usize,
    /// The channels from one density's first to the next one's.
    each: usize,
}

/// Some frequencies, and for each the row of the planes that holds the transform at its size.
pub(super) type Lookup<'a> = (&'a [f64], &'a [u32]);

impl Values {
    /// Shapes it for so many planes and frequencies, and returns its rows.
    fn shape(&mut self, (planes, each): (usize, usize), frequencies: usize) -> &mut [f64] {
        // An odd number of cache lines keeps the rows from evicting one another.
        (self.stride, self.each) = (((frequencies.div_ceil(LANES) + 2) | 1) * LANES, each);
        self.rows.take(planes * LANES * self.stride)
    }

    /// From `found`, which has `each` channels for a density, conjugated where u is negative.
    pub fn fill(&mut self, (u, places): Lookup<'_>, found: &Planes, each: usize) {
        let rows = self.shape((found.iter().len(), each), u.len());
        let stride = rows.len() / (found.iter().len() * LANES);
        with_simd!(|simd| {
            for (plane, rows) in found.iter().zip(rows.chunks_exact_mut(LANES * stride)) {
                for (tile, (u, places)) in u.chunks(LANES).zip(places.chunks(LANES)).enumerate() {
                    let mut signs = Vector(padded(u));
                    signs.0.iter_mut().for_each(|u| *u = 1f64.copysign(*u));
                    let mut square = [&Vector::ZERO.0; LANES];
                    for (row, place) in square.iter_mut().zip(places) {
                        *row = &plane[*place as usize].0;
                    }
                    transpose(
                        simd,
                        square,
                        #[inline(always)]
                        |i, at, values| {
                            let row = &mut rows[i * stride + tile * LANES + at..][..values.len()];
                            for ((out, value), sign) in
                                row.iter_mut().zip(values).zip(&signs.0[at..])
                            {
                                *out = if i % 2 == 0 { *value } else { value * sign };
                            }
                        },
                    );
                }
                // The padding of the sums is made from these, and stale values could be slow or not finite.
                let filled = u.len().next_multiple_of(LANES);
                (rows.chunks_exact_mut(stride)).for_each(|row| row[filled..].fill(0.0));
            }
        });
    }

    /// Makes it zeros, for so many densities of `each` channels at so many frequencies.
    pub fn clear(&mut self, densities: usize, each: usize, frequencies: usize) {
        (self.shape(((densities * each).div_ceil(DEPTH), each), frequencies)).fill(0.0);
    }

    /// Adds the transpose of [`fill`](Self::fill), as the factors in the real part of
    /// Σ `found` × transform.
    pub fn empty_into(&self, (u, places): Lookup<'_>, found: &mut Planes) {
        let planes = self.rows.chunks_exact(LANES * self.stride);
        with_simd!(|simd| {
            for (plane, rows) in found.iter_mut().zip(planes) {
                for (tile, (u, places)) in u.chunks(LANES).zip(places.chunks(LANES)).enumerate() {
                    let mut signs = Vector(padded(u));
                    signs.0.iter_mut().for_each(|u| *u = -1f64.copysign(*u));
                    let mut square = [Vector::ZERO; LANES];
                    for (i, row) in square.iter_mut().enumerate() {
                        *row = Vector::load(rows, i * self.stride + tile * LANES);
                        *row = if i % 2 == 0 {
                            *row
                        } else {
                            row.times(simd, signs)
                        };
                    }
                    transpose(
                        simd,
                        square.each_ref().map(|row| &row.0),
                        #[inline(always)]
                        |i, at, terms| {
                            if let Some(place) = places.get(i) {
                                let sums = plane[*place as usize].0[at..].iter_mut();
                                sums.zip(terms).for_each(|(sum, term)| *sum += term);
                            }
                        },
                    );
                }
            }
        });
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.rows[..])
    }

    /// The rows from this density's first on, and the distance between them.
    pub fn of(&self, density: usize) -> (&[f64], usize) {
        let first = 2 * density * self.each * self.stride;
        (&self.rows[first..], self.stride)
    }

    pub fn of_mut(&mut self, density: usize) -> (&mut [f64], usize) {
        let first = 2 * density * self.each * self.stride;
        (&mut self.rows[first..], self.stride)
    }
}
