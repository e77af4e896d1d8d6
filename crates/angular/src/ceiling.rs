//! Bounds on the power that a term can meet, from each wavenumber up.

use crate::power::{Power, Slice};
use crate::transfer::Curve;

/// The tail of P is sampled this far in ln k, and taken for a power law from there on.
const TAIL_LENGTH: f64 = 25.0;

/// P and t at a station, and ln E there.
pub(crate) struct Amplitude {
    pub(crate) slice: Slice,
    pub(crate) curve: Option<Curve>,
    pub(crate) growth: f64,
}

/// t² |P|/E², smoothed, on samples of the table and its tails, for each station.
pub(crate) struct Envelopes {
    log_k: Vec<f64>,
    stations: Vec<Vec<f64>>,
}

/// Bounds on k²ⁿ t² |P|/E² for one term, from each wavenumber up.
pub(crate) struct Ceiling {
    log_k: Vec<f64>,
    /// The largest value, and the integral over k.
    bounds: Vec<(f64, f64)>,
    /// The power of k beyond the samples. None where the tail is dropped.
    slope: Option<f64>,
}

impl Envelopes {
    pub(crate) fn new(power: &Power<'_>, amplitudes: &[Amplitude]) -> Self {
        let reach = |side: usize| TAIL_LENGTH * f64::from(power.ends[side].offered);
        let [low, high] = power.ends.map(|end| end.log_k);
        // Without smoothing the high tail is its power law from the start.
        let log_k = power.samples(
            low - reach(0),
            high + reach(1) * f64::from(power.smooth() > 0.0),
        );
        let places = Vec::from_iter(log_k.iter().map(|v| (power.place(*v), power.damping(*v))));
        let sampled = |Amplitude {
                           slice,
                           curve,
                           growth,
                       }: &Amplitude| {
            let unit = (-2.0 * growth).exp();
            let size = |&(place, damping)| {
                let t = curve.as_ref().map_or(1.0, |curve| curve.at(place).0);
                slice.at(place).0.abs() * f64::abs(damping) * unit * t * t
            };
            places.iter().map(size).collect()
        };
        let stations = amplitudes.iter().map(sampled).collect();
        Self { log_k, stations }
    }

    /// For a term with this power of k, at these stations, whose tail above the table has this slope.
    pub(crate) fn ceiling(&self, k_power: f64, stations: &[usize], slope: Option<f64>) -> Ceiling {
        let size = |(i, log_k): (usize, &f64)| {
            let peak = stations
                .iter()
                .fold(0.0, |a, s| self.stations[*s][i].max(a));
            peak * (2.0 * k_power * log_k).exp()
        };
        let sizes = Vec::from_iter(self.log_k.iter().enumerate().map(size));
        let (last, slope) = (sizes.len() - 1, slope.map(|slope| slope + 2.0 * k_power));
        let k = Vec::from_iter(self.log_k.iter().map(|log_k| log_k.exp()));
        let beyond = slope.map_or(0.0, |slope| tail_integral(sizes[last], k[last], slope));
        let mut bounds = vec![(sizes[last], beyond); sizes.len()];
        for i in (0..last).rev() {
            let (peak, integral) = bounds[i + 1];
            let strip = sizes[i].max(sizes[i + 1]) * (k[i + 1] - k[i]);
            bounds[i] = (peak.max(sizes[i]), integral + strip);
        }
        Ceiling {
            log_k: self.log_k.clone(),
            bounds,
            slope,
        }
    }
}

/// The integral from `k` up of a power law that is `size` there.
fn tail_integral(size: f64, k: f64, slope: f64) -> f64 {
    match slope < -1.0 {
        true => size * k / (-1.0 - slope),
        false => f64::INFINITY,
    }
}

impl Ceiling {
    /// The largest value from this ln k up, and the integral over k. A tail that grows is followed
    /// for two octaves: it converges only because the detail falls faster.
    pub(crate) fn above(&self, log_k: f64) -> (f64, f64) {
        let last = self.log_k.len() - 1;
        let (peak, integral) = self.bounds[self.log_k[1..].partition_point(|at| *at <= log_k)];
        let past = log_k - self.log_k[last];
        match self.slope {
            Some(slope) if slope > 0.0 => {
                let grown = (slope * (past + 4f64.ln()).max(0.0)).exp();
                (peak.max(self.bounds[last].0 * grown), integral)
            }
            _ if past <= 0.0 => (peak, integral),
            None => (0.0, 0.0),
            Some(slope) => {
                let size = peak * (slope * past).exp();
                (size, tail_integral(size, log_k.exp(), slope))
            }
        }
    }
}
