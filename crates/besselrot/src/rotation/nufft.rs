//! S(u) = Σ weight × e^(iku) at any u in a range: the non-uniform FFT of type 3.
//!
//! With its carrier e^(i k_mid u) removed, S is band-limited. It is tabulated at even steps in u, by
//! spreading the nodes onto an even grid and one FFT for each channel, and then interpolated.

use super::kernel::Kernel;
use super::stencils::{Stencils, turned};
use super::values::padded_channels;
use crate::kernels::{LANES, Vector, sin_cos, vectorize, with_simd};
use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::cell::RefCell;
use std::f64::consts::{FRAC_PI_2, TAU};
use std::sync::Arc;

/// Rows beyond the kernel's reach on each side of a grid, for the rounding of the places.
const SPARE_ROWS: usize = 2;

/// The grid in k and the table in u are both indexed [place][padded channel][real, imaginary].
pub(super) struct Nufft {
    kernel: &'static Kernel,
    fft: Arc<dyn Fft<f64>>,
    /// The nodes, on the places from −`half_length` to `half_length` of a grid with the FFT's
    /// length to a turn.
    nodes: Stencils,
    count: usize,
    half_length: usize,
    middle_k: f64,
    middle_u: f64,
    /// The step in u, and the number of them on each side of the middle.
    step: f64,
    steps: usize,
    /// What undoes the spreading, at each step.
    corrections: Vec<f64>,
}

impl Nufft {
    /// For the rising nodes `k`, and frequencies in this range.
    pub fn new(kernel: &'static Kernel, k: &[f64], (least, most): (f64, f64)) -> Self {
        let (half, margin) = (0.5 * (most - least), kernel.width / 2 + SPARE_ROWS);
        let (middle_k, middle_u) = (k[0].midpoint(k[k.len() - 1]), least + half);
        // Both sides are sampled at twice their Nyquist rate, as the kernel needs.
        let step = (FRAC_PI_2 / (0.5 * (k[k.len() - 1] - k[0]))).min(half);
        let steps = (half / step) as usize + margin;
        let fft = fft_of_at_least(4 * steps);
        let (size, half_length) = (fft.len() as f64, fft.len() / 4 + margin);
        let mut corrections = vec![0.0; Stencils::padded(2 * steps + 1)];
        vectorize(
            #[inline(always)]
            || {
                for (p, correction) in (-(steps as i32)..).zip(&mut corrections[..=2 * steps]) {
                    *correction = kernel.correction(TAU * f64::from(p) / size);
                }
            },
        );
        let density = step * size / TAU;
        let nodes = Stencils::new(
            kernel,
            k,
            &[],
            #[inline(always)]
            |k| {
                let x = k - middle_k;
                let ((sin, cos), correction) = (sin_cos(x * middle_u), kernel.correction(x * step));
                (
                    x.mul_add(density, half_length as f64),
                    [cos * correction, sin * correction],
                )
            },
        );
        Self {
            kernel,
            fft,
            nodes,
            count: k.len(),
            half_length,
            middle_k,
            middle_u,
            step,
            steps,
            corrections,
        }
    }

    /// These frequencies among the table's rows.
    pub fn stencils(&self, u: &[f64]) -> Stencils {
        let density = 1.0 / self.step;
        Stencils::new(
            self.kernel,
            u,
            &self.corrections,
            #[inline(always)]
            |u| {
                let (sin, cos) = sin_cos(self.middle_k * u);
                (
                    (u - self.middle_u).mul_add(density, self.steps as f64),
                    [cos, sin],
                )
            },
        )
    }

    /// The kernel's.
    pub fn width(&self) -> usize {
        self.kernel.width
    }

    pub fn bytes(&self) -> usize {
        self.nodes.bytes() + size_of_val(&self.corrections[..])
    }

    /// The table of these weights, which are indexed [channel][node].
    pub fn tabulate(&self, weights: &[f64]) -> Vec<Vector> {
        let channels = weights.len() / self.count;
        let (width, vectors) = (padded_channels(channels), vectors(channels));
        let mut grid = vec![Vector::ZERO; (2 * self.half_length + 1) * vectors];
        with_simd!(|simd| self.nodes.spread(
            simd,
            &mut grid,
            vectors,
            #[inline(always)]
            |first, phases, terms| {
                for (channel, weights) in weights.chunks(self.count).enumerate() {
                    let rows = cast_slice_mut::<_, [f64; 2]>(terms).chunks_exact_mut(width);
                    for (row, (phase, weight)) in rows.zip(phases.iter().zip(&weights[first..])) {
                        row[channel] = [weight * phase[0], weight * phase[1]];
                    }
                }
            }
        ));
        self.transform(&grid, self.steps, channels)
    }

    /// Adds the real part of the transpose of [`tabulate`](Self::tabulate) to `weights`.
    pub fn tabulate_transposed(&self, table: &[Vector], weights: &mut [f64]) {
        let channels = weights.len() / self.count;
        let grid = self.transform(table, self.half_length, channels);
        with_simd!(|simd| self.nodes.gather(
            simd,
            &grid,
            vectors(channels),
            #[inline(always)]
            |node, vector, values| {
                for (channel, pair) in
                    (vector * LANES / 2..channels).zip(values.0.as_chunks::<2>().0)
                {
                    weights[channel * self.count + node] += pair[0];
                }
            }
        ));
    }

    /// Adds S at these frequencies to these rows of `out`, laid out as the table.
    pub fn add_values(&self, table: &[Vector], u: &Stencils, rows: &[usize], out: &mut [f64]) {
        let vectors = table.len() / (2 * self.steps + 1);
        with_simd!(|simd| u.gather(
            simd,
            table,
            vectors,
            #[inline(always)]
            |point, vector, values| {
                let at = (rows[point] * vectors + vector) * LANES;
                Vector::load(out, at).add(simd, values).store(out, at);
            }
        ));
    }

    /// The transpose of [`add_values`](Self::add_values). An empty table is zeros.
    pub fn add_transposed(
        &self,
        table: &mut Vec<Vector>,
        channels: usize,
        u: &Stencils,
        rows: &[usize],
        by: &[f64],
    ) {
        let vectors = vectors(channels);
        table.resize((2 * self.steps + 1) * vectors, Vector::ZERO);
        with_simd!(|simd| u.spread(
            simd,
            table,
            vectors,
            #[inline(always)]
            |first, phases, terms| {
                for (terms, (phase, row)) in terms
                    .chunks_exact_mut(vectors)
                    .zip(phases.iter().zip(&rows[first..]))
                {
                    for (v, term) in terms.iter_mut().enumerate() {
                        *term = turned(simd, Vector::load(by, (row * vectors + v) * LANES), *phase);
                    }
                }
            }
        ));
    }

    /// The FFT of each channel, from places about 0 to the places from −`half_length` to
    /// `half_length`. Its matrix is symmetric, so it is its own transpose.
    fn transform(&self, from: &[Vector], half_length: usize, channels: usize) -> Vec<Vector> {
        let (size, width) = (self.fft.len(), padded_channels(channels));
        let mut to = vec![Vector::ZERO; (2 * half_length + 1) * vectors(channels)];
        let mut memory = vec![Complex64::ZERO; size + self.fft.get_inplace_scratch_len()];
        let (buffer, scratch) = memory.split_at_mut(size);
        let from: &[[f64; 2]] = cast_slice(from);
        let (below, above) = from.split_at(from.len() / width / 2 * width);
        for channel in 0..channels {
            let value = |row: &[[f64; 2]]| Complex64::new(row[channel][0], row[channel][1]);
            for (place, row) in buffer.iter_mut().zip(above.chunks_exact(width)) {
                *place = value(row);
            }
            buffer[above.len() / width..].fill(Complex64::ZERO);
            let wrapped = buffer[size - below.len() / width..].iter_mut();
            (wrapped.zip(below.chunks_exact(width))).for_each(|(place, row)| *place += value(row));
            self.fft.process_with_scratch(buffer, scratch);
            let (below, above) =
                cast_slice_mut::<_, [f64; 2]>(&mut to).split_at_mut(half_length * width);
            for (rows, values) in [(below, &buffer[size - half_length..]), (above, &*buffer)] {
                for (row, value) in rows.chunks_exact_mut(width).zip(values) {
                    row[channel] = [value.re, value.im];
                }
            }
        }
        to
    }
}

/// In a row of so many channels.
fn vectors(channels: usize) -> usize {
    2 * padded_channels(channels) / LANES
}

/// An inverse FFT of 2ⁿ times 1, 3, 5 or 9 points. So few sizes are cheap to keep.
fn fft_of_at_least(points: usize) -> Arc<dyn Fft<f64>> {
    thread_local! {
        static PLANNER: RefCell<FftPlanner<f64>> = RefCell::new(FftPlanner::new());
    }
    let power = points.next_power_of_two();
    let sizes = [9, 10, 12].map(|sixteenths| power / 16 * sixteenths);
    let size = sizes
        .into_iter()
        .find(|size| *size >= points)
        .unwrap_or(power);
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
        for efolds in (0..=32).map(f64::from) {
            let mut out = vec![0.0; 88 * u.len()];
            let nufft = Nufft::new(Kernel::with_efolds(efolds).unwrap(), &k, (0.5, 2.0));
            let rows: Vec<usize> = (0..u.len()).collect();
            nufft.add_values(
                &nufft.tabulate(&identity),
                &nufft.stencils(&u),
                &rows,
                &mut out,
            );
            let mut worst = 0.0f64;
            for (u, row) in u.iter().zip(out.chunks(88)) {
                for (i, k) in k.iter().enumerate() {
                    worst = worst.max(
                        (Complex64::new(row[2 * i], row[2 * i + 1]) - Complex64::cis(k * u)).norm(),
                    );
                }
            }
            // The nodes at the very ends lose most, and no rule has all its weight there.
            assert!(worst < 10.0 * (-efolds).exp(), "{efolds}: {worst:e}");
        }
    }
}
