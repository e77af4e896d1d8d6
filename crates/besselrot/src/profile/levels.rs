//! The k axis cut into half octaves, from where the integrand is a pure power to where it is again.

use super::level::{Level, Texture};
use super::survey::survey;
use besselrot_problem::{End, Weight};
use std::f64::consts::LN_2;
use std::ops::Range;

/// The width of a level in ln k.
pub(crate) const STEP: f64 = 0.5 * LN_2;
/// Below this kr a factor is its leading power to a double's precision.
const SMALL_ARGUMENT: f64 = 1e-8;
/// Past this kr, a wave is a hundred radians along even if its radii differ only by rounding.
const LARGE_ARGUMENT: f64 = 1e20;
/// The levels keep to these k, whose products with a tolerance or a count are still normal doubles.
const K_RANGE: (f64, f64) = (1e-290, 1e290);
/// They cover at least so much of a tail: down to this times the first k, and up to this times the
/// last, past which a contour seldom starts.
const LEAST_TAILS: (f64, f64) = (0.5, 4.0);
/// With smoothing they end this far in kσ past the peak of the integrand, down by e^(−144) or more.
const PAST_PEAK: f64 = 12.0;
/// A power of 2 up to this is a double, and gives a level's edge exactly.
const EXACT_OCTAVES: f64 = 1e3;

/// The levels of sources that share their k, k-power, smoothing and which tails they have.
#[derive(Clone)]
pub(crate) struct Levels {
    pub levels: Vec<Level>,
    /// ln ∫|w| dk, indexed [source][level].
    pub log_mass: Vec<Vec<f64>>,
    /// Whether w goes on as a power law past the last level.
    pub open: bool,
    /// For each end, whether w may jump there, to a tail that was fitted.
    pub fitted: [bool; 2],
    /// ln of the table's last k.
    pub anchor: f64,
    /// Whether they stand for more sources than their own, and by how much the exponents of those
    /// others' tails can differ at each end.
    pub widened: bool,
    pub exponent_slack: [f64; 2],
}

impl Levels {
    /// For lengths (radii and widths of bins) from `least` to `greatest`, and products that can
    /// rise as steeply as k^`rise`.
    pub fn new(weights: &[Weight], (least, greatest): (f64, f64), rise: f64) -> Self {
        let source = weights[0].source();
        let k = source.k();
        let (first, last) = (k[0], k[k.len() - 1]);
        let powers = weights.iter().map(|weight| weight.source().source_power());
        let [damping, steepest] = [powers.clone().min(), powers.max()]
            .map(|power| source.smooth() * f64::from(power.unwrap_or(1)).sqrt());
        let tail = |end: End| weights[0].tail(end);
        let bottom = tail(End::Low).map_or(first, |_| {
            (SMALL_ARGUMENT / greatest.max(steepest))
                .clamp(K_RANGE.0, K_RANGE.1)
                .min(LEAST_TAILS.0 * first)
        });
        let top = tail(End::High).map_or(last, |_| {
            let exponents = weights.iter().filter_map(|w| w.tail(End::High));
            let rise = rise + exponents.map(|law| law.exponent).fold(0.0, f64::max);
            let top = match damping > 0.0 {
                true => ((2.0 * rise).sqrt() + PAST_PEAK) / damping,
                false => LARGE_ARGUMENT / least,
            };
            top.min(K_RANGE.1).max(LEAST_TAILS.1 * last)
        });
        let anchor = last.ln();
        let edge = |index: i32| match f64::from(index) * 0.5 {
            octaves if octaves.abs() < EXACT_OCTAVES => last * octaves.exp2(),
            _ => (anchor + f64::from(index) * STEP).exp(),
        };
        let mut levels = Vec::new();
        let mut index = ((bottom.ln() - anchor) / STEP).floor() as i32 - 1;
        let mut lo = bottom;
        while lo < top {
            let hi = if lo < first {
                edge(index + 1).min(first)
            } else {
                edge(index + 1)
            };
            if hi > lo {
                let tail = (lo < first).then_some(End::Low);
                let start = k.partition_point(|k| *k <= lo);
                levels.push(Level {
                    lo,
                    hi,
                    index,
                    tail: tail.or((lo >= last).then_some(End::High)),
                    rows: start..k.partition_point(|k| *k < hi).max(start),
                    texture: Texture::default(),
                });
                lo = hi;
            }
            index += i32::from(lo >= edge(index + 1));
        }
        let mut samples = Vec::new();
        let masses = |weight: &Weight| {
            let mass = |level: &mut Level| {
                let (log_mass, texture) = survey(weight, level, &mut samples);
                level.texture = level.texture.worst(texture);
                log_mass
            };
            levels.iter_mut().map(mass).collect()
        };
        Self {
            log_mass: weights.iter().map(masses).collect(),
            levels,
            open: tail(End::High).is_some() && damping == 0.0,
            fitted: [End::Low, End::High].map(|end| {
                let mut laws = weights.iter().filter_map(|weight| weight.tail(end));
                laws.any(|law| law.fitted_rows > 0)
            }),
            anchor,
            widened: false,
            exponent_slack: [0.0; 2],
        }
    }

    /// The levels that overlap the band from `lo` to `hi`.
    pub fn within(&self, lo: f64, hi: f64) -> Range<usize> {
        let start = self.levels.partition_point(|level| level.hi <= lo);
        start
            ..self
                .levels
                .partition_point(|level| level.lo < hi)
                .max(start)
    }
}
