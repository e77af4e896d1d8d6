//! Cuts a job into blocks and chooses how each is computed, all by one model of cost.
//!
//! No choice depends on the clock, the processor or the number of threads, so no value does.

mod block;
mod cost;
mod jobs;
mod prices;
mod recipe;

pub(crate) use block::{Block, Recipe};
pub(crate) use jobs::{Jobs, are_alike, weigh};

use crate::grid::{Region, Span};
use crate::job::Job;
use crate::runtime::Control;
use besselrot_problem::Result;
use prices::Prices;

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

pub(crate) fn blocks(job: &Job, control: Control<'_>) -> Result<Vec<Block>> {
    let mut blocks = Vec::new();
    cover(job, job.root.clone(), control, &mut blocks)?;
    Ok(blocks)
}

/// Cuts a region until it is within the limits on memory, then as far as that pays.
fn cover(job: &Job, region: Region, control: Control<'_>, blocks: &mut Vec<Block>) -> Result<()> {
    let cells = |axis: &usize| region.ranges[*axis].len() * job.families[*axis].orders.len();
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
            let recipe = recipe::cheapest(job, &region);
            refine(job, Block { region, recipe }, blocks);
            Ok(())
        }
    }
}

/// Appends the block or its parts, and returns their cost.
fn refine(job: &Job, whole: Block, blocks: &mut Vec<Block>) -> f64 {
    let Recipe { cost, .. } = whole.recipe;
    let spans = whole.region.spans(&job.axes);
    // The low band costs in proportion to the ratio of the radii, so the widest axis is cut.
    let merit = |axis: &usize| (octaves(&spans[*axis]).max(0.25), spans[*axis].count);
    let axes =
        (0..spans.len()).filter(|axis| spans[*axis].count > 1 && cost > Prices::of(job).least_cut);
    if let Some(axis) = axes.reduce(|a, b| if merit(&b) > merit(&a) { b } else { a }) {
        let plan = |region: Region| Block {
            recipe: recipe::cheapest(job, &region),
            region,
        };
        let parts: Vec<Block> = halve(job, &whole.region, axis, &spans[axis])
            .into_iter()
            .map(plan)
            .collect();
        let large = whole.region.points() * SHARES > job.root.points();
        // The two sides of a small block's split keep two threads as busy as its parts would.
        let balanced =
            cost < SMALL_BLOCK && (0.25..0.75).contains(&(whole.recipe.direct_cost / cost));
        let worth = cost
            * match whole.region.points() == job.root.points() && !balanced {
                true => FIRST_PREMIUM,
                false if large => SHARING_PREMIUM,
                false => 1.0,
            };
        let patience = if octaves(&spans[axis]) > 2.0 {
            worth.max(PATIENCE * cost)
        } else {
            worth
        };
        if parts.iter().map(|part| part.recipe.cost).sum::<f64>() < patience {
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
        (span.hi / span.lo.max(0.25 * span.least_positive)).log2()
    } else {
        0.0
    }
}

/// The parts on either side of the axis's geometric middle, or of its middle cell if it is narrow.
fn halve(job: &Job, region: &Region, axis: usize, span: &Span) -> Vec<Region> {
    let range = &region.ranges[axis];
    let at = match octaves(span) {
        octaves if octaves > 0.25 => {
            job.axes[axis].first_from(range, span.hi * (-0.5 * octaves).exp2())
        }
        _ => range.start.midpoint(range.end),
    };
    region.split(axis, at.clamp(range.start + 1, range.end - 1))
}
