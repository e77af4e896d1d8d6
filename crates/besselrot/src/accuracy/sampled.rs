//! What single cells make of each level, by sampling the factors themselves.
//!
//! The bounds from which a block is decided hold for a whole half octave of k and of r. Before a
//! turning point they can be 2^ℓ too large. That costs a rule only a few nodes, but would refuse a
//! tail whose rounding is in truth harmless.

use super::Needs;
use super::needs::{bounds, log_sensitivity, outside_cell_scale};
use crate::grid::{Region, Span};
use crate::job::{Job, Purpose};
use crate::profile::log_sum;
use besselrot_kernels::gauss_legendre;
use besselrot_problem::End;
use std::collections::BTreeMap;

/// The samples on each level. They follow a rise of k^600 across it to a few per cent.
const SAMPLES: usize = 24;
/// The factor by which so few samples may overstate an integral, or miss the crest of a wave.
const LUCK: f64 = 1.5;
/// Sampling an axis of more cells would take longer than deciding on its halves.
const MOST_CELLS: usize = 16;
/// A scale below this part of the grid's largest counts as that floor.
const SCALE_FLOOR: f64 = 1e-30;

/// One factor set at one cell, as logarithms.
struct Sample {
    /// max |j|, indexed [kind][level].
    crests: Vec<f64>,
    /// The factor's part of the scale, indexed [source][kind].
    norms: Vec<Vec<f64>>,
}

/// The samples taken so far, by axis and cell.
#[derive(Default)]
pub(crate) struct Sampled(BTreeMap<(usize, usize), Sample>);

impl Sampled {
    /// The region's needs, with each level's size as low as samples show it to be.
    pub fn lower(&mut self, job: &Job, region: &Region, spans: &[Span], needs: &Needs) -> Needs {
        // Samples of a fiducial say too little of the sources that it stands for.
        let pays =
            |axis: &usize| job.purpose != Purpose::Sampler && spans[*axis].count <= MOST_CELLS;
        let count = needs.levels.len();
        let mut sizes = vec![0.0f64; count];
        for (source, log_mass) in job.levels.log_mass.iter().enumerate() {
            // Over each cell's own part of the scale, and over the largest part on its axis.
            let mut own = bounds(job, spans, source);
            let mut floored = own.clone();
            for axis in (0..spans.len()).filter(pays) {
                let largest = self.largest_norms(job, axis, source);
                let mut worst = vec![[f64::NEG_INFINITY; 2]; own[axis].len()];
                for cell in region.ranges[axis].clone() {
                    let Sample { crests, norms } = self.at(job, axis, cell);
                    for (i, ([own, floored], crest)) in worst.iter_mut().zip(crests).enumerate() {
                        *own = own.max(crest - norms[source][i / count]);
                        *floored = floored.max(crest - largest[i / count]);
                    }
                }
                for (i, worst) in worst.into_iter().enumerate() {
                    own[axis][i] = own[axis][i].min(worst[0]);
                    floored[axis][i] = own[axis][i].min(worst[1]);
                }
            }
            let [own, floored] = [own, floored].map(|bounds| log_sensitivity(job, &bounds));
            for (i, size) in sizes.iter_mut().enumerate() {
                *size = size.max((log_mass[i] + own[i].min(floored[i] - SCALE_FLOOR.ln())).exp());
            }
        }
        let mut lowered = needs.clone();
        (lowered.levels.iter_mut().zip(sizes))
            .for_each(|(need, size)| need.size = need.size.min(size));
        lowered
    }

    fn at(&mut self, job: &Job, axis: usize, cell: usize) -> &Sample {
        (self.0.entry((axis, cell))).or_insert_with(|| sample(job, axis, cell))
    }

    /// For each kind, the largest of the norms at the axis's ends and its middle.
    fn largest_norms(&mut self, job: &Job, axis: usize, source: usize) -> Vec<f64> {
        let range = &job.root.ranges[axis];
        let mut largest = vec![f64::NEG_INFINITY; job.factor_sets[axis].kinds.len()];
        for cell in [range.start, range.start.midpoint(range.end), range.end - 1] {
            let norms = &self.at(job, axis, cell).norms[source];
            (largest.iter_mut().zip(norms))
                .for_each(|(largest, norm)| *largest = largest.max(*norm));
        }
        largest
    }
}

/// Gauss's nodes and weights on each of these intervals in turn.
fn rule(intervals: impl Iterator<Item = (f64, f64)>) -> (Vec<f64>, Vec<f64>) {
    let (gauss, mut k, mut measure) = (gauss_legendre(SAMPLES), Vec::new(), Vec::new());
    for (lo, hi) in intervals {
        let half = 0.5 * (hi - lo);
        k.extend(gauss.nodes.iter().map(|x| lo + half * (1.0 + x)));
        measure.extend(gauss.weights.iter().map(|weight| half * weight));
    }
    (k, measure)
}

fn sample(job: &Job, axis: usize, cell: usize) -> Sample {
    let (levels, factor_set) = (&job.levels.levels, &job.factor_sets[axis]);
    let (span, factors) = (job.axes[axis].span(&(cell..cell + 1)), job.axes.len());
    let (k, measure) = rule(levels.iter().map(|level| (level.lo, level.hi)));
    let mut j = vec![0.0; factor_set.kinds.len() * k.len()];
    factor_set.values(&[job.axes[axis].cell(cell)], &k, &mut j);
    let mut norms = Vec::new();
    for (weight, log_mass) in job.weights.iter().zip(&job.levels.log_mass) {
        let weigh = |(k, measure): (&f64, &f64)| (weight.value(*k) * measure).abs();
        let mut log_w: Vec<f64> = k.iter().zip(&measure).map(weigh).collect();
        for (weights, log_mass) in log_w.chunks_mut(SAMPLES).zip(log_mass) {
            // A sample that falls on a narrow peak must not stand for more than the level holds.
            let excess = (weights.iter().sum::<f64>().ln() - log_mass).max(0.0);
            weights.iter_mut().for_each(|w| *w = w.ln() - excess);
        }
        let norm = |(leading, j): (u32, &[f64])| {
            let cell = (span.hi > 0.0).then_some((leading, span.narrowest.is_some()));
            let outside =
                [End::Low, End::High].map(|end| outside_cell_scale(job, weight, end, cell));
            let inside = |i: &usize| {
                levels[i / SAMPLES]
                    .tail
                    .is_none_or(|end| !outside[end as usize])
            };
            let term = |i: usize| log_w[i] + factors as f64 * j[i].abs().ln();
            let terms = (0..k.len()).filter(inside).map(term);
            let mut terms: Vec<f64> = terms.filter(|term| term.is_finite()).collect();
            (log_sum(&mut terms) - LUCK.ln()) / factors as f64
        };
        let leading = factor_set.kinds.iter().map(|kind| kind.leading);
        norms.push(leading.zip(j.chunks(k.len())).map(norm).collect());
    }
    let crest = |j: &[f64]| {
        LUCK * j
            .iter()
            .fold(f64::MIN_POSITIVE, |most, j| j.abs().max(most))
    };
    Sample {
        crests: j.chunks(SAMPLES).map(|j| crest(j).ln()).collect(),
        norms,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_samples_follow_a_steep_rise_across_a_level() {
        for hi in [1e-4, 1.0, 1e4] {
            let (k, measure) = rule([(hi * 0.5f64.sqrt(), hi)].into_iter());
            let terms = k.iter().zip(measure).map(|(k, dk)| (k / hi).powi(600) * dk);
            assert!((terms.sum::<f64>() * 601.0 / hi - 1.0).abs() < 0.05);
        }
    }
}
