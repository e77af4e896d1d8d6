//! `gates.toml`: the cases and every limit, each with its reason.

use crate::cases::spec::Spec;
use anyhow::{Result, ensure};
use serde::Deserialize;
use std::collections::BTreeSet;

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
    /// Lower orders are not run.
    #[serde(default)]
    pub from: u32,
    /// An order that is not run, since the last bit of the source decides whether it passes.
    #[serde(rename = "by-chance")]
    pub by_chance: Option<u32>,
    /// None if the error passes the limit at no order of the case.
    pub at: Option<u32>,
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
