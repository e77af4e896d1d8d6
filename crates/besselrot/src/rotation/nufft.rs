//! S(u) = Σ weight × e^(iku) at any u in a range: the non-uniform FFT of type 3.
//!
//! With its carrier e^(i k_mid u) removed, S is band-limited. It is tabulated at even steps in u, by
//! spreading the nodes onto an even grid and one FFT for each channel, and then interpolated.

use super::kernel::{BATCH, Kernel};
use super::piece::Piece;
use crate::kernels::{LANES, Vector, padded, sin_cos, vectorize, with_simd};
use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex64;
use pulp::Simd;
use rustfft::{Fft, FftPlanner};
use std::cell::RefCell;
use std::f64::consts::{FRAC_PI_2, TAU};
use std::sync::Arc;

/// Nodes or frequencies whose phases are found together.
const CHUNK: usize = 8 * BATCH;

pub(super) struct Nufft {
    kernel: &'static Kernel,
    /// Indexed [step in u][padded channel][real, imaginary].
    table: Vec<Vector>,
    width: usize,
    middle_k: f64,
    middle_u: f64,
    /// The step in u, and the number of them on each side of the middle.
    step: f64,
    steps: usize,
}

impl Nufft {
    /// `weights` are indexed [channel][node], and `k` rises.
    pub fn new(
        kernel: &'static Kernel,
        k: &[f64],
        weights: &[f64],
        (least, most): (f64, f64),
    ) -> Self {
        let channels = weights.len() / k.len();
        let half = 0.5 * (most - least);
        let step = (FRAC_PI_2 / (0.5 * (k[k.len() - 1] - k[0]))).min(half);
        let steps = (half / step) as usize + kernel.width / 2 + 2;
        let width = Piece::width(channels);
        let mut all = Self {
            kernel,
            table: vec![Vector::ZERO; (2 * steps + 1) * 2 * width / LANES],
            width,
            middle_k: k[0].midpoint(k[k.len() - 1]),
            middle_u: least + half,
            step,
            steps,
        };
        let fft = fft_of_at_least(4 * steps);
        let size = fft.len();
        let reach = size / 4 + kernel.width / 2 + 2;
        let grid = all.spread(k, weights, size, reach);
        let mut corrections = vec![0.0; 2 * steps + 1];
        vectorize(
            #[inline(always)]
            || {
                for (p, correction) in (-(steps as i32)..).zip(&mut corrections) {
                    *correction = kernel.correction(TAU * f64::from(p) / size as f64);
                }
            },
        );
        let mut buffer = vec![Complex64::ZERO; size];
        let mut scratch = vec![Complex64::ZERO; fft.get_inplace_scratch_len()];
        let wrapped = |place: usize, middle: usize| {
            if place < middle {
                place + size - middle
            } else {
                place - middle
            }
        };
        for channel in 0..channels {
            buffer.fill(Complex64::ZERO);
            for (m, row) in cast_slice(&grid).chunks(2 * width).enumerate() {
                buffer[wrapped(m, reach)] += Complex64::new(row[2 * channel], row[2 * channel + 1]);
            }
            fft.process_with_scratch(&mut buffer, &mut scratch);
            for (p, (row, correction)) in cast_slice_mut(&mut all.table)
                .chunks_mut(2 * width)
                .zip(&corrections)
                .enumerate()
            {
                let value = buffer[wrapped(p, steps)] * correction;
                (row[2 * channel], row[2 * channel + 1]) = (value.re, value.im);
            }
        }
        all
    }

    /// The nodes on a grid of `size` places to a turn, from −`reach` to `reach`, laid out as the
    /// table.
    fn spread(&self, k: &[f64], weights: &[f64], size: usize, reach: usize) -> Vec<Vector> {
        let (kernel, width, vectors) = (self.kernel, self.width, 2 * self.width / LANES);
        let mut grid = vec![Vector::ZERO; (2 * reach + 1) * vectors];
        let mut terms = vec![Vector::ZERO; CHUNK * vectors];
        let density = self.step * size as f64 / TAU;
        with_simd!(|simd| {
            for (chunk, nodes) in k.chunks(CHUNK).enumerate() {
                let (mut real, mut imaginary, mut places) =
                    ([0.0; CHUNK], [0.0; CHUNK], padded::<CHUNK>(nodes));
                for i in 0..CHUNK {
                    let x = places[i] - self.middle_k;
                    let ((sin, cos), correction) =
                        (sin_cos(x * self.middle_u), kernel.correction(x * self.step));
                    (real[i], imaginary[i]) = (cos * correction, sin * correction);
                    places[i] = x.mul_add(density, reach as f64);
                }
                for (channel, weights) in weights.chunks(k.len()).enumerate() {
                    let rows = cast_slice_mut::<_, f64>(&mut terms).chunks_exact_mut(2 * width);
                    for (i, (row, weight)) in rows.zip(&weights[chunk * CHUNK..]).enumerate() {
                        (row[2 * channel], row[2 * channel + 1]) =
                            (weight * real[i % CHUNK], weight * imaginary[i % CHUNK]);
                    }
                }
                for (places, terms) in places
                    .as_chunks()
                    .0
                    .iter()
                    .zip(terms[..nodes.len() * vectors].chunks(BATCH * vectors))
                {
                    let (firsts, shares) = kernel.around(simd, *places);
                    for ((first, shares), term) in
                        firsts.iter().zip(&shares).zip(terms.chunks(vectors))
                    {
                        let rows = &mut grid[first * vectors..][..kernel.width * vectors];
                        for (v, part) in term.iter().enumerate() {
                            for (place, share) in shares[..kernel.width].iter().enumerate() {
                                let sum = &mut rows[place * vectors + v];
                                *sum = sum.plus(simd, Vector::splat(*share), *part);
                            }
                        }
                    }
                }
            }
        });
        grid
    }

    /// Adds S at `u` to these rows of `out`, laid out as the table.
    pub fn add_values(&self, u: &[f64], rows: &[usize], out: &mut [f64]) {
        let (width, density, vectors) = (self.width, 1.0 / self.step, 2 * self.width / LANES);
        let mut values = vec![Vector::ZERO; CHUNK * vectors];
        with_simd!(|simd| {
            for (u, rows) in u.chunks(CHUNK).zip(rows.chunks(CHUNK)) {
                let (mut sines, mut cosines, mut places) =
                    ([0.0; CHUNK], [0.0; CHUNK], padded::<CHUNK>(u));
                for i in 0..CHUNK {
                    (sines[i], cosines[i]) = sin_cos(self.middle_k * places[i]);
                    places[i] = (places[i] - self.middle_u).mul_add(density, self.steps as f64);
                }
                let batches = places
                    .as_chunks()
                    .0
                    .iter()
                    .zip(values.chunks_mut(BATCH * vectors));
                for (places, values) in batches.take(u.len().div_ceil(BATCH)) {
                    self.interpolate(simd, *places, values);
                }
                let rows = values.chunks(vectors).zip(rows);
                for ((value, row), (sin, cos)) in rows.zip(sines.iter().zip(&cosines)) {
                    let out = &mut out[row * 2 * width..][..2 * width];
                    let (cos, sin) = (
                        Vector::splat(*cos),
                        Vector([-sin, *sin, -sin, *sin, -sin, *sin, -sin, *sin]),
                    );
                    for (v, value) in value.iter().enumerate() {
                        let sum = Vector::load(out, v * LANES).plus(simd, cos, *value);
                        sum.plus(simd, sin, value.swap_pairs())
                            .store(out, v * LANES);
                    }
                }
            }
        });
    }

    /// Sets a row of `values` for each of these places in the table.
    #[inline(always)]
    fn interpolate<S: Simd>(&self, simd: S, places: [f64; BATCH], values: &mut [Vector]) {
        let (firsts, shares) = self.kernel.around(simd, places);
        let vectors = values.len() / BATCH;
        for v in 0..vectors {
            let mut sums = [Vector::ZERO; BATCH];
            for place in 0..self.kernel.width.min(2 * LANES) {
                for (i, shares) in shares.iter().enumerate() {
                    let row = self.table[(firsts[i] + place) * vectors + v];
                    sums[i] = sums[i].plus(simd, Vector::splat(shares[place]), row);
                }
            }
            for i in 0..BATCH {
                values[i * vectors + v] = sums[i];
            }
        }
    }
}

/// An inverse FFT of 2ⁿ or 3 × 2ⁿ points. So few sizes are cheap to keep.
fn fft_of_at_least(points: usize) -> Arc<dyn Fft<f64>> {
    thread_local! {
        static PLANNER: RefCell<FftPlanner<f64>> = RefCell::new(FftPlanner::new());
    }
    let power = points.next_power_of_two();
    let size = if 3 * power / 4 >= points {
        3 * power / 4
    } else {
        power
    };
    match size <= 1 << 16 {
        true => PLANNER.with_borrow_mut(|planner| planner.plan_fft_inverse(size)),
        false => FftPlanner::new().plan_fft_inverse(size),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_node_keeps_the_digits_asked_for_wherever_it_lies() {
        let k: Vec<f64> = (0..=40).map(|i| 3.0 + 0.37 * f64::from(i)).collect();
        let identity: Vec<f64> = (0..41 * 41).map(|i| f64::from(i % 42 == 0)).collect();
        let u: Vec<f64> = (0..=300).map(|i| 0.5 + f64::from(i) / 200.0).collect();
        for digits in (0..=32).map(f64::from) {
            let mut out = vec![0.0; 88 * u.len()];
            Nufft::new(
                Kernel::with_digits(digits).unwrap(),
                &k,
                &identity,
                (0.5, 2.0),
            )
            .add_values(&u, &(0..u.len()).collect::<Vec<_>>(), &mut out);
            let mut worst = 0.0f64;
            for (u, row) in u.iter().zip(out.chunks(88)) {
                for (i, k) in k.iter().enumerate() {
                    worst = worst.max(
                        (Complex64::new(row[2 * i], row[2 * i + 1]) - Complex64::cis(k * u)).norm(),
                    );
                }
            }
            // The nodes at the very ends lose most, and no rule has all its weight there.
            assert!(worst < 10.0 * (-digits).exp(), "{digits}: {worst:e}");
        }
    }
}
