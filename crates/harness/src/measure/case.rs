//! A problem, and its truth.

use super::opinion::Opinion;
use anyhow::{Result, ensure};
use besselrot_judge::points::even;
use besselrot_judge::{Judgement, Sample};
use besselrot_problem::{Factor, Grid, Problem};
use std::sync::{Arc, OnceLock};

/// The true values of a problem at these positions in C order. Their scales are not read.
pub(crate) type Oracle = fn(&Problem, &[usize]) -> Result<Vec<Sample>>;

/// A problem with samples of its true table. Cloning is cheap.
///
/// The samples lie on a sub-grid: some indices of each factor, and every combination of them. A case
/// that has an oracle to ask for more, as all but those [from samples](Self::from_samples) do, is
/// judged at every value.
#[derive(Clone, Debug)]
pub struct Case {
    name: String,
    problem: Problem,
    picks: Vec<Vec<usize>>,
    samples: Arc<[Sample]>,
    oracle: Option<Oracle>,
    /// Sought when the first table is judged.
    opinion: Arc<OnceLock<Option<Opinion>>>,
}

impl Case {
    /// A case whose truth is known: `samples` in C order on the sub-grid `picks`.
    pub fn from_samples(
        name: &str,
        problem: Problem,
        picks: Vec<Vec<usize>>,
        samples: Vec<Sample>,
    ) -> Result<Self> {
        let shape = problem.shape();
        let fits = |(picks, length): (&Vec<usize>, &usize)| {
            !picks.is_empty() && picks.iter().all(|i| i < length)
        };
        ensure!(
            picks.len() == shape.len() && picks.iter().zip(&shape).all(fits),
            "case {name}: the sampled indices do not lie in a table of shape {shape:?}"
        );
        let count: usize = picks.iter().map(Vec::len).product();
        ensure!(
            samples.len() == count,
            "case {name}: {} samples for {count} points",
            samples.len()
        );
        ensure!(
            (samples.iter()).all(|s| s.value.is_finite() && s.scale.is_finite() && s.scale >= 0.0),
            "case {name}: a reference value or its scale is not finite"
        );
        Ok(Self {
            name: name.into(),
            problem,
            picks,
            samples: samples.into(),
            oracle: None,
            opinion: Arc::default(),
        })
    }

    /// The same, judged at every value, with this oracle for those outside the samples.
    pub(crate) fn with_oracle(self, oracle: Oracle) -> Self {
        let oracle = Some(oracle);
        Self { oracle, ..self }
    }

    /// The oracle's values at these positions, if it can give them.
    pub(super) fn ask(&self, positions: &[usize]) -> Option<Vec<Sample>> {
        (self.oracle?)(&self.problem, positions).ok()
    }

    /// The second opinion, if the samples leave values out and do not refute it.
    pub(super) fn opinion(&self) -> Option<&Opinion> {
        self.oracle.filter(|_| self.samples.len() < self.size())?;
        let stands = |opinion: &Opinion| {
            // A closed form is of a formula, for which a table stands only so closely.
            let tol = opinion.tol.max(besselrot_problem::limits::DEFAULT_TOL);
            let mut sampled = self.positions().into_iter().zip(self.samples());
            sampled.all(|(at, truth)| truth.judge(opinion.values[at], tol) != Judgement::Wrong)
        };
        let sought = || Opinion::of(&self.problem).filter(stands);
        self.opinion.get_or_init(sought).as_ref()
    }

    /// The scale on the combinations of `picks`, which are those of a measurement of this case.
    pub(crate) fn scales(&self, picks: &[Vec<usize>]) -> Vec<f64> {
        let sampled = self.positions();
        let scale = |index: &Vec<usize>| {
            let at = self.position(index);
            let place = match self.picks.iter().all(|picks| picks.is_sorted()) {
                true => sampled.binary_search(&at).ok(),
                false => sampled.iter().position(|other| *other == at),
            };
            (place.map(|place| self.samples[place].scale))
                .or_else(|| Some(self.opinion()?.scales[at]))
                .unwrap_or(f64::NAN)
        };
        combinations(picks).iter().map(scale).collect()
    }

    /// The number of values in its table.
    pub fn size(&self) -> usize {
        self.problem.shape().iter().product()
    }

    /// Every index of each factor.
    pub(crate) fn every_index(&self) -> Vec<Vec<usize>> {
        let all = |length: usize| (0..length).collect();
        self.problem.shape().into_iter().map(all).collect()
    }

    /// Where each sample lies in the flat table.
    pub(crate) fn positions(&self) -> Vec<usize> {
        positions(&self.problem, &self.picks)
    }

    /// The same truth, asked for to another tolerance.
    pub fn with_tol(&self, tol: f64) -> Result<Self> {
        let problem = self.problem.clone().with_tol(tol)?;
        Ok(Self {
            problem,
            ..self.clone()
        })
    }

    /// The same under another name.
    pub fn named(&self, name: &str) -> Self {
        Self {
            name: name.into(),
            ..self.clone()
        }
    }

    /// The name, which a family's cases share.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The highest order.
    pub fn ell(&self) -> u32 {
        let orders = self.problem.factors().iter().map(Factor::order);
        orders.max().unwrap_or(0)
    }

    /// The sampled indices of each factor.
    pub fn picks(&self) -> &[Vec<usize>] {
        &self.picks
    }

    /// The truth on the sub-grid, in C order.
    pub fn samples(&self) -> &[Sample] {
        &self.samples
    }

    /// The oracle's largest bound, in units of the scale: no smaller error can be measured.
    pub fn uncertainty(&self) -> f64 {
        self.samples.iter().map(Sample::doubt).fold(0.0, f64::max)
    }

    /// Where each sample lies in the table, one index for each factor.
    pub fn indices(&self) -> Vec<Vec<usize>> {
        combinations(&self.picks)
    }

    /// The radii at an index of the table.
    pub fn radii_at(&self, index: &[usize]) -> Vec<f64> {
        (self.problem.factors().iter().zip(index))
            .map(|(factor, i)| factor.grid().cell(*i).radius())
            .collect()
    }

    /// Where a sample at this index lies in the flat table.
    pub(crate) fn position(&self, index: &[usize]) -> usize {
        (self.problem.shape().iter().zip(index)).fold(0, |at, (length, i)| at * length + i)
    }

    /// The problem on these indices of each factor alone, and where they lie in it. Bins adjoin and
    /// cannot be thinned, so their grids are kept whole.
    pub(crate) fn part(&self, picks: &[Vec<usize>]) -> Result<(Problem, Vec<Vec<usize>>)> {
        let (mut factors, mut places) = (Vec::new(), Vec::new());
        for (factor, indices) in self.problem.factors().iter().zip(picks) {
            let grid = factor.grid();
            if grid.edges().is_some() {
                factors.push(factor.clone());
                places.push(indices.clone());
            } else {
                let radii: Vec<f64> = indices.iter().map(|i| grid.cell(*i).radius()).collect();
                factors.push(factor.with_grid(Grid::points(&radii)?));
                places.push((0..radii.len()).collect());
            }
        }
        let problem = Problem::new(self.problem.source().clone(), factors)?;
        Ok((problem.with_tol(self.problem.tol())?, places))
    }

    /// A case whose whole table is a few of this one's samples, for pointwise schemes, with the
    /// index here of each.
    pub(crate) fn thinned(&self, each: usize) -> Result<(Self, Vec<Vec<usize>>)> {
        let each = if self.picks.len() <= 2 {
            each
        } else {
            each.min(3).max(each / 2)
        };
        let (mut kept, mut places) = (vec![], vec![]);
        for (factor, all) in self.problem.factors().iter().zip(&self.picks) {
            let grid = factor.grid();
            // At r = 0 most factors vanish, which would flatter both error and time.
            let mut useful: Vec<usize> = (0..all.len()).collect();
            if all.len() > each {
                useful.retain(|place| {
                    *place == all.len() - 1 || grid.cell(all[*place]).radius() > 0.0
                });
            }
            let few: Vec<usize> = (even(useful.len(), each).iter().map(|i| useful[*i])).collect();
            kept.push(few.iter().map(|place| all[*place]).collect());
            places.push(few);
        }
        let sample = |place: &Vec<usize>| {
            let lengths = self.picks.iter().map(Vec::len);
            self.samples[lengths.zip(place).fold(0, |at, (n, i)| at * n + i)]
        };
        let samples = combinations(&places).iter().map(sample).collect();
        let (problem, picks) = self.part(&kept)?;
        Ok((
            Self::from_samples(&self.name, problem, picks, samples)?,
            kept,
        ))
    }
}

/// `x` to so many significant digits.
pub(crate) fn significant(x: f64, digits: usize) -> f64 {
    format!("{x:.*e}", digits - 1).parse().unwrap_or(x)
}

/// Where the combinations of `picks` lie in the problem's flat table.
pub(crate) fn positions(problem: &Problem, picks: &[Vec<usize>]) -> Vec<usize> {
    (problem.shape().into_iter().zip(picks)).fold(vec![0], |starts, (length, picks)| {
        let extend = |start: usize| picks.iter().map(move |i| start * length + i);
        starts.into_iter().flat_map(extend).collect()
    })
}

/// Every choice of one entry from each list, in C order.
pub(crate) fn combinations(lists: &[Vec<usize>]) -> Vec<Vec<usize>> {
    lists.iter().fold(vec![Vec::new()], |heads, list| {
        let extended = |head: &Vec<usize>| -> Vec<Vec<usize>> {
            list.iter().map(|i| [head, &[*i][..]].concat()).collect()
        };
        heads.iter().flat_map(extended).collect()
    })
}
