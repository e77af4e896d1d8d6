//! Where a rule's rounding can matter: in the tails that the scale leaves out, whose terms can dwarf
//! the scale, and where it follows a wave for millions of radians.

use super::stretches::{Motion, Stretch, stretches};
use crate::accuracy::{Needs, budget};
use crate::job::Job;
use besselrot_problem::{End, Error, Result};

/// The nodes of the shortest rule for so many digits that rounding matters.
const LEAST_NODES: f64 = 8.0;
/// A level that so few nodes can follow leaves under a quarter of the tightest tol, however weighty.
const QUIET_NODES: usize = 10_000;
/// The rms error of a term, as a part of [`term_rounding`]: k and ku each err evenly by up to half
/// a unit in the last place, which is from half to all of that.
const RMS_ROUNDING: f64 = 0.6;
/// The standard deviations that must fit in the tolerance. One value in 15,000 passes so many.
const DEVIATIONS: f64 = 4.0;

/// The independent rounding of the phases in a rule's long stretches, in units of tol × scale. It
/// grows as √(ku).
#[derive(Default)]
pub(super) struct Noise {
    importance: f64,
    variance: f64,
}

impl Noise {
    /// Counts a stretch that the scale includes.
    pub fn add(&mut self, stretch: &Stretch, importance: f64, nodes: usize) {
        if nodes > QUIET_NODES {
            let phase = stretch.lo.midpoint(stretch.hi) * stretch.growth.frequency;
            self.importance += importance;
            self.variance += (importance * term_rounding(phase)).powi(2) / nodes as f64;
        }
    }

    /// Refuses a rule whose noise could reach the tolerance.
    pub fn check(&self, tol: f64) -> Result<()> {
        // The importances are bounds, but the terms add up to at most the scale.
        let excess = (tol * self.importance).max(1.0);
        let error = DEVIATIONS * RMS_ROUNDING * self.variance.sqrt() / excess;
        if error <= 1.0 {
            return Ok(());
        }
        Err(Error::Tolerance(format!(
            "so rough a source must be followed through so many waves at these radii that \
             rounding could reach {:.1e} of the scale; raise tol, or smooth the source",
            error * tol
        )))
    }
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
    let rise = laws.map(|law| law.exponent).fold(f64::MAX, f64::min) - job.levels.exponent_slack;
    greatest * (k / level.hi).powf(rise.max(0.0))
}
