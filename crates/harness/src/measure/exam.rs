//! The one way of judging a whole table: every value against a [second opinion](super::opinion),
//! and the oracle asked until no value that it has not seen could be worse than one that it has.

use super::Case;
use besselrot_judge::{Sample, points};
use std::collections::BTreeMap;

/// The most values put to the oracle in each round. The first settles a sound opinion's table; the
/// others are reached only where the oracle overrules it. The last takes a few seconds.
const ROUNDS: [usize; 3] = [2, 32, 20_000];
/// A gap must pass the worst error by this factor to matter, since scales are known to about 1%.
const SCALE_MARGIN: f64 = 1.03;
/// Relative error is taken of the values that are at least this share of their scale. The default
/// tolerance promises two digits of those, and the others may be zeros of f.
const LEAST_RELATIVE: f64 = 1e-6;

/// A table, judged.
pub(super) struct Exam {
    /// The indices of each factor on whose combinations it was judged: all, if the case allows.
    pub picks: Vec<Vec<usize>>,
    /// The table's values there, in C order.
    pub values: Vec<f64>,
    /// The error of each: by the oracle where it was asked, and otherwise by the second opinion.
    pub errors: Vec<f64>,
    /// The same relative to the value itself, for those of at least [`LEAST_RELATIVE`].
    pub relative: Vec<f64>,
    /// The oracle's answers, by their place in `values`. The worst value is among them.
    pub asked: BTreeMap<usize, Sample>,
}

impl Exam {
    /// `table` has one entry for each value of the case.
    pub fn new(case: &Case, table: Vec<f64>) -> Self {
        let sampled = case.positions().into_iter();
        let Some(opinion) = case.opinion() else {
            return Self::of_samples(case, sampled.map(|at| table[at]).collect());
        };
        let second = |at: usize| {
            let scale = opinion.scales[at];
            Sample::new(opinion.values[at], opinion.tol * scale, scale)
        };
        let mut asked: BTreeMap<usize, Sample> = sampled.zip(case.samples().to_vec()).collect();
        let mut errors: Vec<f64> = (0..table.len())
            .map(|i| second(i).error(table[i]))
            .collect();
        let mut settle = |asked: &BTreeMap<usize, Sample>, round: Option<usize>| {
            let mut worst = 0.0_f64;
            for (at, truth) in asked {
                errors[*at] = truth.error(table[*at]);
                worst = worst.max(errors[*at]);
            }
            // After the first round, a gap that the opinion's own error explains is left alone.
            match round {
                None => Vec::new(),
                Some(0) => points::suspects(&errors, worst, ROUNDS[0]),
                Some(i) => points::suspects(&errors, SCALE_MARGIN * worst + opinion.tol, ROUNDS[i]),
            }
        };
        for round in 0..ROUNDS.len() {
            let suspects = settle(&asked, Some(round));
            if suspects.is_empty() {
                break;
            }
            // Beyond the oracle's reach the opinion stands, with its tolerance as the bound.
            let found = case.ask(&suspects);
            let found = found.unwrap_or_else(|| suspects.iter().map(|at| second(*at)).collect());
            for (at, truth) in suspects.into_iter().zip(found) {
                asked.insert(
                    at,
                    Sample::new(truth.value, truth.bound, opinion.scales[at]),
                );
            }
        }
        settle(&asked, None);
        let truth = |at: usize| asked.get(&at).copied().unwrap_or_else(|| second(at));
        Self {
            picks: case.every_index(),
            relative: relative(&table, truth),
            values: table,
            errors,
            asked,
        }
    }

    /// `values` are those at the case's samples.
    pub fn of_samples(case: &Case, values: Vec<f64>) -> Self {
        let samples = case.samples();
        let error = |(truth, value): (&Sample, &f64)| truth.error(*value);
        Self {
            picks: case.picks().to_vec(),
            errors: samples.iter().zip(&values).map(error).collect(),
            relative: relative(&values, |at| samples[at]),
            asked: samples.iter().copied().enumerate().collect(),
            values,
        }
    }

    /// The place of the largest error that the oracle has seen.
    pub fn worst(&self) -> usize {
        let by_error = |a: &usize, b: &usize| self.errors[*a].total_cmp(&self.errors[*b]);
        self.asked.keys().copied().max_by(by_error).unwrap_or(0)
    }

    pub fn max_error(&self) -> f64 {
        self.errors[self.worst()]
    }

    /// Whether some value of `table` may be out by more than `limit`. The oracle is not asked.
    pub fn may_pass(case: &Case, table: &[f64], limit: f64) -> bool {
        let Some(opinion) = case.opinion() else {
            let mut sampled = case.positions().into_iter().zip(case.samples());
            return sampled.any(|(at, truth)| truth.error(table[at]) > limit);
        };
        let seconds = opinion.values.iter().zip(&opinion.scales);
        (table.iter().zip(seconds))
            .any(|(v, (s, scale))| Sample::new(*s, 0.0, *scale).error(*v) > limit)
    }
}

fn relative(values: &[f64], truth: impl Fn(usize) -> Sample) -> Vec<f64> {
    let one = |(at, value): (usize, &f64)| {
        let truth = truth(at);
        let size = truth.value.abs();
        (size > LEAST_RELATIVE * truth.scale)
            .then(|| Sample::new(truth.value, 0.0, size).error(*value))
    };
    values.iter().enumerate().filter_map(one).collect()
}
