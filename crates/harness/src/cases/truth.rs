//! Cases whose truth comes from the quadrature oracle.

use crate::measure::positions;
use crate::{Case, Sample};
use anyhow::{Context, Result};
use besselrot_judge::points::spread;
use besselrot_problem::{Problem, Source};
use std::sync::{Mutex, MutexGuard, PoisonError};

impl Case {
    /// The problem with the oracle's values at up to `per_axis` radii of each factor. A
    /// table is judged at every value all the same.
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
        let samples = ask_oracle(&problem, &positions(&problem, &picks))
            .with_context(|| format!("the oracle has no reference for the case {name}"))?;
        let case = Self::from_samples(name, problem, picks, samples)?.with_oracle(ask_oracle);
        memory().push(case.clone());
        Ok(case)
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

/// The oracle's values at these positions in C order.
pub(crate) fn ask_oracle(problem: &Problem, positions: &[usize]) -> Result<Vec<Sample>> {
    let references = besselrot_romberg::references(problem, positions)?;
    Ok(references.into_iter().map(Sample::from).collect())
}

/// Up to `per_axis` rising indices of each factor.
pub(crate) fn spread_picks(problem: &Problem, per_axis: usize) -> Vec<Vec<usize>> {
    (problem.factors().iter().map(|f| spread(f.grid(), per_axis))).collect()
}
