//! Panels that cover the separation s from 0 to ∞, each with a [`Pair`] of rules.

use super::rules::{MOST_GAUSS, Pair};
use std::ops::Range;

/// The fewest nodes of Gauss's rule on a panel. Its degree must exceed those of the null rules.
const LEAST_GAUSS: usize = 3;
/// A part of a panel starts with this power of its share of the nodes. With a higher one, most surveys
/// need a second pass.
const SHORTENING: f64 = 0.6;

/// A range of s. One that reaches ∞ is integrated in `lo`/s.
#[derive(Clone, Copy, Debug)]
pub(super) struct Panel {
    lo: f64,
    hi: f64,
    /// The nodes of Gauss's rule.
    gauss: usize,
}

impl Panel {
    fn new(lo: f64, hi: f64) -> Self {
        let gauss = MOST_GAUSS;
        Self { lo, hi, gauss }
    }

    /// Panels that end where the integrand turns sharply: at the origin, where the shot noise is a
    /// spike of the width `smooth`, and at each of the bins' `edges`, where it is a step. With no
    /// smoothing they also end at its [`kinks`], but for those that move it by less than `tol`.
    pub(super) fn cover(edges: &[f64], smooth: f64, tol: f64) -> Vec<Self> {
        let last = edges[edges.len() - 1];
        let mut breaks = vec![0.0, f64::INFINITY];
        breaks.extend([1.25, 2.0, 4.0].map(|ratio| ratio * last));
        breaks.extend(edges);
        breaks.sort_by(f64::total_cmp);
        breaks.dedup();
        let whole = breaks.windows(2).map(|ends| Self::new(ends[0], ends[1]));
        if smooth == 0.0 {
            // A kink at the distance d from a panel's end is worth (d/width)³.
            let (kinks, close) = (kinks(edges), narrowest(edges) * tol.cbrt());
            return whole.flat_map(|panel| panel.cut(&kinks, close)).collect();
        }
        let mut panels = Vec::new();
        for Self { lo, hi, .. } in whole {
            // A feature far narrower than its panel could hide between the end and the first node.
            let ends: &[f64] = match hi - lo > 100.0 * smooth && lo <= last {
                true => &[lo, lo + 10.0 * smooth, hi - 10.0 * smooth, hi],
                false => &[lo, hi],
            };
            panels.extend(ends.windows(2).map(|ends| Self::new(ends[0], ends[1])));
        }
        panels
    }

    /// The parts between these rising `places`, none narrower than `close`. Uneven bins have a
    /// kink for each two edges, so a narrow part starts with a short rule.
    fn cut(self, places: &[f64], close: f64) -> Vec<Self> {
        let mut ends = vec![self.lo];
        for place in &places[places.partition_point(|place| *place <= self.lo)..] {
            if *place > self.hi - close {
                break;
            } else if *place > ends[ends.len() - 1] + close {
                ends.push(*place);
            }
        }
        if ends.len() == 1 {
            return vec![self];
        }
        ends.push(self.hi);
        let part = |ends: &[f64]| {
            // The first part has the spike.
            let share = match ends[0] > 0.0 {
                true => (ends[1] - ends[0]) / (self.hi - self.lo),
                false => 1.0,
            };
            Self {
                gauss: ((MOST_GAUSS as f64 * share.powf(SHORTENING)) as usize).max(LEAST_GAUSS),
                ..Self::new(ends[0], ends[1])
            }
        };
        ends.windows(2).map(part).collect()
    }

    /// The least separation.
    pub(super) fn start(self) -> f64 {
        self.lo
    }

    /// The greatest, if it is finite.
    pub(super) fn end(self) -> Option<f64> {
        (!self.is_last()).then_some(self.hi)
    }

    /// Whether it reaches ∞.
    pub(super) fn is_last(self) -> bool {
        self.hi == f64::INFINITY
    }

    /// Its rules.
    pub(super) fn pair(self) -> &'static Pair {
        Pair::of(self.gauss)
    }

    /// The number of its nodes.
    pub(super) fn size(self) -> usize {
        2 * self.gauss + 1
    }

    /// The same with a longer rule, if there is one, or else the two halves.
    pub(super) fn refined(self) -> Vec<Self> {
        if self.gauss < MOST_GAUSS {
            let gauss = (self.gauss + self.gauss.div_ceil(2)).min(MOST_GAUSS);
            return vec![Self { gauss, ..self }];
        }
        match self.is_last() {
            true => vec![
                Self::new(self.lo, 2.0 * self.lo),
                Self::new(2.0 * self.lo, self.hi),
            ],
            false => self.divided(2),
        }
    }

    /// A finite panel in `count` equal parts, each with its rules.
    pub(super) fn divided(self, count: usize) -> Vec<Self> {
        let end = |i: usize| match i == count {
            true => self.hi,
            false => self.lo + (self.hi - self.lo) * (i as f64 / count as f64),
        };
        let part = |i: usize| Self {
            lo: end(i),
            hi: end(i + 1),
            ..self
        };
        (0..count).map(part).collect()
    }

    /// Where `s` lies on the rules' [−1, 1].
    pub(super) fn place(self, s: f64) -> f64 {
        match self.is_last() {
            true => 1.0 - 2.0 * self.lo / s,
            false => 2.0 * (s - self.lo) / (self.hi - self.lo) - 1.0,
        }
    }

    /// Each s, with its weight for ∫ s²ds in the mean of the two rules.
    pub(super) fn nodes(self) -> impl Iterator<Item = (f64, f64)> {
        self.pair().nodes.iter().map(move |(x, weight)| {
            let (t, width) = (0.5 + 0.5 * x, self.hi - self.lo);
            let (s, slope) = match self.is_last() {
                true => (self.lo / (1.0 - t), self.lo / (1.0 - t).powi(2)),
                false => (self.lo + width * t, width),
            };
            (s, 0.25 * weight * slope * s * s)
        })
    }
}

/// The s of every node.
pub(super) fn separations(panels: &[Panel]) -> Vec<f64> {
    let nodes = panels.iter().flat_map(|panel| panel.nodes());
    nodes.map(|node| node.0).collect()
}

/// Runs of panels that each have at most this many `nodes`, or are one panel.
pub(super) fn runs(panels: &[Panel], nodes: usize) -> Vec<Range<usize>> {
    let (mut runs, mut held) = (Vec::<Range<usize>>::new(), 0);
    for (index, panel) in panels.iter().enumerate() {
        held += panel.size();
        match runs.last_mut() {
            Some(run) if held <= nodes => run.end += 1,
            _ => {
                runs.push(index..index + 1);
                held = panel.size();
            }
        }
    }
    runs
}

/// The width of the narrowest bin.
pub(super) fn narrowest(edges: &[f64]) -> f64 {
    let widths = edges.windows(2).map(|ends| ends[1] - ends[0]);
    widths.fold(f64::INFINITY, f64::min)
}

/// The separations, rising, at which spheres of two edges touch. The overlap of two shells has a
/// jump in its second derivative there.
fn kinks(edges: &[f64]) -> Vec<f64> {
    let pairs =
        (edges.iter().enumerate()).flat_map(|(i, a)| edges[..=i].iter().map(move |b| (a, b)));
    let mut kinks = Vec::from_iter(pairs.flat_map(|(a, b)| [a - b, a + b]));
    kinks.sort_by(f64::total_cmp);
    kinks
}
