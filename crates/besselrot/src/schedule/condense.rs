//! Replaces a sampler's blocks by [condensed](crate::condensed) ones, where those run faster.

use super::block::{Planned, Sides};
use crate::condensed::{Allowance, Proposal};
use crate::grid::{Layout, Region};
use crate::job::Job;
use crate::planner::{self, Block};
use crate::runtime::Control;
use besselrot_problem::Result;

/// The most bytes in all the condensed blocks of a schedule. Past the last cache they would be read
/// three times more slowly.
const MOST_BYTES: usize = 14 << 20;
/// The most nanoseconds spent on them, by estimate. A sampler earns that back in 10⁴ calls.
const MOST_NANOSECONDS: f64 = 4e9;

/// A block that is less than this part of a run would not repay the attempt.
const NOTABLE: f64 = 0.08;

/// The blocks of these jobs, condensed where that pays within `most` bytes, and the bytes that took.
pub(super) fn condense(
    jobs: &[Job],
    blocks: Vec<Planned>,
    most: usize,
    control: Control<'_>,
) -> Result<(Vec<Planned>, usize)> {
    let least = NOTABLE * blocks.iter().map(cost).sum::<f64>();
    let mut by_job = Vec::from_iter(jobs.iter().map(|_| Vec::new()));
    (blocks.into_iter()).for_each(|block| by_job[block.job].push(block));
    let (bytes, nanoseconds) = (most.min(MOST_BYTES), MOST_NANOSECONDS);
    let (mut left, mut all) = (Allowance { bytes, nanoseconds }, Vec::new());
    for (job, blocks) in jobs.iter().enumerate().zip(by_job) {
        all.extend(condense_job(job, blocks, least, &mut left, control)?);
    }
    Ok((all, bytes - left.bytes))
}

/// One job's blocks: a single condensed one if that pays, and otherwise each as it is cheaper. None that
/// costs less than `least` is tried.
fn condense_job(
    (index, job): (usize, &Job),
    blocks: Vec<Planned>,
    least: f64,
    left: &mut Allowance,
    control: Control<'_>,
) -> Result<Vec<Planned>> {
    let mut attempt = |region: &Region, cost: f64| -> Result<Option<Planned>> {
        control.report(0.0)?;
        let propose = || Proposal::new(job, region, cost, left);
        let Some(proposal) = (cost >= least).then(propose).flatten() else {
            return Ok(None);
        };
        let mut choice = planner::rotated_from(job, region, proposal.split);
        let layout = Layout::new(region, choice.inner);
        let Some(halves) = proposal.condense(&layout, choice.cost, control)? else {
            return Ok(None);
        };
        left.bytes -= halves[0].bytes() + halves[1].bytes();
        choice.direct_cost = halves[0].cost();
        choice.cost += halves[0].cost() + halves[1].cost();
        let region = region.clone();
        Ok(Some(Planned::condensed(
            index,
            Block { region, choice },
            halves,
        )))
    };
    if blocks.len() > 1
        && let Some(whole) = attempt(&job.root, blocks.iter().map(cost).sum())?
    {
        return Ok(vec![whole]);
    }
    let each = |block: Planned| Ok(attempt(&block.block.region, cost(&block))?.unwrap_or(block));
    blocks.into_iter().map(each).collect()
}

fn cost(block: &Planned) -> f64 {
    block.cost(Sides::Both)
}
