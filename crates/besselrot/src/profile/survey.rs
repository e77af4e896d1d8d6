//! The size and the smoothness of w on one level, read off the spline's coefficients.

use super::level::{Jumps, Level, Texture};
use besselrot_problem::{End, Weight};

/// The widest gap between samples in ln k: a quarter of a level.
const SAMPLE_GAP: f64 = 0.09;
/// The intervals between samples of a tail under smoothing, which are then about [`SAMPLE_GAP`].
const SMOOTHED_INTERVALS: i32 = 4;
/// A piece is also sampled inside if its curvature times its width squared passes this, in ln P or
/// relative to P. Otherwise it strays from its chord by at most a quarter of that.
const MOST_BULGE: f64 = 0.5;
/// At a zero of P, this part of its size nearby stands in for it, so that a jump there still
/// counts.
pub(super) const ZERO_FLOOR: f64 = 1e-3;
/// In a power of P, a jump is multiplied by P as far as 4/ku from its row in ln k, which matters at a
/// zero. This is that distance for the slowest waves that may pass over rows.
const JUMP_REACH: f64 = 0.1;
/// A spline of P itself falls to a zero as a line, whose mean is half its end: so many e-folds.
const LINEAR_FALL: f64 = 2.0;
/// A level thinner than this in ln k has ends that ln k barely tells apart, and w is level on it.
const THIN_LEVEL: f64 = 1e-9;

/// w at one place.
pub(crate) struct Sample {
    log_k: f64,
    /// The spline's value.
    y: f64,
    /// The jumps in the spline's second and third derivatives here.
    jumps: [f64; 2],
    /// ln of the factor by which they can count for more than w here says.
    reach: f64,
    /// At a row of a break, the jumps in its first and second derivatives.
    corner: [f64; 2],
    /// ln of the factor by which w beside that row can pass w at it.
    lift: f64,
    /// Bounds on its first three Taylor coefficients nearby.
    bounds: [f64; 3],
    /// Its size nearby.
    size: f64,
}

/// ln ∫|w| dk over the level, to within a factor of about 2, and its texture. `samples` is scratch.
pub(super) fn survey(weight: &Weight, level: &Level, samples: &mut Vec<Sample>) -> (f64, Texture) {
    let source = weight.source();
    let (from, to) = (level.lo.ln(), level.hi.ln());
    samples.clear();
    let law = level.tail.and_then(|end| weight.tail(end));
    let logarithmic = law.is_some() || source.is_logarithmic();
    match law {
        Some(law) => {
            let (origin, height) = (law.k.ln(), law.p.abs().ln());
            let count = if source.smooth() > 0.0 {
                SMOOTHED_INTERVALS
            } else {
                1
            };
            samples.extend((0..=count).map(|i| {
                let log_k = from + (to - from) * f64::from(i) / f64::from(count);
                let y = height + law.slope * (log_k - origin);
                Sample {
                    log_k,
                    y,
                    jumps: [0.0; 2],
                    reach: 0.0,
                    corner: [0.0; 2],
                    lift: 0.0,
                    bounds: [law.slope.abs(), 0.0, 0.0],
                    size: 1.0,
                }
            }));
        }
        None => sample_table(weight, level, (from, to), samples),
    };
    let power = f64::from(source.source_power());
    let damping = power * source.smooth().powi(2);
    let rise = 1.0 + source.rise();
    let mut highest = f64::NEG_INFINITY;
    for sample in samples.iter_mut() {
        let gaussian = if damping > 0.0 {
            damping * (2.0 * sample.log_k).exp()
        } else {
            0.0
        };
        if !logarithmic {
            let size = sample.y.abs().max(ZERO_FLOOR * sample.size);
            let relative = |value: f64| if size > 0.0 { value / size } else { 0.0 };
            (sample.jumps, sample.bounds) =
                (sample.jumps.map(relative), sample.bounds.map(relative));
            if power > 1.0 {
                sample.reach = (power - 1.0) * (JUMP_REACH * sample.bounds[0]).ln_1p();
            }
            if sample.corner != [0.0; 2] {
                // P may be 0 at the foot of a jump, so the piece's own size stands in.
                let beside = size.max(sample.size);
                (sample.corner, sample.lift) = match size > 0.0 {
                    true => (
                        sample.corner.map(|c| c / beside),
                        power * (beside / size).ln(),
                    ),
                    false => ([0.0; 2], 0.0),
                };
            }
            sample.y = size.ln();
        }
        sample.y = rise * sample.log_k + power * sample.y - gaussian;
        highest = highest.max(sample.y);
    }
    if highest == f64::NEG_INFINITY {
        return (highest, Texture::default());
    }
    let gaussian = damping * level.hi * level.hi;
    let smooth_slope = rise.abs() + 2.0 * gaussian;
    let (mut mass, mut jumps, mut bounds) = (0.0, [0.0; 2], [0.0f64; 3]);
    let (mut before, mut even) = ((from, samples[0].y, 0.0), [0.0; 2]);
    let mut corners = [Jumps::default(); 2];
    for sample in samples.iter() {
        if sample.corner != [0.0; 2] {
            let size = (sample.y + sample.lift - highest).exp();
            for (sum, jump) in corners.iter_mut().zip(sample.corner) {
                sum.weighted += power * size * jump;
                sum.even += power * jump;
            }
        }
        let (size, gap) = ((sample.y - highest).exp(), sample.log_k - before.0);
        let fall = (sample.y - before.1).abs();
        let fall = if logarithmic {
            fall
        } else {
            fall.min(LINEAR_FALL + gap * smooth_slope)
        };
        // The mean of an exponential that falls by f is (1 − e^(−f))/f, within 2 of 1/(1 + f/2).
        mass += gap * size.max(before.2) / (1.0 + 0.5 * fall);
        let below = highest - sample.y;
        let beside = match sample.reach > 0.0 {
            true => (sample.reach - below).min(-below / power).exp(),
            false => size,
        };
        jumps = [0, 1].map(|i| jumps[i] + power * beside * sample.jumps[i]);
        even = [0, 1].map(|i| even[i] + power * sample.jumps[i]);
        // A spline of P itself is measured against its value where w is largest.
        let share = if logarithmic {
            1.0
        } else {
            ((sample.y - highest) / power).exp()
        };
        bounds = [0, 1, 2].map(|i| bounds[i].max(share * sample.bounds[i]));
        before = (sample.log_k, sample.y, size);
    }
    let width = (level.hi / level.lo - 1.0).ln_1p();
    let mass = if to - from > THIN_LEVEL { mass } else { width };
    if !logarithmic {
        bounds[1] += 0.5 * bounds[0] * bounds[0];
    }
    let [kink, rough] = [0, 1].map(|i| Jumps {
        weighted: jumps[i] / mass,
        even: even[i] / width,
    });
    let texture = Texture {
        peak: (width / mass).max(1.0),
        rough,
        kink,
        corners: corners.map(|sum| Jumps {
            weighted: sum.weighted / mass,
            even: sum.even / width,
        }),
        slope: (rise - 1.0).abs() + 2.0 * gaussian + power * bounds[0],
        square: power * bounds[1],
        cube: power * bounds[2],
        base: (rise - 1.0).abs() + 2.0 * gaussian,
    };
    (highest + (mass / source.geometry().divisor()).ln(), texture)
}

/// Samples the spline at each row, and between rows where it bends.
fn sample_table(weight: &Weight, level: &Level, (from, to): (f64, f64), samples: &mut Vec<Sample>) {
    let source = weight.source();
    let (knots, pieces) = (source.spline().knots(), source.spline().pieces());
    // A tail has no curvature in ln P.
    let junction = |end: End, c: &[f64; 4], d: f64| match weight.tail(end) {
        None => [0.0; 2],
        Some(law) => {
            let p = if source.is_logarithmic() { 0.0 } else { law.p };
            let second = 2.0 * c[2] + 6.0 * c[3] * d - p * law.slope.powi(2);
            [second.abs(), (6.0 * c[3] - p * law.slope.powi(3)).abs()]
        }
    };
    // Each of the two pieces that meet at a corner counts it, which doubles it. That is needed:
    // a rule of a given density misses a corner by more than it does a smoother joint.
    let corner = |row: usize| {
        let is_break = |interval: usize| source.breaks().binary_search(&interval).is_ok();
        let inner = !source.breaks().is_empty() && (1..pieces.len()).contains(&row);
        let within = || (level.lo..=level.hi).contains(&source.k()[row]);
        (inner && (is_break(row - 1) || is_break(row)) && within()).then(|| {
            let (b, c, h) = (&pieces[row - 1], &pieces[row], knots[row] - knots[row - 1]);
            let slope = b[1] + h * (2.0 * b[2] + 3.0 * h * b[3]);
            [c[1] - slope, 2.0 * (c[2] - b[2]) - 6.0 * h * b[3]].map(f64::abs)
        })
    };
    for i in level.rows.start - 1..level.rows.end {
        let (c, origin) = (&pieces[i], knots[i]);
        let (left, right) = (from.max(origin) - origin, to.min(knots[i + 1]) - origin);
        let (bounds, width) = (taylor_bounds(c, left, right), right - left);
        let value = |d: f64| c[0] + d * (c[1] + d * (c[2] + d * c[3]));
        let size = value(left).abs().max(value(0.5 * (left + right)).abs());
        let at = |d: f64, jumps: [f64; 2]| Sample {
            log_k: origin + d,
            y: value(d),
            jumps,
            reach: 0.0,
            corner: [0.0; 2],
            lift: 0.0,
            bounds,
            size,
        };
        let jumps = match i {
            _ if source.k()[i] < level.lo => [0.0; 2],
            0 => junction(End::Low, c, 0.0),
            _ => [0.0, 6.0 * (c[3] - pieces[i - 1][3]).abs()],
        };
        samples.push(Sample {
            corner: corner(i).unwrap_or_default(),
            ..at(left, jumps)
        });
        let unit = if source.is_logarithmic() {
            1.0
        } else {
            c[0].abs()
        };
        let bulge = bounds[1] * width * width;
        if width > SAMPLE_GAP || bulge > MOST_BULGE * unit {
            samples.extend([0.25, 0.5, 0.75].map(|part| at(left + part * width, [0.0; 2])));
        }
        if let Some(corner) = corner(i + 1) {
            samples.push(Sample {
                corner,
                ..at(right, [0.0; 2])
            });
        }
        if i + 1 == level.rows.end {
            let at_end = level.hi == source.k()[knots.len() - 1];
            samples.push(at(
                right,
                if at_end {
                    junction(End::High, c, right)
                } else {
                    [0.0; 2]
                },
            ));
        }
    }
}

/// Bounds on the first three Taylor coefficients of a cubic, anywhere from `left` to `right`.
pub(crate) fn taylor_bounds(c: &[f64; 4], left: f64, right: f64) -> [f64; 3] {
    let curvature = (c[2] + 3.0 * c[3] * left)
        .abs()
        .max((c[2] + 3.0 * c[3] * right).abs());
    let slope = (c[1] + left * (2.0 * c[2] + 3.0 * c[3] * left)).abs();
    [
        slope + 2.0 * curvature * (right - left),
        curvature,
        c[3].abs(),
    ]
}
