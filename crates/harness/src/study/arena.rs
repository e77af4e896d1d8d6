//! Takes a scheme up the ladder of each family.

use super::effort::Effort;
use super::standing::{Attempt, NO_DIGIT, Standing, Trial};
use crate::cases::family::{Family, highest};
use crate::measure::accuracy::Row;
use crate::measure::machine::machine;
use crate::schemes::{Production, registry};
use crate::{BREAKDOWN, Budget, Measurement, Scheme, measure};
use anyhow::Result;
use besselrot_problem::limits;
use std::sync::Arc;
use std::time::Duration;

/// Past this order a case is costly, for the oracle too. Only a scheme that has not broken down
/// goes on, and no order is bisected.
pub(crate) const COSTLY_ORDER: u32 = 64;
/// The rungs that the scheme being scored is taken past its last digit, to show the trend.
const BEYOND: usize = 1;

/// The families, and the rules under which every scheme meets them.
pub(crate) struct Arena {
    pub effort: Effort,
    pub families: Vec<Family>,
    /// The time for one case, and for one past [`COSTLY_ORDER`].
    pub timeouts: [Duration; 2],
}

impl Arena {
    /// For a measurement whose time is shown.
    pub fn timed(&self, orders: &[u32]) -> Budget {
        let timeout = self.timeouts[usize::from(highest(orders) > COSTLY_ORDER)];
        self.effort.budget().with_timeout(timeout)
    }

    /// For one whose time is not.
    pub fn once(&self, orders: &[u32]) -> Budget {
        self.timed(orders).with_repeats_for(Duration::ZERO)
    }

    /// The time limits, in a sentence.
    pub fn time_limits(&self) -> String {
        let [low, high] = self.timeouts.map(|timeout| timeout.as_secs_f64());
        format!(
            "A scheme is out of time after {low} s on one case, or {high} s past ℓ = {COSTLY_ORDER}."
        )
    }

    /// The built-in schemes but the one of this name. A pointwise scheme regularises nothing and
    /// would take longer than all the rest together, so it is left out.
    pub fn rivals(&self, except: &str) -> Result<Vec<Standing>> {
        let rivals = registry().into_iter();
        let rivals = rivals.filter(|scheme| !scheme.is_pointwise() && scheme.name() != except);
        rivals.map(|scheme| self.standing(&scheme, false)).collect()
    }

    /// Measures a scheme in each family. `closely` times all of the first, and goes a little further.
    pub fn standing(&self, scheme: &Arc<dyn Scheme>, closely: bool) -> Result<Standing> {
        self.effort.progress(&format!("scoring {}", scheme.name()));
        let mut trials = Vec::new();
        for family in &self.families {
            let mut trial = Trial::new(family)?;
            let timed = trial.timed_products();
            let attempt = |orders: &[u32]| {
                let shown = trials.is_empty() && (closely || timed.iter().any(|t| t == orders));
                let case = family.case(orders)?;
                let m = measure(
                    scheme,
                    &case,
                    if shown {
                        self.timed(orders)
                    } else {
                        self.once(orders)
                    },
                );
                let (orders, doubt, row) = (orders.to_vec(), case.uncertainty(), Row::from(&m));
                Ok(Attempt {
                    orders,
                    doubt,
                    row,
                    measurement: Some(m),
                })
            };
            climb(&mut trial, if closely { BEYOND } else { 0 }, &attempt);
            if family.is_regular() && !self.effort.is_quick() {
                bisect(&mut trial, |ell| attempt(&family.orders(ell)?));
            }
            trials.push(trial);
        }
        // Asked last, since a program declares its parameters in its replies.
        let parameters = scheme.parameters().into_iter();
        Ok(Standing {
            scheme: scheme.name().into(),
            summary: scheme.summary().into(),
            weakness: scheme.weakness().into(),
            command: scheme.program().map(<[String]>::to_vec),
            machine: Some(machine()),
            parameters: parameters
                .map(|(name, value)| (name.into(), value))
                .collect(),
            trials,
        })
    }

    /// The engine on this product of the first family, asked for `tol` or the nearest that it takes.
    pub fn engine(&self, orders: &[u32], tol: f64) -> Option<Measurement> {
        let tol = tol.clamp(limits::MIN_TOL, limits::MAX_TOL);
        let case = self.families[0].case(orders).ok()?.with_tol(tol).ok()?;
        let engine: Arc<dyn Scheme> = Arc::new(Production);
        Some(measure(&engine, &case, self.timed(orders))).filter(|m| m.max_error.is_finite())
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
