//! How far up in ℓ a scheme gets in each family, and the rank that follows.

use super::effort::Effort;
use crate::cases::hard::{Family, hard_families};
use crate::schemes::{Production, registry};
use crate::{BREAKDOWN, Budget, Measurement, PRECISE, Scheme, Source, breakdown, measure};
use anyhow::Result;
use besselrot_problem::limits;
use std::cmp::Ordering;
use std::sync::Arc;
use std::time::{Duration, Instant};

const ORDERS: &[u32] = &[0, 1, 2, 3, 4, 6, 8, 10, 12, 16, 24, 32, 48, 64];
const QUICK_ORDERS: &[u32] = &[0, 1, 2, 4, 8, 16, 32];
/// The order at which times are compared: the highest that plain rotation survives.
pub(crate) const TIMED_ORDER: u32 = 1;

/// The families, and the rules under which every scheme meets them.
pub(crate) struct Arena {
    pub effort: Effort,
    pub families: Vec<Family>,
    timeout: Duration,
}

/// One scheme in one family.
#[derive(Default)]
pub(crate) struct Trial {
    /// In rising order.
    pub measurements: Vec<Measurement>,
    /// Why it ended early through no fault of the scheme.
    pub interruption: Option<String>,
}

/// One scheme in every family.
pub(crate) struct Standing {
    pub scheme: Arc<dyn Scheme>,
    pub trials: Vec<Trial>,
    /// The geometric mean, over the ranked families, of 1 + the orders survived, less 1.
    pub reach: f64,
}

impl Arena {
    pub fn new(source: &Source, effort: Effort, timeout: Duration) -> Result<Self> {
        Ok(Self {
            families: hard_families(source, effort.is_quick())?,
            effort,
            timeout,
        })
    }

    pub fn orders(&self) -> &'static [u32] {
        if self.effort.is_quick() {
            QUICK_ORDERS
        } else {
            ORDERS
        }
    }

    /// For a measurement whose time is shown.
    pub fn timed(&self) -> Budget {
        self.effort.budget().with_timeout(self.timeout)
    }

    /// The built-in schemes but the one of this name. A pointwise scheme regularises nothing and
    /// would take longer than all the rest together, so it is left out.
    pub fn rivals(&self, except: &str) -> Vec<Standing> {
        let rivals = registry().into_iter();
        let rivals = rivals.filter(|scheme| !scheme.is_pointwise() && scheme.name() != except);
        rivals.map(|scheme| self.standing(scheme, 0)).collect()
    }

    /// Measures a scheme in each family up to its breakdown and `beyond` more orders.
    pub fn standing(&self, scheme: Arc<dyn Scheme>, beyond: usize) -> Standing {
        self.effort.progress(&format!("scoring {}", scheme.name()));
        let trial = |(i, family): (usize, &Family)| {
            let mut trial = Trial::default();
            let budget = |ell: u32| match i == 0 && (beyond > 0 || ell == TIMED_ORDER) {
                true => self.timed(),
                false => Budget::default().with_timeout(self.timeout),
            };
            let climbed = self.climb(&mut trial, beyond, |ell| {
                Ok(measure(&scheme, &family.case(ell)?, budget(ell)))
            });
            trial.interruption = climbed.err().map(|error| format!("{error:#}"));
            trial
        };
        let trials: Vec<Trial> = self.families.iter().enumerate().map(trial).collect();
        let ranked = trials
            .iter()
            .zip(&self.families)
            .filter(|(_, family)| family.ranked);
        let logs: Vec<f64> = ranked
            .map(|(t, _)| f64::from(t.survived(BREAKDOWN)).ln_1p())
            .collect();
        let reach = (logs.iter().sum::<f64>() / logs.len() as f64).exp_m1();
        Standing {
            scheme,
            trials,
            reach,
        }
    }

    fn climb(
        &self,
        trial: &mut Trial,
        beyond: usize,
        measure_at: impl Fn(u32) -> Result<Measurement>,
    ) -> Result<()> {
        let mut broken = 0;
        for ell in self.orders() {
            let began = Instant::now();
            let measurement = measure_at(*ell)?;
            broken += usize::from(!measurement.is_declined() && measurement.max_error > BREAKDOWN);
            let hung = measurement.max_error.is_infinite() && began.elapsed() >= self.timeout;
            trial.measurements.push(measurement);
            if hung || broken > beyond {
                break;
            }
        }
        for limit in [BREAKDOWN, PRECISE]
            .into_iter()
            .filter(|_| !self.effort.is_quick())
        {
            while let Some((lo, hi)) = trial.bracket(limit).filter(|(lo, hi)| lo < hi) {
                let measurement = measure_at((lo + hi - 1).div_ceil(2))?;
                let place = trial
                    .measurements
                    .partition_point(|m| m.ell < measurement.ell);
                trial.measurements.insert(place, measurement);
            }
        }
        Ok(())
    }

    /// The engine on the first family, asked for the error that `measurement` achieved there.
    pub fn engine_at_equal_error(&self, measurement: &Measurement) -> Option<Measurement> {
        (measurement.max_error <= BREAKDOWN).then_some(())?;
        let tol = measurement.max_error.max(limits::MIN_TOL);
        let case = self.families[0]
            .case(measurement.ell)
            .ok()?
            .with_tol(tol)
            .ok()?;
        let engine: Arc<dyn Scheme> = Arc::new(Production);
        Some(measure(&engine, &case, self.timed())).filter(|m| m.max_error.is_finite())
    }
}

impl Trial {
    /// The least and greatest that the first order past `limit` can be, given those tried.
    fn bracket(&self, limit: f64) -> Option<(u32, u32)> {
        let broken = breakdown(&self.measurements, limit)?;
        let below = self.measurements.iter().rfind(|m| m.ell < broken);
        Some((below.map_or(broken, |m| m.ell + 1), broken))
    }

    /// How many orders from 0 up are known to be within `limit`.
    fn survived(&self, limit: f64) -> u32 {
        let within = self
            .measurements
            .iter()
            .take_while(|m| m.max_error <= limit);
        within.last().map_or(0, |m| m.ell + 1)
    }

    /// The first order past `limit`, in words.
    pub fn point(&self, limit: f64) -> String {
        let delivered = self.measurements.iter().rfind(|m| !m.is_declined());
        let declined = self.measurements.iter().find(|m| m.is_declined());
        match (self.bracket(limit), delivered, declined) {
            (Some((lo, hi)), ..) if lo == hi => hi.to_string(),
            (Some((lo, hi)), ..) => format!("{lo}–{hi}"),
            (None, Some(_), Some(first)) => format!("declined at {}", first.ell),
            (None, Some(last), None) => format!("> {}", last.ell),
            (None, None, Some(_)) => "declined".into(),
            (None, None, None) => "no reference".into(),
        }
    }

    /// The first broken case or, if there is none, the worst.
    pub fn telling(&self) -> Option<&Measurement> {
        let delivered = || self.measurements.iter().filter(|m| !m.is_declined());
        (delivered().find(|m| m.max_error > BREAKDOWN))
            .or_else(|| delivered().max_by(|a, b| a.max_error.total_cmp(&b.max_error)))
    }

    /// (ℓ, worst error) for each case that was not declined.
    pub fn curve(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        let delivered = self.measurements.iter().filter(|m| !m.is_declined());
        delivered.map(|m| (f64::from(m.ell), m.max_error))
    }
}

impl Standing {
    /// The measurement whose time is compared.
    pub fn timed(&self) -> Option<&Measurement> {
        let within = |m: &&Measurement| m.ell == TIMED_ORDER && m.max_error <= BREAKDOWN;
        self.trials[0].measurements.iter().find(within)
    }

    /// The better first: by reach, then by the orders within 10⁻⁸ in the first family, then by time.
    pub fn compare(&self, other: &Self) -> Ordering {
        let precise = |standing: &Self| standing.trials[0].survived(PRECISE);
        let time = |standing: &Self| standing.timed().map_or(f64::INFINITY, |m| m.seconds);
        (other.reach.total_cmp(&self.reach))
            .then(precise(other).cmp(&precise(self)))
            .then(time(self).total_cmp(&time(other)))
    }
}
