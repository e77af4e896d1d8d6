//! The one measuring function.

use super::case::combinations;
use super::timer::least_time;
use super::{Budget, Case, Refusal, Scheme};
use besselrot_judge::{Comparison, compare};
use std::sync::Arc;

/// Whether a scheme delivered.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Outcome {
    /// The right number of finite values, however wrong.
    Delivered,
    /// The scheme is not meant for this case, for this reason.
    Declined(String),
    /// An error, a panic, a hang, a value that is not finite or the wrong count.
    Failed(String),
}

/// The sample with the largest error.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Worst {
    /// Its index in the table.
    pub index: Vec<usize>,
    /// Its radii.
    pub radii: Vec<f64>,
    /// The scheme's value.
    pub value: f64,
    /// The true value.
    pub expected: f64,
}

/// One scheme on one case. Errors are in units of the scale, and never NaN.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measurement {
    /// The scheme's name.
    pub scheme: String,
    /// The case's name.
    pub case: String,
    /// The case's highest order.
    pub ell: u32,
    /// The tolerance asked for.
    pub tol: f64,
    /// Whether the scheme delivered.
    pub outcome: Outcome,
    /// The largest error. Infinite unless the outcome is [`Outcome::Delivered`].
    pub max_error: f64,
    /// The median error.
    pub median_error: f64,
    /// The time for the whole table, planning included.
    pub seconds: f64,
    /// Whether `seconds` was scaled up from a few values.
    pub extrapolated: bool,
    /// Whether the scheme failed by using up its time, which says nothing of its accuracy.
    pub out_of_time: bool,
    /// The indices of each factor on whose combinations the errors were taken.
    pub picks: Vec<Vec<usize>>,
    /// The scheme's values there, in C order. NaN where there is none.
    pub values: Vec<f64>,
    /// The error of each of `values`.
    pub errors: Vec<f64>,
    /// The worst of them, if there were any values.
    pub worst: Option<Worst>,
    /// The values against the tolerance, with the oracle's own bound counted.
    pub(crate) comparison: Comparison,
}

impl Measurement {
    /// Whether the scheme declined the case.
    pub fn is_declined(&self) -> bool {
        matches!(self.outcome, Outcome::Declined(_))
    }

    /// Why the scheme did not deliver. Empty if it did.
    pub fn reason(&self) -> &str {
        match &self.outcome {
            Outcome::Delivered => "",
            Outcome::Declined(reason) | Outcome::Failed(reason) => reason,
        }
    }
}

/// Runs `scheme` on `case` and compares. Whatever the scheme does, short of ending the process,
/// this returns.
pub fn measure(scheme: &Arc<dyn Scheme>, case: &Case, budget: Budget) -> Measurement {
    let thinned = (scheme.is_pointwise())
        .then(|| case.thinned(budget.pointwise_radii).ok())
        .flatten();
    let (asked, picks) = match &thinned {
        Some((thin, picks)) => (thin, picks.clone()),
        None => (case, case.picks().to_vec()),
    };
    let size = |case: &Case| case.problem().shape().iter().product::<usize>();
    let (table, seconds) = least_time(scheme, asked.problem(), budget);
    let mut values = vec![f64::NAN; asked.samples().len()];
    let mut any = false;
    let outcome = match table {
        Err(Refusal::Declined(reason)) => Outcome::Declined(reason),
        Err(Refusal::Failed(reason)) => Outcome::Failed(reason),
        Ok(table) if table.len() != size(asked) => Outcome::Failed(format!(
            "returned {} values, not {}",
            table.len(),
            size(asked)
        )),
        Ok(table) => {
            let value = |index: &Vec<usize>| table[asked.position(index)];
            (values, any) = (asked.indices().iter().map(value).collect(), true);
            match table.iter().filter(|value| !value.is_finite()).count() {
                0 => Outcome::Delivered,
                bad => Outcome::Failed(format!(
                    "{bad} of {} values are NaN or infinite",
                    table.len()
                )),
            }
        }
    };
    let errors: Vec<f64> = (asked.samples().iter().zip(&values))
        .map(|(sample, value)| sample.error(*value))
        .collect();
    let mut ranked: Vec<usize> = (0..errors.len()).collect();
    ranked.sort_by(|a, b| errors[*a].total_cmp(&errors[*b]));
    let last = ranked[ranked.len() - 1];
    let worst = any.then(|| {
        let index = combinations(&picks).swap_remove(last);
        Worst {
            radii: case.radii_at(&index),
            index,
            value: values[last],
            expected: asked.samples()[last].value,
        }
    });
    Measurement {
        comparison: compare(asked.samples(), &values, case.problem().tol()),
        scheme: scheme.name().into(),
        case: case.name().into(),
        ell: case.ell(),
        tol: case.problem().tol(),
        max_error: match outcome {
            Outcome::Delivered => errors[last],
            _ => f64::INFINITY,
        },
        median_error: errors[ranked[ranked.len() / 2]],
        seconds: seconds * size(case) as f64 / size(asked) as f64,
        extrapolated: size(asked) < size(case),
        out_of_time: !any && seconds >= budget.timeout.as_secs_f64(),
        outcome,
        picks,
        values,
        errors,
        worst,
    }
}
