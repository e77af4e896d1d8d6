//! The one measuring function.

use super::exam::Exam;
use super::timer::run_once;
use super::{Budget, Case, Refusal, Scheme, Variant};
use besselrot_judge::stopwatch::Stopwatch;
use besselrot_judge::{Comparison, Judgement, Sample, compare};
use besselrot_romberg::index_of;
use std::sync::Arc;

/// A repeat is wrong if it misses the tolerance and is this many times worse than the first run.
/// Rounding that rests on one value scatters so far once in 10⁴ tables, so the errors do not depend
/// on how many repeats there was time for.
const REPEAT_SCATTER: f64 = 1e4;
/// One of the repeats that are always made is also wrong past this error. A stale answer is out by
/// a third of its value or more.
const STALE: f64 = 0.2;
/// Past this error in the first run, a stale answer cannot be told from rounding.
const BEYOND_TELLING: f64 = 1e-3;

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

/// The value with the largest error.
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
    /// The largest error relative to the value itself, among the values that are at least 10⁻⁶ of
    /// their scale. It is 0 if there are none.
    pub max_relative: f64,
    /// The median of the same.
    pub median_relative: f64,
    /// The time for the whole table, planning included: the least of the timed runs.
    pub seconds: f64,
    /// The upper quartile of their times.
    pub slow_seconds: f64,
    /// How many runs were timed.
    pub runs: usize,
    /// The multiple of P on which a repeat was wrong. The errors are then that run's.
    pub wrong_repeat: Option<f64>,
    /// The number of values in the table.
    pub size: usize,
    /// Whether `seconds` was scaled up from a few values.
    pub extrapolated: bool,
    /// Whether the scheme failed by using up its time, which says nothing of its accuracy.
    pub out_of_time: bool,
    /// The indices of each factor on whose combinations the errors were taken. They are all of
    /// them, unless the scheme is pointwise or the case has only its samples.
    pub picks: Vec<Vec<usize>>,
    /// The scheme's values there, in C order. NaN where there is none.
    pub values: Vec<f64>,
    /// The error of each of `values`.
    pub errors: Vec<f64>,
    /// The worst of them, if there were any values.
    pub worst: Option<Worst>,
    /// The values against the tolerance, with the oracle's own bound counted.
    pub(crate) comparison: Comparison,
    /// The oracle's answers, and the scheme's values at the same points.
    asked: (Vec<Sample>, Vec<f64>),
}

impl Measurement {
    /// Whether every value is within the tolerance, with the oracle's own bound counted against it.
    pub fn is_confirmed(&self) -> bool {
        self.outcome == Outcome::Delivered && self.comparison.judgement == Judgement::Confirmed
    }

    /// How many values were judged.
    pub fn checked(&self) -> usize {
        self.worst.as_ref().map_or(0, |_| self.values.len())
    }

    /// How many of those the oracle saw. The rest were set against the second opinion.
    pub fn by_oracle(&self) -> usize {
        self.checked().min(self.asked.0.len())
    }

    /// The same values, held to another limit than the tolerance that the scheme was asked for.
    pub(crate) fn held_to(self, limit: f64) -> Self {
        Self {
            comparison: compare(&self.asked.0, &self.asked.1, limit),
            tol: limit,
            ..self
        }
    }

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

/// Runs `scheme` on `case` and judges its table. Whatever the scheme does, short of ending the
/// process, this returns.
pub fn measure(scheme: &Arc<dyn Scheme>, case: &Case, budget: Budget) -> Measurement {
    let thinned = (scheme.is_pointwise())
        .then(|| case.thinned(budget.pointwise_radii).ok())
        .flatten();
    let posed = thinned.as_ref().map_or(case, |(thin, _)| thin);
    let mut watch = Stopwatch::new(budget.guarded_runs.unwrap_or(1), budget.repeats);
    let ((table, seconds), spent) =
        watch.time(|| run_once(scheme, posed.problem(), budget.timeout));
    let mut times = vec![seconds];
    let (mut outcome, mut exam) = judged(posed, table);
    let mut wrong_repeat = None;
    if let (Outcome::Delivered, Some(first)) = (&outcome, &exam)
        && let Some(wrong) = repeat(scheme, posed, budget, watch, first.max_error(), &mut times)
    {
        (wrong_repeat, (outcome, exam)) = (Some(wrong.0), wrong.1);
    }
    let any = exam.is_some();
    let nothing = || Exam::of_samples(posed, vec![f64::NAN; posed.samples().len()]);
    let mut exam = exam.unwrap_or_else(nothing);
    let (last, max_error) = (exam.worst(), exam.max_error());
    let picks = thinned.as_ref().map_or(&exam.picks, |(_, picks)| picks);
    let worst = any.then(|| {
        let places = index_of(&picks.iter().map(Vec::len).collect::<Vec<_>>(), last);
        let index: Vec<usize> = picks.iter().zip(places).map(|(p, i)| p[i]).collect();
        Worst {
            radii: case.radii_at(&index),
            index,
            value: exam.values[last],
            expected: exam.asked[&last].value,
        }
    });
    let asked: (Vec<Sample>, Vec<f64>) = (exam.asked.iter())
        .map(|(at, truth)| (*truth, exam.values[*at]))
        .unzip();
    let unless_failed = |error: f64| match outcome {
        Outcome::Delivered => error,
        _ => f64::INFINITY,
    };
    times.sort_by(f64::total_cmp);
    let whole = |seconds: f64| seconds * case.size() as f64 / posed.size() as f64;
    Measurement {
        comparison: compare(&asked.0, &asked.1, case.problem().tol()),
        asked,
        scheme: scheme.name().into(),
        case: case.name().into(),
        ell: case.ell(),
        tol: case.problem().tol(),
        max_error: unless_failed(max_error),
        median_error: median(&mut exam.errors.clone()),
        max_relative: unless_failed(exam.relative.iter().copied().fold(0.0, f64::max)),
        median_relative: median(&mut exam.relative),
        seconds: whole(times[0]),
        slow_seconds: whole(times[(3 * times.len() - 2) / 4]),
        runs: times.len(),
        wrong_repeat,
        size: case.size(),
        extrapolated: posed.size() < case.size(),
        out_of_time: !any && wrong_repeat.is_none() && spent >= budget.timeout,
        outcome,
        picks: picks.clone(),
        values: exam.values,
        errors: exam.errors,
        worst,
    }
}

type Judged = (Outcome, Option<Exam>);

fn judged(case: &Case, table: Result<Vec<f64>, Refusal>) -> Judged {
    let size = case.size();
    match table {
        Err(Refusal::Declined(reason)) => (Outcome::Declined(reason), None),
        Err(Refusal::Failed(reason)) => (Outcome::Failed(reason), None),
        Ok(table) if table.len() != size => {
            let reason = format!("returned {} values, not {size}", table.len());
            (Outcome::Failed(reason), None)
        }
        Ok(table) => {
            let outcome = match table.iter().filter(|value| !value.is_finite()).count() {
                0 => Outcome::Delivered,
                bad => Outcome::Failed(format!("{bad} of {size} values are NaN or infinite")),
            };
            (outcome, Some(Exam::new(case, table)))
        }
    }
}

/// Runs the scheme on variants of the case while the budget lasts, and adds their times. It ends at
/// the first that fails or is far worse than `first_error`, and returns that with its multiple of P.
fn repeat(
    scheme: &Arc<dyn Scheme>,
    case: &Case,
    budget: Budget,
    mut watch: Stopwatch,
    first_error: f64,
    times: &mut Vec<f64>,
) -> Option<(f64, Judged)> {
    while let Some(runs) = watch.next_run() {
        let limit = match (REPEAT_SCATTER * first_error).max(case.problem().tol()) {
            _ if first_error > BEYOND_TELLING => f64::INFINITY,
            limit if watch.is_owed() => limit.min(STALE),
            limit => limit,
        };
        let guarded = budget.guarded_runs.is_some();
        let variant = match guarded && runs > 1 {
            true => Variant::dilated(case.problem(), runs).ok()?,
            false => Variant::amplified(case.problem(), runs).ok()?,
        };
        let ((table, seconds), took) =
            watch.time(|| run_once(scheme, &variant.problem, budget.timeout));
        match table.map(|table| variant.restored(table)) {
            // Neither says anything of its accuracy: it may take whole radii only.
            Err(Refusal::Declined(_)) => break,
            Err(_) if took >= budget.timeout => break,
            Ok(table) if table.len() == case.size() && !Exam::may_pass(case, &table, limit) => (),
            table => match judged(case, table) {
                (Outcome::Delivered, Some(exam)) if exam.max_error() <= limit => (),
                wrong => return Some((variant.amplitude, wrong)),
            },
        }
        times.extend((!guarded || runs > 1).then_some(seconds));
    }
    None
}

/// The middle value, or the upper of two; 0 of none.
fn median(values: &mut [f64]) -> f64 {
    match values.len() {
        0 => 0.0,
        count => *values.select_nth_unstable_by(count / 2, f64::total_cmp).1,
    }
}
