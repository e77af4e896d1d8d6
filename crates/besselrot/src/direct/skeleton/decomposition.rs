//! The columns of a matrix that give all the others.
//!
//! On a run of nodes, the values of all the functions to be integrated form a matrix, with a column
//! for each node. Waves need a node for every π radians, where polynomials take one for every 2, so
//! the matrix lacks rank: some columns, its skeleton, give all the others. Those others pass their
//! weights on in the same proportions. Gram–Schmidt with pivoting finds them (the interpolative
//! decomposition of Cheng, Gimbutas, Martinsson & Rokhlin 2005).

use besselrot_kernels::{LANES, Vector, with_simd};
use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;
use std::ops::Range;

/// The vectors of sums that stay in registers while the shares stream past.
const STRIP: usize = 4;

#[derive(Default)]
pub(crate) struct Skeleton {
    runs: Vec<Run>,
    /// The nodes before and after.
    before: usize,
    after: usize,
}

struct Run {
    /// Rising.
    kept: Vec<usize>,
    dropped: Vec<usize>,
    /// What each dropped node passes to each kept one, indexed [dropped][kept], in whole vectors.
    shares: Vec<Vector>,
}

impl Skeleton {
    /// Appends so many nodes, all kept.
    pub fn keep(&mut self, count: usize) {
        self.push(Run {
            kept: self.next(count).collect(),
            dropped: Vec::new(),
            shares: Vec::new(),
        });
    }

    /// Appends a node for each column, and keeps as few as leave no column, times its size, further
    /// than `error` of their number from their span. It keeps them all unless `pays` holds of the number left.
    pub fn reduce(
        &mut self,
        columns: &[f64],
        sizes: &[f64],
        error: impl Fn(usize) -> f64,
        pays: impl Fn(usize) -> bool,
    ) {
        let (count, first) = (sizes.len(), self.before);
        let Some((order, triangle)) = pivot(columns, sizes, error, pays) else {
            return self.keep(count);
        };
        let rank = triangle.len();
        let mut places: Vec<usize> = (0..rank).collect();
        places.sort_by_key(|place| order[*place]);
        let vectors = rank.div_ceil(LANES);
        let mut shares = vec![Vector::ZERO; (count - rank) * vectors];
        let mut solved = vec![0.0; rank];
        // The pivots' own columns of the triangle, each in one piece.
        let above = |j: usize| -> Vec<f64> { (0..=j).map(|i| triangle[i][order[j]]).collect() };
        let above: Vec<Vec<f64>> = (0..rank).map(above).collect();
        for (node, shares) in order[rank..].iter().zip(shares.chunks_mut(vectors.max(1))) {
            (solved.iter_mut().zip(&triangle)).for_each(|(value, row)| *value = row[*node]);
            for (j, column) in above.iter().enumerate().rev() {
                let share = solved[j] / column[j];
                (solved.iter_mut().zip(column)).for_each(|(value, by)| *value -= share * by);
                solved[j] = share;
            }
            for (share, place) in cast_slice_mut::<_, f64>(shares).iter_mut().zip(&places) {
                *share = solved[*place] * (sizes[order[*place]] / sizes[*node]);
            }
        }
        if !cast_slice::<_, f64>(&shares)
            .iter()
            .all(|share| share.is_finite())
        {
            return self.keep(count);
        }
        self.push(Run {
            kept: places.iter().map(|place| first + order[*place]).collect(),
            dropped: order[rank..].iter().map(|node| first + node).collect(),
            shares,
        });
    }

    fn next(&self, count: usize) -> Range<usize> {
        self.before..self.before + count
    }

    fn push(&mut self, run: Run) {
        self.before += run.kept.len() + run.dropped.len();
        self.after += run.kept.len();
        self.runs.push(run);
    }

    pub fn drops_any(&self) -> bool {
        self.after < self.before
    }

    /// The nodes that are kept, rising.
    pub fn nodes(&self) -> impl Iterator<Item = usize> {
        self.runs.iter().flat_map(|run| &run.kept).copied()
    }

    /// The weights of the kept nodes that stand for these weights of all.
    pub fn apply(&self, weights: &[f64]) -> Vec<f64> {
        let (mut out, mut sums) = (Vec::with_capacity(self.after), Vec::new());
        with_simd!(|simd| {
            for run in &self.runs {
                sums.clear();
                sums.resize(run.kept.len().div_ceil(LANES), Vector::ZERO);
                let (strips, rest) = sums.as_chunks_mut::<STRIP>();
                for (index, strip) in strips.iter_mut().enumerate() {
                    *strip = run.gather(simd, weights, STRIP * index);
                }
                let first = STRIP * strips.len();
                match rest {
                    [a] => [*a] = run.gather(simd, weights, first),
                    [a, b] => [*a, *b] = run.gather(simd, weights, first),
                    [a, b, c] => [*a, *b, *c] = run.gather(simd, weights, first),
                    _ => {}
                }
                let passed = cast_slice::<_, f64>(&sums).iter();
                out.extend(
                    run.kept
                        .iter()
                        .zip(passed)
                        .map(|(node, sum)| weights[*node] + sum),
                );
            }
        });
        out
    }

    /// The values at all the nodes, from these at the kept ones.
    pub fn transpose(&self, mut values: &[f64]) -> Vec<f64> {
        let (mut out, mut kept) = (vec![0.0; self.before], Vec::new());
        with_simd!(|simd| {
            for run in &self.runs {
                let own;
                (own, values) = values.split_at(run.kept.len());
                kept.clear();
                kept.resize(own.len().div_ceil(LANES), Vector::ZERO);
                cast_slice_mut(&mut kept)[..own.len()].copy_from_slice(own);
                (run.kept.iter().zip(own)).for_each(|(node, value)| out[*node] = *value);
                for (node, shares) in run.dropped.iter().zip(run.shares.chunks(kept.len().max(1))) {
                    out[*node] = dot(simd, shares, &kept);
                }
            }
        });
        out
    }

    pub fn bytes(&self) -> usize {
        let shares = self.runs.iter().map(|run| size_of_val(&run.shares[..]));
        shares.sum::<usize>() + size_of::<usize>() * self.before
    }
}

impl Run {
    /// What the dropped nodes pass to `V` vectors of the kept, from the `first` on.
    #[inline(always)]
    fn gather<S: Simd, const V: usize>(
        &self,
        simd: S,
        weights: &[f64],
        first: usize,
    ) -> [Vector; V] {
        let mut sums = [Vector::ZERO; V];
        let rows = self.shares.chunks_exact(self.kept.len().div_ceil(LANES));
        for (node, shares) in self.dropped.iter().zip(rows) {
            let (weight, shares) = (Vector::splat(weights[*node]), &shares[first..first + V]);
            for v in 0..V {
                sums[v] = sums[v].plus(simd, weight, shares[v]);
            }
        }
        sums
    }
}

/// The columns in the order in which they became pivots, then the others; and for each pivot, every
/// column's component along what was left of it. None once the pivots are too many to pay.
fn pivot(
    columns: &[f64],
    sizes: &[f64],
    error: impl Fn(usize) -> f64,
    pays: impl Fn(usize) -> bool,
) -> Option<(Vec<usize>, Vec<Vec<f64>>)> {
    let (count, height) = (sizes.len(), columns.len() / sizes.len());
    let vectors = height.div_ceil(LANES);
    let mut rest = vec![Vector::ZERO; count * vectors];
    for ((to, from), size) in rest
        .chunks_mut(vectors)
        .zip(columns.chunks(height))
        .zip(sizes)
    {
        let pairs = cast_slice_mut::<_, f64>(to).iter_mut().zip(from);
        pairs.for_each(|(to, from)| *to = from * size);
    }
    let (mut order, mut triangle): (Vec<usize>, Vec<Vec<f64>>) = ((0..count).collect(), Vec::new());
    let mut squares = vec![0.0; count];
    with_simd!(|simd| {
        for (square, column) in squares.iter_mut().zip(rest.chunks(vectors)) {
            *square = dot(simd, column, column);
        }
        if !squares.iter().all(|square| square.is_finite()) {
            return None;
        }
        for rank in 0..count {
            let best =
                (rank..count).max_by(|a, b| squares[order[*a]].total_cmp(&squares[order[*b]]))?;
            let length = squares[order[best]].sqrt();
            if !pays(rank) {
                return None;
            }
            if length <= error(rank) {
                return Some((order, triangle));
            }
            order.swap(rank, best);
            let mut unit = rest[order[rank] * vectors..][..vectors].to_vec();
            for part in &mut unit {
                *part = part.times(simd, Vector::splat(1.0 / length));
            }
            let mut row = vec![0.0; count];
            row[order[rank]] = length;
            for node in &order[rank + 1..] {
                let column = &mut rest[node * vectors..][..vectors];
                row[*node] = dot(simd, &unit, column);
                for (part, unit) in column.iter_mut().zip(&unit) {
                    *part = part.minus(simd, Vector::splat(row[*node]), *unit);
                }
                squares[*node] = dot(simd, column, column);
            }
            triangle.push(row);
        }
        None
    })
}

#[inline(always)]
fn dot<S: Simd>(simd: S, left: &[Vector], right: &[Vector]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<2>(), right.as_chunks::<2>());
    let mut sums = [Vector::ZERO; 2];
    for (left, right) in left.iter().zip(right) {
        sums = [
            sums[0].plus(simd, left[0], right[0]),
            sums[1].plus(simd, left[1], right[1]),
        ];
    }
    if let ([left], [right]) = (left_rest, right_rest) {
        sums[0] = sums[0].plus(simd, *left, *right);
    }
    sums[0].plus(simd, sums[1], Vector::splat(1.0)).total()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_the_sums_of_waves_with_a_node_for_every_pi_radians() {
        let k: Vec<f64> = (0..200).map(|i| f64::from(i) / 199.0).collect();
        let wave = |row: usize, k: f64| (row as f64 * (k + 0.7)).cos();
        let columns: Vec<f64> = k
            .iter()
            .flat_map(|k| (0..240).map(|row| wave(row, *k)))
            .collect();
        let sizes: Vec<f64> = k.iter().map(|k| 1.0 + k).collect();
        let mut skeleton = Skeleton::default();
        skeleton.keep(3);
        skeleton.reduce(&columns, &sizes, |_| 1e-10, |_| true);
        let kept: Vec<usize> = skeleton.nodes().collect();
        assert!(
            (240.0 / 3.2..110.0).contains(&(kept.len() as f64)),
            "{}",
            kept.len()
        );
        let weights: Vec<f64> = (0..203).map(|i| f64::from(i * i % 7) - 3.0).collect();
        let moved = skeleton.apply(&weights);
        assert_eq!(moved[..3], weights[..3]);
        for row in 0..240 {
            let term = |node: usize| node.checked_sub(3).map_or(0.0, |i| wave(row, k[i]));
            let values: Vec<f64> = kept.iter().map(|node| term(*node)).collect();
            let sum = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
            let whole = sum(&weights, &(0..203).map(term).collect::<Vec<_>>());
            assert!((sum(&moved, &values) - whole).abs() < 1e-8);
            assert!((sum(&weights, &skeleton.transpose(&values)) - whole).abs() < 1e-8);
        }
    }
}
