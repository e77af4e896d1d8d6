//! How much the values lean on what lies between the table's rows, to within a factor of a few.
//!
//! The source says what fraction δ of P each interval leaves uncertain. By Hölder's inequality
//! that moves a value by at most Π ⟨δ⟩ᵢ^(1/N) of its scale, where ⟨ ⟩ᵢ is the mean under
//! |w| |j_ℓᵢ|^N. The errors add in phase where the product turns by π from row to row, since it can
//! then resonate with a wave that the rows miss. Where it turns slowly they add at random.

use super::beyond::NOTABLE;
use crate::factors::log_magnitude;
use crate::job::Job;
use crate::profile::{Level, outside_scale};
use crate::warning::Warning;
use besselrot_problem::{Cell, End, Source};
use std::f64::consts::PI;
use std::ops::Range;

/// The shares of the two sums. With them the estimate follows the true error of thinned CAMB
/// tables, from 30 to 130 rows, to about a factor of 2 near the acoustic scale.
const IN_PHASE: f64 = 0.8;
const AT_RANDOM: f64 = 0.7;
/// Radii are probed an octave apart, and at most this many times on an axis.
const MOST_PROBES: f64 = 24.0;
/// Sources with breaks of their own past this many add nothing that a user needs.
const MOST_BREAK_WARNINGS: usize = 3;

/// The warnings of breaks, and of the worst spacing, for sources that make at most these `parts` of
/// any value's scale.
pub(crate) fn warnings(jobs: &[Job], parts: &[f64]) -> Vec<Warning> {
    let (mut warnings, mut worst) = (Vec::new(), Estimate::default());
    for job in jobs {
        for (index, weight) in job.weights.iter().enumerate() {
            let part = parts[job.sources[index]];
            let fresh = |w: &Warning| warnings.len() < MOST_BREAK_WARNINGS && !warnings.contains(w);
            warnings.extend(breaks(weight.source(), part).filter(fresh));
            worst = worst.max(estimate(job, index, weight.source(), part));
        }
    }
    warnings.extend(worst.warning());
    warnings
}

/// The warning of a source's breaks, unless the source is too small a `part` of a sum to matter.
pub(crate) fn breaks(source: &Source, part: f64) -> Option<Warning> {
    Warning::of_breaks(source).filter(|_| part > NOTABLE)
}

/// An uncertainty in units of the scale, and the k that adds most to it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Estimate {
    size: f64,
    k: f64,
}

impl Estimate {
    pub fn max(self, other: Self) -> Self {
        if other.size > self.size { other } else { self }
    }

    pub fn warning(self) -> Option<Warning> {
        (self.size > NOTABLE).then(|| Warning::of_spacing(self.size, self.k))
    }
}

/// For the job's source at `index`, or for any `source` on its rows that is weighted much alike.
/// A table that is fine throughout costs one pass over its rows.
pub(crate) fn estimate(job: &Job, index: usize, source: &Source, part: f64) -> Estimate {
    let (fractions, power) = (
        source.uncertainties(),
        part * f64::from(source.source_power()),
    );
    if !fractions
        .iter()
        .fold(false, |any, f| any | (power * f > NOTABLE))
    {
        return Estimate::default();
    }
    let levels = job.levels.levels.iter();
    let doubts: Vec<Doubt> = levels.map(|l| Doubt::new(l, source, &fractions)).collect();
    let holders = job.holders(&job.root.ranges, &job.factor_sets);
    let (mut size, mut worst) = (power, Estimate::default());
    for axis in (0..holders.len()).filter(|axis| holders[*axis] == *axis) {
        let found = on_axis(job, index, axis, &doubts);
        let copies = holders.iter().filter(|holder| **holder == axis).count();
        size *= found.size.powf(copies as f64 / holders.len() as f64);
        worst = worst.max(found);
    }
    Estimate { size, ..worst }
}

/// The uncertainty of P on one level, as fractions of its integral there.
#[derive(Default)]
struct Doubt {
    in_phase: f64,
    at_random: f64,
    /// The mean distance in k between the rows that make it.
    spacing: f64,
}

impl Doubt {
    fn new(level: &Level, source: &Source, fractions: &[f64]) -> Self {
        if level.tail.is_some() {
            return Self::default();
        }
        let (k, p) = (source.k(), source.p());
        let intervals = level.rows.start - 1..level.rows.end;
        let height = |i: usize| p[i].abs().max(p[i + 1].abs());
        let unit = (intervals.clone().map(height)).fold(f64::MIN_POSITIVE, f64::max);
        let knots = source.spline().knots();
        let log_width = |i: usize| knots[i + 1] - knots[i];
        let (mut mass, mut sum, mut squares, mut spacing) = (0.0, 0.0, 0.0, 0.0);
        for i in intervals {
            let (width, inside) = (k[i + 1] - k[i], k[i + 1].min(level.hi) - k[i].max(level.lo));
            let share = height(i) / unit * inside / level.hi;
            let part = share * fractions[i];
            (mass, sum, spacing) = (mass + share, sum + part, spacing + part * width);
            // An interval that spans several levels errs the same way on all of them.
            let spanned = match inside < width {
                true => log_width(i) / (inside / k[i].max(level.lo)).ln_1p(),
                false => 1.0,
            };
            squares += part * part * spanned;
        }
        match sum > 0.0 {
            true => Self {
                in_phase: sum / mass,
                at_random: squares.sqrt() / mass,
                spacing: spacing / sum,
            },
            false => Self::default(),
        }
    }
}

/// The worst ⟨δ⟩ over the radii of one axis, at its lowest and its highest order.
fn on_axis(job: &Job, index: usize, axis: usize, doubts: &[Doubt]) -> Estimate {
    let ends = |axis: usize| {
        let range = &job.root.ranges[axis];
        [range.start, range.end - 1].map(|i| job.axes[axis].cell(i).radius())
    };
    let [least, greatest] = ends(axis);
    let octaves = if least > 0.0 {
        (greatest / least).log2()
    } else {
        0.0
    };
    let steps = octaves.ceil().min(MOST_PROBES);
    let leading = job.factor_sets[axis].kinds.iter().map(|kind| kind.leading);
    let mut orders: Vec<u32> = [leading.clone().min(), leading.max()]
        .into_iter()
        .flatten()
        .collect();
    orders.dedup();
    let mut worst = Estimate::default();
    for step in 0..=steps as u32 {
        let radius = least * (octaves * f64::from(step) / steps.max(1.0)).exp2();
        let nearest = (0..job.axes.len())
            .map(ends)
            .map(|[lo, hi]| radius.clamp(lo, hi));
        let frequency: f64 = nearest.sum();
        for order in &orders {
            let shares = shares(job, index, *order, radius);
            worst = worst.max(mean(&job.levels.levels, doubts, &shares, frequency));
        }
    }
    worst
}

/// Each level's part of ∫ |w| |j|^N dk, in any unit.
fn shares(job: &Job, index: usize, leading: u32, radius: f64) -> Vec<f64> {
    let (factors, varying) = (job.axes.len(), (radius > 0.0).then_some(leading));
    let outside = [End::Low, End::High].map(|end| {
        outside_scale(
            (&job.levels, &job.weights[index]),
            end,
            varying,
            factors,
            false,
        )
    });
    let log_share = |(level, log_mass): (&Level, &f64)| {
        if level.tail.is_some_and(|end| outside[end as usize]) {
            return f64::NEG_INFINITY;
        }
        let log_x = || (level.lo.midpoint(level.hi) * radius).ln();
        log_mass
            + factors as f64
                * varying.map_or(0.0, |order| log_magnitude(job.geometry(), order, log_x()))
    };
    let levels = job.levels.levels.iter().zip(&job.levels.log_mass[index]);
    let logs: Vec<f64> = levels.map(log_share).collect();
    let highest = logs.iter().copied().fold(f64::MIN, f64::max);
    logs.iter().map(|log| (log - highest).exp()).collect()
}

fn mean(levels: &[Level], doubts: &[Doubt], shares: &[f64], frequency: f64) -> Estimate {
    let (mut in_phase, mut squares, mut largest) = (0.0, 0.0, Estimate::default());
    for ((level, doubt), share) in levels.iter().zip(doubts).zip(shares) {
        let resonance = (frequency * doubt.spacing / PI).powi(2).min(1.0);
        let steady = IN_PHASE * share * doubt.in_phase * resonance;
        let random = AT_RANDOM * share * doubt.at_random;
        (in_phase, squares) = (in_phase + steady, squares + random * random);
        let (size, k) = (steady + random, level.lo.midpoint(level.hi));
        largest = largest.max(Estimate { size, k });
    }
    let size = (in_phase + squares.sqrt()) / shares.iter().sum::<f64>().max(1.0);
    Estimate { size, ..largest }
}

/// What the spacing of a source's rows does to single values of one factor.
///
/// The spline weakens a wave in P that turns by φ radians a row, and adds its aliases. The jumps in
/// its third derivative hold just those waves, so their sum against the factor measures the error.
pub(crate) struct Ripples<'a> {
    job: &'a Job,
    source: usize,
    fractions: Vec<f64>,
    /// For each level with any doubt: its index, the doubt times its mass, and its rows' spacing.
    levels: Vec<(usize, f64, f64)>,
}

/// Below this φ the spline loses under 1e-3 of a wave. Past the second its aliases have fallen as
/// far.
const PHASES: Range<f64> = 0.8..35.0;

/// The error over the doubt, for a wave of φ radians a row.
fn exposure(phase: f64) -> f64 {
    match PHASES.contains(&phase) {
        true => (phase / PI).powi(2).min(1.0) * (2.0 * PI / phase).powi(4).min(1.0),
        false => 0.0,
    }
}

impl<'a> Ripples<'a> {
    pub fn new(job: &'a Job, source: usize) -> Self {
        let table = job.weights[source].source();
        let (fractions, power) = (table.uncertainties(), f64::from(table.source_power()));
        let farthest = job.axes[0].cell(job.root.ranges[0].end - 1).radius();
        let level = |(index, level): (usize, &Level)| {
            let widths = || table.k()[level.rows.start - 1..=level.rows.end].windows(2);
            let is_wide = |k: &[f64]| (k[1] - k[0]) * farthest > PHASES.start;
            let doubt = (level.tail.is_none() && widths().any(is_wide))
                .then(|| Doubt::new(level, table, &fractions))?;
            let mass = job.levels.log_mass[source][index].exp();
            Some((index, power * doubt.in_phase * mass, doubt.spacing))
        };
        let levels = job.levels.levels.iter().enumerate().filter_map(level);
        Self {
            job,
            source,
            levels: levels.collect(),
            fractions,
        }
    }

    /// The error of a value, and the k that adds most to it. None if it is surely below `least`.
    pub fn error(&self, product: usize, cell: Cell, least: f64) -> Option<(f64, f64)> {
        let (levels, radius) = (&self.job.levels.levels, cell.radius());
        let bound = |&(index, doubt, spacing): &(usize, f64, f64)| {
            let fall = (self.job.geometry()).to_fall((levels[index].lo * radius).max(1.0));
            doubt * exposure(radius * spacing) / fall
        };
        let total: f64 = self.levels.iter().map(bound).sum();
        if total.is_nan() || total <= least {
            return None;
        }
        let (weight, set) = (&self.job.weights[self.source], &self.job.factor_sets[0]);
        let (source, power) = (weight.source(), f64::from(weight.source().source_power()));
        let (k, x, pieces) = (
            source.k(),
            source.spline().knots(),
            source.spline().pieces(),
        );
        let term = |i: usize| {
            let (before, after) = (x[i] - x[i - 1], x[i + 1] - x[i]);
            let (h, jump) = (
                before.midpoint(after),
                6.0 * (pieces[i][3] - pieces[i - 1][3]),
            );
            let share = exposure(radius * k[i] * h);
            let unit = source.sign().map_or(source.p()[i], |_| 1.0);
            let counts = share * self.fractions[i - 1].min(self.fractions[i]) * unit.abs() > 0.0;
            let ripple = power * jump * before * after * h / (48.0 * unit);
            counts.then(|| (k[i], share * ripple * weight.value(k[i]) * k[i] * h))
        };
        let (at, terms): (Vec<f64>, Vec<f64>) = (1..pieces.len()).filter_map(term).unzip();
        if at.is_empty() {
            return None;
        }
        let mut factor = vec![0.0; at.len()];
        set.part(&[product]).values(&[cell], &at, &mut factor);
        let terms = || terms.iter().zip(&factor).map(|(term, j)| term * j);
        let largest = terms()
            .zip(&at)
            .max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()))?;
        Some((terms().sum::<f64>().abs(), *largest.1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_add_in_phase_from_half_a_turn_between_rows() {
        let level = [Level {
            lo: 1.0,
            hi: 1.4,
            index: 0,
            tail: None,
            rows: 0..0,
            texture: Default::default(),
        }];
        let doubt = [Doubt {
            in_phase: 1.0 / IN_PHASE,
            at_random: 0.0,
            spacing: 0.5,
        }];
        for (phase, wanted) in [(0.5 * PI, 0.25), (PI, 1.0), (6.1 * PI, 1.0)] {
            let size = mean(&level, &doubt, &[1.0], 2.0 * phase).size;
            assert!((size - wanted).abs() < 1e-12, "{phase}: {size}");
        }
    }
}
