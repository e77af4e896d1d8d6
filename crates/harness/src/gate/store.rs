//! The two generated files: the oracles' values, and the engine's counts of work.

use crate::{Case, Sample};
use anyhow::{Context, Result, ensure};
use besselrot_problem::{Geometry, Problem};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt::Write;

/// The format of all three gate files.
const FORMAT: u32 = 1;

#[derive(Deserialize, Serialize)]
struct Version {
    format: u32,
}

impl Version {
    fn check(&self) -> Result<()> {
        let format = self.format;
        ensure!(
            format == FORMAT,
            "it has format {format}, and this release reads format {FORMAT}"
        );
        Ok(())
    }
}

/// Reads the format first, so that a later one is named as the cause and not a field of it.
pub fn parse_toml<T: DeserializeOwned>(text: &str) -> Result<T> {
    toml::from_str::<Version>(text)?.check()?;
    Ok(toml::from_str(text)?)
}

/// The truth for one product.
#[derive(Deserialize, Serialize)]
pub struct Record {
    name: String,
    /// What the values are of, so that an edited case is never judged by old values.
    problem: String,
    picks: Vec<Vec<usize>>,
    /// The oracle's largest bound, in units of the scale.
    bound: f64,
    values: Vec<f64>,
    scales: Vec<f64>,
}

/// A line of a file of true values.
pub trait Named: Serialize + DeserializeOwned {
    fn name(&self) -> &str;
}

impl Named for Record {
    fn name(&self) -> &str {
        &self.name
    }
}

/// A bound or a scale is known to about 1%, so three digits hold it.
pub fn short(x: f64) -> f64 {
    crate::measure::significant(x, 3)
}

impl Record {
    pub fn of(case: &Case) -> Self {
        Self {
            name: case.name().into(),
            problem: describe(case.problem()),
            picks: case.picks().to_vec(),
            bound: short(1.01 * case.uncertainty()).min(f64::MAX),
            values: case.samples().iter().map(|s| s.value).collect(),
            scales: case.samples().iter().map(|s| short(s.scale)).collect(),
        }
    }

    /// The case, or None if these values are of another problem or other points.
    pub fn case(&self, problem: &Problem, picks: &[Vec<usize>]) -> Option<Case> {
        let sample = |(value, scale): (&f64, &f64)| Sample::new(*value, self.bound * scale, *scale);
        let samples = self.values.iter().zip(&self.scales).map(sample).collect();
        (self.problem == describe(problem) && self.picks == picks).then(|| {
            Case::from_samples(&self.name, problem.clone(), picks.to_vec(), samples).ok()
        })?
    }
}

/// A problem in a line. Sums stand for the table and the grids, to digits that every platform shares.
fn describe(problem: &Problem) -> String {
    let sum = |values: &[f64]| -> f64 { (1..).zip(values).map(|(i, v)| f64::from(i) * v).sum() };
    let s = problem.source();
    let (k, rows) = (s.k(), s.k().len());
    let probes = (1..16).map(|i| k[0] * (k[rows - 1] / k[0]).powf(f64::from(i) / 16.0));
    let probes: Vec<f64> = probes.map(|k| s.interpolate(k)).collect();
    let mut text = format!(
        "k {:.9e} to {:.9e}, P {:.9e}, tails {}, n {}, p {}, smooth {}",
        k[0],
        k[rows - 1],
        sum(&probes),
        s.tails(),
        s.k_power(),
        s.source_power(),
        s.smooth()
    );
    let letter = match problem.geometry() {
        Geometry::Spherical => 'j',
        Geometry::Cylindrical => 'J',
    };
    for factor in problem.factors() {
        let (grid, primes) = (factor.grid(), "'".repeat(factor.derivative() as usize));
        let (kind, radii) = grid
            .edges()
            .map_or(("r", grid.radii()), |e| ("edges", e.to_vec()));
        let _ = write!(
            text,
            "; {letter}{}{primes} {kind} {:.9e}",
            factor.order(),
            sum(&radii)
        );
    }
    text
}

/// Reads a file of true values: a line for the format, then one for each product or check.
pub fn parse_records<R: Named>(text: &str) -> Result<BTreeMap<String, R>> {
    let mut lines = text.lines();
    serde_json::from_str::<Version>(lines.next().unwrap_or(""))?.check()?;
    let entry = |(line, number): (&str, usize)| {
        let record: R = serde_json::from_str(line).with_context(|| format!("line {number}"))?;
        Ok((record.name().into(), record))
    };
    lines.zip(2..).map(entry).collect()
}

pub fn records_text(records: &BTreeMap<String, impl Named>) -> Result<String> {
    let mut text = serde_json::to_string(&Version { format: FORMAT })? + "\n";
    for record in records.values() {
        writeln!(text, "{}", serde_json::to_string(record)?)?;
    }
    Ok(text)
}

#[derive(Deserialize, Serialize)]
struct Work {
    format: u32,
    operations: BTreeMap<String, u64>,
}

/// Reads `work.toml`: the count for each case.
pub fn parse_work(text: &str) -> Result<BTreeMap<String, u64>> {
    Ok(parse_toml::<Work>(text)?.operations)
}

pub fn work_text(operations: BTreeMap<String, u64>) -> Result<String> {
    let body = toml::to_string(&Work {
        format: FORMAT,
        operations,
    })?;
    Ok(format!(
        "# Written by `cargo xtask gate --refresh work`. The allowance is in gates.toml.\n{body}"
    ))
}
