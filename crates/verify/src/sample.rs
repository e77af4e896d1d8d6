//! Which values to check: the hardest places first, then an even scatter.

use besselrot::Factor;
use std::collections::BTreeSet;

/// `count` distinct positions, rising, among `tables` tables on the factors' grids; or them all.
///
/// Up to half are corners, where the radii are at their smallest above 0 or at their largest. Those
/// hold the worst cancellation, the fastest waves, the most unequal radii and the diagonal.
pub(crate) fn positions(factors: &[Factor], tables: usize, count: usize) -> Vec<usize> {
    let size: usize = factors.iter().map(|factor| factor.grid().len()).product();
    let total = size * tables;
    if count >= total {
        return (0..total).collect();
    }
    let corners = factors.iter().fold(vec![0], |corners, factor| {
        let (ends, length) = (extremes(factor), factor.grid().len());
        let extend = |corner: &usize| ends.map(|end| corner * length + end);
        corners.iter().flat_map(extend).collect()
    });
    // The last table comes first, since a batch usually ends with its highest orders.
    let in_table = |table: usize| corners.iter().map(move |corner| table * size + corner);
    let hardest = (0..tables).rev().flat_map(in_table);
    let mut chosen: BTreeSet<usize> = hardest.take(count.div_ceil(2)).collect();
    // A step prime to the total reaches every position, and the golden ratio spreads them evenly.
    let golden = (total as f64 * (5f64.sqrt() - 1.0) / 2.0) as usize;
    let step = (golden..).find(|step| gcd(*step, total) == 1).unwrap_or(1);
    let mut position = 0;
    while chosen.len() < count {
        position = (position + step) % total;
        chosen.insert(position);
    }
    chosen.into_iter().collect()
}

/// The indices of the smallest radius above 0 and of the largest.
fn extremes(factor: &Factor) -> [usize; 2] {
    let radii = || {
        let radii = factor.grid().cells().map(|cell| cell.radius());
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
    use besselrot::Grid;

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
}
