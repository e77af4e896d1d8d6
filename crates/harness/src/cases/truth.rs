//! Cases whose truth comes from the quadrature oracle, and the choice of points to sample.

use crate::measure::{combinations, even};
use crate::{Case, Sample};
use anyhow::{Context, Result};
use besselrot_problem::{Grid, Problem, Source};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, MutexGuard, PoisonError};

impl Case {
    /// The problem with the oracle's values at up to `per_axis` radii of each factor.
    ///
    /// The oracle is asked once in a process: the same request again costs nothing.
    pub fn sampled(name: &str, problem: Problem, per_axis: usize) -> Result<Self> {
        let picks = spread_picks(&problem, per_axis);
        let same = |known: &&Case| {
            known.picks() == picks
                && known.problem().factors() == problem.factors()
                && same_source(known.problem().source(), problem.source())
        };
        if let Some(known) = memory().iter().find(same) {
            return known.named(name).with_tol(problem.tol());
        }
        let samples = ask_oracle(&problem, &picks)
            .with_context(|| format!("the oracle has no reference for the case {name}"))?;
        let case = Self::from_samples(name, problem, picks, samples)?;
        memory().push(case.clone());
        Ok(case)
    }

    /// The truth at each of these indices. One that was not sampled is NaN, and confirms nothing.
    pub(crate) fn samples_at(&self, indices: &[Vec<usize>]) -> Vec<Sample> {
        let known: BTreeMap<_, _> = self.indices().into_iter().zip(self.samples()).collect();
        let unknown = Sample::new(f64::NAN, f64::NAN, f64::NAN);
        indices
            .iter()
            .map(|index| known.get(index).map_or(unknown, |s| **s))
            .collect()
    }

    /// The problem with the oracle's value at every point.
    pub fn whole(name: &str, problem: Problem) -> Result<Self> {
        Self::sampled(name, problem, usize::MAX)
    }
}

fn memory() -> MutexGuard<'static, Vec<Case>> {
    static KNOWN: Mutex<Vec<Case>> = Mutex::new(Vec::new());
    KNOWN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn same_source(a: &Source, b: &Source) -> bool {
    let options = |s: &Source| (s.tails(), s.k_power(), s.source_power(), s.smooth());
    options(a) == options(b) && a.k() == b.k() && a.p() == b.p() && a.breaks() == b.breaks()
}

/// The oracle's samples on the sub-grid `picks`, in C order.
pub(crate) fn ask_oracle(problem: &Problem, picks: &[Vec<usize>]) -> Result<Vec<Sample>> {
    let shape = problem.shape();
    let position = |index: &Vec<usize>| shape.iter().zip(index).fold(0, |at, (n, i)| at * n + i);
    let positions: Vec<usize> = combinations(picks).iter().map(position).collect();
    let references = besselrot_romberg::references(problem, &positions)?;
    Ok((references
        .iter()
        .map(|r| Sample::new(r.value, r.bound, r.scale)))
    .collect())
}

/// Up to `per_axis` rising indices of each factor.
pub(crate) fn spread_picks(problem: &Problem, per_axis: usize) -> Vec<Vec<usize>> {
    (problem.factors().iter().map(|f| spread(f.grid(), per_axis))).collect()
}

/// Half are even in rank, with both ends. The rest are even in ln r, since rotation is hardest at
/// the few smallest radii, which an even choice from an even grid would pass over.
fn spread(grid: &Grid, count: usize) -> Vec<usize> {
    if count >= grid.len() {
        return (0..grid.len()).collect();
    }
    let radii = grid.radii();
    let mut ranked: Vec<usize> = (0..radii.len()).collect();
    ranked.sort_by(|a, b| radii[*a].total_cmp(&radii[*b]));
    let at_ranks = |count: usize| {
        even(ranked.len(), count)
            .into_iter()
            .map(|rank| ranked[rank])
    };
    let mut chosen: BTreeSet<usize> = at_ranks(count.div_ceil(2).max(2).min(count)).collect();
    let positive = &ranked[ranked.partition_point(|i| radii[*i] == 0.0)..];
    if let (Some(first), Some(last)) = (positive.first(), positive.last()) {
        let steps = count - chosen.len();
        for step in 0..steps {
            let r = radii[*first] * (radii[*last] / radii[*first]).powf(step as f64 / steps as f64);
            // The nudge keeps the choice the same wherever `powf` rounds differently.
            let from = positive.partition_point(|i| radii[*i] < r * (1.0 - 1e-9));
            chosen.extend(positive[from..].iter().find(|i| !chosen.contains(i)));
        }
    }
    chosen.into_iter().collect()
}
