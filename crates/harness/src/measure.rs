//! The one measuring function.

use crate::case::combinations;
use crate::{Case, Refusal, Run, Scheme};
use besselrot_problem::Problem;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

/// Time for a scheme that has seen its deadline to stop its work and say so.
const GRACE: Duration = Duration::from_millis(500);
/// Enough repeats for the least time to settle.
const MOST_RUNS: usize = 20;
/// The stack of a program's main thread, which a scheme's author will have tested on.
const STACK_BYTES: usize = 8 << 20;

/// How long one measurement may take.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    timeout: Duration,
    repeats: Duration,
    pointwise_radii: usize,
}

impl Default for Budget {
    /// One run, of at most a minute.
    fn default() -> Self {
        Self {
            timeout: Duration::from_secs(60),
            repeats: Duration::ZERO,
            pointwise_radii: 4,
        }
    }
}

impl Budget {
    /// A run that takes longer than this has hung.
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Repeats a run while that fits in this time, and keeps the least of the timings.
    pub fn with_repeats_for(self, repeats: Duration) -> Self {
        Self { repeats, ..self }
    }

    /// Runs a pointwise scheme on this many radii of each factor, at least 2; on about half as
    /// many beyond two factors. The default is 4.
    pub fn with_pointwise_radii(self, count: usize) -> Self {
        Self {
            pointwise_radii: count.max(2),
            ..self
        }
    }
}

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

type Timed = (Result<Vec<f64>, Refusal>, f64);

/// The last run's table and the least time. A scheme that fails on any run has failed.
fn least_time(scheme: &Arc<dyn Scheme>, problem: &Problem, budget: Budget) -> Timed {
    let began = Instant::now();
    let (mut table, mut least) = run_once(scheme, problem, budget.timeout);
    for runs in 1..MOST_RUNS as u32 {
        if table.is_err() || began.elapsed() * (runs + 1) > budget.repeats * runs {
            break;
        }
        drop(table);
        let (again, seconds) = run_once(scheme, problem, budget.timeout);
        (table, least) = (again, least.min(seconds));
    }
    (table, least)
}

/// One call, on a thread of its own so that a hang can be left behind.
fn run_once(scheme: &Arc<dyn Scheme>, problem: &Problem, timeout: Duration) -> Timed {
    let (scheme, problem) = (Arc::clone(scheme), problem.clone());
    let (sender, receiver) = mpsc::channel();
    let thread = std::thread::Builder::new().name(scheme.name().replace('\0', ""));
    let spawned = thread.stack_size(STACK_BYTES).spawn(move || {
        let began = Instant::now();
        let run = Run::until(began + timeout);
        let table = catch_unwind(AssertUnwindSafe(|| scheme.integrate(&problem, &run)));
        let elapsed = began.elapsed().as_secs_f64();
        let table = table.unwrap_or_else(|payload| {
            let text = (payload.downcast_ref::<String>().map(String::as_str))
                .or_else(|| payload.downcast_ref::<&str>().copied());
            Err(Refusal::Failed(format!(
                "panicked: {}",
                text.unwrap_or("no message")
            )))
        });
        let reported = run.reported_seconds().filter(|s| s.is_finite() && *s > 0.0);
        // Nobody listens if the deadline has passed.
        let _ = sender.send((table, reported.unwrap_or(elapsed)));
    });
    let failed = |reason: String| (Err(Refusal::Failed(reason)), timeout.as_secs_f64());
    match spawned {
        Err(error) => failed(format!("could not start a thread: {error}")),
        Ok(_) => (receiver.recv_timeout(timeout + GRACE))
            .unwrap_or_else(|_| failed(format!("hung: no answer in {timeout:?}"))),
    }
}
