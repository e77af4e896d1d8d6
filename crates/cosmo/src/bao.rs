//! The split of a spectrum into a smooth part and acoustic wiggles, P = P_smooth + P_wiggles.
//!
//! ln P_smooth at each k is the value there of a parabola in ln k, fitted to ln P with Gaussian
//! weights around that k. It needs no cosmological parameters, does not depend on the unit of
//! length, and leaves a power law, or one with a constant running, exactly as it is.

use crate::check::{self, require};
use besselrot::{Result, Source};
use besselrot_problem::Spline;

/// The width of the weights in ln k. A ripple of angular frequency ω in ln k leaks into the smooth
/// part by (1 + s) e^(−s), s = (ω WIDTH)²/2. The wiggles have ω = k r_d, about 8 at the first
/// peak (0.3%); a wider fit would start to flatten the turnover.
const WIDTH: f64 = 0.5;
/// The step in ln k at which ln P is read. The last visible wiggle has twenty to a period.
const STEP: f64 = 0.006;
/// Samples between the centres of two fits. A spline joins the fits.
const STRIDE: usize = 12;

/// The smooth part of a positive spectrum, on the same rows and with the same options.
pub fn without_wiggles(source: &Source) -> Result<Source> {
    with_values(source, &smooth_part(source)?)
}

/// The spectrum whose rows are P_smooth + (P − P_smooth) e^(−k²Σ²/2), for Σ = `length`.
pub fn damp_wiggles(source: &Source, length: f64) -> Result<Source> {
    require!(
        length.is_finite() && length >= 0.0,
        "the BAO damping length must be finite and not negative, not {length}"
    );
    if length == 0.0 {
        return Ok(source.clone());
    }
    let mut values = smooth_part(source)?;
    for ((value, p), k) in values.iter_mut().zip(source.p()).zip(source.k()) {
        *value += (p - *value) * (-0.5 * (k * length).powi(2)).exp();
    }
    with_values(source, &values)
}

fn with_values(source: &Source, values: &[f64]) -> Result<Source> {
    let table = Source::from_table(source.k(), values)?;
    (table.with_tails(source.tails())).with_smooth(source.smooth())
}

fn smooth_part(source: &Source) -> Result<Vec<f64>> {
    check::plain(source)?;
    require!(
        source.is_logarithmic(),
        "splitting off the BAO wiggles needs a spectrum that is positive in every row"
    );
    let knots = source.spline().knots();
    let (first, span) = (knots[0], knots[knots.len() - 1] - knots[0]);
    let fits = ((span / STEP) as usize / STRIDE).max(3);
    let step = span / (fits * STRIDE) as f64;
    let log_k = |sample: usize| first + sample as f64 * step;
    let read = |sample: usize| source.spline().value(log_k(sample));
    let samples: Vec<f64> = (0..=fits * STRIDE).map(read).collect();
    let reach = ((6.0 * WIDTH / step) as usize).min(samples.len());
    let weight = |distance: usize| (-0.5 * (distance as f64 * step / WIDTH).powi(2)).exp();
    let weights: Vec<f64> = (0..=reach).map(weight).collect();
    let fit = |centre: usize| {
        // The normal equations: m holds Σ w xⁿ, and y holds Σ w xⁿ ln P.
        let (mut m, mut y) = ([0.0; 5], [0.0; 3]);
        for i in centre.saturating_sub(reach)..samples.len().min(centre + reach + 1) {
            let (x, w) = (i as f64 - centre as f64, weights[i.abs_diff(centre)]);
            let powers = [w, w * x, w * x * x, w * x * x * x, w * x * x * x * x];
            m.iter_mut().zip(powers).for_each(|(m, p)| *m += p);
            (y.iter_mut().zip(powers)).for_each(|(y, p)| *y += p * samples[i]);
        }
        let cofactors = [
            m[2] * m[4] - m[3] * m[3],
            m[2] * m[3] - m[1] * m[4],
            m[1] * m[3] - m[2] * m[2],
        ];
        let expand = |column: &[f64]| -> f64 { (0..3).map(|n| cofactors[n] * column[n]).sum() };
        expand(&y) / expand(&m)
    };
    let centres = (0..=fits).map(|n| n * STRIDE);
    let fitted: Vec<f64> = centres.clone().map(fit).collect();
    let smooth = Spline::new(centres.map(log_k).collect(), &fitted)?;
    Ok(knots.iter().map(|v| smooth.value(*v).exp()).collect())
}
