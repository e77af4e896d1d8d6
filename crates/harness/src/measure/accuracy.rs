//! `accuracy.csv`: one row for each measurement. Later releases only add columns, at the end.

use super::{Measurement, Outcome, Times};
use anyhow::Result;
use serde::{Deserialize, Serialize};

const COLUMNS: [&str; 18] = [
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
    "max_relative",
    "median_relative",
    "slow_seconds",
    "runs",
    "values",
    "checked",
    "by_oracle",
];

/// What is kept of a measurement: a row of `accuracy.csv`. The fields are those of
/// [`Measurement`], and one that a stored row has no column for is None.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the manual has a table of the columns")]
pub struct Row {
    pub scheme: String,
    pub case: String,
    pub ell: u32,
    pub max_error: f64,
    pub median_error: f64,
    pub seconds: f64,
    pub tol: f64,
    pub timing: String,
    pub worst_radii: String,
    pub status: String,
    pub reason: String,
    pub max_relative: Option<f64>,
    pub median_relative: Option<f64>,
    pub slow_seconds: Option<f64>,
    pub runs: Option<usize>,
    pub values: Option<usize>,
    pub checked: Option<usize>,
    pub by_oracle: Option<usize>,
    /// Not a column: the reason says it too.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub out_of_time: bool,
}

impl From<&Measurement> for Row {
    fn from(m: &Measurement) -> Self {
        let radii = m.worst.iter().flat_map(|worst| &worst.radii);
        let status = match m.outcome {
            Outcome::Delivered => "delivered",
            Outcome::Declined(_) => "declined",
            Outcome::Failed(_) => "failed",
        };
        let reason = match (m.wrong_repeat, m.reason()) {
            (None, reason) => reason.into(),
            (Some(by), "") => format!("wrong when asked again, for {by:.2} times P"),
            (Some(by), reason) => format!("when asked again, for {by:.2} times P: {reason}"),
        };
        Self {
            scheme: m.scheme.clone(),
            case: m.case.clone(),
            ell: m.ell,
            max_error: m.max_error,
            median_error: m.median_error,
            seconds: m.seconds,
            tol: m.tol,
            timing: (if m.extrapolated { "sample" } else { "whole" }).into(),
            worst_radii: radii.map(f64::to_string).collect::<Vec<_>>().join(" "),
            status: status.into(),
            reason: reason.replace(['\r', '\n'], " "),
            max_relative: Some(m.max_relative),
            median_relative: Some(m.median_relative),
            slow_seconds: Some(m.slow_seconds),
            runs: Some(m.runs),
            values: Some(m.size),
            checked: Some(m.checked()),
            by_oracle: Some(m.by_oracle()),
            out_of_time: m.out_of_time,
        }
    }
}

impl Row {
    /// The rows of an `accuracy.csv`.
    pub fn parse(text: &str) -> Result<Vec<Self>> {
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        Ok(reader.deserialize().collect::<Result<_, _>>()?)
    }

    /// The text of `accuracy.csv`.
    pub fn text(rows: impl IntoIterator<Item = Self>) -> Result<String> {
        let real = |x: Option<f64>| x.map_or(String::new(), |x| format!("{x:.3e}"));
        let count = |n: Option<usize>| n.map_or(String::new(), |n| n.to_string());
        let fields = |row: Self| {
            vec![
                row.scheme,
                row.case,
                row.ell.to_string(),
                format!("{:.3e}", row.max_error),
                format!("{:.3e}", row.median_error),
                format!("{:.3e}", row.seconds),
                format!("{:e}", row.tol),
                row.timing,
                row.worst_radii,
                row.status,
                row.reason,
                real(row.max_relative),
                real(row.median_relative),
                real(row.slow_seconds),
                count(row.runs),
                count(row.values),
                count(row.checked),
                count(row.by_oracle),
            ]
        };
        let header = COLUMNS.map(String::from).to_vec();
        csv_text(std::iter::once(header).chain(rows.into_iter().map(fields)))
    }

    /// Whether the scheme declined the case.
    pub fn is_declined(&self) -> bool {
        self.status == "declined"
    }

    /// Whether the time was scaled up from a few values.
    pub fn is_sampled(&self) -> bool {
        self.timing == "sample"
    }

    /// The least time and the upper quartile.
    pub(crate) fn times(&self) -> Times {
        Times(self.seconds, self.slow_seconds.unwrap_or(self.seconds))
    }

    /// How many values of these rows' tables were checked, and how, in a sentence or two.
    pub(crate) fn coverage<'a>(rows: impl IntoIterator<Item = &'a Self>) -> String {
        // Tables, their values, those that were checked, and those that the oracle saw.
        let (mut whole, mut sampled, mut unknown) = ([0; 4], [0; 4], 0);
        for row in rows.into_iter().filter(|row| row.status == "delivered") {
            let (Some(values), Some(checked)) = (row.values, row.checked) else {
                unknown += 1;
                continue;
            };
            let sums = if checked == values {
                &mut whole
            } else {
                &mut sampled
            };
            let counts = [1, values, checked, row.by_oracle.unwrap_or(0)];
            *sums = std::array::from_fn(|i| sums[i] + counts[i]);
        }
        let mut said = Vec::new();
        if whole[0] > 0 {
            let [tables, values, _, by_oracle] = whole.map(grouped);
            said.push(format!(
                "All {values} values of {tables} tables were checked. The oracle gave {by_oracle} \
                 of them, each table's worst included; any others were set against the engine, \
                 planned another way."
            ));
        }
        if sampled[0] > 0 {
            let [tables, values, checked, _] = sampled.map(grouped);
            said.push(format!(
                "In {tables} tables only {checked} of the {values} values were checked, by the \
                 oracle: the method is too slow to give them all, or the engine has no opinion."
            ));
        }
        if unknown > 0 {
            said.push(format!(
                "{unknown} tables are from scores of an earlier format, which checked a sample \
                 and so may flatter a scheme."
            ));
        }
        said.join(" ")
    }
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

/// A count with its thousands set apart.
pub(crate) fn grouped(count: usize) -> String {
    match count / 1000 {
        0 => count.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), count % 1000),
    }
}
