//! The sum at each point: Σₙ Re(Bₙ Σ_signs Aₙ Wₙ(u)), with B the envelope of the inner factor and A
//! the product of the others', conjugated where their radii are subtracted.

use super::Band;
use super::frequencies::{Frequencies, Latitude, Radii, sign};
use super::transform::{Transform, Values};
use crate::axis::{Span, advance};
use crate::block::Sums;
use crate::explanation::Note;
use crate::factors::{Layer, layers, wave_power};
use crate::job::Job;
use crate::kernels::{LANES, Vector, with_simd};
use crate::profile::{Needs, budget};
use crate::quadrature::Lagrange;
use crate::stages::Stage;
use besselrot_problem::Result;
use pulp::Simd;
use std::ops::Range;

/// The values of transforms held at once off a lattice, which stay in the second cache.
const HELD_VALUES: usize = 1 << 15;
/// Rows taken together, so that the stretch of a lattice that they read stays in the first cache.
const TILE: usize = 4 * LANES;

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
    let holders = sums.holders(job);
    let waves = |axis: usize| {
        if holders[axis] != axis {
            return Vec::new();
        }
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
    let held: Vec<Vec<Layer>> = (0..spans.len()).map(waves).collect();
    let waves: Vec<&[Layer]> = holders.iter().map(|axis| &held[*axis][..]).collect();
    note.lap(Stage::Assembly);
    let mut transform = Transform::new(
        job,
        needs,
        band,
        &lagrange,
        spans.iter().map(|span| span.hi).sum(),
    );
    let (row_cells, latitude) = (sums.row_cells(), latitude(job, needs, spans, band));
    let shape: Vec<usize> = waves.iter().map(|layers| layers.len()).collect();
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
            latitude,
        );
        let terms = Terms {
            job,
            inner,
            outer: &outer,
            signs: &radii.signs,
            row_cells: &row_cells,
            nodes: band.nodes,
        };
        if let Some(lattice) = radii.lattice(&row_cells, sums.rows) {
            terms.add(
                0..sums.rows,
                &lattice,
                transform.at(&lattice.u, 1.0, note)?,
                sums,
            );
            note.lap(Stage::Assembly);
        } else {
            note.scattered = true;
            let each = 2 * band.nodes * job.sources.len() * radii.signs.len() * sums.columns();
            let batch = (HELD_VALUES / each).max(1);
            for first in (0..sums.rows).step_by(batch) {
                let rows = first..sums.rows.min(first + batch);
                let wanted = radii.scattered(
                    &row_cells[first * outer.len()..],
                    rows.len(),
                    sums.first_column(&row_cells, &rows),
                );
                let repeats = (sums.rows - first) as f64 / rows.len() as f64;
                terms.add(rows, &wanted, transform.at(&wanted.u, repeats, note)?, sums);
                note.lap(Stage::Assembly);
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

fn latitude(job: &Job, needs: &Needs, spans: &[Span], band: &Band) -> Latitude {
    let levels = job.levels.within(band.lo, band.hi);
    // A bound on |df/du|, in units of tol × scale.
    let slope: f64 = levels
        .map(|i| needs.levels[i].importance * job.levels.levels[i].hi)
        .sum();
    let lengths = spans
        .iter()
        .filter(|span| span.hi > 0.0)
        .map(|span| span.narrowest.unwrap_or(span.lo));
    let open = needs.open_high && band.hi.is_infinite();
    Latitude {
        absolute: budget::SHIFT / slope,
        relative: budget::SHIFT * job.tol,
        resonant: if open {
            budget::SHIFT * job.tol * lengths.fold(f64::INFINITY, f64::min)
        } else {
            0.0
        },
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

/// A of each row in a tile: [real, imaginary].
type Amplitudes = [[Vector; TILE / LANES]; 2];

impl Terms<'_> {
    fn add(&self, rows: Range<usize>, frequencies: &Frequencies, values: &Values, sums: &mut Sums) {
        let (job, stride, signs) = (self.job, sums.stride, self.signs.len());
        let mut amplitudes = vec![[[Vector::ZERO; TILE / LANES]; 2]; self.nodes * signs];
        with_simd!(|simd| {
            for product in 0..job.products.len() {
                let first = job.families[sums.inner].members[product] * self.nodes * stride;
                let envelopes = [&self.inner.real[first..], &self.inner.imaginary[first..]];
                for (top, starts) in rows
                    .clone()
                    .step_by(TILE)
                    .zip(frequencies.starts.chunks(TILE * signs))
                {
                    let rows = top..rows.end.min(top + TILE);
                    let column = sums.first_column(self.row_cells, &rows);
                    self.fill(simd, &sums.outer, product, rows, &mut amplitudes);
                    for source in 0..job.sources.len() {
                        let (transforms, length) = values.channels_from(source * self.nodes);
                        let tile = Tile {
                            amplitudes: &amplitudes,
                            starts,
                            skipped: frequencies.skipped,
                            envelopes,
                            stride,
                            transforms,
                            length,
                        };
                        let sums = sums.rows_from(source * job.products.len() + product, top);
                        match signs {
                            1 => tile.add(simd, 1, column, sums),
                            2 => tile.add(simd, 2, column, sums),
                            4 => tile.add(simd, 4, column, sums),
                            _ => tile.add(simd, signs, column, sums),
                        }
                    }
                }
            }
        });
    }

    /// A for these rows, indexed [node][choice of signs].
    #[inline(always)]
    fn fill<S: Simd>(
        &self,
        simd: S,
        axes: &[usize],
        product: usize,
        rows: Range<usize>,
        out: &mut [Amplitudes],
    ) {
        let share = Vector::splat(1.0 / self.signs.len() as f64);
        out.fill([[share; TILE / LANES], [Vector::ZERO; TILE / LANES]]);
        let mut factor: Amplitudes = [[Vector::ZERO; TILE / LANES]; 2];
        for (place, (layer, axis)) in self.outer.iter().zip(axes).enumerate() {
            let first = self.job.families[*axis].members[product] * self.nodes;
            let mut cells = [0; TILE];
            for (cell, row) in cells.iter_mut().zip(rows.clone()) {
                *cell = self.row_cells[row * axes.len() + place];
            }
            for (node, out) in out.chunks_mut(self.signs.len()).enumerate() {
                for (factor, part) in factor.iter_mut().zip([&layer.real, &layer.imaginary]) {
                    let part = &part[(first + node) * layer.stride..];
                    for (factor, cells) in factor.iter_mut().zip(cells[..rows.len()].chunks(LANES))
                    {
                        if cells[cells.len() - 1] == cells[0] + cells.len() - 1
                            && cells[0] + LANES <= part.len()
                        {
                            *factor = Vector::load(part, cells[0]);
                        } else {
                            factor
                                .0
                                .iter_mut()
                                .zip(cells)
                                .for_each(|(factor, cell)| *factor = part[*cell]);
                        }
                    }
                }
                for ([real, imaginary], signs) in out.iter_mut().zip(self.signs) {
                    for v in 0..rows.len().div_ceil(LANES) {
                        let (x, y, p) = (real[v], imaginary[v], factor[0][v]);
                        let q = Vector::ZERO.plus(
                            simd,
                            Vector::splat(sign(*signs, place)),
                            factor[1][v],
                        );
                        real[v] = Vector::ZERO.plus(simd, x, p).minus(simd, y, q);
                        imaginary[v] = Vector::ZERO.plus(simd, x, q).plus(simd, y, p);
                    }
                }
            }
        }
    }
}

/// What the sums of one tile of rows read, for one source and product.
struct Tile<'a> {
    /// Indexed [node][choice of signs].
    amplitudes: &'a [Amplitudes],
    /// Indexed [row][choice of signs].
    starts: &'a [usize],
    skipped: usize,
    /// [real, imaginary], indexed [node][column] with rows `stride` apart, as the sums' are.
    envelopes: [&'a [f64]; 2],
    stride: usize,
    /// Indexed [node][real, imaginary][frequency], with rows `length` apart.
    transforms: &'a [f64],
    length: usize,
}

impl Tile<'_> {
    #[inline(always)]
    fn add<S: Simd>(&self, simd: S, signs: usize, mut column: usize, sums: &mut [f64]) {
        // Wider steps where there are registers for them.
        while S::REGISTER_COUNT >= 32 && column + 4 * LANES <= self.stride {
            column += self.add_columns::<S, 4>(simd, signs, column, sums);
        }
        while column + 2 * LANES <= self.stride {
            column += self.add_columns::<S, 2>(simd, signs, column, sums);
        }
        if column < self.stride {
            self.add_columns::<S, 1>(simd, signs, column, sums);
        }
    }

    /// Adds `V` vectors of every row, and returns the number of columns in them.
    #[inline(always)]
    fn add_columns<S: Simd, const V: usize>(
        &self,
        simd: S,
        signs: usize,
        column: usize,
        sums: &mut [f64],
    ) -> usize {
        for (row, starts) in self.starts.chunks_exact(signs).enumerate() {
            let sums = &mut sums[row * self.stride + column..][..V * LANES];
            let mut totals = [Vector::ZERO; V];
            for (node, amplitudes) in self.amplitudes.chunks_exact(signs).enumerate() {
                let (mut x, mut y) = ([Vector::ZERO; V], [Vector::ZERO; V]);
                for (a, start) in amplitudes.iter().zip(starts) {
                    let (vector, lane) = (row % TILE / LANES, row % LANES);
                    let (real, imaginary) = (
                        Vector::splat(a[0][vector].0[lane]),
                        Vector::splat(a[1][vector].0[lane]),
                    );
                    let at = 2 * node * self.length + start + (column - self.skipped);
                    let p = &self.transforms[at..at + V * LANES];
                    let q = &self.transforms[at + self.length..at + self.length + V * LANES];
                    for v in 0..V {
                        let (p, q) = (Vector::load(p, v * LANES), Vector::load(q, v * LANES));
                        x[v] = x[v].plus(simd, real, p).minus(simd, imaginary, q);
                        y[v] = y[v].plus(simd, real, q).plus(simd, imaginary, p);
                    }
                }
                let at = node * self.stride + column;
                let (p, q) = (
                    &self.envelopes[0][at..at + V * LANES],
                    &self.envelopes[1][at..at + V * LANES],
                );
                for v in 0..V {
                    totals[v] = totals[v]
                        .plus(simd, x[v], Vector::load(p, v * LANES))
                        .minus(simd, y[v], Vector::load(q, v * LANES));
                }
            }
            for (v, total) in totals.into_iter().enumerate() {
                Vector::load(sums, v * LANES)
                    .plus(simd, Vector::splat(1.0), total)
                    .store(sums, v * LANES);
            }
        }
        V * LANES
    }
}
