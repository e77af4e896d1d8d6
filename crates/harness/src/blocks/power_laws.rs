//! The weight as a sum of complex power laws, by one FFT in ln k:
//!
//! ```text
//! k w(k) = Re Σ c_m k^(s_m),     s_m = ν + 2πi m/L
//! ```
//!
//! The sum repeats with period L in ln k, times k^ν. Each power law has a closed-form integral,
//! against one wave (FFTLog; Hamilton 2000) or against two Bessel functions.

use super::hypergeometric::pair_kernel;
use super::special::{ln_envelope, ln_gamma};
use super::{Interpolant, Interpolation, Product, panels};
use crate::{End, Refusal, Run};
use num_complex::Complex64;
use rustfft::FftPlanner;
use std::f64::consts::{LN_2, PI, TAU};

/// The most that k^(1−ν) w may grow along a tail, in e-folds: the FFT's rounding grows as much.
const TAIL_GROWTH: f64 = 12.0;
/// The last e-folds of a tail are tapered, since an edge would ring at every k.
const TAPER: f64 = 3.0;
/// The highest mode is damped by e^−36, which is rounding, and half of it by 5 × 10⁻⁴.
const FILTER: (f64, i32) = (36.0, 16);
/// Enough to find the peak of a weight to a factor that does not change the choice of ν.
const BIAS_SAMPLES: u32 = 128;
/// The period, and the logarithm of the expansion's relative error, for which ν is chosen. They
/// are those of the built-in schemes on a table with hard edges.
const TYPICAL: (f64, f64) = (28.0, -16.0);

/// The expansion of one weight.
#[derive(Clone, Debug)]
pub struct PowerLaws {
    bias: f64,
    period: f64,
    /// The number of samples.
    points: usize,
    coefficients: Vec<Complex64>,
}

impl PowerLaws {
    /// Samples for an expansion that is then cut to a few modes. They cost little, and so are enough
    /// that their aliasing does not count.
    pub const AMPLE_POINTS: usize = 1 << 15;

    /// A ν midway between two poles of the product's kernels, so that the repeats above and below
    /// the table both fall as e^−L. It is 1 or 0, unless a steep source needs less.
    ///
    /// The expansion errs by a share of the largest k^(1−ν) |w|, which reaches a value at radius r
    /// as r^−ν. The repeat below the table adds more as ν falls. This is the ν for which the larger
    /// of the two is least against the scale, at the worse end of the grids.
    pub fn best_bias(product: &Product) -> f64 {
        let (weight, total) = (product.weight(), product.terms().total_order() as i32);
        let rows = weight.source().k();
        let (lo, hi) = (rows[0].ln() - TAPER, rows[rows.len() - 1].ln() + TAPER);
        let sample = |i: u32| {
            let k = (lo + (hi - lo) * f64::from(i) / f64::from(BIAS_SAMPLES)).exp();
            (k, (k * weight.value(k).abs()).ln())
        };
        let samples: Vec<(f64, f64)> = (0..=BIAS_SAMPLES).map(sample).collect();
        let largest = |ln_factor: &dyn Fn(f64) -> f64| {
            (samples.iter().map(|(k, ln_w)| ln_w + ln_factor(*k))).fold(f64::MIN, f64::max)
        };
        let greatest = product
            .grids()
            .iter()
            .flatten()
            .fold(0.0, |most, r| r.max(most));
        let turning = 1.0 + f64::from(total) / product.orders().len() as f64;
        let ln_size = |r: f64| {
            largest(&|k| {
                product
                    .orders()
                    .iter()
                    .map(|l| ln_envelope(*l, k * r))
                    .sum()
            })
        };
        let ends = [product.least_radius(), greatest].map(|r| ((turning / r).ln(), ln_size(r)));
        let (period, ln_share) = TYPICAL;
        let ln_repeat = ln_size(greatest * (-period).exp()) - ends[1].1;
        let ln_error = |bias: &f64| {
            let [near, far] = ends.map(|(ln_k, ln_scale)| bias * ln_k - ln_scale);
            let own = ln_share + largest(&|k| -bias * k.ln()) + near.max(far);
            own.max(ln_repeat - bias * period)
        };
        let biases = (1 - total..=1).step_by(2).map(f64::from);
        (biases.min_by(|a, b| ln_error(a).total_cmp(&ln_error(b)))).unwrap_or(1.0)
    }

    /// The expansion of the product's weight with ν = `bias`, from `points` samples.
    ///
    /// The period holds the table, and is at least `least_period`. Each tail in use adds `reach`
    /// e-folds to it, or fewer if it grows; with no reach the tails are left out.
    pub fn new(
        product: &Product,
        bias: f64,
        points: usize,
        least_period: f64,
        reach: f64,
    ) -> Result<Self, Refusal> {
        if points < 16 || !(bias + least_period + reach).is_finite() || reach < 0.0 {
            return Err(Refusal::Failed(
                "power laws need 16 or more points, and a finite bias, period and reach".into(),
            ));
        }
        panels::check_size(2.0 * points as f64)?;
        let weight = product.weight();
        let rows = weight.source().k();
        let extension = |end: End, outwards: f64| {
            weight.tail(end).map_or(0.0, |law| {
                let growth = outwards * (law.exponent + 1.0 - bias);
                let damped = end == End::High && weight.source().smooth() > 0.0;
                reach.min(TAIL_GROWTH / if damped { 0.0 } else { growth.max(0.0) })
            })
        };
        let tails = [extension(End::Low, -1.0), extension(End::High, 1.0)];
        let (lo, hi) = (
            rows[0].ln() - tails[0],
            rows[rows.len() - 1].ln() + tails[1],
        );
        let period = least_period.max(hi - lo + TAPER);
        let step = period / points as f64;
        // The share of a sample that lies inside an end, at this distance from it.
        let inside = |distance: f64, tail: f64| match tail.min(TAPER) {
            0.0 => (0.5 + distance / step).clamp(0.0, 1.0),
            taper => 0.5 * libm::erfc(12.0 * (0.5 - distance / taper)),
        };
        let bounds = (
            rows[0] * (-tails[0]).exp(),
            rows[rows.len() - 1] * tails[1].exp(),
        );
        // Sample j lies at ln k = j × step, give or take whole periods.
        let mut samples = vec![Complex64::ZERO; points];
        for j in (lo / step).floor() as i64..=(hi / step).ceil() as i64 {
            let ln_k = j as f64 * step;
            let share = inside(ln_k - lo, tails[0]) * inside(hi - ln_k, tails[1]);
            let value = weight.value(ln_k.exp().clamp(bounds.0, bounds.1));
            samples[j.rem_euclid(points as i64) as usize].re +=
                share * value * ((1.0 - bias) * ln_k).exp();
        }
        FftPlanner::new()
            .plan_fft_forward(points)
            .process(&mut samples);
        let coefficient =
            |(m, sum): (usize, &Complex64)| sum * (m.min(1) + 1) as f64 / points as f64;
        Ok(Self {
            bias,
            period,
            points,
            coefficients: samples[..points / 2]
                .iter()
                .enumerate()
                .map(coefficient)
                .collect(),
        })
    }

    /// The same with only the first `modes`, the highest of them damped so that a hard edge of the
    /// source rings only near itself.
    pub fn smoothed(mut self, modes: usize) -> Self {
        self.coefficients.truncate(modes);
        let count = self.coefficients.len() as f64;
        for (m, c) in self.coefficients.iter_mut().enumerate() {
            *c *= (-FILTER.0 * (m as f64 / count).powi(FILTER.1)).exp();
        }
        self
    }

    fn modes(&self) -> impl Iterator<Item = (Complex64, Complex64)> + '_ {
        let exponent = |m: usize| Complex64::new(self.bias, TAU * m as f64 / self.period);
        (self.coefficients.iter().enumerate()).map(move |(m, c)| (*c, exponent(m)))
    }

    /// The weight that the expansion stands for.
    pub fn value(&self, k: f64) -> f64 {
        let turn = Complex64::cis(TAU * k.ln() / self.period);
        let sum = (self.coefficients.iter().rev()).fold(Complex64::ZERO, |sum, c| sum * turn + c);
        sum.re * k.powf(self.bias - 1.0)
    }

    /// Every I_q(u) by FFTLog, for ν < N or a single factor. A divergent one is continued
    /// analytically, which takes from it a polynomial in u that cancels in the sum of the terms,
    /// and leaves I_q(0) = 0.
    pub fn transforms(
        &self,
        product: &Product,
        interpolation: Interpolation,
    ) -> Result<impl Fn(f64) -> Vec<f64> + use<>, Refusal> {
        let (terms, step) = (product.terms(), self.period / self.points as f64);
        let (first, count) = (*terms.powers().start(), terms.powers().count());
        let slowest = product.frequencies().into_iter().find(|u| *u > 0.0);
        let place = |u: f64| (u.ln() / step).round() as i64;
        // A margin, for the spline's ends.
        let places = place(slowest.unwrap_or(1.0)) - 8..=place(product.greatest_frequency()) + 8;
        panels::check_size((places.end() - places.start()) as f64 * count as f64)?;
        let frequencies: Vec<f64> = places.clone().map(|j| (j as f64 * step).exp()).collect();

        // I_q(u) = Re Σ c M_q(s) u^(q−s), and dI_q/du = −I_(q−1) gives M_(q−1) = (s − q) M_q.
        let lowest = first - interpolation.extra_powers() as i32;
        let kernel =
            |(c, s): (Complex64, Complex64)| c * mellin(s - f64::from(first), terms.turns(first));
        let at_first: Vec<Complex64> = self.modes().map(kernel).collect();
        let fft = FftPlanner::new().plan_fft_forward(self.points);
        let (mut columns, mut modes) = (Vec::new(), at_first.clone());
        for q in lowest..=*terms.powers().end() {
            for ((mode, start), (_, s)) in modes.iter_mut().zip(&at_first).zip(self.modes()) {
                *mode = match q <= first {
                    true => (q + 1..=first).fold(*start, |m, n| m * (s - f64::from(n))),
                    false => *mode / (s - f64::from(q)),
                };
            }
            let mut sums = modes.clone();
            sums.resize(self.points, Complex64::ZERO);
            fft.process(&mut sums);
            let value = |(j, u): (i64, &f64)| {
                sums[j.rem_euclid(self.points as i64) as usize].re
                    * u.powf(f64::from(q) - self.bias)
            };
            columns.push(places.clone().zip(&frequencies).map(value).collect());
        }
        let interpolant = Interpolant::new(interpolation, frequencies, columns)?;
        Ok(move |u: f64| match u {
            0.0 => vec![0.0; count],
            _ => interpolant.transforms(u),
        })
    }

    /// The table of a product of one or two factors with no rotation, for −Σℓ < ν < 2:
    /// Re Σ c_m ∫ k^(s_m−1) j_ℓ(ka) j_ℓ′(kb) dk. More factors are declined.
    pub fn closed_form(&self, product: &Product, run: &Run) -> Result<Vec<f64>, Refusal> {
        let orders = match *product.orders() {
            [order] => [order, 0],
            [first, second] => [first, second],
            _ => {
                return Err(Refusal::Declined(
                    "the hypergeometric kernel is for two factors at most".into(),
                ));
            }
        };
        if !(self.bias > -f64::from(orders[0] + orders[1]) && self.bias < 2.0) {
            return Err(Refusal::Failed(format!(
                "the kernels diverge at the bias {}",
                self.bias
            )));
        }
        // Each point as the factor with the greater radius, that radius, and the lesser over it.
        let point = |radii: Vec<f64>| {
            let (a, b) = (radii[0], radii.get(1).copied().unwrap_or(0.0));
            let outer = usize::from(b > a && orders[0] != orders[1]);
            (outer, a.max(b), a.min(b) / a.max(b))
        };
        let points: Vec<(usize, f64, f64)> = product.points().map(point).collect();
        let distinct = |mut values: Vec<f64>| {
            values.sort_by(f64::total_cmp);
            values.dedup();
            values
        };
        let place = |values: &[f64], x: f64| values.partition_point(|value| *value < x);
        let mut values = vec![0.0; points.len()];
        for outer in 0..2 {
            let own = || {
                points
                    .iter()
                    .enumerate()
                    .filter(|(_, point)| point.0 == outer)
            };
            let radii = distinct(own().map(|(_, point)| point.1).collect());
            let ratios = distinct(own().map(|(_, point)| point.2).collect());
            let places: Vec<[usize; 3]> = own()
                .map(|(i, point)| [i, place(&radii, point.1), place(&ratios, point.2)])
                .collect();
            for (c, s) in self.modes().filter(|_| !places.is_empty()) {
                run.check()?;
                let kernels = pair_kernel(s, orders[1 - outer], orders[outer], &ratios);
                let powers: Vec<Complex64> =
                    radii.iter().map(|r| c * (-s * r.ln()).exp()).collect();
                for [i, radius, ratio] in &places {
                    values[*i] += (powers[*radius] * kernels[*ratio]).re;
                }
            }
        }
        Ok(values)
    }
}

/// ∫₀^∞ x^(z−1) cos(x + `turns` π/2) dx, continued to every z but its poles.
fn mellin(z: Complex64, turns: usize) -> Complex64 {
    let odd = (turns % 2) as f64;
    let gammas = ln_gamma(0.5 * (z + odd)) - ln_gamma(0.5 * (1.0 + odd - z));
    (gammas + (z - 1.0) * LN_2).exp() * PI.sqrt() * [1.0, -1.0, -1.0, 1.0][turns]
}
