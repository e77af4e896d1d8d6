//! What a program reads and what it prints, as JSON. `docs/programs.md` is the reference.

use super::process::excerpt;
use crate::{End, Factor, Geometry, Grid, Problem, Refusal, Source, Weight};
use anyhow::{Context, ensure};
use besselrot_problem::{Interpolation, limits};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The value of each parameter.
pub(crate) type Parameters = BTreeMap<String, f64>;

/// One case, as a program reads it. A key that has nothing to say is left out.
#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Request {
    k: Vec<f64>,
    p: Vec<f64>,
    ell: Vec<u32>,
    r: Vec<Vec<f64>>,
    k_power: f64,
    source_power: u32,
    smooth: f64,
    tails: String,
    tol: Option<f64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    cylindrical: bool,
    /// For each factor, how often it is differentiated.
    #[serde(default, skip_serializing_if = "all_default")]
    derivative: Vec<u32>,
    /// For each factor, whether its `r` are the edges of bins.
    #[serde(default, skip_serializing_if = "all_default")]
    bins: Vec<bool>,
    /// The intervals between rows on which P is not the spline.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    breaks: Vec<usize>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) parameters: Parameters,
    /// Only the reply's parameters will be read.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) describe: bool,
    /// The coefficients of each interval between rows, four by four.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    spline: Vec<f64>,
    /// The sign of every P if the spline is of ln |P|, and 0 if it is of P.
    #[serde(skip_serializing_if = "Option::is_none")]
    spline_sign: Option<f64>,
    /// P just beyond the first row, and its logarithmic slope, if there is a tail there.
    #[serde(skip_serializing_if = "Option::is_none")]
    low_tail: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    high_tail: Option<[f64; 2]>,
}

fn all_default<T: Default + PartialEq>(list: &[T]) -> bool {
    list.iter().all(|entry| *entry == T::default())
}

impl Request {
    pub(crate) fn new(problem: &Problem) -> Self {
        let (source, factors) = (problem.source(), problem.factors());
        let radii = |grid: &Grid| grid.edges().map_or_else(|| grid.radii(), <[f64]>::to_vec);
        Self {
            k: source.k().to_vec(),
            p: source.p().to_vec(),
            ell: factors.iter().map(Factor::order).collect(),
            r: factors.iter().map(|f| radii(f.grid())).collect(),
            cylindrical: problem.geometry() == Geometry::Cylindrical,
            derivative: factors.iter().map(Factor::derivative).collect(),
            bins: factors.iter().map(|f| f.grid().edges().is_some()).collect(),
            k_power: source.k_power(),
            source_power: source.source_power(),
            smooth: source.smooth(),
            tails: source.tails().to_string(),
            tol: Some(problem.tol()),
            breaks: source.breaks().to_vec(),
            parameters: Parameters::new(),
            describe: false,
            spline: Vec::new(),
            spline_sign: None,
            low_tail: None,
            high_tail: None,
        }
    }

    /// Adds the function that the source stands for, so that the program need not make it.
    pub(super) fn add_spline(&mut self, source: &Source) {
        let tail = |end| Weight::offered(source, end).map(|law| [law.p, law.slope]);
        self.spline = source.spline().pieces().as_flattened().to_vec();
        self.spline_sign = Some(source.sign().unwrap_or(0.0));
        (self.low_tail, self.high_tail) = (tail(End::Low), tail(End::High));
    }

    /// The numbers that carry its source.
    pub(super) fn source_numbers(&self) -> usize {
        self.k.len() + self.p.len() + self.spline.len()
    }

    /// The request in this JSON.
    pub fn parse(text: &str) -> anyhow::Result<Self> {
        serde_json::from_str(text).context("cannot read the case")
    }

    /// The problem that it poses.
    pub fn problem(&self) -> anyhow::Result<Problem> {
        let (orders, grids) = (self.ell.len(), self.r.len());
        ensure!(
            orders == grids,
            "ell has {orders} orders, and r has {grids} lists of radii"
        );
        for (key, count) in [
            ("derivative", self.derivative.len()),
            ("bins", self.bins.len()),
        ] {
            ensure!(
                count == 0 || count == orders,
                "ell has {orders} orders, and {key} has {count} entries"
            );
        }
        let source = (Source::from_table(&self.k, &self.p)?.with_tails(self.tails.parse()?))
            .with_interpolation(if self.breaks.is_empty() {
                Interpolation::Spline
            } else {
                Interpolation::Auto
            })?
            .with_k_power(self.k_power)?
            .with_source_power(self.source_power)?
            .with_smooth(self.smooth)?;
        let factor = |i: usize| {
            let grid = match self.bins.get(i) {
                Some(true) => Grid::bins(&self.r[i]),
                _ => Grid::points(&self.r[i]),
            };
            Factor::new(self.ell[i], grid?)?
                .with_geometry(Geometry::cylindrical_if(self.cylindrical))
                .with_derivative(*self.derivative.get(i).unwrap_or(&0))
        };
        let factors = (0..orders).map(factor).collect::<Result<_, _>>()?;
        Ok(Problem::new(source, factors)?.with_tol(self.tol.unwrap_or(limits::DEFAULT_TOL))?)
    }

    /// The number of values asked for.
    pub(crate) fn size(&self) -> usize {
        let edges = |i: usize| usize::from(self.bins.get(i) == Some(&true));
        (self.r.iter().enumerate().map(|(i, r)| r.len() - edges(i))).product()
    }
}

#[derive(Deserialize)]
pub(super) struct Reply {
    pub values: Option<Vec<Option<f64>>>,
    pub seconds: Option<f64>,
    pub declined: Option<String>,
    failed: Option<String>,
    /// The parameters that the program declares, with their defaults.
    #[serde(default)]
    pub parameters: Parameters,
    /// Whether the program offers to answer line after line.
    #[serde(default)]
    pub keep_alive: bool,
    /// Whether the program wants the spline in each request.
    #[serde(default)]
    pub send_spline: bool,
    /// Whether the program takes cylindrical factors.
    #[serde(default)]
    pub cylindrical: bool,
}

impl Reply {
    pub fn parse(output: &str) -> Result<Self, Refusal> {
        if output.trim().is_empty() {
            return Err(Refusal::Failed("it printed nothing".into()));
        }
        // JSON has no word for these, but Python, C and Fortran print them all the same.
        let words = ["-Infinity", "Infinity", "-inf", "inf", "-nan", "nan", "NaN"];
        let nulled =
            || (words.iter()).fold(output.to_owned(), |text, word| text.replace(word, "null"));
        let object = |text: &str| {
            let map: serde_json::Map<String, serde_json::Value> = serde_json::from_str(text)?;
            serde_json::from_value::<Reply>(map.into())
        };
        object(output).or_else(|_| object(&nulled())).map_err(|error| {
            Refusal::Failed(format!(
                "its output is not one JSON object with a flat list of values, or a key has the wrong type ({}); it starts: {}",
                excerpt(&error.to_string()),
                excerpt(output)
            ))
        })
    }

    /// Whether it holds a table, or a reason for none.
    pub fn is_answer(&self) -> bool {
        self.values.is_some() || self.declined.is_some() || self.failed.is_some()
    }

    /// The table, or why there is none.
    pub fn table(self) -> Result<Vec<f64>, Refusal> {
        match (self.declined, self.values, self.failed) {
            (Some(reason), ..) => Err(Refusal::Declined(excerpt(&reason))),
            (_, Some(values), _) => Ok(values.iter().map(|v| v.unwrap_or(f64::NAN)).collect()),
            (.., Some(reason)) => Err(Refusal::Failed(excerpt(&reason))),
            _ => Err(Refusal::Failed(
                "its reply has neither \"values\" nor \"declined\"".into(),
            )),
        }
    }
}
