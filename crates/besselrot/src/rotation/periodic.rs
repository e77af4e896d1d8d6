//! Σ weight × t^P Lₙ(t) e^(iku) where every u is a whole multiple of one unit: the non-uniform FFT
//! of type 1.
//!
//! Such waves all have the period 2π/unit in k. So a rule of any length is wrapped onto a grid of one
//! period, and an FFT gives the multiples themselves. What is spread is real, so that one complex
//! FFT serves two channels.

use super::fft::{Fft, pack, unpack};
use super::kernel::{BATCH, Kernel};
use super::planes::Planes;
use super::stencils::{Stencils, batch_of};
use besselrot_kernels::{LANES, Vector, vectorize, with_simd};
use num_complex::Complex64;
use std::f64::consts::TAU;
use std::ops::{Range, RangeInclusive};

/// The points of the grid for each multiple: twice the Nyquist rate, as the kernel needs.
const OVERSAMPLING: usize = 4;
/// The rows on each side of a period into which the widest kernel can reach.
const MARGIN: usize = LANES + 1;

/// Its table has a row for each multiple.
pub(super) struct Periodic {
    fft: Fft,
    /// The nodes among the rows of a period and its margins.
    nodes: Stencils,
    /// t^P Lₙ(t), indexed [vector of n][node].
    basis: Vec<Vector>,
    /// The number of nodes tₙ.
    envelope_nodes: usize,
    unit: f64,
    /// The least multiple, and half of what undoes the spreading at each from there on.
    first: usize,
    corrections: Vec<f64>,
    width: usize,
}

impl Periodic {
    /// The points of the FFT for multiples up to `most`, before they are rounded up.
    pub fn points(most: f64) -> f64 {
        (OVERSAMPLING as f64 * most).max(2.0 * MARGIN as f64)
    }

    /// For the nodes `k` with this `basis`, which is indexed [n][node], and these multiples of `unit`.
    pub fn new(
        kernel: &Kernel,
        (k, basis): (&[f64], &[f64]),
        unit: f64,
        multiples: RangeInclusive<usize>,
    ) -> Self {
        let fft = Fft::of_at_least(Self::points(*multiples.end() as f64) as usize);
        let (size, first) = (fft.len() as f64, *multiples.start());
        let mut corrections: Vec<f64> = multiples.map(|m| TAU * m as f64 / size).collect();
        let (mut places, rate) = (k.to_vec(), unit / TAU);
        vectorize(
            #[inline(always)]
            || {
                (corrections.iter_mut()).for_each(|theta| *theta = 0.5 * kernel.correction(*theta));
                for place in &mut places {
                    let turns = *place * rate;
                    *place = (turns - turns.floor()).mul_add(size, MARGIN as f64);
                }
            },
        );
        let envelope_nodes = basis.len() / k.len();
        let mut by_node = vec![Vector::ZERO; k.len() * envelope_nodes.div_ceil(LANES)];
        for (n, values) in basis.chunks(k.len()).enumerate() {
            let nodes = by_node[n / LANES * k.len()..].iter_mut().zip(values);
            nodes.for_each(|(vector, value)| vector.0[n % LANES] = *value);
        }
        let nodes = Stencils::new(kernel, &places, &[]);
        Self {
            fft,
            nodes,
            basis: by_node,
            envelope_nodes,
            unit,
            first,
            corrections,
            width: kernel.width,
        }
    }

    pub fn bytes(&self) -> usize {
        self.nodes.bytes() + size_of_val(&self.basis[..]) + size_of_val(&self.corrections[..])
    }

    /// A count of the operations in the table of so many densities.
    pub fn operations(&self, densities: usize) -> f64 {
        let size = self.fft.len();
        let transforms = 5 * size * size.ilog2() as usize * self.envelope_nodes.div_ceil(2);
        (densities * (2 * LANES * self.width * self.basis.len() + transforms)) as f64
    }

    /// A table of zeros for so many densities.
    pub fn zeros(&self, densities: usize) -> Planes {
        Planes::zeros(densities * self.envelope_nodes, self.corrections.len())
    }

    /// The table of each density's weights.
    pub fn tabulate(&self, weights: &[Vec<f64>]) -> Planes {
        let (size, mut table) = (self.fft.len(), self.zeros(weights.len()));
        self.fft.with_scratch(size + 2 * MARGIN, |scratch| {
            for (density, channels, basis) in self.parts(weights.len()) {
                let (grid, weights) = (&mut *scratch.grid, &weights[density][..basis.len()]);
                with_simd!(|simd| {
                    grid.fill(Vector::ZERO);
                    self.nodes.spread(
                        simd,
                        grid,
                        #[inline(always)]
                        |batch| {
                            let (mut terms, weights) =
                                (batch_of(basis, batch), batch_of(weights, batch));
                            for i in 0..BATCH {
                                terms[i] = terms[i].times(simd, Vector::splat(weights[i]));
                            }
                            terms
                        },
                    );
                    for (outside, inside) in margins(size) {
                        grid[inside] = grid[inside].add(simd, grid[outside]);
                    }
                });
                unpack(&grid[MARGIN..][..size], &mut scratch.lines, 0);
                scratch.transform(channels.len().div_ceil(2));
                for (i, channel) in channels.enumerate() {
                    let line = &*scratch.lines[i / 2];
                    for (value, ([up, down], half)) in
                        table.channel_mut(channel, 0).zip(self.bins())
                    {
                        let (up, down) = (line[up], line[down].conj());
                        *value = match i % 2 {
                            0 => (up + down) * half,
                            _ => Complex64::new(up.im - down.im, down.re - up.re) * half,
                        };
                    }
                }
            }
        });
        table
    }

    /// Adds the real part of the transpose of [`tabulate`](Self::tabulate) to each density's weights.
    pub fn tabulate_transposed(&self, table: &Planes, weights: &mut [Vec<f64>]) {
        let size = self.fft.len();
        self.fft.with_scratch(size + 2 * MARGIN, |scratch| {
            for (density, channels, basis) in self.parts(weights.len()) {
                (scratch.lines.iter_mut()).for_each(|line| line.fill(Complex64::ZERO));
                for (i, channel) in channels.clone().enumerate() {
                    let (line, part) = (
                        &mut *scratch.lines[i / 2],
                        [Complex64::ONE, Complex64::I][i % 2],
                    );
                    for (by, ([up, down], half)) in table.channel(channel, 0).zip(self.bins()) {
                        line[up] += by * half * part;
                        line[down] += by.conj() * half * part;
                    }
                }
                scratch.transform(channels.len().div_ceil(2));
                let (grid, weights) = (&mut *scratch.grid, &mut weights[density]);
                pack(&scratch.lines, 0, &mut grid[MARGIN..][..size]);
                margins(size).for_each(|(outside, inside)| grid[outside] = grid[inside]);
                with_simd!(|simd| self.nodes.gather(
                    simd,
                    [&*grid],
                    #[inline(always)]
                    |node, [values]| weights[node] += values.times(simd, basis[node]).total()
                ));
            }
        });
    }

    /// Adds the table at these frequencies to the rows of `out` from the `first` on.
    pub fn add_values(&self, table: &Planes, u: &[f64], first: usize, out: &mut Planes) {
        let rows = self.rows(u);
        with_simd!(|simd| {
            for (table, out) in table.iter().zip(out.iter_mut()) {
                for (out, row) in out[first..].iter_mut().zip(&rows) {
                    *out = out.add(simd, table[*row]);
                }
            }
        });
    }

    /// The transpose of [`add_values`](Self::add_values).
    pub fn add_transposed(&self, table: &mut Planes, u: &[f64], first: usize, by: &Planes) {
        let rows = self.rows(u);
        with_simd!(|simd| {
            for (table, by) in table.iter_mut().zip(by.iter()) {
                for (by, row) in by[first..].iter().zip(&rows) {
                    table[*row] = table[*row].add(simd, *by);
                }
            }
        });
    }

    /// What is spread at once: a density, up to a vector of its channels, and their basis.
    fn parts(&self, densities: usize) -> impl Iterator<Item = (usize, Range<usize>, &[Vector])> {
        let each = self.envelope_nodes;
        let bases = self.basis.chunks(self.basis.len() / each.div_ceil(LANES));
        (0..densities).flat_map(move |density| {
            let firsts = (density * each..).step_by(LANES);
            let channels =
                firsts.map(move |first| first..(first + LANES).min((density + 1) * each));
            (channels.zip(bases.clone())).map(move |(channels, basis)| (density, channels, basis))
        })
    }

    /// For each row of the table: the FFT's points at its multiple and at minus that, and its correction.
    #[inline(always)]
    fn bins(&self) -> impl Iterator<Item = ([usize; 2], f64)> {
        let size = self.fft.len();
        let points = move |m: usize| [m, if m == 0 { 0 } else { size - m }];
        ((self.first..).map(points)).zip(self.corrections.iter().copied())
    }

    /// The rows of the table for these frequencies.
    fn rows(&self, u: &[f64]) -> Vec<usize> {
        let density = 1.0 / self.unit;
        let row = |u: &f64| (u * density + 0.5) as u32 as usize - self.first;
        u.iter().map(row).collect()
    }
}

/// Each row of the margins of a period of this size, and the one a period away.
#[inline(always)]
fn margins(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..MARGIN).flat_map(move |i| [(i, i + size), (i + MARGIN + size, i + MARGIN)])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gives_the_plain_sums_over_many_periods_and_so_does_its_transpose() {
        let k: Vec<f64> = (0..83).map(|i| 0.011 * f64::from(i * i)).collect();
        let draw = |i: usize| (i * i % 17) as f64 / 8.0 - 1.0;
        for (nodes, multiples, efolds) in [(1, 0..=0, 30.0), (5, 0..=3, 8.0), (19, 11..=47, 24.0)] {
            let basis: Vec<f64> = (0..nodes * k.len()).map(draw).collect();
            let weights: Vec<Vec<f64>> = [1, 5].map(|i| (i..i + 83).map(draw).collect()).into();
            let u: Vec<f64> = multiples.clone().map(|m| 0.7 * m as f64).collect();
            let kernel = Kernel::with_efolds(efolds).unwrap();
            let periodic = Periodic::new(kernel, (&k, &basis), 0.7, multiples);
            let (mut found, mut by) = (periodic.zeros(2), periodic.zeros(2));
            periodic.add_values(&periodic.tabulate(&weights), &u, 0, &mut found);
            for (i, by) in by.iter_mut().flatten().enumerate() {
                by.0 = std::array::from_fn(|lane| draw(i + 3 * lane));
            }
            let mut table = periodic.zeros(2);
            periodic.add_transposed(&mut table, &u, 0, &by);
            let (mut gradient, mut exact) = (vec![vec![0.0; 83]; 2], [[0.0; 83]; 2]);
            periodic.tabulate_transposed(&table, &mut gradient);
            let limit = 83.0 * (-efolds).exp();
            for channel in 0..2 * nodes {
                let (density, basis) = (channel / nodes, &basis[channel % nodes * 83..]);
                let rows = found.channel(channel, 0).zip(by.channel(channel, 0));
                for (u, (found, by)) in u.iter().zip(rows) {
                    let mut sum = Complex64::ZERO;
                    for (i, k) in k.iter().enumerate() {
                        let wave = basis[i] * Complex64::cis(k * u);
                        sum += weights[density][i] * wave;
                        exact[density][i] += (by * wave).re;
                    }
                    assert!((found - sum).norm() < limit, "{nodes}: {u}, {channel}");
                }
            }
            for (found, exact) in gradient.concat().iter().zip(exact.as_flattened()) {
                assert!(
                    (found - exact).abs() < limit,
                    "{nodes}: {found} for {exact}"
                );
            }
        }
    }
}
