//! The integral from K to ∞ under a power law, where the integrand is Σ Re[g(k) e^(iku)] and each
//! g is k^e times a series in z = K/k.
//!
//! For u ≠ 0 the path turns to k = K(1 ± iτ), on which the wave decays; that gives the Abel value.
//! For u = 0 the series is integrated term by term.

use crate::bessel::TERMS;
use crate::cell::Profile;
use crate::points::index_of;
use crate::rule::{Piece, RULE};
use crate::waves::{self, Frequency, Parts};
use besselrot_problem::{End, Error, Geometry, Result};
use num_complex::Complex64;
use std::array::from_fn;

type Series = [Complex64; TERMS];

/// An exponent this close to −1 counts as −1, as it does for the weight.
pub(crate) const EXPONENT_MARGIN: f64 = 1e-9;
/// The radians or e-folds in one Gauss panel along the turned path; 16 nodes are exact to 14.
const PANEL_PHASE: f64 = 8.0;
/// Only a power in the thousands needs more panels, and its swings then cancel past all recovery.
const MOST_PANELS: usize = 10_000;
/// The path ends at the first panel that holds less than this share of the whole.
const NEGLIGIBLE: f64 = 1e-19;
/// Radii that cancel to this share of their sum cancel exactly, so that 0.1 + 0.2 − 0.3 is the flat
/// triangle that was meant. Only the tail can tell, as the value may jump at u = 0.
const RESONANT: f64 = 4.0 * f64::EPSILON;
/// But a residue above this part of the least length may be taken as it is, at the tightest tolerance.
/// The bound then holds both readings.
const AMBIGUOUS: f64 = 2.5e-13;
/// A wave that has turned by more radians than this before the tail is not resonant.
const STILL: f64 = 1e-3;
/// Resonant terms that cancel to this share of their size cancel exactly.
const CANCELLED: f64 = 1e-13;

/// ∫ from `k` to ∞ of the factors times the weight `w` y^`exponent` (`height` + `tilt` ln y),
/// where y = k′/`k`.
pub(crate) fn integral(
    factors: &[&Profile],
    k: f64,
    w: f64,
    exponent: f64,
    change: [f64; 2],
) -> Result<Piece> {
    let series: Vec<_> = factors.iter().map(|factor| factor.series(k)).collect();
    let shape: Vec<usize> = series.iter().map(Vec::len).collect();
    let (mut total, geometry) = (Piece::default(), factors[0].point.geometry);
    let least = factors.iter().map(|factor| factor.least_length());
    let ambiguous = AMBIGUOUS * least.filter(|r| *r > 0.0).fold(f64::INFINITY, f64::min);
    for choice in 0..shape.iter().product() {
        let chosen = series
            .iter()
            .zip(index_of(&shape, choice))
            .map(|(terms, i)| &terms[i]);
        let (falls, parts): (Vec<f64>, Vec<_>) = chosen.map(|(fall, parts)| (*fall, parts)).unzip();
        let piece = of_product(
            &parts,
            geometry,
            (k, ambiguous),
            exponent - falls.iter().sum::<f64>(),
            change,
        )?;
        total.value += piece.value * w * k;
        total.truncation += piece.truncation * w.abs() * k;
        total.size += piece.size * w.abs() * k;
    }
    Ok(total)
}

/// The same over `w` `k`, for one product of series that starts as y^`power`. A frequency above
/// `ambiguous` need not count as 0.
fn of_product(
    parts: &[&Parts<TERMS>],
    geometry: Geometry,
    (k, ambiguous): (f64, f64),
    power: f64,
    [height, tilt]: [f64; 2],
) -> Result<Piece> {
    // The quarter turns of j are exact. With J's eighths, a real part is rounded with the imaginary.
    let rounded_with = |term: &Complex64| match geometry {
        Geometry::Spherical => term.re.abs(),
        Geometry::Cylindrical => term.l1_norm(),
    };
    let mut first = [Complex64::ZERO; TERMS];
    first[0] = Complex64::ONE;
    let (mut total, mut resonant) = (Piece::default(), [(0.0, 0.0); TERMS]);
    let mut drift = 0.0f64;
    let mut add = |Frequency { u, span }, series: &Series| {
        if u.high.abs() <= (RESONANT * span).min(STILL / k) {
            let (phase, fall) = (u.high.abs() * k, -1.0 - power);
            // A wave that is taken as it is loses what lies beyond y = 1/phase.
            let lost = match u.high.abs() > ambiguous && fall < 1.0 {
                true => 4.0 * phase.powf(fall) / fall.abs().max(EXPONENT_MARGIN),
                false => phase,
            };
            drift = drift.max(lost * series.iter().map(|a| a.l1_norm()).sum::<f64>());
            for (sum, term) in resonant.iter_mut().zip(series) {
                *sum = (sum.0 + term.re, sum.1 + rounded_with(term));
            }
        } else {
            let (value, size) = turned(series, power, u.high * k, [height, tilt]);
            total.value += (value * u.phase(k)).re;
            total.size += size;
        }
    };
    waves::expand(&first, parts, &multiply, &mut add);
    for (m, (sum, size)) in resonant.into_iter().enumerate() {
        let exponent = power - m as f64;
        if exponent < -1.0 - EXPONENT_MARGIN {
            let length = -1.0 / (exponent + 1.0);
            total.value += sum * length * (height + tilt * length);
            // The exponent's own rounding counts where the integral barely converges.
            total.size +=
                size * length * (height.abs() + tilt.abs() * length) * (1.0 + 0.1 * length);
        } else if sum.abs() > CANCELLED * size {
            let end = End::High;
            return Err(Error::Divergent { end, exponent });
        }
    }
    Ok(Piece {
        truncation: drift * (height.abs() + tilt.abs()),
        ..total
    })
}

fn multiply(a: &Series, b: &Series) -> Series {
    from_fn(|n| (0..=n).map(|m| a[m] * b[n - m]).sum())
}

/// e^(−iω) ∫₁^∞ y^`power` (`height` + `tilt` ln y) Σ a_m y^−m e^(iωy) dy, and the integral of its
/// size along the path.
fn turned(series: &Series, power: f64, omega: f64, [height, tilt]: [f64; 2]) -> (Complex64, f64) {
    let direction = Complex64::new(0.0, omega.signum());
    let (mut sum, mut size, mut tau) = (Complex64::ZERO, 0.0, 0.0f64);
    for _ in 0..MOST_PANELS {
        let half = 0.5 * PANEL_PHASE / (omega.abs() + (power.abs() + 12.0) / tau.hypot(1.0));
        let mut added = 0.0;
        for (t, weight) in RULE.nodes.iter().zip(RULE.weights) {
            let at = tau + half * (1.0 + t);
            let y = direction * at + 1.0;
            let z = y.finv();
            let amplitude = (series.iter().rev()).fold(Complex64::ZERO, |sum, a| sum * z + a);
            let log = y.ln();
            let amplitude = amplitude * (log * tilt + height);
            let term = amplitude * (log * power - omega.abs() * at).exp() * (half * weight);
            sum += term;
            added += term.l1_norm();
        }
        (size, tau) = (size + added, tau + 2.0 * half);
        if added <= NEGLIGIBLE * size || !size.is_finite() {
            return (sum * direction, size);
        }
    }
    (sum * direction, f64::INFINITY)
}
