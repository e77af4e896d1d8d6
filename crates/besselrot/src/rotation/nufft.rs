//! S(u) = Σ weight × e^(iku) at any u in a range: the non-uniform FFT of type 3.
//!
//! With its carrier e^(i k_mid u) removed, S is band-limited. It is tabulated at even steps in u, by
//! spreading the nodes onto an even grid and one FFT for each channel, and then interpolated.

use super::fft::{Fft, pack, unpack};
use super::kernel::{BATCH, Kernel};
use super::planes::{DEPTH, Planes, complex};
use super::stencils::{Stencils, batch_of};
use besselrot_kernels::{Vector, is_wide, sin_cos, vectorize, with_simd};
use num_complex::Complex64;
use pulp::Simd;
use std::f64::consts::{FRAC_PI_2, TAU};

/// Rows beyond the kernel's reach on each side of a grid, for the rounding of the places.
const SPARE_ROWS: usize = 2;

pub(super) struct Nufft {
    kernel: &'static Kernel,
    fft: Fft,
    /// The nodes, on the places from −`half_length` to `half_length` of a grid with the FFT's
    /// length to a turn.
    nodes: Points,
    half_length: usize,
    middle_k: f64,
    middle_u: f64,
    /// The step in u, and the number of them on each side of the middle.
    step: f64,
    steps: usize,
    /// What undoes the spreading, at each step.
    corrections: Vec<f64>,
}

/// Nodes or frequencies among the rows of a grid, each with a complex factor.
pub(super) struct Points {
    stencils: Stencils,
    phases: Vec<[f64; 2]>,
}

impl Points {
    /// `locate` turns each point into its place and its factor, and must be `#[inline(always)]`.
    fn new(
        kernel: &Kernel,
        points: &[f64],
        gains: &[f64],
        locate: impl Fn(f64) -> (f64, [f64; 2]),
    ) -> Self {
        let (mut places, mut phases) = (points.to_vec(), vec![[0.0; 2]; points.len()]);
        vectorize(
            #[inline(always)]
            || {
                for (place, phase) in places.iter_mut().zip(&mut phases) {
                    (*place, *phase) = locate(*place);
                }
            },
        );
        Self {
            stencils: Stencils::new(kernel, &places, gains),
            phases,
        }
    }

    /// Adds the next `G` planes of a table at these points to those of the sums, from the `first` row.
    #[inline(always)]
    fn read<'a, S: Simd, const G: usize>(
        &self,
        simd: S,
        planes: &mut impl Iterator<Item = (&'a [Vector], &'a mut [Vector])>,
        first: usize,
    ) {
        let mut tables: [&[Vector]; G] = [&[]; G];
        let mut sums: [&mut [Vector]; G] = std::array::from_fn(|_| Default::default());
        for (g, (table, out)) in (0..G).zip(planes) {
            (tables[g], sums[g]) = (table, &mut out[first..][..self.phases.len()]);
        }
        self.stencils.gather(
            simd,
            tables,
            #[inline(always)]
            |i, values| {
                for g in 0..G {
                    sums[g][i] = sums[g][i].add(simd, turned(simd, values[g], self.phases[i]));
                }
            },
        );
    }

    pub fn bytes(&self) -> usize {
        self.stencils.bytes() + size_of_val(&self.phases[..])
    }
}

impl Nufft {
    /// For the rising nodes `k`, and frequencies in this range.
    pub fn new(kernel: &'static Kernel, k: &[f64], (least, most): (f64, f64)) -> Self {
        let (half, margin) = (0.5 * (most - least), kernel.width / 2 + SPARE_ROWS);
        let (middle_k, middle_u) = (k[0].midpoint(k[k.len() - 1]), least + half);
        // Both sides are sampled at twice their Nyquist rate, as the kernel needs.
        let step = (FRAC_PI_2 / (0.5 * (k[k.len() - 1] - k[0]))).min(half);
        let steps = (half / step) as usize + margin;
        let fft = Fft::of_at_least(4 * steps);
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
        let nodes = Points::new(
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
            half_length,
            middle_k,
            middle_u,
            step,
            steps,
            corrections,
        }
    }

    /// These frequencies among the table's rows.
    pub fn locate(&self, u: &[f64]) -> Points {
        let density = 1.0 / self.step;
        Points::new(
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

    /// A table of zeros for so many channels.
    pub fn zeros(&self, channels: usize) -> Planes {
        Planes::zeros(channels, 2 * self.steps + 1)
    }

    /// The table of these weights, which are indexed [channel][node].
    pub fn tabulate(&self, weights: &[f64]) -> Planes {
        let (Points { stencils, phases }, count) = (&self.nodes, self.nodes.phases.len());
        let mut table = self.zeros(weights.len() / count);
        self.fft.with_scratch(2 * self.half_length + 1, |scratch| {
            for (plane, weights) in table.iter_mut().zip(weights.chunks(DEPTH * count)) {
                // The last channel is repeated to fill the plane.
                let last = weights.len() - count;
                let rows: [&[f64]; DEPTH] =
                    std::array::from_fn(|i| &weights[last.min(i * count)..][..count]);
                scratch.grid.fill(Vector::ZERO);
                with_simd!(|simd| stencils.spread(
                    simd,
                    scratch.grid,
                    #[inline(always)]
                    |batch| {
                        let (phases, mut terms) = (batch_of(phases, batch), [Vector::ZERO; BATCH]);
                        let (a, b) = (batch_of(rows[0], batch), batch_of(rows[1], batch));
                        let (c, d) = (batch_of(rows[2], batch), batch_of(rows[3], batch));
                        for (i, [cos, sin]) in phases.into_iter().enumerate() {
                            terms[i] = Vector([a[i], a[i], b[i], b[i], c[i], c[i], d[i], d[i]])
                                .times(simd, Vector([cos, sin, cos, sin, cos, sin, cos, sin]));
                        }
                        terms
                    }
                ));
                wrap(scratch.grid, &mut scratch.lines);
                scratch.transform(weights.len() / count);
                unwrap(&scratch.lines, plane);
            }
        });
        table
    }

    /// Adds the real part of the transpose of [`tabulate`](Self::tabulate) to `weights`. An FFT's
    /// matrix is symmetric, so it is its own transpose.
    pub fn tabulate_transposed(&self, table: &Planes, weights: &mut [f64]) {
        let (Points { stencils, phases }, count) = (&self.nodes, self.nodes.phases.len());
        self.fft.with_scratch(2 * self.half_length + 1, |scratch| {
            for (plane, weights) in table.iter().zip(weights.chunks_mut(DEPTH * count)) {
                let channels = weights.len() / count;
                wrap(plane, &mut scratch.lines);
                scratch.transform(channels);
                unwrap(&scratch.lines, scratch.grid);
                with_simd!(|simd| stencils.gather(
                    simd,
                    [&*scratch.grid],
                    #[inline(always)]
                    |node, [values]| {
                        let values = turned(simd, values, phases[node]);
                        for (channel, value) in (0..channels).zip(complex(&values)) {
                            weights[channel * count + node] += value.re;
                        }
                    }
                ));
            }
        });
    }

    /// Adds S at these frequencies to the rows of `out` from the `first` on.
    pub fn add_values(&self, table: &Planes, u: &Points, first: usize, out: &mut Planes) {
        with_simd!(|simd| {
            let mut planes = table.iter().zip(out.iter_mut());
            // One plane's sums alone would leave wide registers waiting on one another.
            loop {
                match planes.len() {
                    0 => break,
                    2 | 4 if is_wide(simd) => u.read::<_, 2>(simd, &mut planes, first),
                    3.. if is_wide(simd) => u.read::<_, 3>(simd, &mut planes, first),
                    _ => u.read::<_, 1>(simd, &mut planes, first),
                }
            }
        });
    }

    /// The transpose of [`add_values`](Self::add_values).
    pub fn add_transposed(&self, table: &mut Planes, u: &Points, first: usize, by: &Planes) {
        with_simd!(|simd| {
            for (table, by) in table.iter_mut().zip(by.iter()) {
                u.stencils.spread(
                    simd,
                    table,
                    #[inline(always)]
                    |batch| {
                        let mut terms = batch_of(&by[first..][..u.phases.len()], batch);
                        for (term, phase) in terms.iter_mut().zip(batch_of(&u.phases, batch)) {
                            *term = turned(simd, *term, phase);
                        }
                        terms
                    },
                );
            }
        });
    }
}

/// Sets the lines to these rows, whose middle one is at the place 0, and to zeros elsewhere.
fn wrap(rows: &[Vector], lines: &mut [&mut [Complex64]; DEPTH]) {
    let ((below, above), size) = (rows.split_at(rows.len() / 2), lines[0].len());
    // On the shortest FFTs the two ends overlap.
    let (overlap, below) = below.split_at(rows.len().saturating_sub(size));
    unpack(above, lines, 0);
    unpack(below, lines, size - below.len());
    for (channel, line) in lines.iter_mut().enumerate() {
        line[above.len()..size - below.len()].fill(Complex64::ZERO);
        let points = line[above.len() - overlap.len()..].iter_mut().zip(overlap);
        points.for_each(|(point, row)| *point += complex(row)[channel]);
    }
}

/// The transpose.
fn unwrap(lines: &[&mut [Complex64]; DEPTH], rows: &mut [Vector]) {
    let (below, above) = rows.split_at_mut(rows.len() / 2);
    pack(lines, lines[0].len() - below.len(), below);
    pack(lines, 0, above);
}

/// Four complex numbers times one.
#[inline(always)]
fn turned<S: Simd>(simd: S, values: Vector, [cos, sin]: [f64; 2]) -> Vector {
    let signs = Vector([-1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0]);
    let across = Vector::splat(sin).times(simd, signs);
    (values.times(simd, Vector::splat(cos))).plus(simd, across, values.swap_pairs())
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
            let mut out = Planes::zeros(k.len(), u.len());
            let nufft = Nufft::new(Kernel::with_efolds(efolds).unwrap(), &k, (0.5, 2.0));
            nufft.add_values(&nufft.tabulate(&identity), &nufft.locate(&u), 0, &mut out);
            let mut worst = 0.0f64;
            for (row, u) in u.iter().enumerate() {
                for (value, k) in out.row(row).zip(&k) {
                    worst = worst.max((value - Complex64::cis(k * u)).norm());
                }
            }
            // The nodes at the very ends lose most, and no rule has all its weight there.
            assert!(worst < 10.0 * (-efolds).exp(), "{efolds}: {worst:e}");
        }
    }
}
