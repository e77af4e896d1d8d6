//! The detail of a kernel that is too fine for a lattice, and a bound on its share of a spectrum.
//!
//! Detail is what is left when a cubic is fitted to the kernel over a few cells. Jumps that are
//! integrated on their own are taken out first.

use super::cubic;
use super::lattice::{Lattice, PASS_BAND};
use super::power::{Power, Slice};
use super::term::Term;
use num_complex::Complex64;
use std::f64::consts::PI;

/// The cells under one fit. A wave at the taper turns once across them, and the fit leaves most of it.
const WINDOW: usize = 4;
/// The width in ln χ over which detail is pooled. It then meets the power of the far end.
const POOL: f64 = 0.1;
/// The tail of P is sampled this far in ln k, and taken for a power law from there on.
const TAIL_LENGTH: f64 = 25.0;

/// The detail over one stretch of distances.
struct Pool {
    /// ln χ at the far end.
    log_chi: f64,
    /// ∫ φ² du.
    energy: f64,
    /// (∫ |φ| du)², summed over the windows.
    mass: f64,
}

/// The detail of one term.
pub(super) struct Detail(Vec<Pool>);

/// A value of the kernel, in a rule for ∫ du / step.
struct Sample {
    cell: usize,
    offset: f64,
    weight: f64,
    value: f64,
}

impl Detail {
    /// The detail beside these `jumps`: their distances, rising, and their heights.
    pub(super) fn new(lattice: &Lattice, term: &Term, jumps: &[(f64, f64)]) -> Self {
        let mut pools: Vec<Pool> = Vec::new();
        if term.spline().is_none() {
            return Self(pools);
        }
        let samples = sample(lattice, term, jumps);
        let per_pool = (POOL / lattice.step).ceil() as usize;
        // The cut near the observer is judged by the comparison of levels.
        let first = match term.support().0 {
            0.0 => lattice.position(lattice.nearest) as usize + 1,
            _ => 0,
        };
        // Windows start at every other cell, so that no jump hides between two. Their sum counts
        // everything twice, which is the margin.
        let last = samples.last().map_or(0, |sample| sample.cell);
        let mut from = 0;
        for start in (samples[0].cell + 1).max(first)..last.saturating_sub(WINDOW - 1) {
            from += samples[from..]
                .iter()
                .take_while(|s| s.cell < start)
                .count();
            if start % 2 == 1 {
                continue;
            }
            let inside = samples[from..]
                .iter()
                .take_while(|s| s.cell < start + WINDOW);
            let (energy, mass) = misfit(&samples[from..from + inside.count()], start);
            let chi = (lattice.origin + start as f64 * lattice.step).exp();
            let far = (start / per_pool + 1) * per_pool + WINDOW;
            let log_chi = lattice.origin + far as f64 * lattice.step;
            let (energy, mass) = (energy * lattice.step, (mass * lattice.step).powi(2));
            match pools.last_mut().filter(|pool| pool.log_chi == log_chi) {
                Some(pool) => {
                    pool.energy += energy / chi;
                    pool.mass += mass / chi;
                }
                None => pools.push(Pool {
                    log_chi,
                    energy: energy / chi,
                    mass: mass / chi,
                }),
            }
        }
        pools.retain(|pool| pool.energy > 0.0);
        Self(pools)
    }

    /// The most that it can add to the term's own spectrum.
    pub(super) fn bound(&self, lattice: &Lattice, term: &Term, ell: u32, met: &Ceiling) -> f64 {
        let (l, band) = (f64::from(ell), PASS_BAND * lattice.nyquist());
        let log_x = l.hypot(band).ln();
        let part = |pool: &Pool| {
            let (peak, integral) = met.above(log_x - pool.log_chi);
            // A narrow feature spreads its energy over frequencies that meet little power.
            let over_modes = (l * peak + 1.5 * pool.log_chi.exp() * integral) / PI;
            (pool.energy * peak).min(pool.mass * over_modes)
        };
        let gain = match term.kind.bessel.powers() {
            (_, 0) => 1.0,
            _ => term
                .kind
                .bessel
                .mellin(ell, band, Complex64::ONE)
                .norm_sqr(),
        };
        gain * self.0.iter().map(part).sum::<f64>()
    }
}

/// The kernel less its jumps, from two windows before its rows to two after them.
fn sample(lattice: &Lattice, term: &Term, jumps: &[(f64, f64)]) -> Vec<Sample> {
    let (first, last) = term.support();
    let margin = (2.0 * WINDOW as f64 * lattice.step).exp();
    let mut knots = [&[first / margin], term.knots(), &[last * margin]].concat();
    // A jump inside a piece cuts it in two.
    knots.extend(jumps.iter().map(|jump| jump.0));
    knots.sort_by(f64::total_cmp);
    let padded = Lattice {
        nearest: if first == 0.0 { lattice.nearest } else { 0.0 },
        ..*lattice
    };
    let (rows, mut samples) = (term.knots(), Vec::new());
    let (mut row, mut passed, mut level) = (0, 0, 0.0);
    padded.for_each_point(
        &knots,
        |_| true,
        |point| {
            let start = knots[point.place.piece];
            row += rows[row..].iter().take_while(|at| **at <= start).count();
            while let Some((_, height)) = jumps.get(passed).filter(|jump| jump.0 <= start) {
                (passed, level) = (passed + 1, level + height);
            }
            let piece = row.checked_sub(1).and_then(|i| term.pieces().get(i));
            let past = || point.place.past + (start - rows[row - 1]);
            samples.push(Sample {
                cell: point.cell,
                offset: point.offset,
                weight: point.weight,
                value: piece.map_or(0.0, |c| cubic::value(c, past())) - level,
            });
        },
    );
    samples
}

/// ∫ r² and ∫ |r| for what the best cubic leaves on the window that starts at this cell.
fn misfit(samples: &[Sample], start: usize) -> (f64, f64) {
    let legendre = |sample: &Sample| {
        let x = 2.0 * ((sample.cell - start) as f64 + sample.offset + 0.5) / WINDOW as f64 - 1.0;
        [1.0, x, 1.5 * x * x - 0.5, (2.5 * x * x - 1.5) * x]
    };
    // The rule is exact for a constant, so the level that the jumps leave costs no digits.
    let base = samples.first().map_or(0.0, |sample| sample.value);
    let mut fit = [0.0; 4];
    for sample in samples {
        for (n, (c, l)) in fit.iter_mut().zip(legendre(sample)).enumerate() {
            *c += (2 * n + 1) as f64 / WINDOW as f64 * sample.weight * (sample.value - base) * l;
        }
    }
    samples.iter().fold((0.0, 0.0), |(energy, mass), sample| {
        let fitted: f64 = fit.iter().zip(legendre(sample)).map(|(c, l)| c * l).sum();
        let rest = sample.value - base - fitted;
        (
            energy + sample.weight * rest * rest,
            mass + sample.weight * rest.abs(),
        )
    })
}

/// |P|, smoothed, on samples of the table and its tails, for each slice.
pub(super) struct Envelopes {
    log_k: Vec<f64>,
    slices: Vec<Vec<f64>>,
}

/// Bounds on k²ⁿ |P| for one term, from each wavenumber up.
pub(super) struct Ceiling {
    log_k: Vec<f64>,
    /// The largest value, and the integral over k.
    bounds: Vec<(f64, f64)>,
    /// The power of k beyond the samples. None where the tail is dropped.
    slope: Option<f64>,
}

impl Envelopes {
    pub(super) fn new(power: &Power<'_>, slices: &[Slice]) -> Self {
        let reach = |side: usize| TAIL_LENGTH * f64::from(power.ends[side].offered);
        let [low, high] = power.ends.map(|end| end.log_k);
        // Without smoothing the high tail is its power law from the start.
        let log_k = power.samples(
            low - reach(0),
            high + reach(1) * f64::from(power.smooth() > 0.0),
        );
        let places = Vec::from_iter(log_k.iter().map(|v| (power.place(*v), power.damping(*v))));
        let sampled = |slice: &Slice| {
            let size = |&(place, damping)| slice.at(place).0.abs() * f64::abs(damping);
            places.iter().map(size).collect()
        };
        let slices = slices.iter().map(sampled).collect();
        Self { log_k, slices }
    }

    /// For a term with this power of k, on these slices, whose tail above the table has this slope.
    pub(super) fn ceiling(&self, k_power: f64, slices: &[usize], slope: Option<f64>) -> Ceiling {
        let size = |(i, log_k): (usize, &f64)| {
            let peak = slices.iter().fold(0.0, |a, s| self.slices[*s][i].max(a));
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
    pub(super) fn above(&self, log_k: f64) -> (f64, f64) {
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
