//! `gates.toml`: the cases and every limit, each with its reason.

use super::calls::Call;
use super::sources::Table;
use crate::exact::ClosedForm;
use anyhow::{Context, Result, ensure};
use besselrot_problem::{Factor, Grid, Problem, limits};
use serde::Deserialize;
use std::collections::BTreeSet;

/// The tolerances of a sweep are 10^(−step/4) for these steps: 10⁻² … 10⁻¹².
const SWEEP_STEPS: std::ops::RangeInclusive<i32> = 8..=48;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Gates {
    #[serde(rename = "format")]
    _format: u32,
    pub work: Allowance,
    #[serde(rename = "case")]
    pub cases: Vec<Spec>,
    #[serde(default, rename = "breakdown")]
    pub breakdowns: Vec<Breakdown>,
    #[serde(default, rename = "ratio")]
    pub ratios: Vec<Ratio>,
}

/// How far a count of work may move from the one on record, as factors.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Allowance {
    pub rise: f64,
    pub fall: f64,
    pub reason: String,
}

/// An expected failure: on the products of `case`, the error first passes `limit` at order `at`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Breakdown {
    pub scheme: String,
    pub case: String,
    pub limit: f64,
    pub at: u32,
    pub reason: String,
}

/// The work of one case is at most `limit` times that of another.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ratio {
    pub case: String,
    pub against: String,
    pub limit: f64,
    pub reason: String,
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

impl Gates {
    pub fn parse(text: &str) -> Result<Self> {
        let gates: Self = super::store::parse_toml(text)?;
        ensure!(!gates.cases.is_empty(), "there are no cases");
        let mut names = BTreeSet::new();
        for spec in &gates.cases {
            ensure!(
                names.insert(&spec.name),
                "two cases are named {}",
                spec.name
            );
            let empty = spec.ell.is_empty() || spec.tolerances().is_empty();
            ensure!(
                !empty,
                "the case {} has no orders or no tolerances",
                spec.name
            );
        }
        let reasons = (gates.cases.iter().map(|spec| (&spec.name, &spec.reason)))
            .chain(
                gates
                    .breakdowns
                    .iter()
                    .map(|gate| (&gate.case, &gate.reason)),
            )
            .chain(gates.ratios.iter().map(|gate| (&gate.case, &gate.reason)))
            .chain(
                gates
                    .ratios
                    .iter()
                    .map(|gate| (&gate.against, &gate.reason)),
            );
        for (name, reason) in reasons {
            ensure!(names.contains(name), "no case is named {name}");
            ensure!(!reason.trim().is_empty(), "a gate on {name} has no reason");
        }
        Ok(gates)
    }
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
    pub fn per_axis(&self, factors: usize) -> usize {
        self.samples.unwrap_or(match factors {
            1 => 40,
            2 => 10,
            3 => 5,
            4 => 3,
            _ => 2,
        })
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
