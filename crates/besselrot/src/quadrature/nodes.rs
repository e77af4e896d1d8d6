//! A finished rule: its nodes, and the linear map from a density to their weights.

use super::compress::{Compression, Groups, Use};
use super::density::Density;
use super::moments::Scratch;
use super::samples::Samples;
use super::{Motion, Panel, Rule};
use crate::accuracy::Needs;
use crate::job::{Job, Purpose};
use besselrot_problem::{Variation, Weight};

/// The most points in a panel of a first compression, whose cost is that many steps for each
/// sample. Fewer would leave too many nodes to the second.
const FIRST_POINTS: f64 = 24.0;

/// A panel of n points costs about 0.15 n² ns to make and saves some 20 nodes on shorter ones, so
/// the best n grows as the root of a node's cost in nanoseconds.
const POINTS_PER_ROOT_COST: f64 = 9.0;

pub(crate) struct Nodes {
    /// Rising.
    pub k: Vec<f64>,
    /// Empty if the nodes are Gauss's for the source.
    pub panels: Vec<Panel>,
    /// The values of the density from which the weights are made.
    pub samples: usize,
    is_crowded: bool,
    map: Map,
}

enum Map {
    /// Samples, moved onto fewer nodes by each stage in turn.
    Linear {
        samples: Samples,
        compressions: Vec<Compression>,
    },
    /// The weights of the one source for which the nodes were chosen.
    Fixed(Vec<f64>),
}

impl Nodes {
    /// The rule as it is.
    pub fn new(job: &Job, rule: Rule) -> Self {
        Self {
            map: Map::Linear {
                samples: Samples::new(&job.weights[0], (&rule.k, rule.residues), rule.measure),
                compressions: Vec::new(),
            },
            samples: rule.k.len(),
            is_crowded: rule.is_crowded,
            k: rule.k,
            panels: rule.panels,
        }
    }

    /// With as few nodes as a function that moves so needs.
    pub fn compressed(
        mut self,
        job: &Job,
        needs: &Needs,
        motion: &dyn Fn(f64) -> Motion,
        usage: Use,
    ) -> Self {
        if self.is_crowded {
            return self;
        }
        let mut groups = Groups::new(job, needs, &self.panels, motion, usage);
        if let (Purpose::Values, Use::Values(cost), [weight]) =
            (job.purpose, usage, &job.weights[..])
        {
            let weights = self.weights(&Density {
                weight,
                change: None,
            });
            if weights.iter().all(|w| *w >= 0.0) || weights.iter().all(|w| *w <= 0.0) {
                let (k, weights) = groups.by_gauss(&self.k, &weights, cost);
                return Self {
                    k,
                    panels: Vec::new(),
                    map: Map::Fixed(weights),
                    ..self
                };
            }
        }
        let stages: &[f64] = match (job.purpose, usage) {
            (Purpose::Sampler, Use::Values(cost)) => &[
                FIRST_POINTS,
                (POINTS_PER_ROOT_COST * cost.sqrt()).max(FIRST_POINTS),
            ],
            (Purpose::Sampler, Use::Transform) => &[FIRST_POINTS, f64::INFINITY],
            _ => &[f64::INFINITY],
        };
        for most in stages.iter().copied() {
            let compression = groups.by_chebyshev(&mut self.k, most);
            if let Map::Linear { compressions, .. } = &mut self.map {
                compressions.extend(compression);
            }
        }
        self.panels = groups.panels();
        self
    }

    pub fn weights(&self, density: &Density<'_>) -> Vec<f64> {
        match &self.map {
            Map::Fixed(weights) => weights.clone(),
            Map::Linear {
                samples,
                compressions,
            } => {
                let (stages, scratch) = (compressions.iter(), &mut Scratch::new());
                stages.fold(samples.values(density), |fine, each| {
                    each.apply(&fine, scratch)
                })
            }
        }
    }

    /// Adds the gradient of Σ `by` × weight.
    pub fn add_gradient(&self, weight: &Weight, by: &[f64], gradient: &mut Variation) {
        let Map::Linear {
            samples,
            compressions,
        } = &self.map
        else {
            unreachable!("a schedule for derivatives is linear");
        };
        let scratch = &mut Scratch::new();
        let by = (compressions.iter().rev())
            .fold(by.to_vec(), |coarse, each| each.transpose(&coarse, scratch));
        samples.add_gradient(weight, &by, gradient);
    }

    pub fn bytes(&self) -> usize {
        let map = match &self.map {
            Map::Fixed(weights) => size_of_val(&weights[..]),
            Map::Linear {
                samples,
                compressions,
            } => {
                Samples::SIZE * samples.len()
                    + compressions.iter().map(Compression::bytes).sum::<usize>()
            }
        };
        map + size_of_val(&self.k[..]) + size_of_val(&self.panels[..])
    }
}
