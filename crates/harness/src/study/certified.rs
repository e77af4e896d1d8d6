//! `certified.jsonl`: tables of values that Arb has proved. `docs/proofs.md` has the format.

use crate::schemes::protocol::Request;
use crate::{Problem, Sample};
use anyhow::{Context, Result, ensure};
use besselrot_arb::Proved;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

const FORMAT: u64 = 1;

/// A problem, with every value proved.
pub struct Table {
    pub name: String,
    pub problem: Problem,
    pub values: Vec<Proved>,
}

impl Table {
    /// Whether its values are those of `problem`, at whatever tolerance.
    pub fn is_of(&self, problem: &Problem) -> bool {
        let (own, other) = (self.problem.source(), problem.source());
        let same = |own| request(problem).is_ok_and(|other| own == other);
        own.k() == other.k() && own.p() == other.p() && request(&self.problem).is_ok_and(same)
    }
}

/// As a program reads it, but for the rows and `tol`.
fn request(problem: &Problem) -> Result<Map<String, Value>> {
    let mut request: Map<String, Value> =
        serde_json::from_value(serde_json::to_value(Request::new(problem))?)?;
    request.retain(|key, _| !["k", "p", "tol"].contains(&key.as_str()));
    Ok(request)
}

/// The rows of a source, which later lines name by its number.
#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct SourceLine {
    source: usize,
    k: Vec<f64>,
    p: Vec<f64>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct TableLine {
    name: String,
    source: usize,
    request: Map<String, Value>,
    values: Vec<String>,
    bounds: Vec<String>,
}

/// Proved values as doubles, each with the unit of its errors.
pub fn samples(values: &[Proved], units: impl IntoIterator<Item = f64>) -> Result<Vec<Sample>> {
    let sample = |(proved, unit): (&Proved, f64)| {
        let [value, bound] = proved.rounded()?;
        Ok(Sample::new(value, bound, unit))
    };
    values.iter().zip(units).map(sample).collect()
}

pub fn text(tables: &[Table]) -> Result<String> {
    let (mut sources, mut lines) = (Vec::<SourceLine>::new(), Vec::new());
    for table in tables {
        let (k, p) = (table.problem.source().k(), table.problem.source().p());
        let known = sources.iter().position(|line| line.k == k && line.p == p);
        let source = known.unwrap_or(sources.len());
        if known.is_none() {
            let (k, p) = (k.to_vec(), p.to_vec());
            sources.push(SourceLine { source, k, p });
        }
        lines.push(serde_json::to_string(&TableLine {
            name: table.name.clone(),
            source,
            request: request(&table.problem)?,
            values: table.values.iter().map(|v| v.value.clone()).collect(),
            bounds: table.values.iter().map(|v| v.bound.clone()).collect(),
        })?);
    }
    let mut text = format!("{{\"format\":{FORMAT}}}\n");
    for source in &sources {
        text += &(serde_json::to_string(source)? + "\n");
    }
    Ok(text + &lines.join("\n") + "\n")
}

pub fn parse(text: &str) -> Result<Vec<Table>> {
    let mut lines = text.lines();
    let format = serde_json::from_str::<Value>(lines.next().unwrap_or(""))?["format"].take();
    ensure!(
        format == FORMAT,
        "it has format {format}, and this release reads format {FORMAT}"
    );
    let (mut sources, mut tables) = (Vec::new(), Vec::new());
    let mut read = |line: &str| -> Result<()> {
        let line: Value = serde_json::from_str(line)?;
        match line.get("request") {
            None => sources.push(serde_json::from_value(line)?),
            Some(_) => tables.push(table(serde_json::from_value(line)?, &sources)?),
        }
        Ok(())
    };
    for (line, number) in lines.zip(2..) {
        read(line).with_context(|| format!("line {number}"))?;
    }
    ensure!(!tables.is_empty(), "it holds no values");
    Ok(tables)
}

fn table(mut line: TableLine, sources: &[SourceLine]) -> Result<Table> {
    let rows = (sources.iter().find(|rows| rows.source == line.source))
        .with_context(|| format!("no earlier line holds the source {}", line.source))?;
    line.request.insert("k".into(), rows.k.clone().into());
    line.request.insert("p".into(), rows.p.clone().into());
    let request: Request = serde_json::from_value(line.request.into())?;
    let (problem, size) = (request.problem()?, request.size());
    ensure!(
        [line.values.len(), line.bounds.len()] == [size; 2],
        "its request is for {size} values, each with a bound"
    );
    let pairs = line.values.into_iter().zip(line.bounds);
    Ok(Table {
        name: line.name,
        problem,
        values: Vec::from_iter(pairs.map(|(value, bound)| Proved { value, bound })),
    })
}
