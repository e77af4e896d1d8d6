//! The subcommands for correlations on the sky, and the table of C_ℓ that both read.

pub mod correlation;
pub mod covariance;
mod table;

use crate::console;
use besselrot_cosmo::{Output, Statistic};

/// A statistic's tracers, counted from 1, and its name, as three columns.
fn columns(statistic: &Statistic) -> String {
    let [a, b] = statistic.tracers.map(|tracer| tracer + 1);
    format!("{a},{b},{}", statistic.spin.name())
}

/// Prints the warnings, and returns the head of a CSV file.
fn conclude(command: &str, inputs: Vec<String>, tol: f64, result: &Output) -> Vec<String> {
    result.warnings().iter().for_each(console::warn);
    let mut lines = vec![format!("besselrot {} {command}", env!("CARGO_PKG_VERSION"))];
    lines.extend(inputs);
    lines.extend([
        format!("tol: {tol:e}"),
        format!("tails: {}", result.tails()[1]),
    ]);
    lines.extend((result.warnings().iter()).map(|warning| format!("warning: {warning}")));
    lines
}
