//! Turns a function into a table whose spline matches it.

use crate::error::require;
use crate::{Error, Interpolation, Result, Source};

/// The mismatch allowed, against the function's size nearby: a tenth of the tightest tolerance.
const MISMATCH: f64 = 1e-13;
/// The first spacing in ln k. The probes halfway between rows make it 1%.
const FIRST_STEP: f64 = 0.02;
/// No interval is cut below this width in ln k, so a step costs no more than this of the integral.
const FINEST_STEP: f64 = 2e-13;
/// Far above what a smooth function needs (about 10³ rows an e-fold), so only noise reaches it.
const MOST_ROWS: usize = 2_000_000;

#[derive(Clone, Copy)]
struct Row {
    k: f64,
    p: f64,
    /// The size of the function around the interval that starts at this row.
    size: f64,
}

impl Source {
    /// The function `p` from `k_min` to `k_max`, continued beyond them by the tails.
    ///
    /// It is sampled, more finely where it needs that, until the spline through the samples
    /// matches it to about 13 digits. A feature narrower than 1% in k can go unseen; a function
    /// too noisy to be matched is an error. Its interpolation is [`Interpolation::Spline`].
    pub fn from_fn(p: impl Fn(f64) -> f64, k_min: f64, k_max: f64) -> Result<Self> {
        tabulate(&p, k_min, k_max)
    }
}

fn tabulate(function: &dyn Fn(f64) -> f64, k_min: f64, k_max: f64) -> Result<Source> {
    require!(
        k_min > 0.0 && k_min < k_max && k_max.is_finite(),
        "a function's range needs 0 < k_min < k_max < ∞, not {k_min:e} and {k_max:e}"
    );
    let probe = |k: f64| {
        let p = function(k);
        require!(p.is_finite(), "the source function is {p} at k = {k:e}");
        Ok(p)
    };
    let mut rows = first_rows(&probe, k_min, k_max)?;
    while rows.len() <= MOST_ROWS {
        let (k, p): (Vec<f64>, Vec<f64>) = rows.iter().map(|row| (row.k, row.p)).unzip();
        let source = Source::from_rows(&k, &p, Interpolation::Spline)?;
        let mut finer = Vec::with_capacity(2 * rows.len());
        for pair in rows.windows(2) {
            let (left, right) = (pair[0], pair[1]);
            finer.push(left);
            let k = left.k * (right.k / left.k).sqrt();
            let (p, step) = (probe(k)?, (right.k / left.k).ln());
            // Rounding ln k and ln P sets a floor that no number of rows can pass.
            let slope = ((right.p - left.p) / step).abs().min(2e3 * left.size);
            let log_size = left.size.max(f64::MIN_POSITIVE).ln().abs();
            let rounding =
                8.0 * f64::EPSILON * (slope * (1.0 + k.ln().abs()) + left.size * log_size);
            let matches = (source.interpolate(k) - p).abs() <= MISMATCH * left.size + rounding;
            if !matches && step > FINEST_STEP * (1.0 + k.ln().abs()) {
                finer.push(Row { k, p, ..left });
            }
        }
        finer.push(rows[rows.len() - 1]);
        if finer.len() == rows.len() {
            return Ok(source);
        }
        rows = finer;
    }
    Err(Error::Tolerance(format!(
        "the source function is too noisy or oscillates too fast for {MOST_ROWS} samples to match \
         it; pass a table of it instead"
    )))
}

/// Rows evenly spaced in ln k, without the end ranges in which the function underflows.
fn first_rows(probe: &dyn Fn(f64) -> Result<f64>, k_min: f64, k_max: f64) -> Result<Vec<Row>> {
    let span = k_max.ln() - k_min.ln();
    let steps = ((span / FIRST_STEP).ceil() as usize).max(8);
    let row = |i: usize| {
        let k = match i {
            0 => k_min,
            _ if i == steps => k_max,
            _ => (k_min.ln() + span * i as f64 / steps as f64).exp(),
        };
        probe(k).map(|p| Row { k, p, size: 0.0 })
    };
    let mut rows = (0..=steps).map(row).collect::<Result<Vec<Row>>>()?;
    // A fall through 150 decades is decay, not a step down to zero: nothing beyond it counts.
    let peak = rows.iter().fold(0.0, |peak, row| row.p.abs().max(peak));
    let has_decayed = |row: &Row| row.p != 0.0 && row.p.abs() < 1e-150 * peak;
    let vanishes = |row: &Row| row.p.abs() < 1e-280;
    for _both_ends in 0..2 {
        if let Some(last) = rows.iter().rposition(|row| !vanishes(row))
            && last >= 8
            && has_decayed(&rows[last])
        {
            rows.truncate(last + 1);
        }
        rows.reverse();
    }
    let sign = rows[0].p.signum();
    let one_sign = rows.iter().all(|row| sign * row.p > 0.0);
    for i in 0..rows.len() {
        let near = &rows[i.saturating_sub(2)..(i + 4).min(rows.len())];
        let size = near.iter().fold(0.0, |size, row| row.p.abs().max(size));
        // A spline of P itself cannot be held to a relative error where P is 0.
        rows[i].size = if one_sign {
            size
        } else {
            size.max(1e-30 * peak)
        };
    }
    Ok(rows)
}
