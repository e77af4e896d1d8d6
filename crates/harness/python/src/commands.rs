//! The commands. Each takes the `Host` of `_host.py`, and its options as the program's own words.

use crate::drive::drive;
use crate::errors::invalid;
use crate::function::Given;
use crate::pages::{Found, Page};
use anyhow::{Context, Result, anyhow};
use besselrot_harness::gate::SchemeGates;
use besselrot_harness::hunt::Quarry;
use besselrot_harness::program::{self, Surroundings};
use besselrot_harness::schemes::{registry, with_settings};
use besselrot_harness::{Record, Source, Watcher, compare, hunt, score, truth};
use clap::{Args, Command};
use pyo3::prelude::*;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(run_score, module)?)?;
    module.add_function(wrap_pyfunction!(run_compare, module)?)?;
    module.add_function(wrap_pyfunction!(run_hunt, module)?)?;
    module.add_function(wrap_pyfunction!(run_truth, module)?)?;
    module.add_function(wrap_pyfunction!(run_gates, module)?)?;
    module.add_function(wrap_pyfunction!(run_program, module)?)?;
    module.add_function(wrap_pyfunction!(write_gates, module)?)?;
    module.add_function(wrap_pyfunction!(schemes, module)?)?;
    module.add_function(wrap_pyfunction!(to_toml, module)?)
}

fn parse<T: Args>(words: Vec<OsString>) -> PyResult<T> {
    let matches =
        T::augment_args(Command::new("").no_binary_name(true)).try_get_matches_from(words);
    let options = matches.and_then(|matches| T::from_arg_matches(&matches));
    options.map_err(|error| {
        // What follows the first paragraph is the program's usage.
        let text = error.to_string();
        let cause = text.split("\n\n").next().unwrap_or_default();
        invalid(anyhow!("{}", cause.trim_start_matches("error: ")))
    })
}

#[pyfunction]
fn run_score(
    host: &Bound<'_, PyAny>,
    scheme: Given,
    words: Vec<OsString>,
    source: Option<(Vec<f64>, Vec<f64>)>,
) -> PyResult<Page> {
    let mut options: score::Options = parse(words)?;
    if let Some((k, p)) = source {
        options = options.with_source(Source::from_table(&k, &p).map_err(invalid)?);
    }
    let score = drive(host, move |caller| {
        score::run(
            scheme.scheme(caller)?,
            &options.with_watcher(caller.clone()),
        )
    })?;
    Ok(Page(Found::Score(score.into())))
}

#[derive(FromPyObject)]
enum Scored<'py> {
    Held(Bound<'py, Page>),
    Saved(PathBuf),
}

/// Each score comes with the label that tells it from another of the same name and settings.
#[pyfunction]
fn run_compare(scores: Vec<(String, Scored<'_>)>) -> PyResult<Page> {
    let record = |(label, score)| match score {
        Scored::Held(page) => Ok((label, page.get().record().context("it is not a score")?)),
        Scored::Saved(directory) => Ok((label, Record::open(&directory)?)),
    };
    let records: Result<Vec<_>> = scores.into_iter().map(record).collect();
    let comparison = records.and_then(compare::rank).map_err(invalid)?;
    Ok(Page(Found::Comparison(comparison)))
}

/// The summary, each judged problem's error over its tolerance, and the count of problems tried.
#[pyfunction]
fn run_hunt(
    host: &Bound<'_, PyAny>,
    scheme: Given,
    settings: Vec<String>,
    words: Vec<OsString>,
    directory: PathBuf,
) -> PyResult<(String, Vec<f64>, usize)> {
    let options: hunt::Options = parse(words)?;
    let bag = drive(host, move |caller| {
        let is_built_in = matches!(scheme, Given::BuiltIn(_));
        let scheme = with_settings(scheme.scheme(caller)?, &settings)?;
        let quarry = match is_built_in {
            true => Quarry::of(scheme),
            false => Quarry::Scheme(scheme),
        };
        let hunt = options.hunt()?.with_watcher(caller.clone());
        hunt.run(quarry, &directory, &|line| caller.progress(line))
    })?;
    Ok((bag.summary(), bag.tally.errors.clone(), bag.tally.tried()))
}

/// The reply of the program's `truth`. A function may ask for it while it is being measured.
#[pyfunction]
fn run_truth(host: &Bound<'_, PyAny>, request: String, words: Vec<OsString>) -> PyResult<String> {
    let options: truth::Options = parse(words)?;
    drive(host, move |_| truth::answer(&request, &options))
}

#[pyfunction]
fn write_gates(score: PathBuf, directory: PathBuf) -> PyResult<usize> {
    SchemeGates::write_from_score(&score, &directory).map_err(invalid)
}

/// Each gate's name, whether it holds, and what it found.
#[pyfunction]
fn run_gates(
    host: &Bound<'_, PyAny>,
    scheme: Option<Given>,
    directory: PathBuf,
    only: String,
) -> PyResult<Vec<(String, bool, String)>> {
    drive(host, move |caller| {
        let (gates, mut verdicts) = (SchemeGates::open(&directory)?.only(&only)?, Vec::new());
        let scheme = scheme.map_or_else(|| gates.scheme(None), |given| given.scheme(caller))?;
        for verdict in gates.verdicts(scheme)?.take_while(|_| !caller.is_stopped()) {
            let verdict = verdict?;
            caller.progress(&verdict.gate);
            verdicts.push((verdict.gate, verdict.holds, verdict.found));
        }
        Ok(verdicts)
    })
}

/// The exit status of `besselrot-harness` on these words, the first of which is its name.
#[pyfunction]
fn run_program(py: Python<'_>, words: Vec<OsString>, python: PathBuf) -> u8 {
    py.detach(|| {
        let surroundings = Surroundings::default().with_python(move || Ok(python.clone()));
        program::main(words, &surroundings)
    })
}

type Listed = (String, String, BTreeMap<&'static str, f64>);

/// The name, summary and parameters of each built-in scheme.
#[pyfunction]
fn schemes() -> Vec<Listed> {
    let schemes = registry().into_iter();
    Vec::from_iter(schemes.map(|scheme| {
        let parameters = scheme.parameters().into_iter().collect();
        (scheme.name().into(), scheme.summary().into(), parameters)
    }))
}

/// Python's own library writes no TOML.
#[pyfunction]
fn to_toml(json: &str) -> PyResult<String> {
    let table: toml::Table = serde_json::from_str(json).map_err(invalid)?;
    toml::to_string(&table).map_err(invalid)
}
