//! What a scheme will answer, and how soon. An outside program may take a second to decline, so
//! the search learns to spend its time on the rest.

use super::probe::Answer;
use super::trial::Trial;
use fastrand::Rng;
use std::collections::BTreeMap;
use std::time::Duration;

/// A trait is passed over after this many declines with no answer. If a third of such problems
/// were answered, that would happen by chance once in 130 times.
const GIVE_UP: u32 = 12;
/// Running out of time is as telling as this many declines, and far dearer.
const TIMEOUT_WEIGHT: u32 = 4;
/// The share of such problems that is tried all the same.
const STILL_TRIED: f64 = 0.03;
/// A run may take this many times the median of those answered, within the seconds that follow.
const PATIENCE: f64 = 15.0;
const TIMEOUT_SECONDS: [f64; 2] = [2.0, 20.0];

#[derive(Default)]
pub struct Habits {
    /// For each trait, the weight of the problems that went unanswered; None once one is answered.
    unanswered: BTreeMap<Trait, Option<u32>>,
    /// The times of the answers, rising.
    seconds: Vec<f64>,
}

/// Something on which a scheme's reach commonly depends, and its value or its power of ten.
type Trait = (&'static str, i32);

fn traits(trial: &Trial) -> [Trait; 10] {
    let decade = |x: f64| x.max(1e-300).log10().floor() as i32;
    let radii = trial.grids.iter().flat_map(|grid| grid.radii());
    let reach = trial.k[trial.k.len() - 1] * radii.fold(0.0, f64::max);
    let derived = trial.products[0].iter().any(|kind| kind.derivative > 0);
    [
        ("factors", trial.grids.len() as i32),
        ("tails", trial.tails as i32),
        (
            "bins",
            trial.grids.iter().any(|g| g.edges().is_some()).into(),
        ),
        ("derivatives", derived.into()),
        ("smoothed", (trial.smooth > 0.0).into()),
        ("positive", trial.p.iter().all(|p| *p > 0.0).into()),
        ("order", decade(f64::from(trial.highest_order() + 1))),
        ("reach", decade(reach).clamp(0, 6)),
        ("size", decade(trial.size() as f64)),
        ("tol", decade(trial.tol) / 2),
    ]
}

impl Habits {
    pub fn passes_over(&self, trial: &Trial, rng: &mut Rng) -> bool {
        let hopeless = |own: &Trait| self.unanswered.get(own) >= Some(&Some(GIVE_UP));
        // Until something is answered, nothing says which traits are to blame.
        !self.seconds.is_empty() && traits(trial).iter().any(hopeless) && rng.f64() >= STILL_TRIED
    }

    pub fn learn(&mut self, trial: &Trial, answer: &Answer, seconds: f64) {
        let weight = match answer {
            Answer::Right(_) | Answer::Wrong(_) | Answer::NotConfirmed => None,
            Answer::Declined(_) => Some(1),
            Answer::OutOfTime => Some(TIMEOUT_WEIGHT),
            _ => return,
        };
        if weight.is_none() {
            let place = self.seconds.partition_point(|time| *time < seconds);
            self.seconds.insert(place, seconds);
        }
        for own in traits(trial) {
            let sum = self.unanswered.entry(own).or_insert(Some(0));
            *sum = sum.zip(weight).map(|(sum, weight)| sum + weight);
        }
    }

    pub fn timeout(&self) -> Duration {
        let [least, most] = TIMEOUT_SECONDS;
        let median = self.seconds.get(self.seconds.len() / 2);
        Duration::from_secs_f64(
            median.map_or(0.5 * most, |time| (PATIENCE * time).clamp(least, most)),
        )
    }
}
