//! What a scheme has done in each family, and the digits by which it is ranked.

use crate::cases::family::{Family, highest};
use crate::cases::spec::{Spec, listed};
use crate::measure::accuracy::Row;
use crate::measure::{Times, rounded};
use crate::{BREAKDOWN, Measurement};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// An error above this leaves not one digit, and a scheme's climb ends there.
pub(crate) const NO_DIGIT: f64 = 0.1;
/// The format of a score that is made now.
pub(crate) const FORMAT: u32 = 3;
/// Digits are shown and compared to a hundredth.
const STEPS_IN_A_DIGIT: f64 = 100.0;

/// One scheme in every family.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Standing {
    /// That of the file that it came from, or will go to.
    pub format: u32,
    pub scheme: String,
    pub summary: String,
    pub weakness: String,
    /// The program and its arguments, if the scheme is one.
    pub command: Option<Vec<String>>,
    /// Where the times were taken, if that is known.
    pub machine: Option<String>,
    pub parameters: BTreeMap<String, f64>,
    #[serde(rename = "family")]
    pub trials: Vec<Trial>,
}

/// One scheme in one family.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Trial {
    pub description: String,
    /// Whether it counts towards the rank.
    pub ranked: bool,
    /// [`Family::fingerprint`].
    pub fingerprint: String,
    /// Why a product could not be tried, through no fault of the scheme.
    pub gap: Option<String>,
    /// The family. Its `ell` is the ladder.
    pub case: Spec,
    /// The products that were tried, on the ladder or between its rungs, in rising order.
    #[serde(rename = "result")]
    pub results: Vec<Attempt>,
}

/// One scheme on one product.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Attempt {
    pub orders: Vec<u32>,
    /// The oracle's own bound, in units of the scale.
    pub doubt: f64,
    pub row: Row,
    /// Known only in the run that made it.
    #[serde(skip)]
    pub measurement: Option<Measurement>,
}

impl Attempt {
    /// Whether it delivered a value that is not small, and has no digit of its own.
    pub fn misses_relatively(&self) -> bool {
        !self.row.is_declined() && self.row.max_relative.is_some_and(|error| error > NO_DIGIT)
    }

    /// Whether it was not declined, and its error is past `limit`.
    pub fn misses(&self, limit: f64) -> bool {
        !self.row.is_declined() && self.row.max_error > limit
    }

    /// No more than were asked for, nor than the oracle vouches for.
    fn digits(&self) -> f64 {
        let error = self.row.max_error.max(self.doubt).max(self.row.tol);
        (-error.log10()).max(0.0) + 0.0
    }
}

impl Trial {
    /// Nothing tried yet.
    pub fn new(family: &Family) -> Result<Self> {
        Ok(Self {
            description: family.description.clone(),
            ranked: family.ranked,
            fingerprint: family.fingerprint()?,
            gap: None,
            case: family.spec.clone(),
            results: Vec::new(),
        })
    }

    pub fn name(&self) -> &str {
        &self.case.name
    }

    pub fn tol(&self) -> f64 {
        self.case.tolerances()[0]
    }

    /// The highest order of the ladder.
    pub fn top(&self) -> u32 {
        self.case
            .ell
            .iter()
            .map(|orders| highest(orders))
            .max()
            .unwrap_or(0)
    }

    /// The rungs of the ladder that were climbed: up to the first that kept no digit.
    pub fn climbed(&self) -> impl Iterator<Item = &Attempt> {
        let rungs = self
            .results
            .iter()
            .filter(|a| self.case.ell.contains(&a.orders));
        rungs.scan(false, |fallen, attempt| {
            (!std::mem::replace(fallen, attempt.misses(NO_DIGIT))).then_some(attempt)
        })
    }

    /// The mean over the ladder of the digits kept. A rung that was not reached keeps none.
    pub fn digits(&self) -> f64 {
        let sum = self
            .climbed()
            .fold(0.0, |sum, attempt| sum + attempt.digits());
        sum / self.case.ell.len() as f64
    }

    /// The rung at which it ran out of time, if that is what ended its climb.
    pub fn late(&self) -> Option<&Attempt> {
        self.climbed().find(|attempt| attempt.row.out_of_time)
    }

    /// The digits that it would keep if it met the tolerance on every rung that it had no time for.
    fn most_digits(&self) -> f64 {
        let ladder = &self.case.ell;
        let open = self.late().map_or(0, |late| {
            let from_there = ladder.iter().skip_while(|orders| **orders != late.orders);
            from_there.count()
        });
        self.digits() - self.tol().log10() * open as f64 / ladder.len() as f64
    }

    /// Its digits in words: a range if it ran out of time.
    pub fn digits_in_words(&self) -> String {
        match self.delivered().next() {
            None if !self.results.is_empty() => "declined".into(),
            _ => digits_in_words(self.digits(), self.most_digits(), "–"),
        }
    }

    /// The orders that it declined.
    pub fn declined(&self) -> Vec<u32> {
        let declined = self.results.iter().filter(|a| a.row.is_declined());
        declined.map(|attempt| attempt.row.ell).collect()
    }

    /// Whether it gave a wrong answer, or failed, anywhere. Running out of time is neither.
    pub fn misses_tol(&self) -> bool {
        (self.results.iter()).any(|a| a.misses(self.tol()) && !a.row.out_of_time)
    }

    fn delivered(&self) -> impl DoubleEndedIterator<Item = &Attempt> {
        self.results.iter().filter(|a| !a.row.is_declined())
    }

    /// The least and greatest that the first order past `limit` can be, given those tried.
    pub fn bracket(&self, limit: f64) -> Option<(u32, u32)> {
        self.bracket_of(&|attempt| attempt.misses(limit))
    }

    fn bracket_of(&self, fails: &dyn Fn(&Attempt) -> bool) -> Option<(u32, u32)> {
        let broken = self.results.iter().find(|a| fails(a))?.row.ell;
        let below = self.results.iter().rfind(|a| a.row.ell < broken);
        Some((below.map_or(broken, |a| a.row.ell + 1), broken))
    }

    /// The first order past `limit`, in words.
    pub fn point(&self, limit: f64) -> String {
        self.point_of(&|attempt| attempt.misses(limit))
    }

    /// The first order at which it `fails`, in words.
    pub fn point_of(&self, fails: &dyn Fn(&Attempt) -> bool) -> String {
        let failure = self.results.iter().find(|a| fails(a));
        if let Some(late) = failure.filter(|a| a.row.out_of_time) {
            return format!("slow at {}", late.row.ell);
        }
        let declined = self.results.iter().find(|a| a.row.is_declined());
        match (
            self.bracket_of(fails),
            self.delivered().next_back(),
            declined,
        ) {
            (Some((lo, hi)), ..) if lo == hi => hi.to_string(),
            (Some((lo, hi)), ..) => format!("{lo}–{hi}"),
            (None, Some(_), Some(first)) => format!("declined at {}", first.row.ell),
            (None, Some(last), None) => format!("> {}", last.row.ell),
            (None, None, Some(_)) => "declined".into(),
            (None, None, None) => "no reference".into(),
        }
    }

    /// The first broken case or, if there is none, the worst.
    pub fn telling(&self) -> Option<&Attempt> {
        (self.delivered().find(|a| a.misses(BREAKDOWN))).or_else(|| {
            self.delivered()
                .max_by(|a, b| a.row.max_error.total_cmp(&b.row.max_error))
        })
    }

    /// (ℓ, worst error) for each case that was neither declined nor out of time.
    pub fn curve(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.curve_of(|row| Some(row.max_error))
    }

    /// The same of another figure, where that is known.
    pub fn curve_of(&self, of: fn(&Row) -> Option<f64>) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.delivered()
            .filter(|a| !a.row.out_of_time)
            .filter_map(move |a| Some((f64::from(a.row.ell), of(&a.row)?)))
    }

    /// The products at which a front is drawn: the second rung, which plain rotation survives on
    /// the standard ladder, and the first from ℓ = 8, which it does not.
    pub fn front_products(&self) -> Vec<Vec<u32>> {
        let ladder = &self.case.ell;
        let high = ladder
            .iter()
            .find(|orders| highest(orders) >= 8)
            .or(ladder.last());
        let mut both: Vec<_> = ladder.get(1).into_iter().chain(high).cloned().collect();
        both.sort_by_key(|orders| highest(orders));
        both.dedup();
        both
    }
}

impl Standing {
    /// The trials that count. A family that is otherwise not ranked counts where it stands alone.
    fn ranked(&self) -> impl Iterator<Item = &Trial> {
        let any = self.trials.iter().any(|trial| trial.ranked);
        self.trials.iter().filter(move |trial| trial.ranked || !any)
    }

    /// To a hundredth. It is the digits asked for only if none at all is lost.
    fn mean(&self, of: fn(&Trial) -> f64) -> f64 {
        let mean = |of: fn(&Trial) -> f64| {
            STEPS_IN_A_DIGIT * self.ranked().map(of).sum::<f64>() / self.ranked().count() as f64
        };
        let (steps, all) = (mean(of), mean(|trial| -trial.tol().log10()));
        let lost = f64::from(steps < all * (1.0 - 1e-12));
        steps.round().min(all.round() - lost) / STEPS_IN_A_DIGIT
    }

    /// The digits kept: their mean over the ranked families.
    pub fn digits(&self) -> f64 {
        self.mean(Trial::digits)
    }

    /// The most that it could keep, given the time. It is `digits` unless it ran out.
    pub fn most_digits(&self) -> f64 {
        self.mean(Trial::most_digits)
    }

    /// Those two, as one figure or with `between` them.
    pub fn digits_in_words(&self, between: &str) -> String {
        digits_in_words(self.digits(), self.most_digits(), between)
    }

    /// The digits of a scheme that is within the tolerance on every rung.
    pub fn digits_asked(&self) -> f64 {
        self.mean(|trial| -trial.tol().log10())
    }

    /// The time of the rungs that it climbed in the first family, which is the one that is timed.
    pub fn times(&self) -> Times {
        let rungs = self.trials[0].climbed().map(|attempt| attempt.row.times());
        rungs.fold(Times(0.0, 0.0), |sum, one| {
            Times(sum.0 + one.0, sum.1 + one.1)
        })
    }

    /// Where it falls short, a sentence for each way: wrong, declined, or out of time.
    pub fn shortfalls(&self) -> Vec<String> {
        let list = |start: &str, said: &dyn Fn(&Trial) -> Option<String>, end: &str| {
            let one = |trial: &Trial| Some(format!("{}{}", trial.name(), said(trial)?));
            let families: Vec<String> = self.trials.iter().filter_map(one).collect();
            (!families.is_empty()).then(|| format!("{start} {}.{end}", families.join(", ")))
        };
        let declined = |trial: &Trial| match trial.declined() {
            // It loses nothing by that, and the family's own row shows it.
            _ if !self.ranked().any(|other| other.name() == trial.name()) => None,
            orders if orders.is_empty() => None,
            orders if orders.len() == trial.results.len() => Some(String::new()),
            orders => Some(format!(" (ℓ = {})", listed(&orders))),
        };
        let late = |trial: &Trial| Some(format!(" (ℓ = {})", trial.late()?.row.ell));
        let unknown = " That says nothing of its accuracy there; --timeout gives it longer.";
        let said = [
            list(
                "It misses tol in",
                &|t| t.misses_tol().then(String::new),
                "",
            ),
            list("It declines", &declined, " A declined rung keeps no digit."),
            list("It ran out of time in", &late, unknown),
        ];
        said.into_iter().flatten().collect()
    }

    /// The parameters, as `--set` would give them.
    pub fn settings(&self) -> String {
        let setting = |(name, value): (&String, &f64)| format!("`{name}={}`", rounded(*value));
        self.parameters
            .iter()
            .map(setting)
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// Its rows of `accuracy.csv`.
    pub fn rows(&self) -> impl Iterator<Item = Row> + '_ {
        let attempts = self.trials.iter().flat_map(|trial| &trial.results);
        attempts.map(|attempt| Row {
            scheme: self.scheme.clone(),
            ..attempt.row.clone()
        })
    }
}

fn digits_in_words(least: f64, most: f64, between: &str) -> String {
    match most > least {
        true => format!("{least:.2}{between}{most:.2}"),
        false => format!("{least:.2}"),
    }
}
