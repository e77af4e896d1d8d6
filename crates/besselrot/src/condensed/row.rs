//! One value's row of the matrix: the terms that it needs, and the digits that each of those does.

use super::element::Element;
use super::shapes::{DERIVATIVES, EDGE_TERMS};
use crate::accuracy::budget;

/// The terms' errors are measured at every so many of them.
pub(super) const TERM_STEP: usize = 2;
/// The parts of a block's share for the entries that are kept in single precision, and for those that
/// are left out as too small. The rest is for cutting the series, and for rounding.
const NARROWING: f64 = 0.15;
const NEGLECTING: f64 = 0.02;
/// The most by which single precision errs, relative to a number that is not neglected.
const NARROW_ROUNDOFF: f64 = 0.5 * f32::EPSILON as f64;
/// The rounding of an element's samples, terms and integrals, in units of one operation's on the
/// largest v. The terms' own is a fraction of that, but is not smooth, and so is not averaged away.
const ROUNDED_OPERATIONS: f64 = 16.0;
/// The error allowed on each level falls by this factor until their sum fits, at most so many times.
const LOWERING: (f64, usize) = (0.8, 24);
/// A scale outside this range is too near the ends of a double's for its entries to be trusted.
const USUAL: std::ops::Range<f64> = 1e-150..1e150;

/// A patch's integrals on one element. A lane is one product at one point.
pub(super) struct Integrals<'a> {
    pub element: &'a Element,
    /// Bounds on the terms of a source.
    pub term_sizes: &'a [f64],
    /// Those of each term, indexed [term][lane].
    pub terms: Vec<f64>,
    /// Those of |product|, for each lane.
    pub sizes: Vec<f64>,
    /// The most error if the element holds all its level's jumps, indexed [step of terms][lane].
    pub errors: Vec<f64>,
}

/// The most that a term adds to a value, in units of the error allowed there.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub term: usize,
    pub value: f64,
    /// Whether it needs double precision.
    pub is_wide: bool,
}

impl Entry {
    pub fn bytes(&self) -> usize {
        match self.is_wide {
            true => size_of::<f64>(),
            false => size_of::<f32>(),
        }
    }
}

pub(super) struct Row {
    pub product: usize,
    /// Its place among the product's sums.
    pub position: usize,
    /// The error allowed.
    pub unit: f64,
    /// By rising term.
    pub entries: Vec<Entry>,
}

impl Row {
    /// For one lane of these integrals. None if no terms meet this `share` of the `unit`.
    pub fn new(
        (product, position): (usize, usize),
        unit: f64,
        (all, lane): (&[Integrals<'_>], usize),
        share: f64,
    ) -> Option<Self> {
        let sizes = (all.iter()).map(|each| each.sizes[lane] * each.element.roughness.sizes[0]);
        let rounding = ROUNDED_OPERATIONS * budget::ROUNDOFF * sizes.sum::<f64>();
        let allowed = (1.0 - NARROWING - NEGLECTING) * share * unit - rounding;
        let steps = cut(all, lane, allowed).filter(|_| USUAL.contains(&unit))?;
        let (mut entries, mut carried) = (Vec::new(), [0.0; DERIVATIVES]);
        for (index, (each, steps)) in all.iter().zip(steps).enumerate() {
            let Element {
                terms, is_joined, ..
            } = each.element;
            let next = all.get(index + 1).map(|next| next.element.terms.start);
            for term in 0..EDGE_TERMS + TERM_STEP * steps {
                let mut integral = each.terms[term * each.sizes.len() + lane];
                // Under a fast wave the two sides of an edge nearly cancel.
                if term < DERIVATIVES {
                    integral += std::mem::take(&mut carried[term]);
                } else if term < EDGE_TERMS && *is_joined && next == Some(terms.end) {
                    carried[term - DERIVATIVES] = integral;
                    continue;
                }
                entries.push(Entry {
                    term: terms.start + term,
                    value: integral * each.term_sizes[term] / unit,
                    is_wide: true,
                });
            }
        }
        let is_finite = entries.iter().all(|entry| entry.value.is_finite());
        is_finite.then(|| Self {
            product,
            position,
            unit,
            entries: economise(entries, share),
        })
    }
}

/// The steps of inner terms on each element with which the levels' errors add up to at most `allowed`.
fn cut(all: &[Integrals<'_>], lane: usize, allowed: f64) -> Option<Vec<usize>> {
    let (mut limit, mut steps) = (allowed, vec![0; all.len()]);
    let error = |each: &Integrals<'_>, step: usize| each.errors[step * each.sizes.len() + lane];
    for _ in 0..LOWERING.1 {
        let (mut sum, mut level) = (0.0, (usize::MAX, 0.0));
        for (each, step) in all.iter().zip(&mut steps) {
            let later = *step..each.errors.len() / each.sizes.len();
            let least =
                || (later.clone()).min_by(|a, b| error(each, *a).total_cmp(&error(each, *b)));
            *step = (later.clone().find(|step| error(each, *step) <= limit)).or_else(least)?;
            // The jumps are bounded for a whole level, so its worst element counts for all.
            let before = if level.0 == each.element.level {
                level.1
            } else {
                0.0
            };
            let own = error(each, *step);
            level = (each.element.level, if before > own { before } else { own });
            sum += level.1 - before;
        }
        if sum <= allowed {
            return Some(steps);
        }
        limit *= LOWERING.0;
    }
    None
}

/// Leaves out the smallest entries, and marks the next smallest for single precision.
fn economise(mut entries: Vec<Entry>, share: f64) -> Vec<Entry> {
    let mut order: Vec<&mut Entry> = entries.iter_mut().collect();
    order.sort_unstable_by_key(|entry| entry.value.abs().to_bits());
    let mut sum = 0.0;
    for entry in order {
        sum += entry.value.abs();
        entry.is_wide = NARROW_ROUNDOFF * sum > NARROWING * share;
        if sum <= NEGLECTING * share {
            entry.value = 0.0;
        }
    }
    entries.retain(|entry| entry.value != 0.0);
    entries
}
