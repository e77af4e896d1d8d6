//! `accuracy.csv`: one row for each measurement. Later releases only add columns, at the end.

use crate::{Measurement, Outcome};
use anyhow::Result;

const COLUMNS: [&str; 11] = [
    "scheme",
    "case",
    "ell",
    "max_error",
    "median_error",
    "seconds",
    "tol",
    "timing",
    "worst_radii",
    "status",
    "reason",
];

/// The text of `accuracy.csv`.
pub fn accuracy_csv(measurements: &[Measurement]) -> Result<String> {
    let row = |m: &Measurement| {
        let radii = m.worst.iter().flat_map(|worst| &worst.radii);
        let status = match m.outcome {
            Outcome::Delivered => "delivered",
            Outcome::Declined(_) => "declined",
            Outcome::Failed(_) => "failed",
        };
        vec![
            m.scheme.clone(),
            m.case.clone(),
            m.ell.to_string(),
            format!("{:.3e}", m.max_error),
            format!("{:.3e}", m.median_error),
            format!("{:.3e}", m.seconds),
            format!("{:e}", m.tol),
            (if m.extrapolated { "sample" } else { "whole" }).into(),
            radii.map(f64::to_string).collect::<Vec<_>>().join(" "),
            status.into(),
            m.reason().replace(['\r', '\n'], " "),
        ]
    };
    let header = COLUMNS.map(String::from).to_vec();
    csv_text(std::iter::once(header).chain(measurements.iter().map(row)))
}

/// CSV in which no text can be taken for a formula by a spreadsheet.
pub(crate) fn csv_text(rows: impl IntoIterator<Item = Vec<String>>) -> Result<String> {
    let inert = |field: String| {
        let active = field.starts_with(['=', '+', '-', '@', '\t', '\r']);
        match active && field.parse::<f64>().is_err() {
            true => format!("'{field}"),
            false => field,
        }
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.write_record(row.into_iter().map(inert))?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

/// A number to six digits, with no trailing zeros.
pub(crate) fn rounded(value: f64) -> String {
    let short: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    match short == 0.0 || (1e-3..1e7).contains(&short.abs()) {
        true => short.to_string(),
        false => format!("{short:e}"),
    }
}
