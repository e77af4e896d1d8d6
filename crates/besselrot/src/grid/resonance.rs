//! Where the radii cancel, r₁ ± r₂ ± … = 0, so that a wave stops oscillating.

use super::{Axis, Region, advance, bounds};
use besselrot_problem::{End, Factor, Weight};
use std::sync::Arc;

/// A sum of radii with signs counts as 0 up to this fraction of their plain sum, so that
/// 0.1 + 0.2 − 0.3 is the degenerate triangle that its author meant.
pub(crate) const CANCELLED: f64 = 4.0 * f64::EPSILON;

/// Whether a high tail that diverges where the radii cancel also diverges where one of them is a
/// bin's edge at 0. That edge falls faster than a wave by one power of k.
pub(crate) fn diverges_from_origin(weight: &Weight, factors: &[&Factor]) -> bool {
    let fall: usize = factors
        .iter()
        .map(|f| 1 + usize::from(f.grid().edges().is_some()))
        .sum();
    weight
        .tail(End::High)
        .is_some_and(|law| law.exponent - fall as f64 >= -1e-9)
}

/// Whether the radii cancel anywhere in the region, with the edges of bins counted as radii: those
/// at 0 only `with_origin`.
pub(crate) fn resonates(axes: &[Arc<Axis>], region: &Region, with_origin: bool) -> bool {
    let radii = |(axis, range): (&Arc<Axis>, _)| {
        let cells = axis.cells(range).into_iter().map(bounds);
        let mut radii: Vec<f64> = cells.flat_map(|(lo, hi)| [lo, hi]).collect();
        radii.dedup();
        if !with_origin && radii.len() > 1 {
            radii.retain(|r| *r > 0.0);
        }
        radii
    };
    let mut lists: Vec<Vec<f64>> = axes.iter().zip(&region.ranges).map(radii).collect();
    lists.sort_by_key(Vec::len);
    let longest = lists.pop().unwrap_or_default();
    let shape: Vec<usize> = lists.iter().map(|radii| 2 * radii.len()).collect();
    let mut index = vec![0; shape.len()];
    loop {
        let terms = lists
            .iter()
            .zip(&index)
            .map(|(radii, i)| [1.0, -1.0][i % 2] * radii[i / 2]);
        let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), r: f64| (sum + r, size + r.abs()));
        // Twice the margin covers every sum that the assembly could round to 0.
        let margin = 2.0 * CANCELLED * (size + sum.abs());
        let nearest = longest.get(longest.partition_point(|r| *r < sum - margin));
        if nearest.is_some_and(|r| *r <= sum + margin) {
            return true;
        }
        if !advance(&mut index, &shape) {
            return false;
        }
    }
}
