//! The last levels of a widened profile, where even its largest source counts for nothing.
//!
//! What cannot matter must not decide whether a source is covered. There it may have any shape and
//! any tail, so long as its mass stays negligible.

use super::levels::Levels;
use besselrot_problem::{End, Weight};

/// A level is idle if it holds at most this part of the tolerance. Every block then leaves it out.
const IDLE: f64 = 1e-6;
/// What a covered source may hold on them all: the share of what lies past the levels, which
/// without an endless tail is not otherwise used.
const ALLOWED: f64 = 1.0 / 512.0;

pub(crate) struct Idle {
    /// The first idle level.
    pub(super) first: usize,
    /// ln of the most mass that a source may have, indexed [source][level].
    pub(super) log_room: Vec<Vec<f64>>,
    /// The highest power of k with which a product of the factors can rise.
    rise: f64,
    /// Whether no level of the high tail is integrated.
    is_tail_idle: bool,
}

impl Idle {
    /// `exposures` are ln of what a unit of mass counts for, in units of the tolerance.
    pub fn new(upper: &Levels, exposures: &[Vec<f64>], rise: f64) -> Self {
        let (list, pairs) = (&upper.levels, || upper.log_mass.iter().zip(exposures));
        let is_idle =
            |i: &usize| !upper.open && pairs().all(|(mass, by)| mass[*i] + by[*i] <= IDLE.ln());
        let first = list.len() - (0..list.len()).rev().take_while(is_idle).count();
        let share = (ALLOWED / (list.len() - first + 1) as f64).ln();
        let room = |exposures: &Vec<f64>| exposures.iter().map(|by| share - by).collect();
        Self {
            first,
            log_room: exposures.iter().map(room).collect(),
            rise,
            is_tail_idle: list[..first]
                .last()
                .is_none_or(|level| level.tail != Some(End::High)),
        }
    }

    /// ln of a mass on the table's last level that counts for more than the weight's high tail. None
    /// unless that tail can be left out: if the schedule has one, or if smoothing does not end it.
    pub(super) fn log_tail_mass(&self, weight: &Weight) -> Option<f64> {
        let Some(law) = weight.tail(End::High) else {
            return self.is_tail_idle.then_some(f64::NEG_INFINITY);
        };
        let source = weight.source();
        let damping = f64::from(source.source_power()) * (law.k * source.smooth()).powi(2);
        // The integrand falls at least as fast as this power of k.
        let fall = 2.0 * damping - law.exponent - self.rise;
        let mass = law.k * weight.value(law.k.next_up()).abs() / (fall - 1.0);
        (self.is_tail_idle && damping > 0.0 && fall > 1.0).then(|| mass.ln())
    }
}
