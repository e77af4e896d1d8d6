//! One factor of the scale, (∫ |w| |j|^N dk)^(1/N), gathered panel by panel.
//!
//! Where a panel holds many swings, |cos θ|^N is replaced by the start of its Fourier series. A
//! bin has a wave from each edge; where they beat fast too, it is averaged over both phases.

use crate::cell::Profile;
use crate::panel::Panel;
use crate::rule::{Complexes, Filter, NODES, RULE, Reals, Wide, sum_series};
use crate::tail::EXPONENT_MARGIN;
use crate::waves::Parts;
use besselrot_problem::{End, Weight};
use num_complex::Complex64;
use std::{
    array::from_fn,
    f64::consts::{FRAC_2_PI, PI, TAU},
};

/// The most radians in half a panel for which the nodes follow |j|^N itself.
const SAMPLED_PHASE: f64 = 1.5;
/// The same for a bin's slower beat, and for the parts into which a panel is cut.
const SAMPLED_BEAT: f64 = 3.0;
/// A panel that would need more parts holds enough swings to be averaged over them.
const MOST_PARTS: f64 = 4.0;
/// The fractions of a period on which a mean is taken. They are exact for even N up to 8.
const PHASES: [f64; 10] = [0.05, 0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.95];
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
            true => (n * f64::from(profile.leading_power), n * profile.fall()),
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

    /// The k from which the high tail is the mean over its phases times a power law, to 0.1%.
    pub fn tail_start(&self, profile: &Profile) -> f64 {
        match self.high {
            Some(power) if profile.reach() > 0.0 => {
                let x = 30.0 * profile.point.turning_point();
                x.max(300.0 * power.abs()) / profile.least_length()
            }
            _ => 0.0,
        }
    }

    /// Adds a panel of the factor's `parts`; if it is the `first`, all that lies below it too.
    pub fn add(&mut self, panel: &Panel, parts: &Parts<NODES>, first: bool) {
        match panel.beyond {
            Some(End::Low) if self.low.is_none() => return,
            Some(End::High) if self.high.is_none() => return,
            _ => {}
        }
        let every = (parts.plain.iter()).chain(parts.waves.iter().map(|(_, a)| a));
        let unit = every.flatten().fold(0.0, |m, a| a.l1_norm().max(m));
        if unit == 0.0 {
            return;
        }
        let plain: Reals = parts.plain.map_or([0.0; NODES], |p| p.map(|p| p.re / unit));
        // The waves as one, at the first's frequency.
        let r = parts.waves.first().map_or(0.0, |(r, _)| *r);
        let joined = |i: usize| {
            let turned = |(own, a): &(f64, Complexes)| match *own == r {
                true => a[i] / unit,
                false => a[i] / unit * Complex64::cis(panel.k[i] * (own - r)),
            };
            parts.waves.iter().map(turned).sum::<Complex64>()
        };
        let (power, width) = (self.power, 2.0 * panel.half);
        let integral =
            |mean: &dyn Fn(usize) -> f64| width * RULE.mean(|i| panel.w[i].abs() * mean(i));
        match &parts.waves[..] {
            _ if r * panel.half <= SAMPLED_PHASE => {
                let wave = |i: usize| (joined(i) * Complex64::cis(panel.k[i] * r)).re;
                let size = |i: usize| (plain[i] + wave(i)).abs().powi(power);
                self.include(unit, integral(&size));
                if let (true, Some(rise)) = (first, self.low) {
                    self.include(unit, panel.below(panel.w[0].abs() * size(0), rise));
                }
            }
            [(_, a), (other, b)] if (r - other) * panel.half > SAMPLED_BEAT => {
                let sizes = |i: usize| [a[i], b[i]].map(|a| (a / unit).norm());
                self.include(unit, integral(&|i| self.mean_of_two(sizes(i))));
            }
            _ if parts.plain.is_some() => self.add_mixed(panel, unit, &plain, (r, from_fn(joined))),
            _ => self.add_wave(panel, unit, (r, from_fn(joined))),
        }
    }

    /// A smooth part and a wave: a bin whose inner edge is short of its turning point.
    fn add_mixed(&mut self, panel: &Panel, unit: f64, plain: &Reals, (r, wave): (f64, Complexes)) {
        let size = |plain: f64, wave: Complex64| (plain + wave.re).abs().powi(self.power);
        let count = (r * panel.half / SAMPLED_BEAT).ceil();
        let mean = if count > MOST_PARTS {
            let turned =
                |i: usize| PHASES.map(|t| size(plain[i], wave[i] * Complex64::cis(TAU * t)));
            RULE.mean(|i| panel.w[i].abs() * turned(i).iter().sum::<f64>()) / PHASES.len() as f64
        } else {
            let series = [panel.w, *plain, wave.map(|a| a.re), wave.map(|a| a.im)]
                .map(|values| RULE.coefficients(|i| values[i]));
            let at = |t: f64| {
                let [w, plain, re, im] = sum_series(&series, t);
                let turn = Complex64::cis((panel.lo + panel.half * (1.0 + t)) * r);
                w.abs() * size(plain, Complex64::new(re, im) * turn)
            };
            let place =
                |part: u32, i: usize| (f64::from(2 * part + 1) + RULE.nodes[i]) / count - 1.0;
            let parts = (0..count as u32).map(|part| RULE.mean(|i| at(place(part, i))));
            parts.sum::<f64>() / count
        };
        self.include(unit, 2.0 * panel.half * mean);
    }

    fn add_wave(&mut self, panel: &Panel, unit: f64, (r, amplitude): (f64, Complexes)) {
        let size = amplitude.map(|a| a.norm_sqr().sqrt().max(f64::MIN_POSITIVE));
        let envelope: Reals = from_fn(|i| panel.w[i].abs() * size[i].powi(self.power));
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
            let (unit, mean) = match profile.far_amplitudes(k) {
                _ if profile.reach() == 0.0 => (profile.values(&[k; NODES])[0].abs(), 1.0),
                [outer, 0.0] => (outer, self.mean_cosine()),
                [outer, inner] => (outer, self.mean_of_two([1.0, inner / outer])),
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

    /// The mean of |a cos θ + b cos φ|^N over both phases.
    fn mean_of_two(&self, [a, b]: [f64; 2]) -> f64 {
        // Their sum is one wave, whose amplitude depends on θ − φ.
        let square = |t: f64| a * a + b * b + 2.0 * a * b * (PI * t).cos();
        let powers = PHASES.map(|t| square(t).sqrt().powi(self.power));
        self.mean_cosine() * powers.iter().sum::<f64>() / PHASES.len() as f64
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
