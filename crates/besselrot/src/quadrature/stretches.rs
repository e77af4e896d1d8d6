//! Which stretches of a band must be integrated at all.
//!
//! Where the integrand is a fast wave times something smooth, it sums to nothing: only the ends of
//! the smooth run contribute. Each end is kept under a window ½ erfc, whose own spectrum at the
//! frequency u is e^(−D) if it falls over a length of 4D/u. This is why the cost does not grow
//! with k × r, and it gives a tail that never decays its Abel value.

use super::Growth;
use crate::accuracy::{Need, Needs, budget};
use crate::profile::{Level, Levels};

/// A window ½ erfc(sx) has the spectrum e^(−u²/4s²), and is within e^(−s²x²) of 0 or 1. Both are
/// e^(−D) at s = u/2√D and x = ±2D/u, so it is this many radians long for each e-fold.
const RADIANS_PER_EFOLD: f64 = 4.0;
/// The e-folds by which the smooth part may grow on the contour that shows a run to vanish. A
/// window goes as much deeper.
const CONTOUR_GROWTH: f64 = 1.0;

/// What is known of the function g in ∫ w g dk, from some k to the end of its level.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Motion {
    /// Every wave in g has a frequency between these. `least` may be negative.
    pub least: f64,
    pub most: f64,
    /// The power of k with which their amplitudes can change.
    pub slope: f64,
    /// The coefficient of (ln k)³ in their phases.
    pub cube: f64,
}

/// ½ erfc((k − `centre`) × `steepness`).
#[derive(Clone, Copy, Debug)]
pub(super) struct Window {
    pub centre: f64,
    pub steepness: f64,
}

impl Window {
    pub fn at(&self, k: f64) -> f64 {
        0.5 * libm::erfc((k - self.centre) * self.steepness)
    }
}

/// A part of one level.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stretch {
    pub lo: f64,
    pub hi: f64,
    pub level: usize,
    /// Of the whole integrand, but for the window.
    pub growth: Growth,
    /// The same without P.
    pub base: Growth,
    pub window: Option<Window>,
}

/// A level cut to the band.
struct Part {
    stretch: Stretch,
    matters: bool,
    /// For a smooth level, the least frequency and the e-folds that a window on it must reach.
    /// The latter are not positive if even a hard edge leaves nothing that matters.
    smooth: Option<(f64, f64)>,
}

/// The stretches to integrate from `lo` to `hi`, rising.
pub(super) fn stretches(
    levels: &Levels,
    needs: &Needs,
    (lo, hi): (f64, f64),
    motion: &dyn Fn(f64) -> Motion,
) -> Vec<Stretch> {
    let share = budget::WINDOWS * needs.portion(lo, hi) / budget::WINDOW_INSTANCES;
    let part = |i: usize| {
        part(
            i,
            &levels.levels[i],
            &needs.levels[i],
            (lo, hi),
            motion,
            share,
        )
    };
    let mut range = levels.within(lo, hi);
    // One level that does not matter is enough to mark an end.
    let mattering = levels.within(needs.start, needs.end);
    range = range.start.max(mattering.start.saturating_sub(1))..range.end.min(mattering.end + 1);
    let endless = levels.open && range.end == levels.levels.len() && hi == f64::INFINITY;
    let parts: Vec<Part> = range.map(part).collect();
    let (mut kept, mut first) = (Vec::new(), 0);
    // A jump to a fitted tail is a hard edge for the runs on both sides of it.
    let side = |part: &Part| {
        let tail = levels.levels[part.stretch.level].tail;
        tail.filter(|end| levels.fitted[*end as usize])
    };
    let kind = |part: &Part| (part.matters, part.smooth.is_some(), side(part));
    let same = |a: &Part, b: &Part| kind(a) == kind(b);
    for run in parts.chunk_by(same) {
        let (before, after) = (parts[..first].last(), parts.get(first + run.len()));
        first += run.len();
        if !run[0].matters {
            continue;
        }
        let length = run[run.len() - 1].stretch.hi - run[0].stretch.lo;
        let needed = |beside: Option<&Part>| beside.is_none_or(|part| part.matters);
        let left = window_length(run.iter(), needed(before));
        let right = window_length(
            run.iter().rev(),
            needed(after) && !(endless && after.is_none()),
        );
        let (Some(left), Some(right)) = (left, right) else {
            kept.extend(run.iter().map(|part| part.stretch));
            continue;
        };
        if left.0 + right.0 >= length {
            kept.extend(run.iter().map(|part| part.stretch));
            continue;
        }
        let ends = [
            (run[0].stretch.lo, left, 1.0),
            (run[run.len() - 1].stretch.hi, right, -1.0),
        ];
        for (end, (length, efolds), direction) in ends {
            let far: f64 = end + direction * length;
            let window = Window {
                centre: 0.5 * (end + far),
                steepness: direction * 2.0 * efolds.sqrt() / length,
            };
            let cut = |part: &Part| Stretch {
                lo: part.stretch.lo.max(end.min(far)),
                hi: part.stretch.hi.min(end.max(far)),
                window: Some(window),
                ..part.stretch
            };
            kept.extend(
                run.iter()
                    .map(cut)
                    .filter(|stretch| stretch.lo < stretch.hi),
            );
        }
    }
    kept
}

fn part(
    index: usize,
    level: &Level,
    need: &Need,
    band: (f64, f64),
    motion: &dyn Fn(f64) -> Motion,
    share: f64,
) -> Part {
    let (lo, hi) = (level.lo.max(band.0), level.hi.min(band.1));
    let (motion, texture) = (motion(lo), &level.texture);
    let growth = Growth {
        frequency: motion.most,
        slope: texture.slope + motion.slope,
        square: texture.square,
        cube: texture.cube + motion.cube,
    };
    let smooth = || {
        // What a hard edge here would leave.
        let edge = need.importance * texture.peak / ((level.hi - level.lo) * motion.least);
        let efolds = if edge > share {
            budget::efolds(edge, share) + CONTOUR_GROWTH
        } else {
            0.0
        };
        // The contour that shows the run to vanish rises by 2D/u, and nothing may grow much there.
        let angle = 0.5 * RADIANS_PER_EFOLD * budget::efolds(need.importance * texture.peak, share)
            / (motion.least * lo);
        let rise = angle * angle * (growth.square + 0.5 * growth.slope + growth.cube * angle);
        (rise < CONTOUR_GROWTH).then_some((motion.least, efolds))
    };
    Part {
        stretch: Stretch {
            lo,
            hi,
            level: index,
            growth,
            base: Growth {
                slope: texture.base + motion.slope,
                square: 0.0,
                cube: motion.cube,
                ..growth
            },
            window: None,
        },
        matters: need.matters,
        smooth: (need.matters && motion.least > need.smooth_above)
            .then(smooth)
            .flatten(),
    }
}

/// The length and the e-folds of the window at the end of a run from which `parts` start. None if
/// the run is not smooth.
fn window_length<'a>(parts: impl Iterator<Item = &'a Part>, needed: bool) -> Option<(f64, f64)> {
    let (mut least, mut efolds, mut covered) = (f64::INFINITY, 0.0f64, 0.0);
    for part in parts {
        let smooth = part.smooth?;
        if !needed {
            break;
        }
        (least, efolds) = (least.min(smooth.0), efolds.max(smooth.1));
        covered += part.stretch.hi - part.stretch.lo;
        if covered >= RADIANS_PER_EFOLD * efolds / least {
            break;
        }
    }
    Some((RADIANS_PER_EFOLD * efolds / least, efolds))
}
