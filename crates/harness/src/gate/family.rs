//! Families of gates on anything that gives numbers and has an oracle: the applications, gradients.
//!
//! A family is a function that lists [`Check`]s, and one line in `families.rs`. Its oracle's values
//! are kept in `NAME.jsonl` beside `gates.toml`, and `cargo xtask gate --refresh oracle` writes them.

use super::judge::{self, Finding};
use super::store::{self, Named};
use crate::Sample;
use anyhow::{Context, Result};
use besselrot_judge::compare;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The file of a family's true values.
pub fn file(family: &str) -> String {
    format!("{family}.jsonl")
}

type Oracle = Box<dyn Fn() -> Result<Vec<Sample>> + Sync>;
type Product = Box<dyn Fn(f64) -> Result<Vec<f64>> + Sync>;

/// One gate: at each tolerance, every value of the product is confirmed by the oracle.
pub struct Check {
    /// Unique in its family.
    pub name: String,
    /// Why the gate exists.
    pub reason: String,
    /// The inputs, in words and figures that every platform shares. Stored values are used only
    /// while this is unchanged. None stores nothing, and asks the oracle at every run.
    pub inputs: Option<String>,
    /// The tolerances asked for. Each is also the limit, in units of the samples' scales.
    pub tols: Vec<f64>,
    /// The truth, to which the product contributes nothing.
    pub oracle: Oracle,
    /// The product at a tolerance: one value for each of the oracle's samples.
    pub product: Product,
}

/// The stored truth of one check.
#[derive(Deserialize, Serialize)]
pub struct Stored {
    name: String,
    inputs: String,
    /// Each value, bound and scale.
    samples: Vec<[f64; 3]>,
}

impl Named for Stored {
    fn name(&self) -> &str {
        &self.name
    }
}

impl Check {
    /// Asks the oracle, if this check's truth is to be stored.
    pub fn record(&self) -> Result<Option<Stored>> {
        let Some(inputs) = self.inputs.clone() else {
            return Ok(None);
        };
        let samples = (self.oracle)().with_context(|| format!("the oracle of {}", self.name))?;
        let entry = |s: &Sample| [s.value, store::short(1.01 * s.bound), store::short(s.scale)];
        let samples: Vec<[f64; 3]> = samples.iter().map(entry).collect();
        anyhow::ensure!(
            samples.as_flattened().iter().all(|x| x.is_finite()),
            "the oracle of {} gives a value, bound or scale that is not finite",
            self.name
        );
        Ok(Some(Stored {
            name: self.name.clone(),
            inputs,
            samples,
        }))
    }

    /// The truth, stored or made now.
    pub fn truth(&self, stored: &BTreeMap<String, Stored>) -> Result<Vec<Sample>> {
        let (name, Some(inputs)) = (&self.name, &self.inputs) else {
            return (self.oracle)();
        };
        let record = (stored.get(name).filter(|record| record.inputs == *inputs)).with_context(|| {
            format!("the values stored for {name} are out of date; run `cargo xtask gate --refresh oracle --only '{name}'`")
        })?;
        let sample = |[value, bound, scale]: &[f64; 3]| Sample::new(*value, *bound, *scale);
        Ok(record.samples.iter().map(sample).collect())
    }

    /// Runs the product at each tolerance.
    pub fn run(&self, truth: &[Sample]) -> Finding {
        let mut nearest = None::<f64>;
        for tol in &self.tols {
            let values = (self.product)(*tol).map_err(|e| format!("at tol {tol:e}: {e:#}"))?;
            if values.len() != truth.len() || truth.is_empty() {
                return Err(format!(
                    "{} values for {} samples",
                    values.len(),
                    truth.len()
                ));
            }
            let found = compare(truth, &values, *tol);
            let (at, value, expected) = (found.at, values[found.at], truth[found.at].value);
            let place = format!("{} at sample {at} ({value:e} for {expected:e})", self.name);
            let share = judge::confirmed(&found, *tol, &place)?;
            nearest = Some(share.max(nearest.unwrap_or(0.0)));
        }
        let nearest = nearest.ok_or("it has no tolerances")?;
        Ok(judge::held(truth.len() * self.tols.len(), nearest))
    }
}

#[test]
fn a_check_holds_only_for_right_values_of_the_stored_inputs() {
    let check = |inputs: &str, values: &'static [f64]| Check {
        name: "pair".into(),
        reason: String::new(),
        inputs: Some(inputs.into()),
        tols: vec![1e-2, 1e-6],
        oracle: Box::new(|| Ok(vec![Sample::new(1.0, 1e-9, 2.0); 2])),
        product: Box::new(|_| Ok(values.to_vec())),
    };
    let right = check("a", &[1.0, 1.000_001]);
    let stored = BTreeMap::from([("pair".into(), right.record().unwrap().unwrap())]);
    let stored = store::parse_records(&store::records_text(&stored).unwrap()).unwrap();
    let truth = right.truth(&stored).unwrap();
    assert!(right.run(&truth).unwrap().starts_with("4 values"));
    let fault = check("a", &[1.0, 1.000_01]).run(&truth).unwrap_err();
    assert!(
        fault.contains("sample 1") && fault.contains("1e-6"),
        "{fault}"
    );
    assert!(check("a", &[1.0]).run(&truth).is_err());
    assert!(check("b", &[1.0, 1.0]).truth(&stored).is_err());
}
