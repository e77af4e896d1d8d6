//! The low band: Σ weight × Π j(k rᵢ) over a rule's nodes, as a matrix product.

mod contraction;
mod kept;
mod skeleton;
mod tables;

use crate::accuracy::Needs;
use crate::factors::{FREE_RATIO, turning_point};
use crate::grid::{Layout, Span};
use crate::job::{Job, Purpose};
use crate::quadrature::{Density, Feed, Motion, Nodes, Rule, SAMPLE_OPERATIONS, TailTerm, Use};
use crate::runtime::{Poll, Work};
use besselrot_problem::{End, Result, Variation, Weight};
use contraction::Contraction;
use skeleton::{Skeleton, Sketch};

/// How the product of the factors moves from k on.
pub(crate) fn motion(job: &Job, spans: &[Span], k: f64) -> Motion {
    let most: f64 = spans.iter().map(|span| span.hi).sum();
    let (mut least, mut slope) = (-most, 0.0);
    for (span, factor_set) in spans
        .iter()
        .zip(&job.factor_sets)
        .filter(|(span, _)| span.hi > 0.0)
    {
        let ratio = turning_point(factor_set.top()) / (k * span.lo);
        if ratio <= 1.0 / FREE_RATIO {
            least = least.max(span.lo * (1.0 - ratio * ratio).sqrt() - (most - span.hi));
            slope += 1.0;
        } else {
            slope += f64::from(factor_set.top()).max(1.0);
        }
        // A bin's edges fall by one more power than a point, and its constant by two.
        slope += span.narrowest.map_or(0.0, |_| 2.0);
    }
    Motion {
        least,
        most,
        slope,
        cube: 0.0,
    }
}

/// A block's schedule from k = 0 to its split.
pub(crate) struct LowBand {
    nodes: Nodes,
    /// If there is one, the contraction has only its nodes.
    skeleton: Option<Skeleton>,
    contraction: Contraction,
    /// Past the last level the integrand is a pure power, and one node stands for all of it.
    remainders: Vec<(End, Contraction)>,
}

impl LowBand {
    /// For this cost of each node, in nanoseconds. Only a band that is to be `kept` repays the search
    /// for a skeleton.
    pub fn decide(
        job: &Job,
        needs: &Needs,
        spans: &[Span],
        layout: &Layout,
        (split, node_cost): (f64, f64),
        kept: bool,
        poll: Poll<'_>,
    ) -> Result<Self> {
        let motion = &|k: f64| motion(job, spans, k);
        let rule = Rule::new(job, needs, (0.0, split), motion)?;
        let nodes = Nodes::new(job, rule).compressed(job, needs, motion, Use::Values(node_cost));
        let sketch = Sketch {
            job,
            needs,
            spans,
            layout,
            motion,
            node_cost,
        };
        let skeleton = match kept && job.purpose == Purpose::Sampler {
            true => sketch.skeleton(&nodes, poll)?,
            false => None,
        };
        let k = match &skeleton {
            Some(skeleton) => skeleton.nodes().map(|node| nodes.k[node]).collect(),
            None => nodes.k.clone(),
        };
        let (levels, constant) = (&job.levels.levels, spans.iter().all(|span| span.hi == 0.0));
        let ends = [
            needs.open_low.then_some((End::Low, levels[0].lo)),
            (needs.open_high && constant).then_some((End::High, levels[levels.len() - 1].hi)),
        ];
        let remainder = |(end, k): (End, f64)| (end, Contraction::new(job, layout, vec![k]));
        Ok(Self {
            contraction: Contraction::new(job, layout, k),
            skeleton,
            nodes,
            remainders: ends.into_iter().flatten().map(remainder).collect(),
        })
    }

    /// Its memory, without the factors' values.
    pub fn bytes(&self) -> usize {
        let nodes = self.nodes.bytes() + size_of_val(&self.contraction.k[..]);
        nodes + self.skeleton.as_ref().map_or(0, Skeleton::bytes)
    }

    /// The memory of those.
    pub fn value_bytes(&self, job: &Job, layout: &Layout) -> usize {
        let remainders = self
            .remainders
            .iter()
            .map(|(_, each)| each.bytes(job, layout));
        self.contraction.bytes(job, layout) + remainders.sum::<usize>()
    }

    /// Finds the factors' values now, and not in each run.
    pub fn keep(&mut self, job: &Job, layout: &Layout, poll: Poll<'_>) -> Result<()> {
        self.contraction.keep(job, layout, poll)?;
        (self.remainders.iter_mut()).try_for_each(|(_, each)| each.keep(job, layout, poll))
    }

    /// Adds the integrals to the sums.
    pub fn run(
        &self,
        (job, layout): (&Job, &Layout),
        feed: &Feed<'_>,
        sums: &mut [f64],
        work: &mut Work,
        poll: Poll<'_>,
    ) -> Result<()> {
        work.direct_nodes = self.contraction.k.len();
        work.operations += (SAMPLE_OPERATIONS * self.nodes.samples * feed.densities.len()) as f64;
        let mut add = |contraction: &Contraction, by_product: &[Vec<Vec<f64>>]| {
            let frame = &contraction.frame(job, layout);
            contraction.for_each(frame, feed.outputs(), work, poll, &mut |tables, scratch| {
                for (product, lists) in (0..feed.products).zip(by_product.iter().cycle()) {
                    tables.add(frame, product, lists, sums, scratch);
                }
            })
        };
        let weights: Vec<Vec<f64>> = feed
            .densities
            .iter()
            .map(|each| self.weights(each))
            .collect();
        let by_product: Vec<_> = match feed.shares {
            None => vec![weights],
            Some(_) => (0..feed.products)
                .map(|product| vec![blend(feed, product, &weights)])
                .collect(),
        };
        add(&self.contraction, &by_product)?;
        for (end, contraction) in &self.remainders {
            let lists = |product: usize| {
                let term = |each: &Density<'_>| {
                    vec![
                        remainder(job, each.weight, product, *end, contraction)
                            .of(each)
                            .re,
                    ]
                };
                let weights: Vec<Vec<f64>> = feed.densities.iter().map(term).collect();
                match feed.shares {
                    None => weights,
                    Some(_) => vec![blend(feed, product, &weights)],
                }
            };
            add(contraction, &Vec::from_iter((0..feed.products).map(lists)))?;
        }
        Ok(())
    }

    /// Those of the contraction's nodes.
    fn weights(&self, density: &Density<'_>) -> Vec<f64> {
        let weights = self.nodes.weights(density);
        match &self.skeleton {
            Some(skeleton) => skeleton.apply(&weights),
            None => weights,
        }
    }

    /// Adds the gradient of Σ `by` × sum for each density.
    pub fn run_backwards(
        &self,
        (job, layout): (&Job, &Layout),
        feed: &Feed<'_>,
        by: &[f64],
        gradients: &mut [Variation],
        poll: Poll<'_>,
    ) -> Result<()> {
        // Indexed [output][node].
        let transposed = |contraction: &Contraction| -> Result<Vec<Vec<f64>>> {
            let frame = &contraction.frame(job, layout);
            let mut found = vec![vec![0.0; contraction.k.len()]; feed.outputs()];
            contraction.for_each(
                frame,
                feed.outputs(),
                &mut Work::start(),
                poll,
                &mut |tables, scratch| {
                    for (output, (found, by)) in
                        found.iter_mut().zip(by.chunks(layout.len())).enumerate()
                    {
                        tables.add_transposed(frame, output % feed.products, by, found, scratch);
                    }
                },
            )?;
            Ok(found)
        };
        let found = transposed(&self.contraction)?;
        for (index, (density, gradient)) in feed.densities.iter().zip(&mut *gradients).enumerate() {
            let mut by = vec![0.0; self.contraction.k.len()];
            for (output, share) in (0..feed.products).map(|product| feed.target(index, product)) {
                (by.iter_mut().zip(&found[output])).for_each(|(sum, term)| *sum += share * term);
            }
            if let Some(skeleton) = &self.skeleton {
                by = skeleton.transpose(&by);
            }
            self.nodes.add_gradient(density.weight, &by, gradient);
        }
        for (end, contraction) in &self.remainders {
            let found = transposed(contraction)?;
            for (index, (density, gradient)) in
                feed.densities.iter().zip(&mut *gradients).enumerate()
            {
                for product in 0..feed.products {
                    let (output, share) = feed.target(index, product);
                    let term = remainder(job, density.weight, product, *end, contraction);
                    term.add_gradient(density.weight, (share * found[output][0]).into(), gradient);
                }
            }
        }
        Ok(())
    }
}

/// The densities' weights, added up in their shares of one product.
fn blend(feed: &Feed<'_>, product: usize, weights: &[Vec<f64>]) -> Vec<f64> {
    let mut sums = vec![0.0; weights[0].len()];
    for (density, weights) in weights.iter().enumerate() {
        let (_, share) = feed.target(density, product);
        (sums.iter_mut().zip(weights)).for_each(|(sum, weight)| *sum += share * weight);
    }
    sums
}

/// The weight of the one node that stands for a tail, in which each factor is its leading power.
fn remainder(job: &Job, weight: &Weight, product: usize, end: End, node: &Contraction) -> TailTerm {
    let powers = job
        .factor_sets
        .iter()
        .map(|f| f.kinds[f.members[product]].leading);
    TailTerm::remainder(weight, end, node.k[0], f64::from(powers.sum::<u32>()))
}
