//! The integral in Arb's ball arithmetic, so that each bound is a proof.
//!
//! The oracle is the Python package in `python/`, which this crate carries and runs. It is given
//! the table's rows and makes its own spline, tails and Bessel functions, so it shares no
//! arithmetic with the engine or with any other oracle.

use anyhow::{Context, Result, bail, ensure};
use besselrot_problem::{Cell, End, Factor, Geometry, Problem, Tails, Weight};
use serde::Deserialize;
use serde_json::json;
use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

/// Each value is proved to this many digits of its own size, or else to be below 10⁻³³⁰.
pub const DIGITS: u32 = 25;

macro_rules! package {
    ($($file:literal),*) => {
        &[$(($file, include_str!(concat!("../python/besselrot_arb/", $file)))),*]
    };
}

/// Each file's name and text.
const PACKAGE: &[(&str, &str)] = package![
    "__init__.py",
    "__main__.py",
    "high_tail.py",
    "kernel.py",
    "low_tail.py",
    "panels.py",
    "request.py",
    "table.py",
    "weight.py"
];

/// The integral lies within `bound` of `value`. Both are exact, in decimal.
#[derive(Clone, Debug, Deserialize, PartialEq)]
pub struct Proved {
    /// The value.
    pub value: String,
    /// The bound.
    pub bound: String,
}

impl Proved {
    /// The nearest double, and a bound that allows for that rounding.
    pub fn rounded(&self) -> Result<[f64; 2]> {
        let read = |text: &str| {
            (text.parse::<f64>().ok().filter(|x| x.is_finite()))
                .with_context(|| format!("{text} is not a number within the range of doubles"))
        };
        let (value, bound) = (read(&self.value)?, read(&self.bound)?);
        ensure!(bound >= 0.0, "the bound {} is negative", self.bound);
        if [&self.value, &self.bound] == ["0", "0"] {
            return Ok([0.0; 2]);
        }
        let rounding = 0.6 * f64::EPSILON * value.abs();
        Ok([value, (bound.next_up() + rounding).next_up()])
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Reply {
    Proved(Vec<Proved>),
    Unproved(String),
}

/// Every value of the problem in C order, by the program `python`, which must have python-flint.
pub fn prove(problem: &Problem, python: &Path) -> Result<Vec<Proved>> {
    let request = request(problem)?;
    let directory = tempfile::tempdir().context("cannot make a temporary directory")?;
    let (package, input) = (
        directory.path().join("besselrot_arb"),
        directory.path().join("request.json"),
    );
    let lay_out = || {
        fs::create_dir(&package)?;
        (PACKAGE.iter()).try_for_each(|(name, text)| fs::write(package.join(name), text))?;
        fs::write(&input, request.to_string())?;
        File::open(&input)
    };
    let stdin = lay_out().context("cannot write in a temporary directory")?;
    // Run as a module, it would import from the user's own directory first.
    let start = "import runpy, sys; sys.path[0] = sys.argv[1]; \
                 runpy.run_module('besselrot_arb', run_name='__main__')";
    let mut command = Command::new(python);
    command.args(["-c", start]).arg(directory.path());
    let needs = || format!("it needs {} with python-flint 0.9", python.display());
    let output = (command.stdin(stdin).output())
        .with_context(|| format!("cannot run the Arb oracle; {}", needs()))?;
    ensure!(
        output.status.success(),
        "the Arb oracle failed ({}); {}\n{}",
        output.status,
        needs(),
        String::from_utf8_lossy(&output.stderr).trim_end()
    );
    match serde_json::from_slice(&output.stdout).context("cannot read the Arb oracle's reply")? {
        Reply::Proved(values) => Ok(values),
        Reply::Unproved(cause) => bail!("Arb cannot prove these values: {cause}"),
    }
}

fn request(problem: &Problem) -> Result<serde_json::Value> {
    let source = problem.source();
    ensure!(
        source.breaks().is_empty(),
        "Arb proves values only for the plain spline, and this table has breaks"
    );
    let [low, high] = power_laws(problem)?;
    let edges = |cell: Cell| match cell {
        Cell::Point(r) => [r, r],
        Cell::Bin { lo, hi } => [lo, hi],
    };
    let factor = |factor: &Factor| {
        let cells = Vec::from_iter(factor.grid().cells().map(edges));
        json!({ "order": factor.order(), "derivative": factor.derivative(), "cells": cells })
    };
    Ok(json!({
        "k": source.k(),
        "p": source.p(),
        "low_tail": low,
        "high_tail": high,
        "k_power": source.k_power(),
        "source_power": source.source_power(),
        "smooth": source.smooth(),
        "cylindrical": problem.geometry() == Geometry::Cylindrical,
        "factors": Vec::from_iter(problem.factors().iter().map(factor)),
        "digits": DIGITS,
    }))
}

/// Whether the spline's power law continues the table at its low end, and at its high end.
///
/// `auto` is taken only where it comes to that or to nothing, for every value alike. A law that is
/// fitted in doubles is no exact function of the rows.
fn power_laws(problem: &Problem) -> Result<[bool; 2]> {
    let source = problem.source();
    if source.tails() != Tails::Auto {
        return Ok([source.tails() == Tails::PowerLaw; 2]);
    }
    let exact = source.clone().with_tails(Tails::PowerLaw);
    // A value's tails depend only on which of its radii are 0.
    let mut indices = vec![Vec::new()];
    for factor in problem.factors() {
        let first = |zero| (factor.grid().cells()).position(|c| (c == Cell::Point(0.0)) == zero);
        let places = Vec::from_iter([false, true].into_iter().filter_map(first));
        let extend =
            |head: &Vec<usize>| Vec::from_iter(places.iter().map(|i| [head, &[*i][..]].concat()));
        indices = indices.iter().flat_map(extend).collect();
    }
    let weights = (indices.iter().map(|index| problem.weight_at(index)))
        .collect::<Result<Vec<Weight>, _>>()?;
    let at = |end: End| {
        let all = |law| weights.iter().all(|weight| weight.tail(end) == law);
        ensure!(
            all(None) || all(Weight::continuation(&exact, end)),
            "Arb proves values only for the tails zero and power-law, and here auto is neither"
        );
        Ok(!all(None))
    };
    Ok([at(End::Low)?, at(End::High)?])
}
