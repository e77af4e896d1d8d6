//! S(u) = Σ weight × e^(iku) at any u in a range: the non-uniform FFT of type 3.
//!
//! With its carrier e^(i k_mid u) removed, S is band-limited. It is tabulated at even steps in u, by
//! spreading the nodes onto an even grid and one FFT for each channel, and then interpolated.

use super::kernel::Kernel;
use super::piece::Piece;
use crate::factors::LANES;
use crate::kernels::{sin_cos, vectorize};
use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::cell::RefCell;
use std::f64::consts::{FRAC_PI_2, TAU};
use std::sync::Arc;

pub(super) struct Nufft {
    kernel: &'static Kernel,
    /// Indexed [step in u][real, imaginary][padded channel].
    table: Vec<f64>,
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
            table: vec![0.0; (2 * steps + 1) * 2 * width],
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
            for (m, row) in grid.chunks(2 * width).enumerate() {
                buffer[wrapped(m, reach)] += Complex64::new(row[channel], row[width + channel]);
            }
            fft.process_with_scratch(&mut buffer, &mut scratch);
            for (p, (row, correction)) in all
                .table
                .chunks_mut(2 * width)
                .zip(&corrections)
                .enumerate()
            {
                let value = buffer[wrapped(p, steps)] * correction;
                (row[channel], row[width + channel]) = (value.re, value.im);
            }
        }
        all
    }

    /// The nodes on a grid of `size` places to a turn, from −`reach` to `reach`, laid out as the table.
    fn spread(&self, k: &[f64], weights: &[f64], size: usize, reach: usize) -> Vec<f64> {
        let (kernel, width) = (self.kernel, self.width);
        let mut grid = vec![0.0; (2 * reach + 1) * 2 * width];
        let [mut real, mut imaginary] = [0, 1].map(|_| vec![0.0; k.len()]);
        let mut term = vec![0.0; 2 * width];
        let density = self.step * size as f64 / TAU;
        vectorize(
            #[inline(always)]
            || {
                for ((real, imaginary), k) in real.iter_mut().zip(&mut imaginary).zip(k) {
                    let x = k - self.middle_k;
                    let ((sin, cos), correction) =
                        (sin_cos(x * self.middle_u), kernel.correction(x * self.step));
                    (*real, *imaginary) = (cos * correction, sin * correction);
                }
                for node in 0..k.len() {
                    for (channel, weight) in weights[node..].iter().step_by(k.len()).enumerate() {
                        (term[channel], term[width + channel]) =
                            (weight * real[node], weight * imaginary[node]);
                    }
                    let (first, shares) =
                        kernel.around((k[node] - self.middle_k).mul_add(density, reach as f64));
                    let rows = grid[first * 2 * width..][..kernel.width * 2 * width]
                        .as_chunks_mut::<LANES>()
                        .0;
                    let term = term.as_chunks::<LANES>().0;
                    for (v, part) in term.iter().copied().enumerate() {
                        for (place, share) in shares[..kernel.width].iter().enumerate() {
                            let sum = &mut rows[place * term.len() + v];
                            *sum = added(*sum, *share, part);
                        }
                    }
                }
            },
        );
        grid
    }

    /// Adds S at `u` to `out`, laid out as the table.
    pub fn add_values(&self, u: &[f64], out: &mut [f64]) {
        let (kernel, width, density) = (self.kernel, self.width, 1.0 / self.step);
        let [mut sines, mut cosines] = [0, 1].map(|_| vec![0.0; u.len()]);
        let mut value = vec![[0.0; LANES]; 2 * width / LANES];
        let vectors = value.len();
        vectorize(
            #[inline(always)]
            || {
                for ((sin, cos), u) in sines.iter_mut().zip(&mut cosines).zip(u) {
                    (*sin, *cos) = sin_cos(self.middle_k * u);
                }
                for (i, out) in out.chunks_mut(2 * width).enumerate() {
                    let (first, shares) =
                        kernel.around((u[i] - self.middle_u).mul_add(density, self.steps as f64));
                    let rows = self.table[first * 2 * width..][..kernel.width * 2 * width]
                        .as_chunks::<LANES>()
                        .0;
                    for (v, value) in value.iter_mut().enumerate() {
                        let mut sum = [0.0; LANES];
                        for (place, share) in shares[..kernel.width].iter().enumerate() {
                            sum = added(sum, *share, rows[place * vectors + v]);
                        }
                        *value = sum;
                    }
                    let (x, y) = value.as_flattened().as_chunks::<4>().0.split_at(vectors);
                    let (real, imaginary) = out.as_chunks_mut::<4>().0.split_at_mut(vectors);
                    for v in 0..vectors {
                        real[v] = added(added(real[v], cosines[i], x[v]), -sines[i], y[v]);
                        imaginary[v] = added(added(imaginary[v], cosines[i], y[v]), sines[i], x[v]);
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn added<const N: usize>(mut sum: [f64; N], factor: f64, term: [f64; N]) -> [f64; N] {
    for i in 0..N {
        sum[i] = factor.mul_add(term[i], sum[i]);
    }
    sum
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
            .add_values(&u, &mut out);
            let mut worst = 0.0f64;
            for (u, row) in u.iter().zip(out.chunks(88)) {
                for (i, k) in k.iter().enumerate() {
                    worst = worst
                        .max((Complex64::new(row[i], row[44 + i]) - Complex64::cis(k * u)).norm());
                }
            }
            // The nodes at the very ends lose most, and no rule has all its weight there.
            assert!(worst < 10.0 * (-digits).exp(), "{digits}: {worst:e}");
        }
    }
}
