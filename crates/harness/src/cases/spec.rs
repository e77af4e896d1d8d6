//! A case as it is written in TOML: a source, grids, and a list of products.

use super::exact::ClosedForm;
use super::tables::Table;
use super::truth::spread_picks;
use crate::Case;
use anyhow::{Context, Result, ensure};
use besselrot_problem::{Factor, Grid, Problem, limits};
use serde::Deserialize;

/// The tolerances of a sweep are 10^(−step/4) for these steps: 10⁻² … 10⁻¹².
const SWEEP_STEPS: std::ops::RangeInclusive<i32> = 8..=48;

/// How the engine is called.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq)]
#[serde(rename_all = "kebab-case")]
pub enum Call {
    /// A new plan and one execution.
    #[default]
    Single,
    /// One plan for all the case's products.
    Batch,
    /// One execution for three spectra, of which the case's is the second.
    Spectra,
    /// A plan that has already served two other spectra.
    Reused,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Radii {
    Lin(f64, f64, usize),
    Log(f64, f64, usize),
    Bins(f64, f64, usize),
    Edges(Vec<f64>),
    Points(Vec<f64>),
}

#[derive(Debug, Deserialize)]
#[serde(untagged)]
enum Tolerances {
    Listed(Vec<f64>),
    Named(Sweep),
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Sweep {
    Sweep,
}

/// Products of Bessel functions on one source and one set of grids. The engine's limit is `tol`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Spec {
    pub name: String,
    pub reason: String,
    #[serde(default)]
    source: Table,
    /// The table's rows are cut to this range of k.
    cut: Option<(f64, f64)>,
    tails: Option<String>,
    #[serde(default)]
    k_power: f64,
    source_power: Option<u32>,
    #[serde(default)]
    smooth: f64,
    pub ell: Vec<Vec<u32>>,
    derivative: Option<Vec<u32>>,
    r: Vec<Radii>,
    tol: Option<Tolerances>,
    #[serde(default)]
    pub call: Call,
    pub closed_form: Option<ClosedForm>,
    samples: Option<usize>,
    /// Every value is checked, against the oracle as it runs now.
    #[serde(default)]
    pub whole: bool,
}

impl Spec {
    pub fn tolerances(&self) -> Vec<f64> {
        let step = |step: i32| [1.0, 5.6, 3.2, 1.8][step as usize % 4].to_string();
        match &self.tol {
            None => vec![limits::DEFAULT_TOL],
            Some(Tolerances::Listed(listed)) => listed.clone(),
            // Parsed from decimal, so that the ends are exactly the limits of `tol`.
            Some(Tolerances::Named(Sweep::Sweep)) => SWEEP_STEPS
                .filter_map(|i| format!("{}e-{}", step(i), (i + 3) / 4).parse().ok())
                .collect(),
        }
    }

    /// The radii sampled on each axis: about a hundred points in all, unless the case says.
    fn per_axis(&self, problem: &Problem) -> usize {
        match (self.whole, self.samples, problem.factors().len()) {
            (true, ..) => usize::MAX,
            (_, Some(samples), _) => samples,
            (.., 1) => 40,
            (.., 2) => 10,
            (.., 3) => 5,
            (.., 4) => 3,
            _ => 2,
        }
    }

    /// The indices of each factor at which a product is checked.
    pub fn picks(&self, problem: &Problem) -> Vec<Vec<usize>> {
        spread_picks(problem, self.per_axis(problem))
    }

    /// One product with its values from an oracle.
    pub fn truth(&self, name: &str, problem: &Problem) -> Result<Case> {
        match self.closed_form {
            Some(form) => form.case(name, problem.clone(), self.picks(problem)),
            None => Case::sampled(name, problem.clone(), self.per_axis(problem)),
        }
    }

    /// Each product's name and problem.
    pub fn problems(&self) -> Result<Vec<(String, Problem)>> {
        let source = (self.source.source(self.cut)?)
            .with_tails(self.tails.as_deref().unwrap_or("zero").parse()?)
            .with_k_power(self.k_power)?
            .with_source_power(self.source_power.unwrap_or(1))?
            .with_smooth(self.smooth)?;
        let problem = |orders: &Vec<u32>| {
            let count = orders.len();
            ensure!(
                self.r.len() == 1 || self.r.len() == count,
                "r needs 1 or {count} grids"
            );
            let derivatives = self.derivative.clone().unwrap_or(vec![0; count]);
            ensure!(
                derivatives.len() == count,
                "derivative needs {count} entries"
            );
            let factor = |i: usize| {
                Factor::new(orders[i], self.r[i % self.r.len()].grid()?)?
                    .with_derivative(derivatives[i])
            };
            let factors = (0..count).map(factor).collect::<Result<_, _>>()?;
            let orders: Vec<String> = orders.iter().map(u32::to_string).collect();
            let name = format!("{} {}", self.name, orders.join(","));
            Ok((name, Problem::new(source.clone(), factors)?))
        };
        let problems: Result<_> = self.ell.iter().map(problem).collect();
        problems.with_context(|| format!("in the case {}", self.name))
    }
}

impl Radii {
    fn grid(&self) -> besselrot_problem::Result<Grid> {
        match self {
            Radii::Lin(lo, hi, count) => Grid::linear(*lo, *hi, *count),
            Radii::Log(lo, hi, count) => Grid::logarithmic(*lo, *hi, *count),
            Radii::Bins(lo, hi, count) => Grid::even_bins(*lo, *hi, *count),
            Radii::Edges(edges) => Grid::bins(edges),
            Radii::Points(radii) => Grid::points(radii),
        }
    }
}
