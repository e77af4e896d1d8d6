//! Whether each kind of gate holds. Each is written so that NaN fails it.

use super::spec::{Allowance, Breakdown, Ratio};
use crate::page::scientific;
use crate::{Measurement, Outcome, breakdown};
use besselrot_judge::{Comparison, Judgement};
use std::time::Duration;

/// Only a hang takes this long, however loaded the machine.
pub const TIMEOUT: Duration = Duration::from_secs(300);

/// The outcome of one gate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// The kind of gate and its case.
    pub gate: String,
    /// Whether it holds.
    pub holds: bool,
    /// What was measured. A failure names the case, the point, the error and the limit.
    pub found: String,
    /// Why the gate exists.
    pub reason: String,
}

impl Verdict {
    pub(super) fn new(gate: String, finding: Finding, reason: &str) -> Self {
        let (holds, reason) = (finding.is_ok(), reason.into());
        let (Ok(found) | Err(found)) = finding;
        Self {
            gate,
            holds,
            found,
            reason,
        }
    }
}

/// What a gate found: how it held, or how it failed.
pub type Finding = Result<String, String>;

/// The measurement's error as a fraction of its tolerance, or what is wrong.
pub fn accuracy(measurement: &Measurement) -> Result<f64, String> {
    let limit = measurement.tol;
    match (&measurement.outcome, measurement.comparison.judgement) {
        (Outcome::Delivered, Judgement::Confirmed | Judgement::NotConfirmed) => {
            confirmed(&measurement.comparison, limit, &measurement.case)
        }
        _ => Err(format!("{}, limit {limit:e}", describe(measurement))),
    }
}

/// The error as a fraction of the limit, if the values are confirmed: a gate holds on nothing less.
pub fn confirmed(found: &Comparison, limit: f64, place: &str) -> Result<f64, String> {
    let (error, doubt) = (scientific(found.error), scientific(found.doubt));
    match found.judgement {
        Judgement::Confirmed => Ok(found.error / limit),
        Judgement::NotConfirmed => Err(format!(
            "{place}: not confirmed: error {error} and the oracle's own bound {doubt}, limit {limit:e}"
        )),
        Judgement::Wrong => Err(format!("{place}: error {error}, limit {limit:e}")),
    }
}

/// What an accuracy gate that holds has found.
pub fn held(values: usize, nearest: f64) -> String {
    format!("{values} values, worst error {nearest:.1e} × tol")
}

/// The case, the point and the error.
fn describe(m: &Measurement) -> String {
    let point = m.worst.as_ref().map_or(String::new(), |worst| {
        format!(
            " at r = {:?} ({:e} for {:e})",
            worst.radii, worst.value, worst.expected
        )
    });
    let reason = if m.reason().is_empty() {
        String::new()
    } else {
        format!(" ({})", m.reason())
    };
    format!(
        "{}{point}: error {}{reason}",
        m.case,
        scientific(m.max_error)
    )
}

/// `measurements` are of the orders up to the expected one.
pub fn expected_failure(gate: &Breakdown, measurements: &[Measurement]) -> Finding {
    let last = measurements.iter().map(|m| m.ell).max();
    let (limit, at) = (gate.limit, gate.at.or(last).unwrap_or(gate.from));
    let found = breakdown(measurements, limit);
    let order = found.unwrap_or(at);
    let of_order = measurements
        .iter()
        .filter(|m| m.ell == order && !m.is_declined());
    let Some(worst) = of_order.max_by(|a, b| a.max_error.total_cmp(&b.max_error)) else {
        return Err(format!(
            "the scheme ran no product of order {at} in {}",
            gate.case
        ));
    };
    match found {
        None if gate.at.is_none() => Ok(format!(
            "not up to ℓ = {at}, error {}",
            scientific(worst.max_error)
        )),
        Some(_) if gate.at.is_none() => {
            Err(format!("now fails: {}, limit {limit:e}", describe(worst)))
        }
        Some(order) if order == at => Ok(format!(
            "at ℓ = {at}, error {}",
            scientific(worst.max_error)
        )),
        Some(_) => Err(format!(
            "fails before ℓ = {at}: {}, limit {limit:e}",
            describe(worst)
        )),
        None => Err(format!(
            "no longer fails at ℓ = {at}: {}, limit {limit:e}",
            describe(worst)
        )),
    }
}

pub fn work(allowance: &Allowance, counted: u64, recorded: Option<u64>) -> Finding {
    const REMEDY: &str = "if that is meant, run `cargo xtask gate --refresh work`";
    let Some(recorded) = recorded else {
        return Err(format!("no count is on record; {REMEDY}"));
    };
    let ratio = counted as f64 / recorded as f64;
    let found = format!("{counted} operations, {ratio:.2} times the record");
    match (1.0 / allowance.fall..=allowance.rise).contains(&ratio) {
        true => Ok(found),
        false => Err(format!(
            "{found}, limits {:.2} to {}; {REMEDY}",
            1.0 / allowance.fall,
            allowance.rise
        )),
    }
}

pub fn ratio(gate: &Ratio, counted: u64, against: u64) -> Finding {
    let ratio = counted as f64 / against as f64;
    let found = format!("{ratio:.2} times the work, limit {}", gate.limit);
    if ratio > 0.0 && ratio <= gate.limit {
        Ok(found)
    } else {
        Err(found)
    }
}
