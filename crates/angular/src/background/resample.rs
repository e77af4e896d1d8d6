//! Rows on which a spline in χ follows a kernel that is known as a function of redshift.

use crate::cubic;
use besselrot_problem::{Error, Interpolation, Result, Spline};

/// The widest step in ln(1 + z) between the first rows. No background has a feature that narrow.
const WIDEST_STEP: f64 = 0.05;
/// A stretch narrower than this in z is not cut: the rounding of χ would be all that it showed.
const NARROWEST: f64 = 1e-7;
/// Nearer than its peak a kernel counts as K/χ, so the error allowed falls with χ, down to this.
const NEAREST_SHARE: f64 = 0.01;
/// The most parts into which one round cuts a stretch. Its error may be a neighbour's.
const MOST_PARTS: f64 = 8.0;
/// A smooth kernel takes three rounds, and χ² ln χ at the observer about ten.
const MOST_ROUNDS: usize = 30;
const MOST_ROWS: usize = 2_000_000;

/// Redshifts over which a kernel is smooth.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    /// Which formula holds here.
    pub(super) piece: usize,
    pub(super) from: f64,
    pub(super) to: f64,
    /// Whether the kernel, its slope or its curvature may jump at `from`.
    pub(super) opens: bool,
}

impl Stretch {
    /// This many parts, even in ln(1 + z).
    fn cut(self, parts: f64) -> impl Iterator<Item = Self> {
        let parts = match self.to - self.from > NARROWEST {
            true => parts.ceil().max(1.0) as u32,
            false => 1,
        };
        let (start, length) = (self.from.ln_1p(), self.to.ln_1p() - self.from.ln_1p());
        let end = move |i: u32| match i {
            0 => self.from,
            _ if i == parts => self.to,
            _ => (start + length * f64::from(i) / f64::from(parts)).exp_m1(),
        };
        (0..parts).map(move |i| Self {
            from: end(i),
            to: end(i + 1),
            opens: self.opens && i == 0,
            ..self
        })
    }

    /// The same in parts of at most [`WIDEST_STEP`].
    pub(super) fn narrowed(self) -> impl Iterator<Item = Self> {
        self.cut((self.to.ln_1p() - self.from.ln_1p()) / WIDEST_STEP)
    }
}

/// Distances and values whose spline is within `accuracy` of the kernel, relative to its peak.
/// `point` gives the distance and the value for a piece and a redshift. A row is repeated where a
/// stretch opens, so that the spline starts afresh.
pub(super) fn resample(
    stretches: &[Stretch],
    accuracy: f64,
    point: impl Fn(usize, f64) -> (f64, f64),
) -> Result<(Vec<f64>, Vec<f64>)> {
    // A spline's two end intervals are one cubic, and it needs three intervals to be a cubic at all.
    let ends_a_spline =
        |i: usize| stretches[i].opens || stretches.get(i + 1).is_none_or(|s| s.opens);
    let first = |i: usize| stretches[i].cut(if ends_a_spline(i) { 3.0 } else { 1.0 });
    let mut stretches = Vec::from_iter((0..stretches.len()).flat_map(first));
    for _ in 0..MOST_ROUNDS {
        let (mut rows, mut intervals) = (Vec::new(), Vec::new());
        for stretch in &stretches {
            if stretch.opens || rows.is_empty() {
                rows.push(point(stretch.piece, stretch.from));
            }
            intervals.push(rows.len() - 1);
            rows.push(point(stretch.piece, stretch.to));
        }
        let largest = rows.iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        let (peak_at, peak) = largest.copied().unwrap_or_default();
        let (chi, values): (Vec<f64>, Vec<f64>) = rows.into_iter().unzip();
        let spline = Spline::of_kernel(chi.clone(), &values, Interpolation::Spline)?;
        let refined = |(stretch, i): (&Stretch, usize)| {
            let (at, value) = point(stretch.piece, 0.5 * (stretch.from + stretch.to));
            let error = (cubic::value(&spline.pieces()[i], at - chi[i]) - value).abs();
            let allowed = accuracy * peak.abs() * (at / peak_at).clamp(NEAREST_SHARE, 1.0);
            stretch.cut(match error > allowed {
                true => (2.0 * error / allowed).powf(0.25).min(MOST_PARTS),
                false => 1.0,
            })
        };
        let finer = Vec::from_iter(stretches.iter().zip(intervals).flat_map(refined));
        if finer.len() == stretches.len() {
            return Ok((chi, values));
        }
        if finer.len() > MOST_ROWS {
            break;
        }
        stretches = finer;
    }
    Err(Error::Tolerance(format!(
        "no spline in chi follows the kernel of this n(z) to {accuracy:.0e}; loosen tol, or give \
         the background with more digits"
    )))
}
