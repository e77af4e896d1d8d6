//! Where a rule's rounding can matter: in the tails that the scale leaves out, whose terms can dwarf
//! the scale, and where its phases are so large that their errors must average away.

use super::stretches::{Motion, Stretch, stretches};
use crate::accuracy::{Needs, budget};
use crate::job::Job;
use besselrot_problem::End;

/// The nodes of the shortest rule for so many digits that rounding matters.
const LEAST_NODES: f64 = 8.0;
/// The rms error of a term, as a part of [`term_rounding`]: k, ku and a transform's own phase each
/// err evenly by up to half a unit in the last place.
const RMS_ROUNDING: f64 = 0.8;
/// The standard deviations that must fit in the tolerance. One value in two million passes so many.
const DEVIATIONS: f64 = 5.0;
/// Stretches divide the variance by their parts of the scale, which add up to at most 1. Each has
/// this much besides, of which a rule's few slight ones use little.
const LEAST_VARIANCE: f64 = 0.02;
/// No more nodes are spent than this tolerance needs. They grow as its inverse square, and on CAMB's
/// spectrum they leave a hundredth of it, so that they serve the tighter ones of a review too.
const QUIETEST: f64 = 1e-13;

/// The nodes over which the rounding of a stretch's phases averages away, where the scale includes
/// it. `size` is its importance, and `top` what that would be if w were at its peak throughout.
pub(super) fn quiet_nodes(stretch: &Stretch, size: f64, top: f64, tol: f64) -> f64 {
    let term = DEVIATIONS * RMS_ROUNDING * term_rounding(stretch.hi * stretch.growth.frequency);
    let term = term * (tol / QUIETEST).min(1.0);
    (term * size) * (term * top) / (size * tol + LEAST_VARIANCE)
}

/// An estimate for the rule on `band`, in units of tol × scale.
pub(crate) fn rounding(
    job: &Job,
    needs: &Needs,
    band: (f64, f64),
    motion: &dyn Fn(f64) -> Motion,
) -> f64 {
    let unbounded = |level: usize| needs.levels[level].unbounded && needs.levels[level].matters;
    if !job.levels.within(band.0, band.1).any(unbounded) {
        return 0.0;
    }
    let error = |stretch: &Stretch| {
        let length = stretch.hi - stretch.lo;
        let window = |k: f64| stretch.window.map_or(1.0, |window| window.at(k));
        let size = greatest_density(job, needs, stretch.level, stretch.hi) * length;
        let size = size.min(needs.levels[stretch.level].size);
        let nodes = LEAST_NODES + super::NODES_PER_RADIAN * length * stretch.growth.frequency;
        let phase = stretch.hi * stretch.growth.frequency;
        size * window(stretch.lo).max(window(stretch.hi)) * term_rounding(phase / nodes.sqrt())
    };
    let all = stretches(&job.levels, needs, band, motion);
    all.iter()
        .filter(|each| unbounded(each.level))
        .map(error)
        .sum()
}

/// The relative error of a term whose phase ku is so many radians. The phases of separate nodes
/// round independently, so that those of n nodes count for one √n times smaller.
pub(crate) fn term_rounding(phase: f64) -> f64 {
    budget::ROUNDOFF * (1.0 + phase)
}

/// A bound on the size for each unit of k, on this level up to `k`.
pub(crate) fn greatest_density(job: &Job, needs: &Needs, index: usize, k: f64) -> f64 {
    let level = &job.levels.levels[index];
    let greatest = needs.levels[index].size * level.texture.peak / (level.hi - level.lo);
    let smoothed = job.weights[0].source().smooth() > 0.0;
    if level.tail != Some(End::High) || smoothed || k >= level.hi {
        return greatest;
    }
    let laws = job.weights.iter().filter_map(|each| each.tail(End::High));
    let rise = laws.map(|law| law.exponent).fold(f64::MAX, f64::min)
        - job.levels.exponent_slack[End::High as usize];
    greatest * (k / level.hi).powf(rise.max(0.0))
}
