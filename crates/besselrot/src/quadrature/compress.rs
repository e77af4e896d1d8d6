//! Fewer nodes for the same sums.
//!
//! The source may need far more nodes than the factors do: it has rows, and spans decades in which
//! the factors barely move. There the factors are as good as a polynomial, and any rule will do that
//! gives polynomials the same sums. Chebyshev's points serve any weights and many sources at once.
//! For one source of one sign, Gauss's rule needs half as many.

use super::gaussian::gaussian;
use super::moments::{MOST_POINTS, Move, Scratch};
use super::{Growth, Motion, Panel, degree, least_degree};
use crate::accuracy::{Needs, budget};
use crate::job::{Job, Purpose};
use besselrot_kernels::with_simd;
use std::ops::Range;

/// A polynomial's rounding is relative to the largest value of the factors, the whole mass
/// multiplies it, and it grows with the degree. While those two make at most so many e-folds of
/// tol × scale, so many coefficients keep it within the budget.
const DEEP: (f64, f64) = (28.6, 64.0);
const SHALLOW: (f64, f64) = (24.6, MOST_POINTS as f64);
/// The forward and reverse passes round differently, and are each other's transposes only as far as
/// that lets them. So a schedule with both may round no more than it could at this tolerance.
const LOOSEST_FOR_ROUNDING: f64 = 1e-8;

/// The stages of compression in a sampler: two by Chebyshev's points, and a skeleton.
pub(crate) const SAMPLER_STAGES: f64 = 3.0;

/// The part of a group's allowance that rounding may take in the test of Gauss's rule, which
/// tries one wave and not the worst.
const GAUSS_ROUNDING: f64 = 0.1;

/// What a rule is used for.
#[derive(Clone, Copy)]
pub(crate) enum Use {
    /// An entire function, at this cost in nanoseconds for each node.
    Values(f64),
    /// A function with a pole at k = 0.
    Transform,
}

/// Adjoining panels that share one polynomial.
#[derive(Clone)]
struct Group {
    panel: Panel,
    /// For each source, bounds on the mass and on the sensitivity, as logarithms.
    sizes: Vec<(f64, f64)>,
    /// ln of the greatest product of the two, in the unit that rounding is held to.
    log_size: f64,
    /// The e-folds that the polynomial must reach, and its coefficients.
    efolds: f64,
    terms: f64,
}

impl Group {
    fn is_feasible(&self, limits: (f64, f64)) -> bool {
        self.log_size <= limits.0 && self.terms <= limits.1
    }

    /// The number of Chebyshev's points, if they are fewer than the panel's own nodes and no more
    /// than `most`.
    fn points(&self, most: f64) -> Option<usize> {
        let fewer = self.terms < self.panel.nodes.len() as f64 && self.terms <= most;
        (fewer && (self.is_feasible(DEEP) || self.is_feasible(SHALLOW)))
            .then_some(self.terms as usize)
    }
}

/// The panels of a rule, as they merge.
pub(super) struct Groups<'a> {
    groups: Vec<Group>,
    needs: &'a Needs,
    /// Of the tolerance, for one stage over all k.
    share: f64,
    /// The e-folds by which rounding is held below what the tolerance allows.
    reserve: f64,
    motion: &'a dyn Fn(f64) -> Motion,
    purpose: Use,
    /// The most points in a group.
    most: f64,
    /// Whether Gauss's rule can be made.
    gauss: bool,
}

/// A linear map from the weights of a rule to those of a shorter one.
pub(super) struct Compression {
    /// Runs of the longer rule's nodes, each moved or left as it is.
    parts: Vec<(Range<usize>, Option<Move>)>,
    count: usize,
}

impl Compression {
    pub fn apply(&self, weights: &[f64], scratch: &mut Scratch) -> Vec<f64> {
        let mut out = Vec::with_capacity(self.count + MOST_POINTS);
        with_simd!(|simd| {
            for (nodes, moved) in &self.parts {
                match moved {
                    Some(moved) => moved.apply(simd, &weights[nodes.start..], scratch, &mut out),
                    None => out.extend_from_slice(&weights[nodes.clone()]),
                }
            }
        });
        out
    }

    pub fn transpose(&self, mut values: &[f64], scratch: &mut Scratch) -> Vec<f64> {
        let count = self.parts.last().map_or(0, |(nodes, _)| nodes.end);
        let mut out = Vec::with_capacity(count + MOST_POINTS);
        with_simd!(|simd| {
            for (nodes, moved) in &self.parts {
                let own;
                (own, values) = values.split_at(moved.as_ref().map_or(nodes.len(), Move::points));
                match moved {
                    Some(moved) => moved.transpose(simd, own, scratch, &mut out),
                    None => out.extend_from_slice(own),
                }
            }
        });
        out
    }

    pub fn bytes(&self) -> usize {
        let moves = self.parts.iter().flat_map(|(_, moved)| moved);
        size_of_val(&self.parts[..]) + moves.map(Move::bytes).sum::<usize>()
    }
}

impl<'a> Groups<'a> {
    pub fn new(
        job: &Job,
        needs: &'a Needs,
        panels: &[Panel],
        motion: &'a dyn Fn(f64) -> Motion,
        purpose: Use,
    ) -> Self {
        let mut all = Self {
            groups: Vec::new(),
            needs,
            share: match job.purpose {
                Purpose::Sampler => budget::COMPRESSION / SAMPLER_STAGES,
                _ => budget::COMPRESSION,
            },
            reserve: match job.purpose {
                Purpose::Values => 0.0,
                _ => (job.tol / LOOSEST_FOR_ROUNDING).ln().max(0.0),
            },
            motion,
            purpose,
            most: f64::INFINITY,
            gauss: false,
        };
        let alone = |panel: &Panel| {
            let pairs = job.levels.log_mass.iter().zip(&needs.log_sensitivity);
            let sizes = pairs.map(|(mass, s)| (mass[panel.level], s[panel.level]));
            all.group(panel.clone(), sizes.collect())
        };
        all.groups = panels.iter().map(alone).collect();
        all
    }

    pub fn panels(self) -> Vec<Panel> {
        self.groups.into_iter().map(|group| group.panel).collect()
    }

    /// Merges the panels, and replaces their nodes `k` by up to `most` of Chebyshev's points in
    /// each. None if no node moves.
    pub fn by_chebyshev(&mut self, k: &mut Vec<f64>, most: f64) -> Option<Compression> {
        self.most = most;
        self.merge();
        let (fine, mut parts) = (
            std::mem::take(k),
            Vec::<(Range<usize>, Option<Move>)>::new(),
        );
        for group in &mut self.groups {
            let (points, Panel { lo, hi, nodes, .. }) = (group.points(most), &mut group.panel);
            let (first, own) = (k.len(), &fine[nodes.clone()]);
            let moved = points.map(|points| Move::new(points, (*lo, *hi), own, k));
            if moved.is_none() {
                k.extend(own);
            }
            match (parts.last_mut(), moved) {
                (Some((last, None)), None) => last.end = nodes.end,
                (_, moved) => parts.push((nodes.clone(), moved)),
            }
            *nodes = first..k.len();
        }
        (k.len() < fine.len()).then_some(Compression {
            parts,
            count: k.len(),
        })
    }

    /// The nodes and weights that stand for these, of one sign, at this cost for each node.
    pub fn by_gauss(mut self, fine: &[f64], weights: &[f64], cost: f64) -> (Vec<f64>, Vec<f64>) {
        self.gauss = true;
        self.merge();
        let mut rule = (Vec::new(), Vec::new());
        for group in &self.groups {
            let Panel {
                lo, hi, ref nodes, ..
            } = group.panel;
            let (k, weights) = (&fine[nodes.clone()], &weights[nodes.clone()]);
            let points = group.points(self.most);
            let pays = |count: &usize| {
                let saved = points.unwrap_or(k.len()) - count;
                saved as f64 * cost > gauss_cost(*count as f64, k.len() as f64)
            };
            let made = self.gauss_nodes(group).filter(pays).and_then(|count| {
                gaussian(
                    count,
                    (lo, hi),
                    (k, weights),
                    GAUSS_ROUNDING * (-group.efolds).exp(),
                )
            });
            let (k, weights) = match (&made, points) {
                (Some((k, weights)), _) => (&k[..], &weights[..]),
                (None, None) => (k, weights),
                (None, Some(points)) => {
                    let moved = Move::new(points, (lo, hi), k, &mut rule.0);
                    with_simd!(|simd| moved.apply(simd, weights, &mut Scratch::new(), &mut rule.1));
                    continue;
                }
            };
            rule.0.extend(k);
            rule.1.extend(weights);
        }
        rule
    }

    fn merge(&mut self) {
        for next in std::mem::take(&mut self.groups) {
            let joined = self.groups.last().and_then(|last| self.join(last, &next));
            if joined.is_some() {
                self.groups.pop();
            }
            self.groups.push(joined.unwrap_or(next));
        }
    }

    fn group(&self, panel: Panel, sizes: Vec<(f64, f64)>) -> Group {
        let log_size = sizes.iter().map(|(mass, s)| mass + s).fold(0.0, f64::max);
        let efolds = log_size - (self.share * self.needs.portion(panel.lo, panel.hi)).ln();
        let (motion, half) = ((self.motion)(panel.lo), 0.5 * (panel.hi - panel.lo));
        let (phase, rise) = (motion.most * half, motion.slope * half / panel.hi);
        let growth = Growth {
            frequency: motion.most,
            slope: motion.slope,
            square: 0.0,
            cube: motion.cube,
        };
        let degree = match self.purpose {
            Use::Transform => degree(efolds, panel.lo, 2.0 * half, &growth),
            Use::Values(_) => least_degree(efolds, |height, excess| phase * height + rise * excess),
        };
        Group {
            panel,
            sizes,
            log_size: log_size + self.reserve,
            efolds,
            terms: 1.0 + degree.ceil(),
        }
    }

    /// The nodes of Gauss's rule for this group, if it has fewer than the group's own.
    fn gauss_nodes(&self, group: &Group) -> Option<usize> {
        let count = (0.5 * group.terms).ceil() as usize;
        let feasible = self.gauss && group.is_feasible(SHALLOW);
        (feasible && count < group.panel.nodes.len()).then_some(count)
    }

    fn count(&self, group: &Group) -> usize {
        (self.gauss_nodes(group).or(group.points(self.most))).unwrap_or(group.panel.nodes.len())
    }

    /// The two as one, if they adjoin and that takes no more nodes.
    fn join(&self, last: &Group, next: &Group) -> Option<Group> {
        if last.panel.hi != next.panel.lo {
            return None;
        }
        let add = |(a, b): (&(f64, f64), &(f64, f64))| match last.panel.level == next.panel.level {
            true => *a,
            false => (log_add(a.0, b.0), a.1.max(b.1)),
        };
        let both = Panel {
            lo: last.panel.lo,
            nodes: last.panel.nodes.start..next.panel.nodes.end,
            importance: last.panel.importance + next.panel.importance,
            ..next.panel
        };
        let joined = self.group(both, last.sizes.iter().zip(&next.sizes).map(add).collect());
        let count = self.count(&joined);
        let merged = match self.purpose {
            Use::Values(_) => count < joined.panel.nodes.len(),
            Use::Transform => false,
        };
        ((merged || count as f64 <= DEEP.1.min(self.most))
            && count <= self.count(last) + self.count(next))
        .then_some(joined)
    }
}

/// The nanoseconds in making Gauss's rule of `count` nodes from so many `samples`: a fit to its
/// steps, of which Stieltjes's take count × samples and Newton's count².
fn gauss_cost(count: f64, samples: f64) -> f64 {
    2000.0 + count * (40.0 + 2.0 * count + 0.15 * samples)
}

/// ln(eᵃ + eᵇ).
fn log_add(a: f64, b: f64) -> f64 {
    let highest = a.max(b);
    if highest.is_finite() {
        highest + (-(a - b).abs()).exp().ln_1p()
    } else {
        highest
    }
}
