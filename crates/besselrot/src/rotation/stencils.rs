//! Points among the rows of an even grid: spreading values from them, and gathering values to them.
//! Each is the other's transpose. A row holds complex numbers, one for each channel.

use super::kernel::{BATCH, Kernel};
use crate::kernels::{LANES, Vector, padded, with_simd};
use pulp::Simd;

/// Points whose terms are made together, so that no load waits for the stores just before it.
const CHUNK: usize = 8 * BATCH;
/// The shares that the kernel gives for a point, of which those past its width are 0.
const SHARES: usize = 2 * LANES;

/// The most rows by which the points of a batch may lie apart and still share their rows. Further
/// apart, the zeros among their shares cost more than the loads and stores that are saved.
const SHARED_SPREAD: usize = LANES;

pub(super) struct Stencils {
    batches: Vec<Batch>,
    /// For each point, its share of each of its batch's `width` rows.
    shares: Vec<f64>,
    /// The complex factor of each point.
    phases: Vec<[f64; 2]>,
}

/// Neighbouring points. If they are close, they all start at one row.
struct Batch {
    firsts: [u32; BATCH],
    width: u32,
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
        let room = points.len().next_multiple_of(BATCH);
        let mut all = Self {
            batches: Vec::with_capacity(room / BATCH),
            shares: Vec::with_capacity(room * (kernel.width + SHARED_SPREAD / 2) + SHARES),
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
                    }
                    all.push(firsts, &shares, kernel.width);
                }
            }
        });
        all
    }

    #[inline(always)]
    fn push(&mut self, firsts: [usize; BATCH], shares: &[[f64; SHARES]; BATCH], width: usize) {
        let (least, most) = (firsts.iter()).fold((usize::MAX, 0), |(lo, hi), first| {
            (lo.min(*first), hi.max(*first))
        });
        let (starts, width) = match most - least <= SHARED_SPREAD {
            true => ([least; BATCH], width + most - least),
            false => (firsts, width),
        };
        for i in 0..BATCH {
            let end = self.shares.len() + width;
            self.shares.extend_from_slice(&[0.0; SHARED_SPREAD]);
            self.shares.truncate(end - width + firsts[i] - starts[i]);
            self.shares.extend_from_slice(&shares[i]);
            self.shares.extend_from_slice(&[0.0; SHARED_SPREAD]);
            self.shares.truncate(end);
        }
        self.batches.push(Batch {
            firsts: starts.map(|first| first as u32),
            width: width as u32,
        });
    }

    /// The length of `gains` for so many rows.
    pub fn padded(rows: usize) -> usize {
        rows + SHARES
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.batches[..])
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
        let (mut held, mut rest) = (vec![Vector::ZERO; CHUNK * vectors], &self.shares[..]);
        let chunks = self
            .phases
            .chunks(CHUNK)
            .zip(self.batches.chunks(CHUNK / BATCH));
        for (start, (phases, batches)) in (0..).step_by(CHUNK).zip(chunks) {
            let (own, padding) = held.split_at_mut(phases.len() * vectors);
            terms(start, phases, own);
            padding.fill(Vector::ZERO);
            for (batch, terms) in batches.iter().zip(held.chunks_exact(BATCH * vectors)) {
                let shares = batch.take(&mut rest);
                if batch.is_shared() {
                    let rows = &mut grid[batch.rows(0, vectors)];
                    for v in 0..vectors {
                        let terms: [Vector; BATCH] =
                            std::array::from_fn(|i| terms[i * vectors + v]);
                        for (place, row) in (0..shares[0].len()).zip(rows.chunks_exact_mut(vectors))
                        {
                            let mut sum = row[v];
                            for i in 0..BATCH {
                                sum = sum.plus(simd, Vector::splat(shares[i][place]), terms[i]);
                            }
                            row[v] = sum;
                        }
                    }
                    continue;
                }
                for (i, term) in terms.chunks_exact(vectors).enumerate() {
                    for (row, share) in grid[batch.rows(i, vectors)]
                        .chunks_exact_mut(vectors)
                        .zip(shares[i])
                    {
                        for (sum, part) in row.iter_mut().zip(term) {
                            *sum = sum.plus(simd, Vector::splat(*share), *part);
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
        let mut rest = &self.shares[..];
        for (start, batch) in (0..).step_by(BATCH).zip(&self.batches) {
            let shares = batch.take(&mut rest);
            for v in 0..vectors {
                let mut sums = [Vector::ZERO; BATCH];
                if batch.is_shared() {
                    for (place, row) in
                        (0..shares[0].len()).zip(grid[batch.rows(0, vectors)].chunks_exact(vectors))
                    {
                        for i in 0..BATCH {
                            sums[i] = sums[i].plus(simd, Vector::splat(shares[i][place]), row[v]);
                        }
                    }
                } else {
                    let rows: [&[Vector]; BATCH] =
                        std::array::from_fn(|i| &grid[batch.rows(i, vectors)]);
                    for place in 0..shares[0].len() {
                        for i in 0..BATCH {
                            sums[i] = sums[i].plus(
                                simd,
                                Vector::splat(shares[i][place]),
                                rows[i][place * vectors + v],
                            );
                        }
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

impl Batch {
    #[inline(always)]
    fn is_shared(&self) -> bool {
        self.firsts.iter().all(|first| *first == self.firsts[0])
    }

    /// The vectors of one point's rows.
    #[inline(always)]
    fn rows(&self, point: usize, vectors: usize) -> std::ops::Range<usize> {
        let first = self.firsts[point] as usize;
        first * vectors..(first + self.width as usize) * vectors
    }

    /// Each point's shares, from the front of `rest`.
    #[inline(always)]
    fn take<'a>(&self, rest: &mut &'a [f64]) -> [&'a [f64]; BATCH] {
        let mut shares = [&rest[..0]; BATCH];
        for own in &mut shares {
            (*own, *rest) = rest.split_at(self.width as usize);
        }
        shares
    }
}

/// Four complex numbers times one.
#[inline(always)]
pub(super) fn turned<S: Simd>(simd: S, values: Vector, [cos, sin]: [f64; 2]) -> Vector {
    let signs = Vector([-1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0]);
    let across = Vector::splat(sin).times(simd, signs);
    (values.times(simd, Vector::splat(cos))).plus(simd, across, values.swap_pairs())
}
