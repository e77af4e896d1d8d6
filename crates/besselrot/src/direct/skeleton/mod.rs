//! The skeleton of a kept low band: the few of its nodes that stand for all. It makes a sampler's
//! call up to 1.35 times faster.
//!
//! They are chosen from a sketch, which is a few random sums of the band's products.
//! Each row of the sketch is Π Σ ± j(kr), with a sum over the cells and kinds of each axis. Its mean
//! square is the sum of the squares of all the block's products. So what a skeleton leaves of the
//! rows measures what it leaves of all the products together, which is more than of any one.

mod decomposition;

pub(super) use decomposition::Skeleton;

use super::contraction::Contraction;
use crate::accuracy::{Needs, budget};
use crate::grid::{Layout, Span};
use crate::job::Job;
use crate::quadrature::{Motion, Nodes, Panel, SAMPLER_STAGES};
use crate::runtime::Poll;
use besselrot_kernels::{Matrix, add_product, draw};
use besselrot_problem::Result;
use std::f64::consts::PI;

/// The most nodes in a run. A longer one would drop a few per cent more of them, but choosing costs
/// the cube of this.
const RUN: usize = 330;
/// Rows beyond the number of nodes. With so many, a χ² estimate is low by a factor of 4 about
/// once in 10¹³ times. Products of sums have longer tails, which the sum over all points outweighs.
const SPARE_ROWS: usize = 32;
/// That factor, times 2 for the Lebesgue constant by which moved weights can pass their mass.
const MARGIN: f64 = 8.0;
/// The nodes that a run needs beyond one for every π radians, at the least.
const LEAST_EXCESS: f64 = 4.0;
/// The nanoseconds in reading one share, from beyond the second cache.
const SHARE_COST: f64 = 0.4;
/// The part of a run's cost that a skeleton must save, to be worth its memory and its making.
const LEAST_SAVING: f64 = 0.1;

pub(super) struct Sketch<'a> {
    pub job: &'a Job,
    pub needs: &'a Needs,
    pub spans: &'a [Span],
    pub layout: &'a Layout,
    pub motion: &'a dyn Fn(f64) -> Motion,
    /// Of each node, in nanoseconds.
    pub node_cost: f64,
}

impl Sketch<'_> {
    /// As few of the nodes as pays. None if that is all of them.
    pub fn skeleton(&self, nodes: &Nodes, poll: Poll<'_>) -> Result<Option<Skeleton>> {
        let runs = nodes.k.len().div_ceil(RUN).max(1);
        let (mut skeleton, mut rest) = (Skeleton::default(), &nodes.panels[..]);
        while let Some(first) = rest.first() {
            poll()?;
            let end = first.nodes.start + RUN.min(nodes.k.len() / runs + RUN / 4);
            let run;
            (run, rest) = rest.split_at(rest.partition_point(|p| p.nodes.end <= end).max(1));
            let k = &nodes.k[first.nodes.start..run[run.len() - 1].nodes.end];
            self.add_run(k, run, &mut skeleton)?;
        }
        Ok(skeleton.drops_any().then_some(skeleton))
    }

    fn add_run(&self, k: &[f64], panels: &[Panel], skeleton: &mut Skeleton) -> Result<()> {
        let (job, count) = (self.job, k.len());
        let pays = |rank: usize| {
            let each = self.node_cost - SHARE_COST * (rank * job.sources.len()) as f64;
            count.saturating_sub(rank) as f64 * each > LEAST_SAVING * count as f64 * self.node_cost
        };
        let phase = |panel: &Panel| {
            let motion = (self.motion)(panel.lo);
            (panel.hi - panel.lo) * (motion.most - motion.least.max(0.0))
        };
        let least = panels.iter().map(phase).sum::<f64>() / PI + LEAST_EXCESS;
        // Rounding in a tail that dwarfs the scale has been allowed for only as the rule stands.
        let unbounded = panels.iter().any(|p| self.needs.levels[p.level].unbounded);
        if unbounded || !pays(least as usize) {
            skeleton.keep(count);
            return Ok(());
        }
        let levels = job.levels.within(panels[0].lo, panels[panels.len() - 1].hi);
        let gains: Vec<f64> = (0..job.sources.len())
            .map(|source| self.log_gain(source, &levels))
            .collect();
        let mut sizes = Vec::with_capacity(count);
        for panel in panels {
            let masses = job.levels.log_mass.iter().zip(&gains);
            let size = |(masses, gain): (&Vec<f64>, &f64)| -> f64 {
                let own = job.levels.within(panel.lo, panel.hi);
                masses[own].iter().map(|mass| (mass + gain).exp()).sum()
            };
            let size = masses.map(size).fold(f64::MIN_POSITIVE, f64::max);
            sizes.extend(panel.nodes.clone().map(|_| size));
        }
        // The weights of a level, or of a panel that spans several, add up to one size.
        let terms = levels.len().min(panels.len()) as f64;
        let portion = self
            .needs
            .portion(panels[0].lo, panels[panels.len() - 1].hi);
        let share = budget::COMPRESSION * portion / SAMPLER_STAGES;
        // Of the rows, only those that the pivots have not used up still show what is left.
        let error =
            |rank: usize| share / (MARGIN * terms) * ((count + SPARE_ROWS - rank) as f64).sqrt();
        skeleton.reduce(&self.columns(k)?, &sizes, error, pays);
        Ok(())
    }

    /// ln of a bound on Π max |j| / (tol × scale), each maximum taken over these levels.
    fn log_gain(&self, source: usize, levels: &std::ops::Range<usize>) -> f64 {
        let (job, mut bounds) = (self.job, vec![0.0; self.job.levels.levels.len()]);
        let mut gain = -job.tol.ln();
        for (kinds, span) in job.sensitivities.iter().zip(self.spans) {
            let mut most = f64::NEG_INFINITY;
            for kind in kinds {
                kind.bound(&job.levels, source, span, &mut bounds);
                most = bounds[levels.clone()].iter().copied().fold(most, f64::max);
            }
            gain += most;
        }
        gain
    }

    /// The sketch at these nodes, indexed [node][row], with each function over its largest value.
    fn columns(&self, k: &[f64]) -> Result<Vec<f64>> {
        let (job, layout, count) = (self.job, self.layout, k.len());
        let mut values = Contraction::new(job, layout, k.to_vec()).values(job, layout)?;
        let (height, mut state) = (count + SPARE_ROWS, 0);
        let mut columns = vec![1.0; count * height];
        for values in &mut values {
            for row in values.chunks_mut(count) {
                let most = row
                    .iter()
                    .fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
                row.iter_mut().for_each(|value| *value /= most);
            }
            let functions = values.len() / count;
            // Their variance is 1. Plain signs would repeat rows where an axis has few cells.
            let draws = (0..functions * height).map(|_| 3f64.sqrt() * draw(&mut state));
            let draws: Vec<f64> = draws.collect();
            let mut sums = vec![0.0; count * height];
            let values = Matrix::new(values, functions, count, count).transposed();
            add_product(
                &mut sums,
                height,
                values,
                Matrix::new(&draws, functions, height, height),
            );
            (columns.iter_mut().zip(sums)).for_each(|(product, sum)| *product *= sum);
        }
        Ok(columns)
    }
}
