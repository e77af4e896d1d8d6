//! An upper bound on |j(kr)| / (∫|w||j|^N dk)^(1/N) on each level: what one factor makes of an
//! error in w there, in units of its own part of the scale.
//!
//! Radii are sampled at the levels' own spacing, so that kr falls on one lattice.

use super::{Levels, STEP};
use crate::factors::{Kind, log_magnitude, turning_point};
use crate::grid::{Axis, Span, bounds};
use besselrot_kernels::{exp, vectorize};
use besselrot_problem::{End, Weight};
use std::ops::{Range, RangeInclusive};

/// The least mean of |cos|^N, to the power 1/N, is 2/π at N = 1. This is that with a margin for the
/// magnitude's own error.
const MEAN_OF_WAVE: f64 = 0.6;
/// The least ratio of a derivative's size to the function's, for each differentiation. At small x,
/// j′₀ is j₁ and j″₁ is 0.6 j₁; j″₀ is j₀/3, the least. At a turning point the ratio falls as
/// ν^(−⅓), but only over a part of a level, on which the scale takes the least magnitude.
const DERIVATIVE_RATIO: f64 = 0.3;

/// A bin's own norm can be far below the scale at its middle radius, and a covariance is judged
/// against that norm. It is aimed for, down to this fraction of the scale.
const LEAST_BIN_NORM: f64 = 0.03;
/// A tail this close to diverging is left out. That only lowers the bound on the scale.
const BARELY_CONVERGENT: f64 = 1e-6;
/// No factor has a zero before this far past ℓ + ½: J₀'s is just past it, and the others' are further.
const FIRST_ZERO_PAST: f64 = 1.9;
/// No derivative has one before this part of ℓ + ½. The earliest is that of J″₂, at 0.56.
const FIRST_DERIVATIVE_ZERO: f64 = 0.55;
/// The mean of |sin| over a short phase centred on its zero is this part of that phase.
const MEAN_AT_ZERO: f64 = 0.25;
/// A bin's average is at most (a + b ν^⅓)/(k × width) of the amplitude. Far out each of its two
/// edges gives up to 1.5 with the weight r², and at the turning point the wave is ν^⅓ times longer.
const BIN_DAMPING: (f64, f64) = (4.0, 2.0);
/// The steps of kr that one level covers at one sampled radius, for points and for bins. A bin's
/// outer edge is at most twice its middle, which is two steps more.
const POINT_STEPS: usize = 1;
const BIN_STEPS: usize = 3;
/// In ln x, a hair past the turning point, where the magnitude is greatest.
const PAST_TURNING: f64 = 1e-9;

pub(crate) struct Sensitivity {
    /// The first sampled radius is 2^(first/2) over the table's last k.
    first: i32,
    /// ln of the largest magnitude on each step of kr, from the first level at the first radius.
    upper: Vec<f64>,
    /// Lower bounds on ln of the factor's part of the scale, indexed [source][radius].
    log_scale: Vec<Vec<f64>>,
    /// The same, lowered for bins.
    log_aim: Vec<Vec<f64>>,
    turning: f64,
}

/// Whether the scale leaves out this tail, because a factor that starts as x^`leading` (None at
/// r = 0) makes it diverge there. One that is `averaged` over a bin falls by one more power of k.
/// With widened `levels`, it is left out if that of any source they stand for would be.
pub(crate) fn outside_scale(
    (levels, weight): (&Levels, &Weight),
    end: End,
    leading: Option<u32>,
    factors: usize,
    averaged: bool,
) -> bool {
    let Some(law) = weight.tail(end) else {
        return false;
    };
    let (n, margin) = (
        factors as f64,
        BARELY_CONVERGENT + levels.exponent_slack[end as usize],
    );
    let fall = weight.source().geometry().fall() + f64::from(averaged);
    match end {
        End::Low => law.exponent + n * f64::from(leading.unwrap_or(0)) <= -1.0 + margin,
        End::High => {
            weight.source().smooth() == 0.0
                && law.exponent - leading.map_or(0.0, |_| n * fall) >= -1.0 - margin
        }
    }
}

/// The sampled radii that enclose the middles of these cells.
fn samples(levels: &Levels, span: &Span) -> RangeInclusive<i32> {
    if span.hi == 0.0 {
        return 0..=0;
    }
    let place = |r: f64| (r.ln() + levels.anchor) / STEP;
    let least = span.lo.max(0.5 * span.least_positive);
    place(least).floor() as i32..=place(span.hi).ceil() as i32
}

impl Sensitivity {
    /// For one kind of factor, anywhere in this range of an axis, in a product of `factors`.
    pub fn new(
        levels: &Levels,
        weights: &[Weight],
        kind: Kind,
        (axis, range): (&Axis, &Range<usize>),
        factors: usize,
    ) -> Self {
        let span = &axis.span(range);
        let radii = samples(levels, span);
        let list = &levels.levels;
        let (lowest, highest) = (list[0].index, list[list.len() - 1].index);
        let constant = span.hi == 0.0;
        let covered = span.narrowest.map_or(POINT_STEPS, |_| BIN_STEPS);
        let steps = lowest + radii.start()..=highest + radii.end() + covered as i32;
        let log_x: Vec<f64> = steps.map(|step| f64::from(step) * STEP).collect();
        let size = |log_x: f64| {
            if constant {
                0.0
            } else {
                log_magnitude(kind.geometry, kind.leading, log_x)
            }
        };
        let sizes: Vec<f64> = log_x.iter().map(|log_x| size(*log_x)).collect();
        let log_turning = turning_point(kind.leading).ln();
        let crest = size(log_turning + PAST_TURNING);
        let upper = |i: usize| match (log_x[i]..=log_x[i + covered]).contains(&log_turning) {
            true => crest,
            false => sizes[i].max(sizes[i + covered]),
        };
        let turning = turning_point(kind.order);
        let first_zero = if kind.derivative == 0 {
            turning + FIRST_ZERO_PAST
        } else {
            FIRST_DERIVATIVE_ZERO * turning
        }
        .ln();
        let (n, log_mean) = (factors as f64, MEAN_OF_WAVE.ln());
        let shortfall = f64::from(kind.derivative) * DERIVATIVE_RATIO.ln();
        let widths: Vec<f64> = list
            .iter()
            .map(|l| (MEAN_AT_ZERO * (l.hi - l.lo) / l.texture.peak).ln())
            .collect();
        let mut terms = vec![0.0; list.len()];
        let mut scales = |source: usize, averaged: bool| -> Vec<f64> {
            let (weight, log_mass) = (&weights[source], &levels.log_mass[source]);
            let leading = (!constant).then_some(kind.leading);
            let outside = [End::Low, End::High]
                .map(|end| outside_scale((levels, weight), end, leading, factors, false));
            let scale = |sample: i32| {
                let log_r = f64::from(sample) * STEP - levels.anchor;
                let log_width = averaged.then(|| {
                    let (lo, hi) =
                        bounds(axis.cell(axis.first_from(range, log_r.exp()).min(range.end - 1)));
                    (0.5 * (hi - lo)).ln() + levels.anchor
                });
                for (i, level) in list.iter().enumerate() {
                    let step = (level.index - lowest + sample - radii.start()) as usize;
                    // A source narrower than a wavelength may sit on a zero of the factor.
                    let mean = match !constant && log_x[step + 1] > first_zero {
                        true => log_mean.min(widths[i] + log_r),
                        false => log_mean,
                    };
                    let mean = mean
                        - log_width.map_or(0.0, |w| (w + f64::from(level.index) * STEP).max(0.0));
                    terms[i] = match level.tail {
                        Some(end) if outside[end as usize] => f64::NEG_INFINITY,
                        _ => log_mass[i] + n * (sizes[step].min(sizes[step + 1]) + mean),
                    };
                }
                log_sum(&mut terms) / n + shortfall
            };
            radii.clone().map(scale).collect()
        };
        let log_scale: Vec<Vec<f64>> = (0..weights.len())
            .map(|source| scales(source, false))
            .collect();
        let mut log_aim = log_scale.clone();
        for (source, aims) in log_aim
            .iter_mut()
            .enumerate()
            .filter(|_| span.narrowest.is_some())
        {
            let pairs = aims.iter_mut().zip(scales(source, true));
            pairs.for_each(|(aim, norm)| *aim = norm.max(*aim + LEAST_BIN_NORM.ln()));
        }
        Self {
            first: *radii.start(),
            log_scale,
            log_aim,
            upper: (0..sizes.len() - covered).map(upper).collect(),
            turning,
        }
    }

    /// An estimate of ln of the factor's part of the scale at this radius.
    pub fn log_scale(&self, levels: &Levels, source: usize, radius: f64) -> f64 {
        let scales = &self.log_scale[source];
        if radius == 0.0 {
            return scales[0] - MEAN_OF_WAVE.ln();
        }
        let place = (radius.ln() + levels.anchor) / STEP - f64::from(self.first);
        let place = place.clamp(0.0, (scales.len() - 1) as f64);
        let (below, above) = (scales[place as usize], scales[place.ceil() as usize]);
        // The bound takes the least of a wave's mean and of its amplitude on each level.
        below + (above - below) * place.fract() + STEP
    }

    /// Sets `out` to ln of the bound on each level, for any cell in `span`.
    pub fn bound(&self, levels: &Levels, source: usize, span: &Span, out: &mut [f64]) {
        let list = &levels.levels;
        let count = (list[list.len() - 1].index - list[0].index) as usize + 1;
        let mut worst = vec![f64::NEG_INFINITY; count];
        for sample in samples(levels, span).map(|sample| (sample - self.first) as usize) {
            let scale = self.log_aim[source][sample];
            for (worst, upper) in worst.iter_mut().zip(&self.upper[sample..]) {
                *worst = if upper - scale > *worst {
                    upper - scale
                } else {
                    *worst
                };
            }
        }
        // Averaging over a bin damps a wave by its width in radians.
        let damping = span.narrowest.map(|width| {
            ((BIN_DAMPING.0 + BIN_DAMPING.1 * self.turning.cbrt()) / width).ln() - levels.anchor
        });
        for (out, level) in out.iter_mut().zip(list) {
            let damped = damping.map_or(0.0, |d| (d - f64::from(level.index) * STEP).min(0.0));
            *out = worst[(level.index - list[0].index) as usize] + damped;
        }
    }
}

/// ln Σ e^term. The terms are overwritten.
pub(crate) fn log_sum(terms: &mut [f64]) -> f64 {
    let highest = terms.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    if !highest.is_finite() {
        return highest;
    }
    vectorize(
        #[inline(always)]
        || {
            terms
                .iter_mut()
                .for_each(|term| *term = exp(*term - highest))
        },
    );
    highest + terms.iter().sum::<f64>().ln()
}
