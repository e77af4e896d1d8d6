//! Points among the rows of an even grid: spreading vectors from them, and gathering vectors to them.
//! Each is the other's transpose.

use super::kernel::{BATCH, Kernel};
use besselrot_kernels::{LANES, Vector, padded, with_simd};
use pulp::Simd;

/// The shares that the kernel gives for a point, of which those past its width are 0.
const SHARES: usize = 2 * LANES;

/// The most rows by which the points of a batch may lie apart and still share their rows. Further
/// apart, the zeros among their shares cost more than the loads and stores that are saved.
const SHARED_SPREAD: usize = 12;

pub(super) struct Stencils {
    batches: Vec<Batch>,
    /// For each of a batch's `width` rows, the share of each of its points.
    shares: Vec<[f64; BATCH]>,
    points: usize,
}

/// Neighbouring points. If they are close, they all start at one row.
struct Batch {
    firsts: [u32; BATCH],
    width: u32,
}

impl Stencils {
    /// For points at these places among the rows. `gains`, unless empty, has a factor for each row
    /// and is [`padded`](Self::padded).
    pub fn new(kernel: &Kernel, places: &[f64], gains: &[f64]) -> Self {
        let batches = places.len().div_ceil(BATCH);
        let mut all = Self {
            batches: Vec::with_capacity(batches),
            shares: Vec::with_capacity(batches * (kernel.width + SHARED_SPREAD / 2) + SHARES),
            points: places.len(),
        };
        with_simd!(|simd| {
            for places in places.chunks(BATCH) {
                let (firsts, mut shares) = kernel.around(simd, padded(places));
                for (first, shares) in firsts.iter().zip(&mut shares) {
                    if let Some(gains) = gains.get(*first..first + SHARES) {
                        (0..SHARES).for_each(|i| shares[i] *= gains[i]);
                    }
                }
                all.push(firsts, &shares[..places.len()], kernel.width);
            }
        });
        all
    }

    #[inline(always)]
    fn push(&mut self, firsts: [usize; BATCH], shares: &[[f64; SHARES]], width: usize) {
        let (least, most) = (firsts.iter()).fold((usize::MAX, 0), |(lo, hi), first| {
            (lo.min(*first), hi.max(*first))
        });
        let (starts, rows) = match most - least <= SHARED_SPREAD {
            true => ([least; BATCH], width + most - least),
            false => (firsts, width),
        };
        let start = self.shares.len();
        self.shares.resize(start + rows, [0.0; BATCH]);
        for (i, shares) in shares.iter().enumerate().take(BATCH) {
            let rows = &mut self.shares[start + firsts[i] - starts[i]..][..width];
            (rows.iter_mut().zip(shares)).for_each(|(row, share)| row[i] = *share);
        }
        self.batches.push(Batch {
            firsts: starts.map(|first| first as u32),
            width: rows as u32,
        });
    }

    /// The length of `gains` for so many rows.
    pub fn padded(rows: usize) -> usize {
        rows + SHARES
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.batches[..]) + size_of_val(&self.shares[..])
    }

    /// Adds the `terms` of each batch of points to the grid.
    #[inline(always)]
    pub fn spread<S: Simd>(
        &self,
        simd: S,
        grid: &mut [Vector],
        terms: impl Fn(usize) -> [Vector; BATCH],
    ) {
        let mut rest = &self.shares[..];
        for (index, batch) in self.batches.iter().enumerate() {
            let (shares, terms) = (batch.take(&mut rest), terms(index));
            if batch.is_shared() {
                for (row, shares) in grid[batch.rows(0)].iter_mut().zip(shares) {
                    let mut sum = *row;
                    for i in 0..BATCH {
                        sum = sum.plus(simd, Vector::splat(shares[i]), terms[i]);
                    }
                    *row = sum;
                }
                continue;
            }
            for i in 0..BATCH {
                for (row, shares) in grid[batch.rows(i)].iter_mut().zip(shares) {
                    *row = row.plus(simd, Vector::splat(shares[i]), terms[i]);
                }
            }
        }
    }

    /// Calls `take(point, values)` for each point in turn, with its value in each grid.
    #[inline(always)]
    #[expect(
        clippy::needless_range_loop,
        reason = "fixed counts unroll into registers"
    )]
    pub fn gather<S: Simd, const G: usize>(
        &self,
        simd: S,
        grids: [&[Vector]; G],
        mut take: impl FnMut(usize, [Vector; G]),
    ) {
        let mut rest = &self.shares[..];
        for (start, batch) in (0..).step_by(BATCH).zip(&self.batches) {
            let shares = batch.take(&mut rest);
            let sums = match batch.is_shared() {
                true => sum_rows(simd, grids, [batch.firsts[0]; BATCH], shares),
                false => sum_rows(simd, grids, batch.firsts, shares),
            };
            for i in 0..BATCH {
                if start + i < self.points {
                    take(start + i, sums[i]);
                }
            }
        }
    }
}

/// The values for one batch of points. The last value fills the last batch, where it has no shares.
#[inline(always)]
pub(super) fn batch_of<T: Copy>(values: &[T], batch: usize) -> [T; BATCH] {
    match values.as_chunks().0.get(batch) {
        Some(whole) => *whole,
        None => std::array::from_fn(|i| values[(batch * BATCH + i).min(values.len() - 1)]),
    }
}

/// Each point's rows in each grid, from its first on, added up in its shares.
#[inline(always)]
fn sum_rows<S: Simd, const G: usize>(
    simd: S,
    grids: [&[Vector]; G],
    firsts: [u32; BATCH],
    shares: &[[f64; BATCH]],
) -> [[Vector; G]; BATCH] {
    let mut sums = [[Vector::ZERO; G]; BATCH];
    let mut rows = [[&grids[0][..shares.len()]; G]; BATCH];
    for i in 0..BATCH {
        for g in 0..G {
            rows[i][g] = &grids[g][firsts[i] as usize..][..shares.len()];
        }
    }
    for (place, shares) in shares.iter().enumerate() {
        for i in 0..BATCH {
            for g in 0..G {
                sums[i][g] = sums[i][g].plus(simd, Vector::splat(shares[i]), rows[i][g][place]);
            }
        }
    }
    sums
}

impl Batch {
    #[inline(always)]
    fn is_shared(&self) -> bool {
        self.firsts == [self.firsts[0]; BATCH]
    }

    #[inline(always)]
    fn rows(&self, point: usize) -> std::ops::Range<usize> {
        let first = self.firsts[point] as usize;
        first..first + self.width as usize
    }

    /// Its shares, from the front of `rest`.
    #[inline(always)]
    fn take<'a>(&self, rest: &mut &'a [[f64; BATCH]]) -> &'a [[f64; BATCH]] {
        let own;
        (own, *rest) = rest.split_at(self.width as usize);
        own
    }
}
