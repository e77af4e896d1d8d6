//! What a method must offer to be measured.

use besselrot_problem::Problem;
use std::cell::Cell;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// A method for the integral. Only [`name`](Self::name) and [`integrate`](Self::integrate) are
/// required.
pub trait Scheme: Send + Sync {
    /// The name in tables and on the command line.
    fn name(&self) -> &str;

    /// The problem's table, flat in C order.
    fn integrate(&self, problem: &Problem, run: &Run) -> Result<Vec<f64>, Refusal>;

    /// One line on what the scheme does.
    fn summary(&self) -> &str {
        ""
    }

    /// One line on why it breaks down where it does.
    fn weakness(&self) -> &str {
        ""
    }

    /// The name and present value of each parameter.
    fn parameters(&self) -> Vec<(&'static str, f64)> {
        Vec::new()
    }

    /// The same scheme with one parameter changed, or why that cannot be.
    fn with_parameter(&self, name: &str, _value: f64) -> Result<Arc<dyn Scheme>, String> {
        Err(format!("{} has no parameter {name:?}", self.name()))
    }

    /// Whether it is meant for cylindrical factors too. Unless it says so, they are declined for it.
    fn takes_cylindrical(&self) -> bool {
        false
    }

    /// Whether each value is computed on its own, with no work shared. Such a scheme is run on a
    /// few of a case's values, and its time is scaled up to the whole table.
    fn is_pointwise(&self) -> bool {
        false
    }

    /// Returns once a call that ran out of time has ended, if the next cannot run beside it. The
    /// wait is charged to nobody.
    fn wait_until_free(&self) {}

    /// The program and its arguments, if the scheme is one, so that its gates can run it again.
    fn program(&self) -> Option<&[String]> {
        None
    }
}

/// Why a scheme gives no values.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Refusal {
    /// The scheme is not meant for this kind of problem. That is not a breakdown.
    Declined(String),
    /// The scheme tried and could not.
    Failed(String),
}

impl<E: std::error::Error> From<E> for Refusal {
    fn from(error: E) -> Self {
        Refusal::Failed(error.to_string())
    }
}

/// One call of a scheme.
#[derive(Debug)]
pub struct Run {
    deadline: Instant,
    charge: Cell<Option<Duration>>,
}

impl Run {
    /// A call that is to end by `deadline`.
    pub fn until(deadline: Instant) -> Self {
        let charge = Cell::new(None);
        Self { deadline, charge }
    }

    /// When the harness stops waiting.
    pub fn deadline(&self) -> Instant {
        self.deadline
    }

    /// Fails once the deadline has passed. A slow scheme should call it now and then: a thread
    /// cannot be stopped from outside, and one left running slows every later timing.
    pub fn check(&self) -> Result<(), Refusal> {
        match Instant::now() < self.deadline {
            true => Ok(()),
            false => Err(Refusal::Failed("ran out of time".into())),
        }
    }

    /// Charges the scheme this time, where the rest of the call was the harness's own overhead.
    pub(crate) fn charge(&self, time: Duration) {
        self.charge.set(Some(time));
    }

    pub(super) fn charged(&self) -> Option<Duration> {
        self.charge.get()
    }
}
