//! Cuts the levels into elements, and says where v is sampled on each.

use super::roughness::Roughness;
use super::shapes::{DERIVATIVES, EDGE_TERMS, MOST_INNER, MOST_SAMPLES, Projection};
use crate::job::Job;
use crate::kernels::gauss_legendre;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

/// The samples from which v, v′ and v″ at an edge are found: exact for the quintics.
pub(super) const EDGE_SAMPLES: usize = 6;
/// They lie within this distance of the edge in ln k, and in one piece of the spline. What they miss
/// of v″ is then under a thousandth of what the kinks leave, up to a frequency of 1000 in ln k.
const EDGE_REACH: f64 = 2e-3;
/// On a shorter interval than this their rounding, 10⁻¹³ of v over its square, would begin to count.
const LEAST_EDGE_REACH: f64 = 1e-4;

// These size what is on offer. The error is measured afterwards, so they decide speed alone.

/// An element has [this many inner terms, and so many more for each radian across half of it].
const TERMS: [f64; 2] = [14.0, 1.15];
/// The samples for each radian that the source's roughness has across half of it. Gauss's rule
/// needs at least ½, and half a sample for each term.
const SAMPLES_PER_RADIAN: f64 = 0.7;
/// The part of a block's share that one level is expected to take.
const LEVEL_PART: f64 = 0.08;

/// What the values of a block ask of one level.
#[derive(Clone, Copy, Default)]
pub(super) struct Demand {
    pub importance: f64,
    /// The greatest rate at which a product turns or rises, in ln k.
    pub frequency: f64,
}

/// A level, or an equal part of one, on which v is one polynomial in ln k.
pub(super) struct Element {
    pub level: usize,
    pub lo: f64,
    pub hi: f64,
    /// In ln k.
    pub width: f64,
    /// Its place among the block's terms: those of its two edges, then the inner ones.
    pub terms: Range<usize>,
    /// Whether its upper edge has the same terms as the next element's lower one.
    pub is_joined: bool,
    pub edges: [Edge; 2],
    pub projection: Arc<Projection>,
    pub roughness: Roughness,
}

/// v, v′ and v″ at an edge, from samples beside it.
pub(super) struct Edge {
    pub k: [f64; EDGE_SAMPLES],
    pub weights: [[f64; EDGE_SAMPLES]; DERIVATIVES],
}

/// The elements of the levels that are in demand, up to `split`, for this share of the tolerance.
/// None if rows or levels are so close that an edge has no room.
pub(super) fn elements(
    job: &Job,
    demands: &[Demand],
    split: f64,
    share: f64,
) -> Option<Vec<Element>> {
    let levels = &job.levels.levels;
    let (mut places, mut projections) = (Vec::new(), BTreeMap::new());
    for index in (job.levels.within(0.0, split)).filter(|i| demands[*i].importance > 0.0) {
        let (level, roughness) = (&levels[index], Roughness::new(job, index));
        let rough = roughness.frequency(LEVEL_PART * share / demands[index].importance);
        let half = 0.5 * (level.hi / level.lo).ln();
        let (phase, rough) = (half * rough.min(demands[index].frequency), half * rough);
        let parts = (TERMS[1] * phase / (MOST_INNER as f64 - TERMS[0]))
            .max(SAMPLES_PER_RADIAN * rough / (MOST_SAMPLES - MOST_INNER) as f64)
            .ceil()
            .max(1.0);
        if !(LEAST_EDGE_REACH * parts..).contains(&half) || !rough.is_finite() {
            return None;
        }
        let inner = ((TERMS[0] + TERMS[1] * phase / parts) as usize).min(MOST_INNER);
        let wanted = 0.5 * (EDGE_TERMS + inner) as f64 + SAMPLES_PER_RADIAN * rough / parts;
        let samples = Projection::samples(wanted.max((EDGE_TERMS + inner) as f64));
        let projection: &Arc<Projection> =
            (projections.entry(samples)).or_insert_with(|| Arc::new(Projection::new(samples)));
        let edge = |part: usize| match part == parts as usize {
            true => level.hi,
            false => level.lo * (2.0 * half * part as f64 / parts).exp(),
        };
        for part in 0..parts as usize {
            let span = edge(part)..edge(part + 1);
            places.push((index, span, inner, projection.clone(), roughness));
        }
    }
    // v″ jumps where a tail starts.
    let joins = |i: usize| {
        (places.get(i + 1)).is_some_and(|(level, span, ..)| {
            span.start == places[i].1.end && levels[*level].tail == levels[places[i].0].tail
        })
    };
    let middle = |i: usize| places[i].1.start.midpoint(places[i].1.end);
    let (mut all, mut end) = (Vec::with_capacity(places.len()), 0);
    for (i, (level, span, inner, projection, roughness)) in places.iter().enumerate() {
        let below = (i > 0 && joins(i - 1)).then(|| middle(i - 1));
        let above = joins(i).then(|| middle(i + 1));
        end += EDGE_TERMS + inner;
        all.push(Element {
            level: *level,
            lo: span.start,
            hi: span.end,
            width: (span.end / span.start).ln(),
            terms: end - EDGE_TERMS - inner..end,
            is_joined: above.is_some(),
            edges: [
                Edge::new(job, span.start, below.unwrap_or(span.start)..middle(i))?,
                Edge::new(job, span.end, middle(i)..above.unwrap_or(span.end))?,
            ],
            projection: projection.clone(),
            roughness: *roughness,
        });
    }
    Some(all)
}

impl Element {
    /// The k at this t.
    pub fn k(&self, t: f64) -> f64 {
        self.lo * (0.5 * self.width * (1.0 + t)).exp()
    }
}

impl Edge {
    /// At this k, from samples `within` these.
    fn new(job: &Job, k: f64, within: Range<f64>) -> Option<Self> {
        let rows = job.weights[0].source().k();
        let next = rows.partition_point(|row| *row <= k && *row < within.end);
        let lo = (next.checked_sub(1)).map_or(within.start, |i| rows[i].max(within.start));
        let hi = (rows.get(next)).map_or(within.end, |row| row.min(within.end));
        let [from, to] = [lo, hi].map(|end| (end / k).ln().clamp(-EDGE_REACH, EDGE_REACH));
        if to - from < LEAST_EDGE_REACH {
            return None;
        }
        let nodes = &gauss_legendre(EDGE_SAMPLES).nodes;
        let places: [f64; EDGE_SAMPLES] =
            std::array::from_fn(|i| k * (from + 0.5 * (to - from) * (1.0 + nodes[i])).exp());
        let x = places.map(|place| ((place - k) / k).ln_1p());
        let mut weights = [[0.0; EDGE_SAMPLES]; DERIVATIVES];
        for i in 0..EDGE_SAMPLES {
            // The first three Taylor coefficients of this sample's Lagrange polynomial.
            let mut c = [1.0, 0.0, 0.0];
            for other in (0..EDGE_SAMPLES).filter(|j| *j != i).map(|j| x[j]) {
                c = [-other * c[0], c[0] - other * c[1], c[1] - other * c[2]]
                    .map(|term| term / (x[i] - other));
            }
            (weights[0][i], weights[1][i], weights[2][i]) = (c[0], c[1], 2.0 * c[2]);
        }
        Some(Self { k: places, weights })
    }
}
