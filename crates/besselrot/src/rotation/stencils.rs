//! Points among the rows of an even grid: spreading values from them, and gathering values to them.
//! Each is the other's transpose. A row holds complex numbers, one for each channel.

use super::kernel::{BATCH, Kernel};
use crate::kernels::{LANES, Vector, padded, with_simd};
use pulp::Simd;

/// Points whose terms are made together, so that no load waits for the stores just before it.
const CHUNK: usize = 8 * BATCH;
/// The shares that the kernel gives for a point, of which those past its width are 0.
const SHARES: usize = 2 * LANES;

pub(super) struct Stencils {
    width: usize,
    /// For each point, the first row within the kernel's reach, and its share of each from there on.
    firsts: Vec<u32>,
    shares: Vec<f64>,
    /// The complex factor of each point.
    phases: Vec<[f64; 2]>,
}

impl Stencils {
    /// `locate` turns each of `points` into its place among the rows and its factor. `gains`, unless
    /// empty, has a factor for each row and [`SHARES`] more. `locate` must be `#[inline(always)]`.
    pub fn new(
        kernel: &Kernel,
        points: &[f64],
        gains: &[f64],
        locate: impl Fn(f64) -> (f64, [f64; 2]),
    ) -> Self {
        let (width, room) = (kernel.width, points.len().next_multiple_of(BATCH));
        let mut all = Self {
            width,
            firsts: Vec::with_capacity(room),
            shares: Vec::with_capacity(room * width + SHARES),
            phases: Vec::with_capacity(room),
        };
        with_simd!(|simd| {
            for part in points.chunks(CHUNK) {
                let (mut places, mut real, mut imaginary) =
                    (padded::<CHUNK>(part), [0.0; CHUNK], [0.0; CHUNK]);
                for i in 0..CHUNK {
                    (places[i], [real[i], imaginary[i]]) = locate(places[i]);
                }
                (all.phases).extend((0..part.len()).map(|i| [real[i], imaginary[i]]));
                for places in &places.as_chunks().0[..part.len().div_ceil(BATCH)] {
                    let (firsts, mut shares) = kernel.around(simd, *places);
                    for (first, shares) in firsts.iter().zip(&mut shares) {
                        if let Some(gains) = gains.get(*first..first + SHARES) {
                            (0..SHARES).for_each(|i| shares[i] *= gains[i]);
                        }
                        all.firsts.push(*first as u32);
                        all.shares.extend_from_slice(shares);
                        all.shares.truncate(all.firsts.len() * width);
                    }
                }
            }
        });
        all
    }

    /// The length of `gains` for so many rows.
    pub fn padded(rows: usize) -> usize {
        rows + SHARES
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.firsts[..])
            + size_of_val(&self.shares[..])
            + size_of_val(&self.phases[..])
    }

    /// Adds each point's terms to `grid`, whose rows are so many `vectors` long. `terms` sets those
    /// of a run of points, factors included, given the first of them and those factors.
    #[inline(always)]
    pub fn spread<S: Simd>(
        &self,
        simd: S,
        grid: &mut [Vector],
        vectors: usize,
        mut terms: impl FnMut(usize, &[[f64; 2]], &mut [Vector]),
    ) {
        let mut held = vec![Vector::ZERO; CHUNK * vectors];
        for (start, phases) in (0..).step_by(CHUNK).zip(self.phases.chunks(CHUNK)) {
            let held = &mut held[..phases.len() * vectors];
            terms(start, phases, held);
            let shares = self.shares[start * self.width..].chunks_exact(self.width);
            for ((term, first), shares) in held
                .chunks_exact(vectors)
                .zip(&self.firsts[start..])
                .zip(shares)
            {
                let rows = &mut grid[*first as usize * vectors..][..self.width * vectors];
                match term {
                    [a] => add_shares(simd, [*a], shares, rows.as_chunks_mut().0),
                    [a, b] => add_shares(simd, [*a, *b], shares, rows.as_chunks_mut().0),
                    [a, b, c] => add_shares(simd, [*a, *b, *c], shares, rows.as_chunks_mut().0),
                    _ => {
                        for (row, share) in rows.chunks_exact_mut(vectors).zip(shares) {
                            for (sum, part) in row.iter_mut().zip(term) {
                                *sum = sum.plus(simd, Vector::splat(*share), *part);
                            }
                        }
                    }
                }
            }
        }
    }

    /// Calls `take(point, vector, values)` with each vector of each point's values, factor included.
    #[inline(always)]
    pub fn gather<S: Simd>(
        &self,
        simd: S,
        grid: &[Vector],
        vectors: usize,
        mut take: impl FnMut(usize, usize, Vector),
    ) {
        let width = self.width;
        let batches = self
            .firsts
            .as_chunks::<BATCH>()
            .0
            .iter()
            .zip(self.shares.chunks_exact(BATCH * width));
        for (start, (firsts, shares)) in (0..).step_by(BATCH).zip(batches) {
            let rows = firsts.map(|first| &grid[first as usize * vectors..][..width * vectors]);
            let shares: [&[f64]; BATCH] = std::array::from_fn(|i| &shares[i * width..][..width]);
            for v in 0..vectors {
                let mut sums = [Vector::ZERO; BATCH];
                for place in 0..width {
                    for i in 0..BATCH {
                        let row = rows[i][place * vectors + v];
                        sums[i] = sums[i].plus(simd, Vector::splat(shares[i][place]), row);
                    }
                }
                for (i, sum) in sums.into_iter().enumerate() {
                    if let Some(phase) = self.phases.get(start + i) {
                        take(start + i, v, turned(simd, sum, *phase));
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn add_shares<S: Simd, const V: usize>(
    simd: S,
    term: [Vector; V],
    shares: &[f64],
    rows: &mut [[Vector; V]],
) {
    for (row, share) in rows.iter_mut().zip(shares) {
        for v in 0..V {
            row[v] = row[v].plus(simd, Vector::splat(*share), term[v]);
        }
    }
}

/// Four complex numbers times one.
#[inline(always)]
pub(super) fn turned<S: Simd>(simd: S, values: Vector, [cos, sin]: [f64; 2]) -> Vector {
    let signs = Vector([-1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0]);
    let across = Vector::splat(sin).times(simd, signs);
    (values.times(simd, Vector::splat(cos))).plus(simd, across, values.swap_pairs())
}
