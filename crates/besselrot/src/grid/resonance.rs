//! Where the radii cancel, r₁ ± r₂ ± … = 0, so that a wave stops oscillating.

use super::frequencies::{CANCELLED, exact_sum};
use super::{Axis, Region, advance, bounds};
use besselrot_problem::{End, Factor, Weight};
use std::sync::Arc;

/// An exponent this close to a divergence counts as divergent, as it does when the tails are
/// decided.
pub(crate) const EXPONENT_MARGIN: f64 = 1e-9;

/// Whether a high tail that diverges where the radii cancel also diverges where one of them is a
/// bin's edge at 0. That edge falls faster than a wave by one power of k, or half a one in a plane.
pub(crate) fn diverges_from_origin(weight: &Weight, factors: &[&Factor]) -> bool {
    let point = weight.source().geometry().fall();
    let bins = factors
        .iter()
        .filter(|f| f.grid().edges().is_some())
        .count();
    let fall = point * (factors.len() + 1) as f64 + bins as f64;
    weight
        .tail(End::High)
        .is_some_and(|law| law.exponent - fall >= -1.0 - EXPONENT_MARGIN)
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
    let lists = axes.iter().zip(&region.ranges).map(radii).collect();
    // Twice the margin covers every sum that the assembly could round to 0.
    let cancels = |u: f64, size: f64| u <= 2.0 * CANCELLED * size;
    any_slow_wave(lists, cancels, cancels)
}

/// The least |r₁ ± r₂ ± …| with a radius from each of these rising lists. With `still`, those that
/// count as 0 and are no larger than it are left out.
pub(crate) fn least_frequency(lists: Vec<Vec<f64>>, still: Option<f64>) -> Option<f64> {
    let is_still = |u: f64, size: f64| still.is_some_and(|most| u <= most.min(CANCELLED * size));
    let mut least = f64::INFINITY;
    any_slow_wave(lists, is_still, |u, size| {
        least = if is_still(u, size) {
            least
        } else {
            least.min(u)
        };
        least == 0.0
    });
    least.is_finite().then_some(least)
}

/// Whether `visit` holds for any wave that is the slowest for its signs and its radii from all the
/// rising lists but the longest, or is the next slowest to waves that are `passed` over. Both take
/// |u| and the plain sum of the radii.
fn any_slow_wave(
    mut lists: Vec<Vec<f64>>,
    passed: impl Fn(f64, f64) -> bool,
    mut visit: impl FnMut(f64, f64) -> bool,
) -> bool {
    lists.sort_by_key(Vec::len);
    let longest = lists.pop().unwrap_or_default();
    let shape: Vec<usize> = lists.iter().map(|radii| 2 * radii.len()).collect();
    let mut index = vec![0; shape.len()];
    loop {
        let term = |(radii, i): (&Vec<f64>, &usize)| [1.0, -1.0][i % 2] * radii[i / 2];
        let terms = || lists.iter().zip(&index).map(term);
        let ((sum, rest), size) = (exact_sum(terms()), terms().map(f64::abs).sum::<f64>());
        let (below, above) = longest.split_at(longest.partition_point(|r| *r < sum));
        let sides: [&mut dyn Iterator<Item = &f64>; 2] =
            [&mut below.iter().rev(), &mut above.iter()];
        for side in sides {
            for r in side {
                let (u, size) = (((r - sum) - rest).abs(), size + r);
                if visit(u, size) {
                    return true;
                } else if !passed(u, size) {
                    break;
                }
            }
        }
        if !advance(&mut index, &shape) {
            return false;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_frequency_passes_over_radii_that_cancel_but_for_rounding() {
        let lists = || vec![vec![0.1], vec![0.2, 5.0], vec![0.3, 0.3125, 4.0]];
        assert!(least_frequency(lists(), None).unwrap() < 1e-16);
        assert!((least_frequency(lists(), Some(1.0)).unwrap() - 0.0125).abs() < 1e-15);
        assert_eq!(least_frequency(vec![vec![2.0, 3.0]], Some(1.0)), Some(2.0));
        assert_eq!(least_frequency(vec![vec![0.0]], Some(1.0)), None);
    }
}
