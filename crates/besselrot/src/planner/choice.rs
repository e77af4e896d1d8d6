//! The cheapest split of the k axis for one region.

use super::Choice;
use super::cost::Model;
use crate::accuracy::Needs;
use crate::factors::{FactorSet, turning_point, wave_start};
use crate::grid::{Region, Span};
use crate::job::{Job, Purpose};
use crate::rotation::{bands, free_start};

// These bound the search, and decide speed alone.

/// The ratio of one split to the last one tried, and the same in a sampler.
const STEP: f64 = 2.0;
const KEPT_STEP: f64 = std::f64::consts::SQRT_2;
/// Envelopes of so few nodes gain too little from a later split to repay its direct nodes.
const FEW_NODES: usize = 8;
/// A split before some factor oscillates is tried at this many times the turning point of an axis's
/// largest radius, and only if it is this many times earlier than the usual one.
const EARLY_TURNS: f64 = 6.0;
const EARLY_GAIN: f64 = 16.0;

/// The whole of k integrated directly, unless a wave that stops oscillating would never end.
pub(super) fn unrotated(
    job: &Job,
    region: &Region,
    spans: &[Span],
    needs: &Needs,
) -> Option<Choice> {
    let model = Model::new(job, region, spans, needs);
    (!needs.open_high || !model.may_resonate()).then(|| {
        let cost = model.direct(f64::INFINITY);
        Choice {
            inner: model.inner,
            split: f64::INFINITY,
            bands: Vec::new(),
            cost,
            direct_cost: cost,
            node_cost: model.node(),
        }
    })
}

pub(super) fn cheapest(job: &Job, region: &Region) -> Choice {
    let spans = region.spans(&job.axes);
    let needs = Needs::new(job, &spans);
    let model = Model::new(job, region, &spans, &needs);
    let choice = |split: f64, limit: f64| {
        let direct_cost = model.direct(split);
        let (mut cost, mut chosen) = (direct_cost, Vec::new());
        for band in bands(job, &needs, &spans, split) {
            if cost >= limit {
                break;
            }
            cost += model.band(&band);
            chosen.push(band);
        }
        Choice {
            inner: model.inner,
            split,
            bands: chosen,
            cost,
            direct_cost,
            node_cost: model.node(),
        }
    };
    let mut best = choice(f64::INFINITY, 0.0);
    if spans.iter().all(|span| span.hi == 0.0) {
        return best;
    }
    // Only a rotated band can follow a wave that stops oscillating, or a tail that grows, to ∞.
    let grows = needs.open_high && needs.levels[needs.levels.len() - 1].unbounded;
    if grows || (needs.open_high && model.may_resonate()) {
        best.cost = f64::INFINITY;
    }
    let factors = || {
        spans
            .iter()
            .zip(&job.factor_sets)
            .filter(|(span, _)| span.hi > 0.0)
    };
    let free = free_start(job, &spans);
    // Nothing is gained by a band that starts before the source does. A growing tail loses much
    // by one that starts late, since its contour starts later still.
    let floor = if needs.start < needs.end && !grows {
        needs.start
    } else {
        0.0
    };
    // A later split has more direct nodes, and envelopes of lower degree.
    let step = match job.purpose {
        Purpose::Sampler => KEPT_STEP,
        _ => STEP,
    };
    let (mut split, mut before) = (free.max(floor), f64::INFINITY);
    while best.cost > model.least_rotation()
        && (split < needs.end || best.cost.is_infinite())
        && split.is_finite()
    {
        let next = choice(split, before);
        if next.cost >= before {
            break;
        }
        (split, before) = (step * split, next.cost);
        let lowest_degree = next
            .bands
            .first()
            .is_none_or(|band| band.nodes <= FEW_NODES);
        best = if next.cost < best.cost { next } else { best };
        if lowest_degree || grows {
            break;
        }
    }
    // Where the radii are far apart, the large ones are rotated long before the small.
    let early = |(span, factor_set): (&Span, &FactorSet)| {
        [
            wave_start(span, factor_set),
            EARLY_TURNS * turning_point(factor_set.top()) / span.hi,
        ]
    };
    for split in factors().flat_map(early).map(|split| split.max(floor)) {
        if best.cost > job.prices().good_enough && EARLY_GAIN * split < free.min(needs.end) {
            let next = choice(split, best.cost);
            best = if next.cost < best.cost { next } else { best };
        }
    }
    best
}
