//! The transforms at some frequencies, laid out for the assembly.

use crate::kernels::{LANES, Vector, padded, square, transpose, with_simd};

/// The channels, padded so that their real and imaginary parts together fill whole vectors.
pub(super) fn padded_channels(channels: usize) -> usize {
    channels.next_multiple_of(LANES / 2)
}

/// A channel is one n of one density.
#[derive(Default)]
pub(super) struct Values {
    /// Indexed [channel][real, imaginary][frequency], with a spare vector after each row.
    rows: Vec<f64>,
    stride: usize,
}

impl Values {
    /// The distance between rows for so many frequencies. An odd number of cache lines keeps the
    /// rows from evicting one another.
    pub fn stride_for(frequencies: usize) -> usize {
        ((frequencies.div_ceil(LANES) + 1) | 1) * LANES
    }

    /// The transpose of [`fill`](Self::fill), as the factors in the real part of Σ `found` × transform.
    pub fn empty_into(&self, u: &[f64], found: &mut [f64], channels: usize) {
        for (channel, rows) in self.rows.chunks(2 * self.stride).take(channels).enumerate() {
            let (real, imaginary) = rows.split_at(self.stride);
            let found = found
                .as_chunks_mut::<2>()
                .0
                .chunks_exact_mut(padded_channels(channels));
            for (row, (u, (real, imaginary))) in found.zip(u.iter().zip(real.iter().zip(imaginary)))
            {
                row[channel] = [*real, -imaginary * 1f64.copysign(*u)];
            }
        }
    }

    /// From `found`, transposed, and conjugated where u is negative.
    pub fn fill(&mut self, u: &[f64], found: &[f64], width: usize) {
        self.stride = Self::stride_for(u.len());
        self.rows.resize(2 * width * self.stride, 0.0);
        with_simd!(|simd| {
            for (tile, (u, found)) in u
                .chunks(LANES)
                .zip(found.chunks(2 * width * LANES))
                .enumerate()
            {
                let mut signs = Vector(padded(u));
                signs.0.iter_mut().for_each(|u| *u = 1f64.copysign(*u));
                for first in (0..2 * width).step_by(LANES) {
                    let rows = &mut self.rows[first * self.stride + tile * LANES..];
                    transpose(
                        simd,
                        square(found, first, 2 * width),
                        #[inline(always)]
                        |i, at, values| {
                            let row = &mut rows[i * self.stride + at..][..values.len()];
                            for ((out, value), sign) in
                                row.iter_mut().zip(values).zip(&signs.0[at..])
                            {
                                *out = if i % 2 == 0 { *value } else { value * sign };
                            }
                        },
                    );
                }
            }
        });
    }

    /// Makes it zeros for these channels, and returns its rows.
    pub fn zeros(&mut self, channels: usize, stride: usize) -> &mut [f64] {
        self.stride = stride;
        self.rows.clear();
        self.rows.resize(2 * channels * stride, 0.0);
        &mut self.rows
    }

    /// As [`channels_from`](Self::channels_from).
    pub fn channels_from_mut(&mut self, channel: usize) -> (&mut [f64], usize) {
        (&mut self.rows[2 * channel * self.stride..], self.stride)
    }

    /// The rows from this channel on, and the distance between them.
    pub fn channels_from(&self, channel: usize) -> (&[f64], usize) {
        (&self.rows[2 * channel * self.stride..], self.stride)
    }
}
