//! Which values of a table to put to an oracle, where it is too slow for them all.

use besselrot_problem::{Factor, Grid};
use std::collections::BTreeSet;

/// Steps of the golden ratio spread any number of points evenly.
const GOLDEN: f64 = 0.618_033_988_749_895;

/// `count` distinct positions, rising, among `tables` tables on the factors' grids; or them all.
///
/// Up to half are corners, where the radii are at their smallest above 0 or at their largest: the
/// worst cancellation, the fastest waves and the most unequal radii. Half of the rest lie on or
/// beside the diagonal, where waves resonate. The others are an even scatter.
pub fn positions(factors: &[Factor], tables: usize, count: usize) -> Vec<usize> {
    let shape: Vec<usize> = factors.iter().map(|factor| factor.grid().len()).collect();
    let size: usize = shape.iter().product();
    let total = size * tables;
    if count >= total {
        return (0..total).collect();
    }
    let corners = factors.iter().fold(vec![0], |corners, factor| {
        let (ends, length) = (extremes(factor.grid()), factor.grid().len());
        let extend = |corner: &usize| ends.map(|end| corner * length + end);
        corners.iter().flat_map(extend).collect()
    });
    // The last table comes first, since a batch usually ends with its highest orders.
    let in_table = |table: usize| corners.iter().map(move |corner| table * size + corner);
    let hardest = (0..tables).rev().flat_map(in_table);
    let mut chosen: BTreeSet<usize> = hardest.take(count.div_ceil(2)).collect();
    for draw in 0..(count - chosen.len()) / 2 {
        // The cube favours both ends of a grid.
        let t = 2.0 * (draw as f64 * GOLDEN).fract() - 1.0;
        let along = 0.5 + 0.75 * t - 0.25 * t.powi(3);
        let step = |at: usize, (axis, length): (usize, &usize)| {
            let beside = usize::from(axis == 0 && draw % 2 == 1);
            at * length + ((along * *length as f64) as usize + beside).min(length - 1)
        };
        chosen.insert(shape.iter().enumerate().fold(draw % tables, step));
    }
    // A step prime to the total reaches every position.
    let golden = (total as f64 * GOLDEN) as usize;
    let step = (golden..).find(|step| gcd(*step, total) == 1).unwrap_or(1);
    let mut position = 0;
    while chosen.len() < count {
        position = (position + step) % total;
        chosen.insert(position);
    }
    chosen.into_iter().collect()
}

/// Up to `count` rising indices of a grid, for a sample that is itself a grid and can be stored.
///
/// Half are even in rank, with both ends. The rest are even in ln r, since rotation is hardest at
/// the few smallest radii, which an even choice from an even grid would pass over.
pub fn spread(grid: &Grid, count: usize) -> Vec<usize> {
    if count >= grid.len() {
        return (0..grid.len()).collect();
    }
    let radii = grid.radii();
    let mut ranked: Vec<usize> = (0..radii.len()).collect();
    ranked.sort_by(|a, b| radii[*a].total_cmp(&radii[*b]));
    let ranks = even(ranked.len(), count.div_ceil(2).max(2).min(count));
    let mut chosen: BTreeSet<usize> = ranks.into_iter().map(|rank| ranked[rank]).collect();
    let positive = &ranked[ranked.partition_point(|i| radii[*i] == 0.0)..];
    if let (Some(first), Some(last)) = (positive.first(), positive.last()) {
        let steps = count - chosen.len();
        for step in 0..steps {
            let r = radii[*first] * (radii[*last] / radii[*first]).powf(step as f64 / steps as f64);
            // The nudge keeps the choice the same wherever `powf` rounds differently.
            let from = positive.partition_point(|i| radii[*i] < r * (1.0 - 1e-9));
            chosen.extend(positive[from..].iter().find(|i| !chosen.contains(i)));
        }
    }
    chosen.into_iter().collect()
}

/// Up to `count` indices below `length`, evenly spread, with both ends.
pub fn even(length: usize, count: usize) -> Vec<usize> {
    let count = count.min(length);
    (0..count)
        .map(|i| i * (length - 1) / (count - 1).max(1))
        .collect()
}

/// Where a table is furthest from a second opinion: of the `gaps` above `least`, the largest of each
/// of `count` runs of the table, since neighbours mostly share their error.
pub fn suspects(gaps: &[f64], least: f64, count: usize) -> Vec<usize> {
    let length = gaps.len().div_ceil(count.max(1)).max(1);
    let largest = |(run, gaps): (usize, &[f64])| {
        let (at, gap) = gaps.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))?;
        (*gap > least).then_some(run * length + at)
    };
    (gaps.chunks(length).enumerate().filter_map(largest)).collect()
}

/// The indices of the smallest radius above 0 and of the largest.
fn extremes(grid: &Grid) -> [usize; 2] {
    let radii = || {
        let radii = grid.cells().map(|cell| cell.radius());
        radii.enumerate().filter(|(_, radius)| *radius > 0.0)
    };
    let compare = |a: &(usize, f64), b: &(usize, f64)| a.1.total_cmp(&b.1);
    [radii().min_by(compare), radii().max_by(compare)].map(|end| end.map_or(0, |end| end.0))
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_count_is_exact_and_the_corners_come_first() {
        let factor = Factor::new(0, Grid::points(&[5.0, 9.0, 0.0, 1.0, 3.0, 2.0]).unwrap());
        let factors = vec![factor.unwrap(); 2];
        for count in 1..80 {
            let chosen = positions(&factors, 2, count);
            assert_eq!(chosen.len(), count.min(72));
            assert!(chosen.is_sorted_by(|a, b| a < b) && chosen[chosen.len() - 1] < 72);
            let has = |(i, j): &(usize, usize)| chosen.contains(&(36 + 6 * i + j));
            assert!(count < 8 || [(1, 1), (1, 3), (3, 1), (3, 3)].iter().all(has));
        }
    }

    #[test]
    fn a_sample_of_a_large_table_holds_the_diagonal_and_its_neighbours() {
        let factor = Factor::new(0, Grid::linear(1.0, 2.0, 1000).unwrap());
        let chosen = positions(&vec![factor.unwrap(); 2], 1, 40);
        let off_by = |by: usize| {
            chosen
                .iter()
                .filter(|at| *at / 1000 == *at % 1000 + by)
                .count()
        };
        assert!(off_by(0) >= 8 && off_by(1) >= 8, "{chosen:?}");
    }

    #[test]
    fn the_largest_gap_is_always_a_suspect() {
        let gaps = [0.0, 3.0, 2.0, 0.5, 0.0, 0.1, f64::INFINITY];
        assert_eq!(suspects(&gaps, 1.0, 1), [6]);
        assert_eq!(suspects(&gaps, 1.0, 3), [1, 6]);
        assert_eq!(suspects(&gaps, 1.0, 99), [1, 2, 6]);
    }
}
