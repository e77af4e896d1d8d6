//! The sum at each point: Σₙ Re(Bₙ Σ_signs Aₙ Wₙ(u)), with B the envelope of the inner factor and A
//! the product of the others', conjugated where their radii are subtracted.

use super::Band;
use super::frequencies::{Frequencies, Radii, sign};
use super::transform::{Transform, Values};
use crate::axis::{Span, advance};
use crate::block::Sums;
use crate::explanation::Note;
use crate::factors::{LANES, Layer, layers, wave_power};
use crate::job::Job;
use crate::kernels::vectorize;
use crate::profile::Needs;
use crate::quadrature::Lagrange;
use besselrot_problem::Result;
use num_complex::Complex64;
use std::ops::Range;

/// The values of transforms held at once off a lattice, which stay in the second cache.
const HELD_VALUES: usize = 1 << 15;

/// Adds the integral over the band.
pub(crate) fn add(
    job: &Job,
    needs: &Needs,
    spans: &[Span],
    band: &Band,
    sums: &mut Sums,
    note: &mut Note,
) -> Result<()> {
    let lagrange = Lagrange::new(band.lo / band.hi, 1.0, band.nodes);
    let waves = |axis: usize| {
        let (family, cells) = (
            &job.families[axis],
            job.axes[axis].cells(&sums.ranges[axis]),
        );
        note.operations +=
            (cells.len() * band.nodes) as f64 * (10.0 + 6.0 * f64::from(family.top()));
        layers(
            family,
            &cells,
            wave_power(&spans[axis]),
            band.lo,
            &lagrange.nodes,
        )
    };
    let waves: Vec<Vec<Layer>> = (0..spans.len()).map(waves).collect();
    let mut transform = Transform::new(
        job,
        needs,
        band,
        &lagrange,
        spans.iter().map(|span| span.hi).sum(),
    );
    let row_cells = sums.row_cells();
    let shape: Vec<usize> = waves.iter().map(Vec::len).collect();
    let mut choice = vec![0; shape.len()];
    loop {
        let inner = &waves[sums.inner][choice[sums.inner]];
        let outer: Vec<&Layer> = sums
            .outer
            .iter()
            .map(|axis| &waves[*axis][choice[*axis]])
            .collect();
        let radii = Radii::new(
            &inner.radii,
            outer.iter().map(|layer| &layer.radii[..]).collect(),
        );
        let terms = Terms {
            job,
            inner,
            outer: &outer,
            signs: &radii.signs,
            row_cells: &row_cells,
            nodes: band.nodes,
        };
        if let Some(lattice) = radii.lattice(&row_cells, sums.rows, job.tol) {
            terms.add(
                0..sums.rows,
                &lattice,
                transform.at(&lattice.u, 1.0, note)?,
                sums,
            );
        } else {
            note.scattered = true;
            let each = 2 * band.nodes * job.sources.len() * radii.signs.len() * sums.columns();
            let batch = (HELD_VALUES / each).max(1);
            for first in (0..sums.rows).step_by(batch) {
                let rows = first..sums.rows.min(first + batch);
                let wanted = radii.scattered(&row_cells[first * outer.len()..], rows.len());
                let repeats = (sums.rows - first) as f64 / rows.len() as f64;
                terms.add(rows, &wanted, transform.at(&wanted.u, repeats, note)?, sums);
            }
        }
        note.operations +=
            (job.outputs() * sums.rows * sums.stride * band.nodes * (8 * radii.signs.len() + 4))
                as f64;
        if !advance(&mut choice, &shape) {
            return Ok(());
        }
    }
}

/// One wave of each factor.
struct Terms<'a> {
    job: &'a Job,
    inner: &'a Layer,
    outer: &'a [&'a Layer],
    signs: &'a [u32],
    row_cells: &'a [usize],
    nodes: usize,
}

impl Terms<'_> {
    fn add(&self, rows: Range<usize>, frequencies: &Frequencies, values: &Values, sums: &mut Sums) {
        let (job, stride) = (self.job, sums.stride);
        let mut amplitudes = vec![Complex64::ZERO; self.signs.len()];
        vectorize(
            #[inline(always)]
            || {
                for product in 0..job.products.len() {
                    let first = |axis: usize| job.families[axis].members[product] * self.nodes;
                    let (inner, outer) = (
                        first(sums.inner),
                        sums.outer
                            .iter()
                            .map(|axis| first(*axis))
                            .collect::<Vec<_>>(),
                    );
                    for (row, starts) in rows
                        .clone()
                        .zip(frequencies.starts.chunks(self.signs.len()))
                    {
                        for node in 0..self.nodes {
                            self.amplitudes(&outer, row, node, &mut amplitudes);
                            let envelope = [&self.inner.real, &self.inner.imaginary]
                                .map(|part| &part[(inner + node) * stride..][..stride]);
                            for source in 0..job.sources.len() {
                                let sum = &mut sums
                                    .rows_from(source * job.products.len() + product, row)
                                    [..stride];
                                let parts = values.parts(source * self.nodes + node);
                                match starts.len() {
                                    1 => add_waves::<1>(sum, envelope, &amplitudes, starts, parts),
                                    2 => add_waves::<2>(sum, envelope, &amplitudes, starts, parts),
                                    _ => add_waves::<4>(sum, envelope, &amplitudes, starts, parts),
                                }
                            }
                        }
                    }
                }
            },
        );
    }

    /// A for each choice of signs. `firsts` are the rows at which this product's envelopes start.
    #[inline(always)]
    fn amplitudes(&self, firsts: &[usize], row: usize, node: usize, out: &mut [Complex64]) {
        out.fill(Complex64::from(1.0 / self.signs.len() as f64));
        let cells = &self.row_cells[row * self.outer.len()..];
        for (axis, ((layer, first), cell)) in self.outer.iter().zip(firsts).zip(cells).enumerate() {
            let at = (first + node) * layer.stride + cell;
            let (real, imaginary) = (layer.real[at], layer.imaginary[at]);
            for (amplitude, signs) in out.iter_mut().zip(self.signs) {
                *amplitude *= Complex64::new(real, sign(*signs, axis) * imaginary);
            }
        }
    }
}

/// `sum` += Re(envelope × Σ amplitude × transform), `WAVES` terms at a time.
#[inline(always)]
fn add_waves<const WAVES: usize>(
    sum: &mut [f64],
    envelope: [&[f64]; 2],
    amplitudes: &[Complex64],
    starts: &[usize],
    parts: [&[f64]; 2],
) {
    let sum = sum.as_chunks_mut::<LANES>().0;
    let count = sum.len();
    let [real, imaginary] = envelope.map(|part| &part.as_chunks::<LANES>().0[..count]);
    for (amplitudes, starts) in amplitudes
        .as_chunks::<WAVES>()
        .0
        .iter()
        .zip(starts.as_chunks::<WAVES>().0)
    {
        let mut waves: [[&[[f64; LANES]]; 2]; WAVES] = [[&[]; 2]; WAVES];
        for (wave, start) in waves.iter_mut().zip(starts) {
            *wave = [
                &parts[0][*start..].as_chunks().0[..count],
                &parts[1][*start..].as_chunks().0[..count],
            ];
        }
        let amplitudes = *amplitudes;
        for c in 0..count {
            let (mut x, mut y) = ([0.0; LANES], [0.0; LANES]);
            for (a, wave) in amplitudes.iter().zip(&waves) {
                let (p, q) = (wave[0][c], wave[1][c]);
                for i in 0..LANES {
                    x[i] = (-a.im).mul_add(q[i], a.re.mul_add(p[i], x[i]));
                    y[i] = a.im.mul_add(p[i], a.re.mul_add(q[i], y[i]));
                }
            }
            let (mut total, p, q) = (sum[c], real[c], imaginary[c]);
            for i in 0..LANES {
                total[i] = (-q[i]).mul_add(y[i], p[i].mul_add(x[i], total[i]));
            }
            sum[c] = total;
        }
    }
}
