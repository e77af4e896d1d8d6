//! Gauss panels on the stretches that matter, with the windows folded into their own weights.

use super::Growth;
use super::rounding::quiet_nodes;
use super::sizing::{NODES_PER_RADIAN, PANEL_NODES, SPARE_WIDTH, Sizer, split};
use super::stretches::{Motion, Stretch, stretches};
use super::uneven::intervals;
use crate::accuracy::{Needs, budget};
use crate::job::{Job, Purpose};
use besselrot_kernels::gauss_legendre;
use besselrot_problem::{Error, Result};
use std::ops::Range;

/// The most weights in one rule: a few gigabytes once a transform is made of it.
const MAX_WEIGHTS: f64 = 6e7;
/// The same in a sampler, which has no room to keep more. It then leaves every source to the
/// adaptive path, whose narrower profile may need far fewer.
const MAX_KEPT_WEIGHTS: f64 = 4e6;
/// The nodes that a panel has beyond [`NODES_PER_RADIAN`], which is the limit for long rules.
const SPARE_NODES: f64 = 2.0;
/// A rule that breaks at each row has at least this many nodes between two.
const LEAST_ROW_NODES: f64 = 3.0;
/// The part of the tolerance to which each power of ln k is integrated between two rows. A cubic's
/// terms can be this many times its mean size there.
const PIECE_SHARE: f64 = 1.0 / 256.0;
/// Short panels share a record up to this many nodes, which a first compression can still shorten.
const RECORD_NODES: usize = 64;

/// A run of nodes that integrates one interval.
#[derive(Clone, Debug)]
pub(crate) struct Panel {
    pub lo: f64,
    pub hi: f64,
    pub level: usize,
    pub nodes: Range<usize>,
    /// A bound on the sum of its terms' sizes, in units of tol × scale.
    pub importance: f64,
}

#[derive(Default)]
pub(crate) struct Rule {
    /// Rising.
    pub k: Vec<f64>,
    /// What rounding took from each k. A steep w must be read at the node itself.
    pub residues: Vec<f64>,
    /// What multiplies w at each node.
    pub measure: Vec<f64>,
    pub panels: Vec<Panel>,
    /// Whether rounding calls for more nodes than the waves do, so that it must not be compressed.
    pub is_crowded: bool,
}

/// What a stretch has for each unit of k.
#[derive(Clone, Copy)]
struct Rates {
    importance: f64,
    least_nodes: f64,
}

impl Rule {
    /// The rule on `band` for any g that moves within these bounds.
    pub fn new(
        job: &Job,
        needs: &Needs,
        band: (f64, f64),
        motion: &dyn Fn(f64) -> Motion,
    ) -> Result<Self> {
        let mut rule = Self::default();
        for stretch in stretches(&job.levels, needs, band, motion) {
            rule.add_stretch(job, needs, &stretch)?;
        }
        Ok(rule)
    }

    /// The rule for a spline of P itself of any shape, without tails. Each piece keeps the
    /// tolerance beside its own size, and so by Hölder's inequality does the whole.
    pub fn between_rows(job: &Job, motion: &dyn Fn(f64) -> Motion) -> Result<Self> {
        let (mut rule, k) = (Self::default(), job.weights[0].source().k());
        let (importance, levels) = (1.0 / job.tol, &job.levels.levels);
        let efolds = budget::efolds(importance, PIECE_SHARE);
        for (index, (level, log_mass)) in levels.iter().zip(&job.levels.log_mass[0]).enumerate() {
            if index > 0 && log_mass.exp() == 0.0 {
                continue;
            }
            let (lo, hi, motion) = (level.lo, level.hi, motion(level.lo));
            let base = Growth {
                frequency: motion.most,
                slope: level.texture.base + motion.slope,
                square: 0.0,
                cube: motion.cube,
            };
            let stretch = Stretch {
                lo,
                hi,
                level: index,
                growth: base,
                base,
                window: None,
            };
            let rates = Rates {
                importance: importance / (hi - lo),
                least_nodes: quiet_nodes(&stretch, importance, importance, job.tol) / (hi - lo),
            };
            let (mut sizer, first) = (Sizer::new(efolds, base, None), level.rows.start - 1);
            let place = |i: usize| k[first + i].clamp(lo, hi);
            for (piece, span) in (first..).zip(intervals(level.rows.len() + 1, place)) {
                let each = sizer.panels(&job.weights, piece, &span);
                rule.add_panels(job, index, span, each, rates)?;
            }
        }
        Ok(rule)
    }

    fn add_stretch(&mut self, job: &Job, needs: &Needs, stretch: &Stretch) -> Result<()> {
        let (level, need) = (
            &job.levels.levels[stretch.level],
            &needs.levels[stretch.level],
        );
        let length = stretch.hi - stretch.lo;
        let size = need.importance * level.texture.peak * length / (level.hi - level.lo);
        let efolds = budget::efolds(size, budget::PANELS / needs.count);
        let steepness = stretch.window.map_or(0.0, |window| window.steepness);
        let windowed = |growth: Growth| Growth {
            square: growth.square + (steepness * stretch.hi).powi(2),
            ..growth
        };
        let (growth, base) = (windowed(stretch.growth), windowed(stretch.base));
        let k = job.weights[0].source().k();
        let row = |at: &dyn Fn(&f64) -> bool| {
            level.rows.start + k[level.rows.clone()].partition_point(at)
        };
        let rows = row(&|k| *k <= stretch.lo)..row(&|k| *k < stretch.hi);
        let (first, importance) = (self.measure.len(), size.min(need.importance));
        let quiet = quiet_nodes(stretch, importance, size, job.tol);
        let crowded = !need.unbounded && quiet > 1.0 + NODES_PER_RADIAN * length * growth.frequency;
        self.is_crowded |= crowded;
        let rates = Rates {
            importance: importance / length,
            least_nodes: if crowded { quiet / length } else { 0.0 },
        };
        // Either sample finely enough that the rows alias to nothing, or break at each of them.
        let (mut panels, mut nodes) = split(efolds, stretch.lo, length, &growth);
        let total =
            NODES_PER_RADIAN * length * (growth.frequency + need.rough) + SPARE_NODES * panels;
        if !rows.is_empty() && total > panels * nodes {
            panels = panels.max((total / PANEL_NODES).ceil());
            nodes = (total / panels)
                .ceil()
                .max(split(efolds, stretch.lo, length / panels, &growth).1);
        }
        let pieces = rows.len() as f64 + 1.0;
        let between_rows = || {
            let each = split(efolds, stretch.lo, SPARE_WIDTH * length / pieces, &base);
            pieces * each.0 * (each.1 + 1.0)
        };
        if level.tail.is_none()
            && LEAST_ROW_NODES * pieces < panels * nodes
            && between_rows() < panels * nodes
        {
            let mut sizer = Sizer::new(efolds, base, job.levels.widened.then_some(level));
            let place = |i: usize| k[rows.start - 1 + i].max(stretch.lo).min(stretch.hi);
            for (piece, span) in (rows.start - 1..).zip(intervals(rows.len() + 1, place)) {
                let each = sizer.panels(&job.weights, piece, &span);
                self.add_panels(job, stretch.level, span, each, rates)?;
            }
        } else {
            self.add_panels(
                job,
                stretch.level,
                stretch.lo..stretch.hi,
                (panels, nodes),
                rates,
            )?;
        }
        if let Some(window) = stretch.window {
            for (measure, k) in self.measure[first..].iter_mut().zip(&self.k[first..]) {
                *measure *= window.at(*k);
            }
        }
        Ok(())
    }

    fn add_panels(
        &mut self,
        job: &Job,
        level: usize,
        span: Range<f64>,
        (panels, nodes): (f64, f64),
        rates: Rates,
    ) -> Result<()> {
        let panels = panels.max((rates.least_nodes * (span.end - span.start) / nodes).ceil());
        let total = (self.measure.len() as f64 + panels * nodes) * job.weights.len() as f64;
        let most = match job.purpose {
            Purpose::Sampler => MAX_KEPT_WEIGHTS,
            _ => MAX_WEIGHTS,
        };
        if total > most || total.is_nan() {
            return Err(Error::Limit(format!(
                "the source near k = {:e} needs {total:.0e} nodes at these radii, past the limit of \
                 {most:e}; it is too rough or too steep there: smooth it, or raise tol",
                span.start
            )));
        }
        let gauss = gauss_legendre(nodes as usize);
        let place = |panel: usize| match panel {
            0 => span.start,
            _ if panel == panels as usize => span.end,
            _ => span.start + (span.end - span.start) * (panel as f64 / panels),
        };
        for Range { start: lo, end: hi } in intervals(panels as usize, place) {
            let (half, first) = (0.5 * (hi - lo), self.measure.len());
            let offsets = gauss.nodes.iter().map(|x| half * (1.0 + x));
            self.k.extend(offsets.clone().map(|offset| lo + offset));
            (self.residues).extend(offsets.map(|offset| offset - ((lo + offset) - lo)));
            self.measure
                .extend(gauss.weights.iter().map(|weight| half * weight));
            let (nodes, importance) = (first..self.measure.len(), rates.importance * (hi - lo));
            match self.panels.last_mut() {
                // The few nodes between two rows are not worth a record of their own.
                Some(last)
                    if last.level == level
                        && last.hi == lo
                        && last.nodes.len() + nodes.len() <= RECORD_NODES =>
                {
                    (last.hi, last.nodes.end) = (hi, nodes.end);
                    last.importance += importance;
                }
                _ => self.panels.push(Panel {
                    lo,
                    hi,
                    level,
                    nodes,
                    importance,
                }),
            }
        }
        Ok(())
    }
}
