//! Takes a scheme up the ladder of each family.

use super::effort::Effort;
use super::methods::{self, CONTROL};
use super::standing::{Attempt, FORMAT, NO_DIGIT, Standing, Trial};
use crate::cases::family::{Family, highest};
use crate::measure::accuracy::Row;
use crate::measure::machine::machine;
use crate::schemes::{Production, find};
use crate::{BREAKDOWN, Budget, Measurement, Refusal, Scheme, measure};
use anyhow::{Result, ensure};
use besselrot_problem::limits;
use std::sync::Arc;
use std::time::Duration;

/// Past this order a case is costly, for the oracle too. Only a scheme that has not broken down
/// goes on, and no order is bisected.
pub(crate) const COSTLY_ORDER: u32 = 64;
/// The rungs that the scheme being scored is taken past its last digit, to show the trend.
const BEYOND: usize = 1;
/// The runs of the scheme being scored that are judged however slow it is: on each rung of the
/// first family that is not costly, and on the first rung of each other.
const GUARDED_RUNS: (u32, u32) = (3, 2);
/// A case whose time is shown is repeated for this long, in full and quick.
const REPEATS: (Duration, Duration) = (Duration::from_millis(200), Duration::from_millis(60));
/// The time for one case, in full and quick. It is to stop a hang, and is ten times what the
/// slowest built-in scheme needs, so that a busy machine changes no digit.
const TIMEOUTS: (Duration, Duration) = (Duration::from_secs(120), Duration::from_secs(30));
/// After running out of time in so many families, a scheme is spared the orders at which they all did.
const MOST_WAITS: usize = 3;

/// Follows a score in place of standard error, and may stop it. It is called from any thread.
pub trait Watcher: std::fmt::Debug + Send + Sync {
    /// Told what is being done.
    fn progress(&self, doing: &str);

    /// Asked before each case. Once it is true, the score ends with an error.
    fn is_stopped(&self) -> bool;
}

/// The families, and the rules under which every scheme meets them.
pub(crate) struct Arena {
    pub effort: Effort,
    pub families: Vec<Family>,
    /// The time for one case.
    pub timeout: Duration,
    pub watcher: Option<Arc<dyn Watcher>>,
}

impl Arena {
    pub fn new(effort: Effort, families: Vec<Family>, timeout: Option<Duration>) -> Self {
        let timeout = timeout.unwrap_or(effort.choose(TIMEOUTS.0, TIMEOUTS.1));
        Self {
            effort,
            families,
            timeout,
            watcher: None,
        }
    }

    /// Says what is being done, unless the watcher has stopped the work.
    pub fn progress(&self, doing: &str) -> Result<()> {
        self.go_on()?;
        match &self.watcher {
            Some(watcher) => watcher.progress(doing),
            None => self.effort.progress(doing),
        }
        Ok(())
    }

    /// Fails if the watcher has stopped the work.
    pub fn go_on(&self) -> Result<()> {
        let stopped = self.watcher.as_ref().is_some_and(|w| w.is_stopped());
        ensure!(!stopped, "interrupted");
        Ok(())
    }

    /// For a measurement whose time is shown.
    pub fn timed(&self) -> Budget {
        (self.once()).with_repeats_for(self.effort.choose(REPEATS.0, REPEATS.1))
    }

    /// The same for a scheme that may keep things from one call to the next.
    pub fn guarded(&self, orders: &[u32]) -> Budget {
        let costly = highest(orders) > COSTLY_ORDER;
        (self.timed()).with_guarded_runs(if costly { 1 } else { GUARDED_RUNS.0 })
    }

    /// For one whose time is not.
    pub fn once(&self) -> Budget {
        let budget = self.effort.budget().with_timeout(self.timeout);
        budget.with_repeats_for(Duration::ZERO)
    }

    /// Measures the scheme that is being scored, in each family.
    pub fn standing(&self, scheme: &Arc<dyn Scheme>) -> Result<Standing> {
        let mut trials: Vec<Trial> = Vec::new();
        for family in &self.families {
            let doing = format!("{} in the family {}", scheme.name(), family.name());
            self.progress(&doing)?;
            let budget = |orders: &[u32]| match trials.is_empty() {
                true => self.guarded(orders),
                false if orders == family.ladder()[0] => {
                    self.once().with_guarded_runs(GUARDED_RUNS.1)
                }
                false => self.once(),
            };
            let mut late = Vec::from_iter(trials.iter().filter_map(|t| Some(t.late()?.row.ell)));
            late.sort_unstable();
            let spared = late.get(MOST_WAITS - 1).copied().unwrap_or(u32::MAX);
            trials.push(self.trial(scheme, family, BEYOND, spared, &budget)?);
        }
        Ok(standing((scheme, trials)))
    }

    /// One scheme in one family. From the order `spared` it is taken to be out of time.
    pub fn trial(
        &self,
        scheme: &Arc<dyn Scheme>,
        family: &Family,
        beyond: usize,
        spared: u32,
        budget: &dyn Fn(&[u32]) -> Budget,
    ) -> Result<Trial> {
        let attempt = |orders: &[u32]| {
            self.go_on()?;
            let case = family.case(orders)?;
            let m = match highest(orders) < spared {
                true => measure(scheme, &case, budget(orders)),
                false => {
                    let why =
                        format!("not tried, as it was too slow in {MOST_WAITS} other families");
                    let absent = methods::scheme(scheme.name(), false, move |_, _| {
                        Err(Refusal::Failed(why.clone()))
                    });
                    measure(
                        &absent,
                        &case,
                        Budget::default().with_timeout(Duration::ZERO),
                    )
                }
            };
            Ok(Attempt {
                orders: orders.to_vec(),
                doubt: case.uncertainty(),
                row: Row::from(&m),
                measurement: Some(m),
            })
        };
        let mut trial = Trial::new(family)?;
        climb(&mut trial, beyond, &attempt);
        if family.is_regular() && !self.effort.is_quick() {
            bisect(&mut trial, |ell| attempt(&family.orders(ell)?));
        }
        self.go_on().map(|()| trial)
    }

    /// The control on this product of the first family.
    pub fn control(&self, orders: &[u32]) -> Option<Measurement> {
        let (control, case) = (find(CONTROL).ok()?, self.families[0].case(orders).ok()?);
        Some(measure(&control, &case, self.timed())).filter(|m| m.max_error.is_finite())
    }

    /// The engine on this product of the first family, asked for `tol` or the nearest that it takes.
    pub fn engine(&self, orders: &[u32], tol: f64) -> Option<Measurement> {
        let tol = tol.clamp(limits::MIN_TOL, limits::MAX_TOL);
        let case = self.families[0].case(orders).ok()?.with_tol(tol).ok()?;
        let engine: Arc<dyn Scheme> = Arc::new(Production);
        Some(measure(&engine, &case, self.timed())).filter(|m| m.max_error.is_finite())
    }
}

/// Made after the trials, since a program declares its parameters in its replies.
pub(crate) fn standing((scheme, trials): (&Arc<dyn Scheme>, Vec<Trial>)) -> Standing {
    let parameters = scheme.parameters().into_iter();
    Standing {
        format: FORMAT,
        scheme: scheme.name().into(),
        summary: scheme.summary().into(),
        weakness: scheme.weakness().into(),
        command: scheme.program().map(<[String]>::to_vec),
        machine: Some(machine()),
        parameters: parameters
            .map(|(name, value)| (name.into(), value))
            .collect(),
        trials,
    }
}

fn climb(trial: &mut Trial, beyond: usize, attempt: &dyn Fn(&[u32]) -> Result<Attempt>) {
    let mut past_last_digit = 0;
    for orders in &trial.case.ell {
        let sound = trial
            .results
            .last()
            .is_none_or(|a| a.row.max_error <= BREAKDOWN);
        if highest(orders) > COSTLY_ORDER && (!sound || past_last_digit > 0) {
            break;
        }
        match attempt(orders) {
            Err(why) => _ = trial.gap.get_or_insert(format!("{why:#}")),
            Ok(found) => {
                past_last_digit += usize::from(past_last_digit > 0 || found.misses(NO_DIGIT));
                let ends = found.row.out_of_time || past_last_digit > beyond;
                trial.results.push(found);
                if ends {
                    break;
                }
            }
        }
    }
}

/// Finds the very orders at which the scheme breaks down and misses its tolerance.
fn bisect(trial: &mut Trial, attempt: impl Fn(u32) -> Result<Attempt>) {
    for limit in [BREAKDOWN, trial.tol()] {
        let open = |(lo, hi): &(u32, u32)| lo < hi && *hi <= COSTLY_ORDER;
        while let Some((lo, hi)) = trial.bracket(limit).filter(open) {
            let late = |a: &Attempt| a.row.ell == hi && a.row.out_of_time;
            if trial.results.iter().any(late) {
                break;
            }
            let Ok(found) = attempt((lo + hi - 1).div_ceil(2)) else {
                break;
            };
            let place = trial.results.partition_point(|a| a.row.ell < found.row.ell);
            trial.results.insert(place, found);
        }
    }
}
