//! Gauss panels on the stretches that matter, with w and the windows folded into the weights.

use super::density::weigh;
use super::stretches::{Motion, Stretch, stretches};
use super::{Growth, degree};
use crate::job::Job;
use crate::kernels::gauss_legendre;
use crate::profile::{Needs, budget, digits};
use besselrot_problem::{Error, Result};
use std::ops::Range;

/// The most nodes in a panel. Longer rules save under a tenth.
const PANEL_NODES: f64 = 72.0;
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
    /// Indexed [source][node].
    pub weights: Vec<Vec<f64>>,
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
        let mut builder = Builder::default();
        for stretch in stretches(&job.levels, needs, band, motion) {
            builder.add_stretch(job, needs, &stretch)?;
        }
        let Builder { mut rule, measure } = builder;
        rule.weights = job
            .weights
            .iter()
            .map(|w| weigh(w, &rule.k, &measure))
            .collect();
        Ok(rule)
    }

    /// An error if rounding in a tail that dwarfs the scale can pass the tolerance.
    pub fn check_rounding(&self, needs: &Needs) -> Result<()> {
        let unbounded = self
            .panels
            .iter()
            .filter(|p| needs.levels[p.level].unbounded);
        let rounding = f64::EPSILON * unbounded.map(|panel| panel.importance).sum::<f64>();
        if rounding > 0.5 {
            return Err(Error::Tolerance(format!(
                "a power-law tail is so much larger than the table that rounding could reach \
                 {rounding:.0e} times tol; raise tol, smooth the source, or use zero tails"
            )));
        }
        Ok(())
    }
}

#[derive(Default)]
struct Builder {
    rule: Rule,
    measure: Vec<f64>,
}

impl Builder {
    fn add_stretch(&mut self, job: &Job, needs: &Needs, stretch: &Stretch) -> Result<()> {
        let (level, need) = (
            &job.levels.levels[stretch.level],
            &needs.levels[stretch.level],
        );
        let length = stretch.hi - stretch.lo;
        let size = need.importance * level.texture.peak * length / (level.hi - level.lo);
        let depth = digits(size, budget::QUADRATURE);
        let mut growth = stretch.growth;
        let steepness = stretch.window.map_or(0.0, |window| window.steepness);
        growth.square += (steepness * stretch.hi).powi(2);
        // Panels of equal width, and the nodes in each, for a smooth integrand on this length.
        let smooth = |length: f64| split(depth, stretch.lo, length, &growth);
        let inside = &job.weights[0].source().k()[level.rows.clone()];
        let rows = &inside[inside.partition_point(|k| *k <= stretch.lo)..];
        let rows = &rows[..rows.partition_point(|k| *k < stretch.hi)];
        // Either sample finely enough that the rows alias to nothing, or break at each of them.
        let (mut panels, mut nodes) = smooth(length);
        let mut aligned = None;
        if !rows.is_empty() {
            let total = 0.25 * length * (growth.frequency + need.rough) + 2.0 * panels;
            if total > panels * nodes {
                panels = panels.max((total / PANEL_NODES).ceil());
                nodes = (total / panels).ceil().max(smooth(length / panels).1);
            }
            let pieces = rows.len() as f64 + 1.0;
            let typical = 1.2 * length / pieces;
            let each = (2.0 * pieces < panels * nodes).then(|| smooth(typical));
            aligned = each
                .filter(|each| pieces * each.0 * each.1 < panels * nodes)
                .map(|each| (typical, each));
        }
        let total = aligned.map_or(panels * nodes, |(_, each)| {
            (rows.len() + 1) as f64 * each.0 * each.1
        });
        let within_limit =
            (self.measure.len() as f64 + total) * job.weights.len() as f64 <= MAX_WEIGHTS;
        if !within_limit {
            return Err(Error::Limit(format!(
                "the source near k = {:e} needs {total:.0e} nodes at these radii, past the limit of \
                 {MAX_WEIGHTS:e}; it is too rough or too steep there: smooth it, or raise tol",
                stretch.lo
            )));
        }
        let first = self.measure.len();
        let density = size.min(need.importance) / length;
        match aligned {
            None => self.add_panels(
                stretch.level,
                stretch.lo..stretch.hi,
                (panels, nodes),
                density,
            ),
            Some((mut width, mut each)) => {
                let mut lo = stretch.lo;
                for hi in rows.iter().copied().chain([stretch.hi]) {
                    if !(0.2 * width..=width).contains(&(hi - lo)) {
                        width = 1.2 * (hi - lo);
                        each = smooth(width);
                    }
                    self.add_panels(stretch.level, lo..hi, each, density);
                    lo = hi;
                }
            }
        }
        if let Some(window) = stretch.window {
            for (measure, k) in self.measure[first..].iter_mut().zip(&self.rule.k[first..]) {
                *measure *= 0.5 * libm::erfc((k - window.centre) * window.steepness);
            }
        }
        Ok(())
    }

    fn add_panels(
        &mut self,
        level: usize,
        span: Range<f64>,
        (panels, nodes): (f64, f64),
        density: f64,
    ) {
        let gauss = gauss_legendre(nodes as usize);
        let mut lo = span.start;
        for panel in 1..=panels as usize {
            let hi = match panel == panels as usize {
                true => span.end,
                false => span.start + (span.end - span.start) * (panel as f64 / panels),
            };
            let (half, first) = (0.5 * (hi - lo), self.measure.len());
            self.rule
                .k
                .extend(gauss.nodes.iter().map(|x| lo + half * (1.0 + x)));
            self.measure
                .extend(gauss.weights.iter().map(|weight| half * weight));
            let (nodes, importance) = (first..self.measure.len(), density * (hi - lo));
            match self.rule.panels.last_mut() {
                // The few nodes between two rows are not worth a record of their own.
                Some(last)
                    if last.level == level
                        && last.hi == lo
                        && last.nodes.len() + nodes.len() <= 64 =>
                {
                    (last.hi, last.nodes.end) = (hi, nodes.end);
                    last.importance += importance;
                }
                _ => self.rule.panels.push(Panel {
                    lo,
                    hi,
                    level,
                    nodes,
                    importance,
                }),
            }
            lo = hi;
        }
    }
}

/// The number of equal panels on this length, and of Gauss nodes in each.
fn split(depth: f64, lo: f64, length: f64, growth: &Growth) -> (f64, f64) {
    let mut panels = (growth.frequency * length / (2.6 * PANEL_NODES))
        .ceil()
        .max(1.0);
    loop {
        let nodes = (0.5 * degree(depth, lo, lo + length / panels, growth)).ceil();
        if nodes <= PANEL_NODES || panels > MAX_WEIGHTS {
            return (panels, nodes.clamp(1.0, PANEL_NODES));
        }
        panels = (1.3 * panels).ceil();
    }
}
