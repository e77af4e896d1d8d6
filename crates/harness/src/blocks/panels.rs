//! Panels of k on each of which w(k) k^−q is a short polynomial to rounding.

use super::Product;
use super::special::gauss;
use crate::{End, Refusal};
use std::sync::LazyLock;

/// The nodes in a panel. They match e^(x/2) on [−1, 1] to 2 × 10⁻¹⁶.
pub(super) const NODES: usize = 12;
pub(super) static GAUSS: LazyLock<[(f64, f64); NODES]> = LazyLock::new(gauss);
/// The most that the terms in d, d² and d³ of an integrand's logarithm may change across a panel,
/// for its Legendre series to end within [`NODES`] terms.
const VARIATION: [f64; 3] = [1.0, 0.02, 1e-3];
/// The widest panel in ln k, so that the branch point at k = 0 is 20 half-widths away.
const WIDEST: f64 = 0.1;
/// The most numbers that a block may store: 800 MB.
const MOST_NUMBERS: f64 = 1e8;

/// Fails if so many numbers are too many to store.
pub fn check_size(numbers: f64) -> Result<(), Refusal> {
    match numbers <= MOST_NUMBERS {
        true => Ok(()),
        false => Err(Refusal::Failed(format!(
            "its rule would store {numbers:.1e} numbers, past the limit of {MOST_NUMBERS:e}"
        ))),
    }
}

pub(super) fn check_band(lo: f64, hi: f64) -> Result<(), Refusal> {
    match lo > 0.0 && lo <= hi && hi.is_finite() {
        true => Ok(()),
        false => Err(Refusal::Failed(format!(
            "a band needs 0 < lo ≤ hi < ∞, not {lo:e} and {hi:e}"
        ))),
    }
}

/// Edges from `lo` to `hi`, both positive and finite, that include the source's rows. `steepness`
/// is the greatest power of k that will multiply w.
pub(super) fn edges(
    product: &Product,
    (lo, hi): (f64, f64),
    steepness: f64,
) -> Result<Vec<f64>, Refusal> {
    let source = product.weight().source();
    let (rows, pieces) = (source.k(), source.spline().pieces());
    let power = f64::from(source.source_power());
    let (mut edges, mut row) = (vec![lo], rows.partition_point(|k| *k <= lo));
    let mut from = lo;
    while from < hi {
        let to = rows.get(row).map_or(hi, |k| k.min(hi));
        // A bound on the coefficients of ln P, or on the pace of a cubic in ln k.
        let piece = pieces[row.clamp(1, pieces.len()) - 1].map(f64::abs);
        let gap = (rows[row.clamp(1, pieces.len())] / rows[row.clamp(1, pieces.len()) - 1]).ln();
        let mut changes = match source.is_logarithmic() {
            true => [
                piece[1] + gap * (2.0 * piece[2] + 3.0 * gap * piece[3]),
                piece[2] + 3.0 * gap * piece[3],
                piece[3],
            ],
            false => [(1.0 - 1.0 / power) / gap, 0.0, 0.0],
        };
        if !(1..rows.len()).contains(&row) {
            let end = [End::Low, End::High][row.min(1)];
            let slope = product.weight().tail(end).map_or(0.0, |law| law.slope);
            changes = [slope.abs(), 0.0, 0.0];
        }
        while from < to {
            let smoothing = 2.0 * power * (from * source.smooth()).powi(2);
            let slope = steepness + (2.0 + source.k_power()).abs() + power * changes[0] + smoothing;
            let width = (VARIATION[0] / slope)
                .min((VARIATION[1] / (power * changes[1] + smoothing)).sqrt())
                .min((VARIATION[2] / (power * changes[2])).cbrt())
                .min(WIDEST);
            let left = (to / from).ln();
            from = match (left / width).ceil() {
                ..=1.0 => to,
                count => (from * (left / count).exp()).max(from.next_up()),
            };
            edges.push(from);
            check_size((edges.len() * NODES) as f64)?;
        }
        row += 1;
    }
    Ok(edges)
}

/// The nodes and weights of one panel.
pub(super) fn nodes(lo: f64, hi: f64) -> [(f64, f64); NODES] {
    let (middle, half) = (0.5 * (lo + hi), 0.5 * (hi - lo));
    GAUSS.map(|(x, weight)| (middle + half * x, half * weight))
}
