//! Keeps rounding within its share where a tail that the scale leaves out can dwarf the scale.
//!
//! A block's estimate takes the slowest wave and the least scale of any of its points. So a block
//! that fails is cut, and the call is refused only if a single point fails.

use super::{Block, Choice, choice, halve, octaves};
use crate::accuracy::{Needs, Sampled, budget, unbounded_tails};
use crate::job::Job;
use crate::runtime::Control;
use crate::{direct, quadrature, rotation};
use besselrot_problem::{Error, Result};

/// Integrating a whole block directly is tried before cutting it if that costs at most this many
/// times more, which is about what cutting it to single points would.
const DIRECT_PREMIUM: f64 = 10.0;

/// The blocks, with any whose rounding could pass its share done in another way.
pub(super) fn within_budget(
    job: &Job,
    mut pending: Vec<Block>,
    control: Control<'_>,
) -> Result<Vec<Block>> {
    if !job.guarded || unbounded_tails(job, &job.root.spans(&job.axes)) == [false; 2] {
        return Ok(pending);
    }
    let (mut blocks, mut sampled) = (Vec::new(), Sampled::default());
    pending.reverse();
    while let Some(Block { region, choice }) = pending.pop() {
        control.report(0.0)?;
        let spans = region.spans(&job.axes);
        let needs = Needs::new(job, &spans);
        let estimate = |choice: &Choice, sizes: &Needs| {
            let motion = |k: f64| direct::motion(job, &spans, k);
            let band = |band| rotation::rounding(job, (&needs, sizes), (&region, &spans), band);
            quadrature::rounding(job, sizes, (0.0, choice.split), &motion)
                + choice.bands.iter().map(band).sum::<f64>()
        };
        if estimate(&choice, &needs) <= budget::ROUNDING {
            blocks.push(Block { region, choice });
            continue;
        }
        let sizes = sampled.lower(job, &region, &spans, &needs);
        let rounding = estimate(&choice, &sizes);
        if rounding <= budget::ROUNDING {
            blocks.push(Block { region, choice });
            continue;
        }
        // A thin bin's edges become separate waves only far out, where a window has long ended.
        let direct = choice::unrotated(job, &region, &spans, &needs).filter(|direct| {
            (region.points() == 1 || direct.cost <= DIRECT_PREMIUM * choice.cost)
                && estimate(direct, &sizes) <= budget::ROUNDING
        });
        if let Some(choice) = direct {
            blocks.push(Block { region, choice });
            continue;
        }
        let axes = (0..spans.len()).filter(|axis| spans[*axis].count > 1);
        let widest = axes.max_by(|a, b| octaves(&spans[*a]).total_cmp(&octaves(&spans[*b])));
        let Some(axis) = widest else {
            return Err(Error::Tolerance(format!(
                "a power-law tail is so much larger than the table that rounding could reach \
                 {:.0e} times its share of tol; raise tol, smooth the source, or use zero tails",
                (rounding / budget::ROUNDING).ceil().min(f64::MAX)
            )));
        };
        for region in halve(job, &region, axis, &spans[axis]).into_iter().rev() {
            let choice = choice::cheapest(job, &region);
            pending.push(Block { region, choice });
        }
    }
    Ok(blocks)
}
