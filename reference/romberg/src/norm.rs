//! One factor of the scale, (∫ |w| |j|^N dk)^(1/N), gathered panel by panel.
//!
//! Where a panel holds many swings, |cos θ|^N is replaced by the start of its Fourier series.

use crate::cell::Profile;
use crate::panel::Panel;
use crate::rule::{Complexes, Filter, NODES, RULE, Reals, Wide};
use crate::tail::EXPONENT_MARGIN;
use crate::waves::Parts;
use besselrot_problem::{End, Weight};
use num_complex::Complex64;
use std::{array::from_fn, f64::consts::FRAC_2_PI};

/// The most radians in half a panel for which the nodes follow |j|^N itself.
const SAMPLED_PHASE: f64 = 1.5;
/// The harmonics kept. They are all there are for even N; for N = 1 the next is 2%, and averages out.
const HARMONICS: u32 = 4;

pub(crate) struct Norm {
    /// The number of factors, N.
    power: i32,
    /// The power of k in the integrand beyond the low end, if that tail counts.
    low: Option<f64>,
    /// The same beyond the high end, before smoothing.
    high: Option<f64>,
    pub value: f64,
}

impl Norm {
    pub fn new(weight: &Weight, profile: &Profile, factors: usize) -> Self {
        let n = factors as f64;
        let (rise, fall) = match profile.reach() > 0.0 {
            true => (n * f64::from(profile.leading_power), n),
            false => (0.0, 0.0),
        };
        let smoothed = weight.source().smooth() > 0.0;
        Self {
            power: factors as i32,
            low: (weight.tail(End::Low).map(|law| law.exponent + rise))
                .filter(|power| *power > -1.0 + EXPONENT_MARGIN),
            high: (weight.tail(End::High).map(|law| law.exponent - fall))
                .filter(|power| smoothed || *power < -1.0 - EXPONENT_MARGIN),
            value: 0.0,
        }
    }

    /// The k from which the high tail is the mean of |cos|^N times a power law, to 0.1%.
    pub fn tail_start(&self, profile: &Profile) -> f64 {
        match self.high {
            Some(power) if profile.reach() > 0.0 => {
                let x = 30.0 * profile.point.turning_point();
                x.max(300.0 * power.abs()) / profile.reach()
            }
            _ => 0.0,
        }
    }

    /// Adds a panel of a point's `parts`; if it is the `first`, all that lies below it too.
    pub fn add(&mut self, panel: &Panel, parts: &Parts<NODES>, first: bool) {
        let (r, amplitude) = match (panel.beyond, parts.waves.first(), &parts.plain) {
            (Some(End::Low), ..) if self.low.is_none() => return,
            (Some(End::High), ..) if self.high.is_none() => return,
            (_, Some((r, amplitude)), _) => (*r, amplitude),
            (_, None, Some(plain)) => (0.0, plain),
            (_, None, None) => return,
        };
        let unit = amplitude.iter().fold(0.0, |m, a| a.l1_norm().max(m));
        let amplitude: Complexes = amplitude.map(|a| a / unit);
        let weighted = |size: Reals| from_fn(|i| panel.w[i].abs() * size[i].powi(self.power));
        if r * panel.half <= SAMPLED_PHASE {
            let value = |i: usize| (amplitude[i] * Complex64::cis(panel.k[i] * r)).re.abs();
            let g: Reals = weighted(from_fn(value));
            self.include(unit, 2.0 * panel.half * RULE.mean(|i| g[i]));
            if let (true, Some(power)) = (first, self.low) {
                self.include(unit, panel.below(g[0], power));
            }
            return;
        }
        let size = amplitude.map(|a| a.norm_sqr().sqrt());
        let envelope: Reals = weighted(size);
        let mut sum = 2.0 * panel.half * RULE.mean(|i| envelope[i]);
        let (mut g, mut share, mut u) = (envelope.map(Complex64::from), 2.0, Wide::default());
        let n = f64::from(self.power);
        for m in (1..=HARMONICS).map(f64::from) {
            share *= (n - 2.0 * m + 2.0) / (n + 2.0 * m);
            if share == 0.0 {
                break;
            }
            g = from_fn(|i| g[i] * (amplitude[i] / size[i]).powu(2));
            u = u.plus(2.0 * r);
            sum += share * Filter::new(u, panel.lo, panel.half).apply(&g).value;
        }
        self.include(unit, self.mean_cosine() * sum);
    }

    /// Adds the power law from `k`, where the weight is `w`, to ∞.
    pub fn finish(&mut self, profile: &Profile, k: f64, w: f64) {
        if let Some(power) = self.high {
            let (unit, mean) = match profile.reach() {
                0.0 => (profile.values(&[k; NODES])[0].abs(), 1.0),
                r => (1.0 / (k * r), self.mean_cosine()),
            };
            self.include(unit, mean * w.abs() * k / (-1.0 - power));
        }
    }

    /// The mean of |cos|^N.
    fn mean_cosine(&self) -> f64 {
        let first = if self.power % 2 == 0 { 1.0 } else { FRAC_2_PI };
        let steps = (2..=self.power).rev().step_by(2).map(f64::from);
        steps.fold(first, |mean, n| mean * (n - 1.0) / n)
    }

    /// Adds `unit`^N × `integral` under the root, without forming a power that could underflow.
    fn include(&mut self, unit: f64, integral: f64) {
        let root = |x: f64| x.powf(1.0 / f64::from(self.power));
        let piece = unit * root(integral);
        if piece > 0.0 {
            let (small, large) = (piece.min(self.value), piece.max(self.value));
            self.value = large * root(1.0 + (small / large).powi(self.power));
        }
    }
}
