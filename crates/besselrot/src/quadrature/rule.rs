//! Gauss panels on the stretches that matter, with the windows folded into their own weights.

use super::Growth;
use super::sizing::{PANEL_NODES, Sizer, split};
use super::stretches::{Motion, Stretch, stretches};
use crate::accuracy::{Needs, budget, digits};
use crate::job::Job;
use crate::kernels::gauss_legendre;
use besselrot_problem::{Error, Result};
use std::ops::Range;

/// The most weights in one rule: a few gigabytes once a transform is made of it.
const MAX_WEIGHTS: f64 = 6e7;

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
    /// What multiplies w at each node.
    pub measure: Vec<f64>,
    pub panels: Vec<Panel>,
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

    /// The rounding, in units of tol × scale, in tails that the scale leaves out.
    pub fn rounding(&self, needs: &Needs) -> f64 {
        let unbounded = self
            .panels
            .iter()
            .filter(|p| needs.levels[p.level].unbounded);
        f64::EPSILON * unbounded.map(|panel| panel.importance).sum::<f64>()
    }
}

/// An error if this much rounding, in units of tol × scale, can pass the tolerance.
pub(crate) fn check_rounding(rounding: f64) -> Result<()> {
    if rounding > 0.5 {
        return Err(Error::Tolerance(format!(
            "a power-law tail is so much larger than the table that rounding could reach \
             {rounding:.0e} times tol; raise tol, smooth the source, or use zero tails"
        )));
    }
    Ok(())
}

impl Rule {
    fn add_stretch(&mut self, job: &Job, needs: &Needs, stretch: &Stretch) -> Result<()> {
        let (level, need) = (
            &job.levels.levels[stretch.level],
            &needs.levels[stretch.level],
        );
        let length = stretch.hi - stretch.lo;
        let size = need.importance * level.texture.peak * length / (level.hi - level.lo);
        let depth = digits(size, budget::QUADRATURE);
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
        let (first, density) = (self.measure.len(), size.min(need.importance) / length);
        // Either sample finely enough that the rows alias to nothing, or break at each of them.
        let (mut panels, mut nodes) = split(depth, stretch.lo, length, &growth);
        let total = 0.25 * length * (growth.frequency + need.rough) + 2.0 * panels;
        if !rows.is_empty() && total > panels * nodes {
            panels = panels.max((total / PANEL_NODES).ceil());
            nodes = (total / panels)
                .ceil()
                .max(split(depth, stretch.lo, length / panels, &growth).1);
        }
        let pieces = rows.len() as f64 + 1.0;
        let between_rows = || {
            let each = split(depth, stretch.lo, 1.2 * length / pieces, &base);
            pieces * each.0 * (each.1 + 1.0)
        };
        if level.tail.is_none() && 3.0 * pieces < panels * nodes && between_rows() < panels * nodes
        {
            let mut sizer = Sizer::new(depth, base, job.levels.widened.then_some(level));
            for row in rows.start..=rows.end {
                let span = k[row - 1].max(stretch.lo)..k[row].min(stretch.hi);
                let each = sizer.panels(job, row - 1, &span);
                self.add_panels(job, stretch.level, span, each, density)?;
            }
        } else {
            self.add_panels(
                job,
                stretch.level,
                stretch.lo..stretch.hi,
                (panels, nodes),
                density,
            )?;
        }
        if let Some(window) = stretch.window {
            for (measure, k) in self.measure[first..].iter_mut().zip(&self.k[first..]) {
                *measure *= 0.5 * libm::erfc((k - window.centre) * window.steepness);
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
        density: f64,
    ) -> Result<()> {
        let total = (self.measure.len() as f64 + panels * nodes) * job.weights.len() as f64;
        if total > MAX_WEIGHTS || total.is_nan() {
            return Err(Error::Limit(format!(
                "the source near k = {:e} needs {total:.0e} nodes at these radii, past the limit of \
                 {MAX_WEIGHTS:e}; it is too rough or too steep there: smooth it, or raise tol",
                span.start
            )));
        }
        let gauss = gauss_legendre(nodes as usize);
        let mut lo = span.start;
        for panel in 1..=panels as usize {
            let hi = match panel == panels as usize {
                true => span.end,
                false => span.start + (span.end - span.start) * (panel as f64 / panels),
            };
            let (half, first) = (0.5 * (hi - lo), self.measure.len());
            self.k
                .extend(gauss.nodes.iter().map(|x| lo + half * (1.0 + x)));
            self.measure
                .extend(gauss.weights.iter().map(|weight| half * weight));
            let (nodes, importance) = (first..self.measure.len(), density * (hi - lo));
            match self.panels.last_mut() {
                // The few nodes between two rows are not worth a record of their own.
                Some(last)
                    if last.level == level
                        && last.hi == lo
                        && last.nodes.len() + nodes.len() <= 64 =>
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
            lo = hi;
        }
        Ok(())
    }
}
