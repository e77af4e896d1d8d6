//! A case as it is written in TOML: a source, grids, and a list of products.

use super::exact::ClosedForm;
use super::families::read_source;
use super::tables::{Named, Table};
use super::truth::spread_picks;
use crate::Case;
use anyhow::{Context, Result, bail, ensure};
use besselrot_problem::{Factor, Geometry, Grid, Problem, Source, limits};
use serde::{Deserialize, Serialize};
use std::path::Path;

/// The tolerances of a sweep are 10^(−step/4) for these steps: 10⁻² … 10⁻¹².
const SWEEP_STEPS: std::ops::RangeInclusive<i32> = 8..=48;

/// How the engine is called.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Serialize)]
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
    /// The plan's matrix, times the rows.
    Matrix,
    /// A `CorrelationPlan` of one multipole.
    Correlation,
    /// A `CovariancePlan` whose fiducial is of multipoles.
    Covariance,
}

impl Call {
    /// As a file of cases has it.
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// Whether it goes through what a likelihood keeps, of whose work the planner has no count.
    pub fn is_of_likelihood(self) -> bool {
        matches!(self, Self::Matrix | Self::Correlation | Self::Covariance)
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Radii {
    Lin(f64, f64, usize),
    Log(f64, f64, usize),
    Bins(f64, f64, usize),
    Edges(Vec<f64>),
    Points(Vec<f64>),
}

/// The spectrum for which the engine's plan is made.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(
    untagged,
    expecting = "\"nearby\", or a list of P with one entry for each row"
)]
pub enum Fiducial {
    /// P at the source's own k.
    Listed(Vec<f64>),
    Named(Nearby),
}

/// A sampler's step away from the source. The plan must cover the source.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Nearby {
    Nearby,
}

/// One for each factor: the same in every product, or a list for each.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(
    untagged,
    expecting = "a list of derivatives, or one such list for each product"
)]
pub enum Derivatives {
    Shared(Vec<u32>),
    Each(Vec<Vec<u32>>),
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(untagged)]
pub enum Tolerances {
    Listed(Vec<f64>),
    Named(Sweep),
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Sweep {
    Sweep,
}

/// Products of Bessel functions on one source and one set of grids. The engine's limit is `tol`.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Spec {
    pub name: String,
    pub reason: String,
    /// By default that of the closed form, or else the CAMB spectrum.
    pub source: Option<Table>,
    /// The table's rows are cut to this range of k.
    pub cut: Option<(f64, f64)>,
    pub tails: Option<String>,
    pub interpolation: Option<String>,
    pub k_power: Option<f64>,
    pub source_power: Option<u32>,
    pub smooth: Option<f64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub cylindrical: bool,
    pub ell: Vec<Vec<u32>>,
    pub derivative: Option<Derivatives>,
    pub r: Vec<Radii>,
    pub tol: Option<Tolerances>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub call: Call,
    pub fiducial: Option<Fiducial>,
    pub closed_form: Option<ClosedForm>,
    pub samples: Option<usize>,
    /// Every value is checked, against the oracle as it runs now.
    #[serde(default, skip_serializing_if = "is_default")]
    pub whole: bool,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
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

    /// Replaces a source's file, whose name is relative to `directory`, by its rows.
    pub fn read_files(&mut self, directory: &Path) -> Result<()> {
        if let Some(Table::File { file, column }) = &self.source {
            let source = read_source(&directory.join(file), column.as_deref())
                .with_context(|| format!("in the case {}", self.name))?;
            let (k, p) = (source.k().to_vec(), source.p().to_vec());
            self.source = Some(Table::Rows { k, p });
        }
        Ok(())
    }

    /// The source with its tails, powers and smoothing.
    pub fn weighted_source(&self) -> Result<Source> {
        let (name, tails, smooth) = match self.closed_form.filter(|_| self.source.is_none()) {
            None => (Named::Camb, "zero", 0.0),
            Some(ClosedForm::Lorentzian) => (Named::Lorentzian, "power-law", 0.0),
            Some(ClosedForm::Gaussian) => (Named::Flat, "power-law", 1.0),
            Some(ClosedForm::PowerLaw) => (Named::Flat, "power-law", 0.0),
        };
        let implied = Table::Named(name);
        Ok((self.source.as_ref().unwrap_or(&implied).source(self.cut)?)
            .with_tails(self.tails.as_deref().unwrap_or(tails).parse()?)
            .with_interpolation(self.interpolation.as_deref().unwrap_or("auto").parse()?)?
            .with_k_power(self.k_power.unwrap_or(0.0))?
            .with_source_power(self.source_power.unwrap_or(1))?
            .with_smooth(self.smooth.unwrap_or(smooth))?)
    }

    /// The product of these orders on the case's grids.
    pub fn problem(&self, source: &Source, orders: &[u32]) -> Result<Problem> {
        let count = orders.len();
        ensure!(
            self.r.len() == 1 || self.r.len() == count,
            "r needs 1 or {count} grids"
        );
        let derivatives = match &self.derivative {
            None => vec![0; count],
            Some(Derivatives::Shared(all)) => all.clone(),
            Some(Derivatives::Each(_)) => bail!("derivative must be one list, for every order"),
        };
        ensure!(
            derivatives.len() == count,
            "derivative needs {count} entries"
        );
        ensure!(self.samples != Some(0), "samples must be at least 1");
        let factor = |i: usize| {
            Factor::new(orders[i], self.r[i % self.r.len()].grid()?)?
                .with_geometry(Geometry::cylindrical_if(self.cylindrical))
                .with_derivative(derivatives[i])
        };
        let factors = (0..count).map(factor).collect::<Result<_, _>>()?;
        Ok(Problem::new(source.clone(), factors)?)
    }

    /// Each product's name and problem.
    pub fn problems(&self) -> Result<Vec<(String, Problem)>> {
        let problems = self.weighted_source().and_then(|source| {
            let named = |(place, orders): (usize, &Vec<u32>)| {
                let name = format!("{} {}", self.name, listed(orders));
                let Some(Derivatives::Each(lists)) = &self.derivative else {
                    return Ok((name, self.problem(&source, orders)?));
                };
                let products = self.ell.len();
                ensure!(lists.len() == products, "derivative needs {products} lists");
                let mut own = self.clone();
                own.derivative = Some(Derivatives::Shared(lists[place].clone()));
                let name = format!("{name} derivative {}", listed(&lists[place]));
                Ok((name, own.problem(&source, orders)?))
            };
            self.ell.iter().enumerate().map(named).collect()
        });
        problems.with_context(|| format!("in the case {}", self.name))
    }
}

/// Orders as `--ell` has them: 2,2.
pub fn listed(orders: &[u32]) -> String {
    let orders: Vec<String> = orders.iter().map(u32::to_string).collect();
    orders.join(",")
}

impl Radii {
    pub fn grid(&self) -> besselrot_problem::Result<Grid> {
        match self {
            Radii::Lin(lo, hi, count) => Grid::linear(*lo, *hi, *count),
            Radii::Log(lo, hi, count) => Grid::logarithmic(*lo, *hi, *count),
            Radii::Bins(lo, hi, count) => Grid::even_bins(*lo, *hi, *count),
            Radii::Edges(edges) => Grid::bins(edges),
            Radii::Points(radii) => Grid::points(radii),
        }
    }
}
