//! Intervals that are never quite equal.
//!
//! Equal panels round their nodes alike. A wave that turns a whole number of times in each then
//! adds those errors in phase, to about 10⁻¹⁷ ku of the mass however many panels there are. Once
//! their ends are nudged the nodes round independently, as the budget assumes.

use besselrot_kernels::draw;
use std::ops::Range;

/// The greatest nudge, as a part of k. A node's rounding changes if it is further from the ends
/// than 1/4096 of its panel, and those nodes hold all but a thousandth of the weight.
const OF_PLACE: f64 = 4096.0 * f64::EPSILON;
/// The same as a part of the shorter interval beside it. An end that so misses a corner in the
/// source leaves the square of this.
const OF_INTERVAL: f64 = 1e-7;

/// The `count` intervals between the rising places 0 to `count`, with their inner ends nudged.
pub(super) fn intervals(
    count: usize,
    place: impl Fn(usize) -> f64,
) -> impl Iterator<Item = Range<f64>> {
    let (mut before, mut at) = (place(0), place(1));
    let mut start = before;
    (1..=count).map(move |index| {
        let mut end = at;
        if index < count {
            let next = place(index + 1);
            let most = (OF_PLACE * at).min(OF_INTERVAL * (at - before).min(next - at));
            end += most * draw(&mut at.to_bits());
            (before, at) = (at, next);
        }
        std::mem::replace(&mut start, end)..end
    })
}
