//! Cuts a job into blocks and chooses how each is computed, all by one model of cost.
//!
//! No choice depends on the clock, the processor or the number of threads, so no value does.

mod block;
mod choice;
mod cost;
mod jobs;
mod rounding;
#[cfg(test)]
mod tests;

pub(crate) use block::{Block, Choice};
pub(crate) use jobs::{Jobs, are_alike, weigh};

use crate::grid::{Region, Span, Symmetry};
use crate::job::{Job, Purpose};
use crate::runtime::Control;
use besselrot_problem::Result;

/// The most values in a block, and the most cells × orders along one of its axes. They bound the
/// memory of a thread to some tens of megabytes.
const MOST_POINTS: usize = 1 << 18;
const MOST_VALUES: usize = 1 << 21;
const MOST_CELLS: usize = 1 << 14;
/// Parts that cost up to this much more than the whole may still gain from cuts of their own.
const PATIENCE: f64 = 1.2;
/// Parts that cost up to this much more than the whole are preferred, for the threads' sake, until
/// there are about `SHARES` of them.
const SHARING_PREMIUM: f64 = 1.05;
const SHARES: usize = 64;
/// The same for the first cut, without which one thread does everything.
const FIRST_PREMIUM: f64 = 1.35;
/// Below this cost, in nanoseconds, the rules that a cut repeats are most of a block's work.
const SMALL_BLOCK: f64 = 1.2e6;

/// The places along an axis at which a sampler's planner tries a cut.
const CUTS: [f64; 3] = [0.35, 0.5, 0.65];
/// An axis of fewer octaves than this costs the same all along, and one of more than the second may
/// gain from two cuts where it does not from one.
const NARROW: f64 = 0.25;
const WIDE: f64 = 2.0;
/// A bin from 0 counts as starting at this part of its outer edge.
const FROM_ORIGIN: f64 = 0.25;
/// The parts of a small block's cost below its split that keep two threads busy.
const BALANCED: std::ops::Range<f64> = 0.25..0.75;

pub(crate) fn blocks(job: &Job, control: Control<'_>) -> Result<Vec<Block>> {
    let mut blocks = Vec::new();
    cover(job, job.root.clone(), control, &mut blocks)?;
    rounding::within_budget(job, blocks, control)
}

/// Cuts a region until it is within the limits on memory, then as far as that pays.
fn cover(job: &Job, region: Region, control: Control<'_>, blocks: &mut Vec<Block>) -> Result<()> {
    let cells = |axis: &usize| region.ranges[*axis].len() * job.factor_sets[*axis].orders.len();
    let axes = || (0..region.ranges.len()).filter(|axis| region.ranges[*axis].len() > 1);
    let longest = axes().max_by_key(|axis| region.ranges[*axis].len());
    let too_large = region.points() > MOST_POINTS.min(MOST_VALUES / job.outputs());
    match axes()
        .find(|axis| cells(axis) > MOST_CELLS)
        .or(longest.filter(|_| too_large))
    {
        Some(axis) => {
            control.report(0.0)?;
            let parts = halve(job, &region, axis, &region.spans(&job.axes)[axis]);
            parts
                .into_iter()
                .try_for_each(|part| cover(job, part, control, blocks))
        }
        None => {
            let choice = choice::cheapest(job, &region);
            refine(job, Block { region, choice }, blocks);
            Ok(())
        }
    }
}

/// Appends the block or its parts, and returns their cost.
fn refine(job: &Job, whole: Block, blocks: &mut Vec<Block>) -> f64 {
    let Choice { cost, .. } = whole.choice;
    let spans = whole.region.spans(&job.axes);
    // The low band costs in proportion to the ratio of the radii, so the widest axis is cut.
    let merit = |axis: &usize| (octaves(&spans[*axis]).max(NARROW), spans[*axis].count);
    let axes =
        (0..spans.len()).filter(|axis| spans[*axis].count > 1 && cost > job.prices().least_cut);
    if let Some(axis) = axes.reduce(|a, b| if merit(&b) > merit(&a) { b } else { a }) {
        let parts = cut(job, &whole.region, axis, &spans);
        let large = whole.region.points() * SHARES > job.root.points();
        // The two sides of a small block's split keep two threads as busy as its parts would.
        let balanced = cost < SMALL_BLOCK && BALANCED.contains(&(whole.choice.direct_cost / cost));
        let worth = cost
            * match whole.region.points() == job.root.points() && !balanced {
                true => FIRST_PREMIUM,
                false if large => SHARING_PREMIUM,
                false => 1.0,
            };
        let patience = if octaves(&spans[axis]) > WIDE {
            worth.max(PATIENCE * cost)
        } else {
            worth
        };
        if parts.iter().map(|part| part.choice.cost).sum::<f64>() < patience {
            let first = blocks.len();
            let total: f64 = parts
                .into_iter()
                .map(|part| refine(job, part, blocks))
                .sum();
            if total < worth {
                return total;
            }
            blocks.truncate(first);
        }
    }
    blocks.push(whole);
    cost
}

fn octaves(span: &Span) -> f64 {
    if span.hi > 0.0 {
        (span.hi / span.lo.max(FROM_ORIGIN * span.least_positive)).log2()
    } else {
        0.0
    }
}

/// The planned parts of a region: the halves of this axis, or for a sampler the cheapest of many cuts.
fn cut(job: &Job, region: &Region, axis: usize, spans: &[Span]) -> Vec<Block> {
    let plan = |parts: Vec<Region>| -> Vec<Block> {
        let block = |region: Region| Block {
            choice: choice::cheapest(job, &region),
            region,
        };
        parts.into_iter().map(block).collect()
    };
    let mut best = plan(halve(job, region, axis, &spans[axis]));
    if job.purpose != Purpose::Sampler {
        return best;
    }
    let cost = |parts: &[Block]| parts.iter().map(|part| part.choice.cost).sum::<f64>();
    let ways: &[bool] = match region.symmetry {
        Symmetry::Diagonal(..) => &[false, true],
        _ => &[false],
    };
    let is_copy = |axis: usize| {
        region
            .partner_of(axis)
            .is_some_and(|i| region.ranges[i] == region.ranges[axis])
    };
    for axis in (0..spans.len()).filter(|axis| spans[*axis].count > 1 && !is_copy(*axis)) {
        for (fraction, joined) in CUTS
            .iter()
            .flat_map(|cut| ways.iter().map(move |way| (cut, way)))
        {
            let parts = plan(region.split(
                axis,
                place(job, region, axis, &spans[axis], *fraction),
                *joined,
            ));
            best = if cost(&parts) < cost(&best) {
                parts
            } else {
                best
            };
        }
    }
    best
}

fn halve(job: &Job, region: &Region, axis: usize, span: &Span) -> Vec<Region> {
    region.split(axis, place(job, region, axis, span, 0.5), false)
}

/// The cell that is this `fraction` of the way along an axis: in ln r, or in cells if it is narrow.
fn place(job: &Job, region: &Region, axis: usize, span: &Span, fraction: f64) -> usize {
    let range = &region.ranges[axis];
    let at = match octaves(span) {
        octaves if octaves > NARROW => {
            job.axes[axis].first_from(range, span.hi * ((fraction - 1.0) * octaves).exp2())
        }
        _ => range.start + (fraction * range.len() as f64) as usize,
    };
    at.clamp(range.start + 1, range.end - 1)
}
