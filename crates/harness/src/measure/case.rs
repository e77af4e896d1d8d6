//! A problem, and the true values on a part of its grid.

use anyhow::{Context, Result, ensure};
use besselrot_judge::Sample;
use besselrot_problem::{Factor, Grid, Problem};
use std::sync::Arc;

/// A problem with samples of its true table. Cloning is cheap.
///
/// The samples lie on a sub-grid: some indices of each factor, and every combination of them.
#[derive(Clone, Debug)]
pub struct Case {
    name: String,
    problem: Problem,
    picks: Vec<Vec<usize>>,
    samples: Arc<[Sample]>,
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
        })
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

    /// A case whose whole table is a few of this one's samples, for pointwise schemes, with the
    /// index here of each. Bins adjoin and cannot be thinned, so their grids are kept whole.
    pub(crate) fn thinned(&self, each: usize) -> Result<(Self, Vec<Vec<usize>>)> {
        let each = if self.picks.len() <= 2 {
            each
        } else {
            each.min(3).max(each / 2)
        };
        let (mut factors, mut picks, mut kept, mut places) = (vec![], vec![], vec![], vec![]);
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
            let indices: Vec<usize> = few.iter().map(|place| all[*place]).collect();
            if grid.edges().is_some() {
                factors.push(factor.clone());
                picks.push(indices.clone());
            } else {
                let radii: Vec<f64> = indices.iter().map(|i| grid.cell(*i).radius()).collect();
                let thin = Factor::new(factor.order(), Grid::points(&radii)?)?;
                factors.push(thin.with_derivative(factor.derivative())?);
                picks.push((0..radii.len()).collect());
            }
            kept.push(indices);
            places.push(few);
        }
        let sample = |place: &Vec<usize>| {
            let lengths = self.picks.iter().map(Vec::len);
            self.samples[lengths.zip(place).fold(0, |at, (n, i)| at * n + i)]
        };
        let samples = combinations(&places).iter().map(sample).collect();
        let problem = Problem::new(self.problem.source().clone(), factors)?
            .with_tol(self.problem.tol())
            .context("thinning a case")?;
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

/// Up to `count` indices below `length`, evenly spread, with both ends.
pub(crate) fn even(length: usize, count: usize) -> Vec<usize> {
    let count = count.min(length);
    (0..count)
        .map(|i| i * (length - 1) / (count - 1).max(1))
        .collect()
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
