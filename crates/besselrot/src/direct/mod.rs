//! The low band: Σ weight × Π j(k rᵢ) over a rule's nodes, as a matrix product.

mod contraction;
mod kept;
mod sketch;
mod tables;
mod thinning;

pub(crate) use thinning::thinnest;

use crate::accuracy::Needs;
use crate::factors::{FREE_RATIO, turning_point};
use crate::grid::{Layout, Slab, Span, Sums};
use crate::job::{Job, Purpose};
use crate::kernels::Buffer;
use crate::quadrature::{Density, Feed, Motion, Nodes, Rule, SAMPLE_OPERATIONS, TailTerm, Use};
use crate::runtime::{Poll, Work};
use besselrot_problem::{End, Result, Variation, Weight};
use contraction::Contraction;
use sketch::Sketch;
use thinning::Thinning;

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

/// Every factor on each axis at the rising nodes `k`, indexed [kind][cell][node].
pub(crate) fn values(job: &Job, layout: &Layout, k: &[f64]) -> Result<Vec<Vec<f64>>> {
    Contraction::new(job, layout, k.to_vec()).values(job, layout)
}

/// A block's schedule from k = 0 to its split.
pub(crate) struct LowBand {
    nodes: Nodes,
    contraction: Contraction,
    /// If there is one, the contraction has its layout.
    thinning: Option<Thinning>,
    /// Past the last level the integrand is a pure power, and one node stands for all of it.
    remainders: Vec<(End, Contraction)>,
}

/// A thinned band's integrals at its kept cells, from which any rows can be filled.
pub(crate) struct Thin<'a> {
    thinning: &'a Thinning,
    packed: Buffer,
    outputs: usize,
}

impl Thin<'_> {
    /// The rows at whose multiples a slab may start.
    pub fn unit(&self) -> usize {
        self.thinning.unit()
    }

    pub fn add(&self, slab: &mut Slab<'_>) {
        self.thinning.fill(&self.packed, self.outputs, slab);
    }
}

impl LowBand {
    /// For this cost of each node, in nanoseconds. Only a band that is to be `kept` repays the search
    /// for skeletons.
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
        let mut nodes =
            Nodes::new(job, rule).compressed(job, needs, motion, Use::Values(node_cost));
        let mut thinning = None;
        if kept && job.purpose == Purpose::Sampler {
            thinning = Thinning::new(job, needs, spans, layout, &nodes)?;
            let node_cost = node_cost * thinning.as_ref().map_or(1.0, Thinning::part);
            nodes = Sketch {
                job,
                needs,
                spans,
                layout,
                motion,
                node_cost,
            }
            .reduce(nodes, poll)?;
        }
        let (levels, constant) = (&job.levels.levels, spans.iter().all(|span| span.hi == 0.0));
        let ends = [
            needs.open_low.then_some((End::Low, levels[0].lo)),
            (needs.open_high && constant).then_some((End::High, levels[levels.len() - 1].hi)),
        ];
        let remainder = |(end, k): (End, f64)| (end, Contraction::new(job, layout, vec![k]));
        Ok(Self {
            contraction: Contraction::new(
                job,
                thinning.as_ref().map_or(layout, |thin| &thin.layout),
                nodes.k.clone(),
            ),
            thinning,
            nodes,
            remainders: ends.into_iter().flatten().map(remainder).collect(),
        })
    }

    /// Its memory, without the factors' values.
    pub fn bytes(&self) -> usize {
        let nodes = self.nodes.bytes() + size_of_val(&self.contraction.k[..]);
        nodes + self.thinning.as_ref().map_or(0, Thinning::bytes)
    }

    /// The memory of those.
    pub fn value_bytes(&self, job: &Job, layout: &Layout) -> usize {
        let own = self.thinning.as_ref().map_or(layout, |thin| &thin.layout);
        let remainders = self
            .remainders
            .iter()
            .map(|(_, each)| each.bytes(job, layout));
        self.contraction.bytes(job, own) + remainders.sum::<usize>()
    }

    /// Finds the factors' values now, and not in each run.
    pub fn keep(&mut self, job: &Job, layout: &Layout, poll: Poll<'_>) -> Result<()> {
        let own = self.thinning.as_ref().map_or(layout, |thin| &thin.layout);
        self.contraction.keep(job, own, poll)?;
        (self.remainders.iter_mut()).try_for_each(|(_, each)| each.keep(job, layout, poll))
    }

    /// Adds the integrals to the sums, but for those that it returns.
    pub fn run(
        &self,
        (job, layout): (&Job, &Layout),
        feed: &Feed<'_>,
        sums: &mut Sums,
        work: &mut Work,
        poll: Poll<'_>,
    ) -> Result<Option<Thin<'_>>> {
        work.direct_nodes = self.nodes.k.len();
        work.operations += (SAMPLE_OPERATIONS * self.nodes.samples * feed.densities.len()) as f64;
        let add = |contraction: &Contraction,
                   layout: &Layout,
                   by_product: &[Vec<Vec<f64>>],
                   sums: &mut [f64],
                   work: &mut Work| {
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
            .map(|each| self.nodes.weights(each))
            .collect();
        let by_product: Vec<_> = match feed.shares {
            None => vec![weights],
            Some(_) => (0..feed.products)
                .map(|product| vec![blend(feed, product, &weights)])
                .collect(),
        };
        let mut left = None;
        match &self.thinning {
            None => add(&self.contraction, layout, &by_product, sums.whole(), work)?,
            Some(thinning) => {
                let (mut thin, mut packed) = (Buffer::default(), Buffer::default());
                let thin = thin.take(feed.outputs() * thinning.layout.len());
                add(&self.contraction, &thinning.layout, &by_product, thin, work)?;
                work.operations += thinning.pack(thin, &mut packed);
                left = Some(Thin {
                    thinning,
                    packed,
                    outputs: feed.outputs(),
                });
            }
        }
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
            add(
                contraction,
                layout,
                &(0..feed.products).map(lists).collect::<Vec<_>>(),
                sums.whole(),
                work,
            )?;
        }
        Ok(left)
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
        let transposed = |contraction: &Contraction,
                          layout: &Layout,
                          by: &[f64]|
         -> Result<Vec<Vec<f64>>> {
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
        let found = match &self.thinning {
            None => transposed(&self.contraction, layout, by)?,
            Some(thin) => transposed(&self.contraction, &thin.layout, &thin.transposed(by))?,
        };
        for (index, (density, gradient)) in feed.densities.iter().zip(&mut *gradients).enumerate() {
            let mut by = vec![0.0; self.nodes.k.len()];
            for (output, share) in (0..feed.products).map(|product| feed.target(index, product)) {
                (by.iter_mut().zip(&found[output])).for_each(|(sum, term)| *sum += share * term);
            }
            self.nodes.add_gradient(density.weight, &by, gradient);
        }
        for (end, contraction) in &self.remainders {
            let found = transposed(contraction, layout, by)?;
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
