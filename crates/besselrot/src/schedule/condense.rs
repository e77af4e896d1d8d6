//! Replaces a sampler's blocks by [condensed](crate::condensed) ones, where those run faster.

use super::block::{Planned, Sides};
use crate::condensed::Proposal;
use crate::grid::{Layout, Region};
use crate::job::Job;
use crate::planner::{self, Block};
use crate::runtime::Control;
use besselrot_problem::Result;

/// The most bytes in all the condensed blocks of a schedule. Past the last cache they would be read
/// three times more slowly.
pub(super) const MOST_BYTES: usize = 14 << 20;

/// One job's blocks: a single condensed one if that pays, and otherwise each as it is cheaper. Their
/// memory is taken out of `room`.
pub(super) fn condense(
    (index, job): (usize, &Job),
    blocks: Vec<Planned>,
    room: &mut usize,
    control: Control<'_>,
) -> Result<Vec<Planned>> {
    let mut attempt = |region: &Region, cost: f64| -> Result<Option<Planned>> {
        let Some(proposal) = Proposal::new(job, region, (cost, *room)) else {
            return Ok(None);
        };
        let mut choice = planner::rotated_from(job, region, proposal.split);
        let layout = Layout::new(region, choice.inner);
        let Some(halves) = proposal.condense(&layout, choice.cost, control)? else {
            return Ok(None);
        };
        *room -= halves[0].bytes() + halves[1].bytes();
        choice.direct_cost = halves[0].cost();
        choice.cost += halves[0].cost() + halves[1].cost();
        let region = region.clone();
        Ok(Some(Planned::condensed(
            index,
            Block { region, choice },
            halves,
        )))
    };
    let cost = |block: &Planned| block.cost(Sides::Both);
    if blocks.len() > 1
        && let Some(whole) = attempt(&job.root, blocks.iter().map(cost).sum())?
    {
        return Ok(vec![whole]);
    }
    let each = |block: Planned| Ok(attempt(&block.block.region, cost(&block))?.unwrap_or(block));
    blocks.into_iter().map(each).collect()
}
