//! One method's measurements against rising order.

use crate::{BREAKDOWN, Measurement, breakdown};

/// One method against rising order.
pub struct Sweep {
    pub name: String,
    /// What it is, and what limits it.
    pub about: [String; 2],
    pub measurements: Vec<Measurement>,
}

impl Sweep {
    /// The highest order that was run.
    pub fn last_order(&self) -> u32 {
        self.measurements.last().map_or(0, |m| m.ell)
    }

    /// In words, the least order at which the error passes `limit`.
    pub fn point(&self, limit: f64) -> String {
        let Some(ell) = breakdown(&self.measurements, limit) else {
            return format!("not up to ℓ = {}", self.last_order());
        };
        if self
            .measurements
            .iter()
            .any(|m| m.ell == ell && m.out_of_time)
        {
            return format!("out of time at ℓ = {ell}");
        }
        // Between two orders that were tried, the least one that fails is not known.
        match (self.measurements.iter().map(|m| m.ell))
            .filter(|tried| *tried < ell)
            .max()
        {
            Some(before) if before + 1 < ell => format!("at ℓ = {}–{ell}", before + 1),
            _ => format!("at ℓ = {ell}"),
        }
    }

    /// The time of the method `over` over this one's, at each order where this one delivered and
    /// that one had not broken down.
    pub fn speed_ups(&self, over: &str, all: &[Sweep]) -> Vec<(&Measurement, f64)> {
        let baseline = all.iter().filter(|sweep| sweep.name == over);
        let pairs = baseline.flat_map(|other| self.measurements.iter().zip(&other.measurements));
        (pairs.filter(|(own, other)| own.reason().is_empty() && other.max_error <= BREAKDOWN))
            .map(|(own, other)| (own, other.seconds / own.seconds))
            .collect()
    }

    /// The measurements up to the first that has broken down, which is the last.
    pub fn until_breakdown(&self) -> &[Measurement] {
        let broken = self.measurements.iter().position(is_broken);
        &self.measurements[..broken.map_or(self.measurements.len(), |at| at + 1)]
    }
}

pub fn is_broken(m: &Measurement) -> bool {
    !m.is_declined() && !m.out_of_time && m.max_error > BREAKDOWN
}
