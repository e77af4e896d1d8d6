//! The naive method: Romberg's rule on w(k) Π j(k rᵢ), afresh for every value.

use crate::cell::Profile;
use crate::points;
use crate::rule::{NODES, Reals, Wide};
use besselrot_problem::{Error, Problem, Result, Weight};
use std::{array::from_fn, f64::consts::PI};

/// 2²⁴ + 1 samples of the weight take 130 MB, and a second for each value.
const MOST_LEVELS: u32 = 24;
/// Below this level refinements agree mostly by chance: no adaptive rule stops, and no bound holds.
const FIRST_STOP: u32 = 4;

/// A value of Romberg's rule.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The value.
    pub value: f64,
    /// Its distance from the integral over the rule's range of k, as the last refinements show it,
    /// plus rounding. It is infinite where the grid has under two points to a period.
    pub bound: f64,
}

/// Romberg's rule with its settings. Its range is the source's table unless another is given.
#[derive(Clone, Copy, Debug)]
pub struct Romberg {
    levels: u32,
    tol: Option<f64>,
    range: Option<(f64, f64)>,
}

impl Romberg {
    /// The paper's fixed grid: 4097 even points from k = 2 × 10⁻⁴ to 2.
    pub fn paper() -> Self {
        Self {
            levels: 12,
            tol: None,
            range: Some((2e-4, 2.0)),
        }
    }

    /// One even grid of 2^`levels` + 1 points; `levels` is from 2 to 24.
    pub fn fixed(levels: u32) -> Result<Self> {
        if !(2..=MOST_LEVELS).contains(&levels) {
            return Err(Error::Invalid(format!(
                "Romberg needs 2 to {MOST_LEVELS} levels, not {levels}"
            )));
        }
        let (tol, range) = (None, None);
        Ok(Self { levels, tol, range })
    }

    /// Halves the step, at most `most_levels` times, until the value changes by less than `tol`
    /// times the integral of the integrand's size.
    pub fn adaptive(most_levels: u32, tol: f64) -> Result<Self> {
        if tol.is_nan() || tol < 0.0 {
            return Err(Error::Invalid(format!(
                "Romberg needs a tolerance of 0 or more, not {tol}"
            )));
        }
        let tol = Some(tol);
        Self::fixed(most_levels).map(|fixed| Self { tol, ..fixed })
    }

    /// The same from `k_min` to `k_max`.
    pub fn with_range(self, k_min: f64, k_max: f64) -> Result<Self> {
        if !(k_min > 0.0 && k_min < k_max && k_max.is_finite()) {
            return Err(Error::Invalid(format!(
                "the range needs 0 < k_min < k_max < ∞, not {k_min:e} and {k_max:e}"
            )));
        }
        let range = Some((k_min, k_max));
        Ok(Self { range, ..self })
    }

    /// The problem's table in C order.
    pub fn integrate(&self, problem: &Problem) -> Result<Vec<Estimate>> {
        self.integrate_at(problem, &points::every_position(problem)?)
    }

    /// The values at these positions in C order. They share the samples of w and nothing else.
    pub fn integrate_at(&self, problem: &Problem, positions: &[usize]) -> Result<Vec<Estimate>> {
        let indices = points::indices_of(problem, positions)?;
        let rows = problem.source().k();
        let (value, bound) = (0.0, 0.0);
        let mut estimates = vec![Estimate { value, bound }; indices.len()];
        for group in points::groups(problem, &indices) {
            let mut samples = Samples {
                weight: problem.weight_at(&indices[group[0]])?,
                range: self.range.unwrap_or((rows[0], rows[rows.len() - 1])),
                levels: Vec::new(),
            };
            for member in group {
                let factors: Vec<Profile> = (problem.factors().iter().zip(&indices[member]))
                    .map(|(factor, i)| Profile::new(factor, factor.grid().cell(*i)))
                    .collect();
                estimates[member] = self.estimate(&mut samples, &factors);
            }
        }
        Ok(estimates)
    }

    fn estimate(&self, samples: &mut Samples, factors: &[Profile]) -> Estimate {
        let (lo, hi) = samples.range;
        let frequency: f64 = factors.iter().map(Profile::reach).sum();
        let (mut sum, mut size, mut row) = (Wide::default(), 0.0, Vec::new());
        let (mut value, mut changes, mut bound) = (0.0, [0.0; 3], f64::INFINITY);
        let rounding: f64 = (factors.iter().map(|f| f.rounding() * f.cancellation())).sum();
        for level in 0..=self.levels {
            samples.visit(level, |k, mut terms| {
                for factor in factors {
                    let values = factor.values(k);
                    terms = from_fn(|i| terms[i] * values[i]);
                }
                sum = sum.plus(terms.iter().sum());
                size += terms.iter().map(|term| term.abs()).sum::<f64>();
            });
            let step = (hi - lo) / f64::from(1 << level);
            let better = extrapolate(&mut row, step * sum.high);
            (value, changes) = (better, [(better - value).abs(), changes[0], changes[1]]);
            if level >= FIRST_STOP && step * frequency <= PI && value.is_finite() {
                // A spline's kinks make the changes fall unevenly, so one alone can be far too low.
                let change = changes[0].max(changes[1]).max(changes[2] / 16.0);
                bound = change + f64::EPSILON * (16.0 + rounding) * step * size;
                if self.tol.is_some_and(|tol| changes[0] <= tol * step * size) {
                    break;
                }
            }
        }
        Estimate { value, bound }
    }
}

/// The weight on an even grid, by the level at which each node first appears.
struct Samples {
    weight: Weight,
    range: (f64, f64),
    levels: Vec<Vec<Reals>>,
}

impl Samples {
    /// Calls `visit` with k and the trapezoid rule's share of w, for the nodes new at this level.
    fn visit(&mut self, level: u32, mut visit: impl FnMut(&Reals, Reals)) {
        let (lo, hi) = self.range;
        let (count, share) = match level {
            0 => (2, 0.5),
            _ => (1usize << (level - 1), 1.0),
        };
        let step = (hi - lo) / f64::from(1 << level);
        let node = |i: usize| match (level, i) {
            (0, 0) => lo,
            (0, _) => hi,
            _ => lo + step * (2 * i.min(count - 1) + 1) as f64,
        };
        if self.levels.len() == level as usize {
            let w = |i: usize| match i < count {
                true => share * self.weight.value(node(i)),
                false => 0.0,
            };
            let chunks = (0..count).step_by(NODES).map(|at| from_fn(|i| w(at + i)));
            self.levels.push(chunks.collect());
        }
        for (chunk, w) in self.levels[level as usize].iter().enumerate() {
            visit(&from_fn(|i| node(chunk * NODES + i)), *w);
        }
    }
}

/// Turns the last row of Romberg's table into the next, and returns its best entry.
fn extrapolate(row: &mut Vec<f64>, trapezoid: f64) -> f64 {
    let (mut best, mut gain) = (trapezoid, 1.0);
    for entry in row.iter_mut() {
        gain *= 4.0;
        let coarse = std::mem::replace(entry, best);
        best += (best - coarse) / (gain - 1.0);
    }
    row.push(best);
    best
}
