//! What rounding ln P takes from the spline's slope at an end.
//!
//! Each ln P is off by ε |ln P|, and so the slope by that over the rows' spacing. Between the rows
//! this averages out, but a tail carries it to 0 or ∞. The logarithm of a ratio of rows has no such
//! error, and the spline is linear, so the spline through the differences gives the correction.

use crate::basis::log_ratio;
use crate::{End, Spline};

/// A row's share in the slope falls about fourfold with each step from the end, so that this many
/// give the correction to four digits.
const INTERVALS: usize = 8;

/// What to add to the slope at this end of `spline`, which is of ln |`p`|.
pub(crate) fn correction(spline: &Spline, p: &[f64], end: End) -> f64 {
    let (pieces, widths, breaks) = (spline.pieces(), &spline.basis().widths, spline.breaks());
    let run = match end {
        End::Low => 0..INTERVALS.min(*breaks.first().unwrap_or(&pieces.len())),
        End::High => {
            let unbroken = breaks.last().map_or(0, |last| last + 1);
            unbroken.max(pieces.len().saturating_sub(INTERVALS))..pieces.len()
        }
    };
    let (mut x, mut lost) = (vec![0.0], vec![0.0]);
    for (step, i) in run.enumerate() {
        let ([_, slope, bend, twist], width) = (pieces[i], widths[i]);
        let rise = width * (slope + width * (bend + width * twist));
        x.push(x[step] + width);
        lost.push(lost[step] + (log_ratio(p[i + 1].abs(), p[i].abs()) - rise));
    }
    let at = [0.0, x[x.len() - 1]][end as usize];
    // A break within three rows of the end leaves no spline there, and a slope of no such precision.
    Spline::new(x, &lost).map_or(0.0, |lost| lost.slope(at))
}
