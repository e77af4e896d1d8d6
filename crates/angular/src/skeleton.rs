//! A few rows of a matrix of which all its rows are combinations, by Gaussian elimination with
//! full pivoting.

use besselrot_kernels::vectorize;

/// What rounding leaves of a row whose largest entry is 1.
const ROUNDING: f64 = 2e-14;

/// Row j ≈ Σᵣ `cardinals[r][j]` × row `pivots[r]`.
pub(crate) struct Skeleton {
    pub(crate) pivots: Vec<usize>,
    pub(crate) cardinals: Vec<Vec<f64>>,
}

/// A matrix whose entries are at most 1, and the error allowed in each at a weight of 1.
pub(crate) struct Target {
    pub(crate) entries: Vec<f64>,
    pub(crate) allowed: Vec<f64>,
    pub(crate) width: usize,
}

impl Target {
    /// The skeleton whose error in each row, times that row's positive weight, is allowed.
    pub(crate) fn skeleton(&self, weights: &[f64]) -> Skeleton {
        let width = self.width;
        let mut rest = self.entries.clone();
        for (row, weight) in rest.chunks_mut(width).zip(weights) {
            row.iter_mut().for_each(|entry| *entry *= weight);
        }
        let (mut pivots, mut cardinals) = (Vec::new(), Vec::<Vec<f64>>::new());
        let (mut pivot_row, mut column) = (vec![0.0; width], 0);
        loop {
            // One pass takes the last term away and finds the next pivot.
            let (mut largest, mut pivot, mut misfit) = (0.0, 0, false);
            let rows = rest.chunks_mut(width).zip(self.allowed.chunks(width));
            for (j, (rest, allowed)) in rows.enumerate() {
                let (size, misses) = reduce(rest, allowed, &pivot_row, column);
                misfit |= misses;
                if size > largest {
                    (largest, pivot) = (size, j);
                }
            }
            if !misfit || pivots.len() == weights.len() {
                return Skeleton { pivots, cardinals };
            }
            let row = &rest[pivot * width..][..width];
            column = row.iter().position(|x| x.abs() == largest).unwrap_or(0);
            pivot_row = row.iter().map(|x| x / row[column]).collect();
            let share = |(rest, weight): (&[f64], &f64)| {
                rest[column] / row[column] * weights[pivot] / weight
            };
            let new: Vec<f64> = rest.chunks(width).zip(weights).map(share).collect();
            for earlier in &mut cardinals {
                let here = earlier[pivot];
                (earlier.iter_mut().zip(&new)).for_each(|(v, new)| *v -= here * new);
            }
            cardinals.push(new);
            pivots.push(pivot);
        }
    }
}

/// Clears `rest[column]` with the pivot row. Returns the largest entry left, and whether any is
/// above both its allowance and rounding.
fn reduce(rest: &mut [f64], allowed: &[f64], pivot: &[f64], column: usize) -> (f64, bool) {
    let multiple = rest[column];
    vectorize(
        #[inline(always)]
        || {
            // The bits of positive doubles sort as they do, and a maximum of integers vectorises.
            let (mut largest, mut misses) = (0, false);
            for ((rest, allowed), pivot) in rest.iter_mut().zip(allowed).zip(pivot) {
                *rest -= multiple * pivot;
                largest = rest.abs().to_bits().max(largest);
                misses |= is_miss(*rest, *allowed);
            }
            (f64::from_bits(largest), misses)
        },
    )
}

/// Whether an error is above both its allowance and rounding.
#[inline(always)]
pub(crate) fn is_miss(error: f64, allowed: f64) -> bool {
    error.abs() > allowed + ROUNDING
}
