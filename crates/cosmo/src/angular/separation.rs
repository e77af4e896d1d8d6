//! √P(k, χ) as a short sum of products, so that each is a Hankel transform:
//!
//! ```text
//! √P(k, χ) = Σᵣ √P(k, χᵣ) vᵣ(χ)
//! ```
//!
//! Each tracer has its own distances χᵣ and functions vᵣ, which are good where its kernels have
//! weight. Once they are chosen the sum is linear in √P, and serves any spectrum of a like shape.

use super::cubic::{self, Cubic, Place, add};
use super::power::{Between, Blend, Power};
use super::skeleton::{Target, equilibrate, is_miss};
use super::term::Term;
use crate::check;
use crate::parallel::in_parallel;
use besselrot::kernels::{exp, vectorize};
use besselrot::{Control, Error, Result};
use besselrot_problem::{Interpolation, Spline};
use std::f64::consts::{FRAC_PI_2, PI};

/// The least and the most intervals of the grid on which the vᵣ are splines.
const FEWEST_INTERVALS: f64 = 64.0;
const MOST_INTERVALS: usize = 50_000;
/// A spline carries an error at one knot to the next by 0.27, so weights may fall no faster.
const WEIGHT_DECAY: f64 = 0.4;
/// No error is felt through a weight below this, and it keeps the vᵣ finite.
const LEAST_WEIGHT: f64 = 1e-12;
/// P is matched from the first kχ at the farthest distance to the second, or 10 ℓ, at the nearest,
/// and over all its table. Beyond them the error grows as a logarithm and the spectra fall as a power.
const MATCHED: [f64; 2] = [1e-6, 1e4];
/// For spectra other than the one at hand, √P is also matched when multiplied by waves of 1, 2, …
/// half periods over its distances, at these weights and at this many wavenumbers.
const WAVE_WEIGHTS: [f64; 4] = [0.03, 0.01, 0.004, 0.002];
const WAVE_SAMPLES: usize = 16;

/// What a separation must serve.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reach {
    /// These kernels and this spectrum.
    Given,
    /// These kernels, and spectra of a like shape.
    LikeSpectra,
    /// This spectrum, and any kernels on the same distances.
    AnyKernels,
}

/// The functions of one tracer.
pub(super) struct Basis {
    /// For each function, the slice of P that multiplies it.
    pub(super) slices: Vec<usize>,
    /// Each function on the grid.
    pub(super) cardinals: Vec<Vec<f64>>,
    /// Their splines, by piece and then by function. Empty unless ln P is a spline in χ.
    pub(super) cubics: Vec<Cubic>,
}

/// The functions of every tracer.
pub(super) struct Separation {
    /// Empty where P does not depend on χ. Then one function is 1, and P stands outside the sum.
    pub(super) grid: Vec<f64>,
    pub(super) bases: Vec<Basis>,
    /// For each slice, how to make it and its point of the grid.
    pub(super) blends: Vec<Blend>,
    points: Vec<usize>,
    log_k: Vec<f64>,
}

impl Separation {
    /// Functions that match √P to a relative `error` where the kernels are largest.
    pub(super) fn new(
        (ell, tracers, power): (&[u32], &[Vec<Term>], &Power<'_>),
        (reach, error): (Reach, f64),
        control: Control<'_>,
    ) -> Result<Self> {
        if !power.evolves() {
            return Ok(Self::constant(tracers.len()));
        }
        let log_k = wavenumbers(ell, tracers, power);
        let columns = Columns::new(power, &log_k)?;
        let grid = columns.grid(power, error)?;
        let survey = columns.survey(power, &grid)?;
        let waves = match reach {
            Reach::LikeSpectra => waves(power, &grid)?,
            _ => Vec::new(),
        };
        let target = survey.target(&waves, error);
        let skeletons = in_parallel(control, tracers.len(), |a| {
            let weights = match reach {
                Reach::AnyKernels => support_weights(&tracers[a], &grid),
                _ => survey.weights(ell, &tracers[a], power, &grid),
            };
            Ok(target.skeleton(&weights))
        })?;
        let mut points = Vec::from_iter(skeletons.iter().flat_map(|s| s.pivots.clone()));
        points.sort_unstable();
        points.dedup();
        let zeros = vec![0.0; grid.len()];
        let spline = matches!(power.epochs.between, Between::Spline(_))
            .then(|| Spline::of_kernel(grid.clone(), &zeros, Interpolation::Spline))
            .transpose()?;
        let mut bases = Vec::new();
        for mut skeleton in skeletons {
            for (cardinal, &pivot) in skeleton.cardinals.iter_mut().zip(&skeleton.pivots) {
                let pairs = cardinal.iter_mut().zip(&survey.units);
                pairs.for_each(|(v, unit)| *v *= unit / survey.units[pivot]);
            }
            let slice = |pivot: &usize| points.partition_point(|point| point < pivot);
            bases.push(Basis {
                slices: skeleton.pivots.iter().map(slice).collect(),
                cubics: interleave(spline.as_ref(), &skeleton.cardinals)?,
                cardinals: skeleton.cardinals,
            });
        }
        let blend = |point: &usize| match spline {
            Some(_) => power.epochs.blend(grid[*point]),
            None => vec![(*point, 1.0)],
        };
        Ok(Self {
            blends: points.iter().map(blend).collect(),
            grid,
            bases,
            points,
            log_k,
        })
    }

    fn constant(tracers: usize) -> Self {
        let basis = |_| Basis {
            slices: vec![0],
            cardinals: Vec::new(),
            cubics: Vec::new(),
        };
        Self {
            grid: Vec::new(),
            bases: (0..tracers).map(basis).collect(),
            blends: vec![vec![(0, 1.0)]],
            points: Vec::new(),
            log_k: Vec::new(),
        }
    }

    /// Whether the functions match this spectrum too, for these kernels and to this `error`.
    pub(super) fn serves(
        &self,
        (ell, tracers, power): (&[u32], &[Vec<Term>], &Power<'_>),
        error: f64,
        control: Control<'_>,
    ) -> Result<bool> {
        if !power.evolves() {
            return Ok(true);
        }
        let survey = Columns::new(power, &self.log_k)?.survey(power, &self.grid)?;
        let row = |j: usize| &survey.roots[j * self.log_k.len()..][..self.log_k.len()];
        let served = in_parallel(control, tracers.len(), |a| {
            let (basis, mut rest) = (&self.bases[a], vec![0.0; self.log_k.len()]);
            let weights = survey.weights(ell, &tracers[a], power, &self.grid);
            Ok(vectorize(
                #[inline(always)]
                || {
                    let mut misses = false;
                    for (j, weight) in weights.iter().enumerate() {
                        rest.copy_from_slice(row(j));
                        for (cardinal, slice) in basis.cardinals.iter().zip(&basis.slices) {
                            let pivot = self.points[*slice];
                            let share = cardinal[j] * survey.units[pivot] / survey.units[j];
                            add(&mut rest, -share, row(pivot));
                        }
                        for (rest, exact) in rest.iter().zip(row(j)) {
                            misses |= is_miss(weight * rest, error * exact);
                        }
                    }
                    !misses
                },
            ))
        })?;
        Ok(served.into_iter().all(|served| served))
    }
}

fn interleave(spline: Option<&Spline>, cardinals: &[Vec<f64>]) -> Result<Vec<Cubic>> {
    let Some(spline) = spline else {
        return Ok(Vec::new());
    };
    let splines = cardinals.iter().map(|v| spline.with_values(v));
    let splines = splines.collect::<Result<Vec<_>>>()?;
    let piece = |i: usize| splines.iter().map(move |spline| spline.pieces()[i]);
    Ok((0..spline.pieces().len()).flat_map(piece).collect())
}

/// The weighted waves on the grid, each as the spline that P's own distances would make of it.
fn waves(power: &Power<'_>, grid: &[f64]) -> Result<Vec<Vec<f64>>> {
    let Between::Spline(spline) = &power.epochs.between else {
        return Ok(Vec::new());
    };
    let (first, length, mut waves) = (grid[0], grid[grid.len() - 1] - grid[0], Vec::new());
    for (half_periods, weight) in (1..).zip(WAVE_WEIGHTS) {
        for shift in [0.0, FRAC_PI_2] {
            let rate = PI * f64::from(half_periods) / length;
            let at = |chi: &f64| weight * (rate * (chi - first) + shift).sin();
            let wave = spline.with_values(&Vec::from_iter(spline.knots().iter().map(at)))?;
            waves.push(grid.iter().map(|chi| wave.value(*chi)).collect());
        }
    }
    Ok(waves)
}

/// The ln k at which P is matched.
fn wavenumbers(ell: &[u32], tracers: &[Vec<Term>], power: &Power<'_>) -> Vec<f64> {
    let (mut nearest, mut farthest) = (f64::INFINITY, 0.0f64);
    for (first, last) in tracers.iter().flatten().map(Term::support) {
        (nearest, farthest) = (nearest.min(first.max(0.01 * last)), farthest.max(last));
    }
    let top = MATCHED[1].max(10.0 * f64::from(ell.iter().copied().max().unwrap_or(0)));
    let reach = |side: usize, k: f64| match power.ends[side].offered {
        true => k.ln(),
        false => power.ends[side].log_k,
    };
    power.samples(reach(0, MATCHED[0] / farthest), reach(1, top / nearest))
}

/// ln √P as a function of χ, at some wavenumbers.
struct Columns<'a> {
    log_k: &'a [f64],
    /// One for each wavenumber, or none if the tables are on the kernels' rows.
    splines: Vec<Spline>,
}

/// √P on a grid and at some wavenumbers.
struct Survey<'a> {
    log_k: &'a [f64],
    /// By point and then by wavenumber, equilibrated.
    roots: Vec<f64>,
    /// The factor taken out of each point's row.
    units: Vec<f64>,
    /// √P at the middle table, smoothed.
    typical: Vec<f64>,
}

impl<'a> Columns<'a> {
    fn new(power: &Power<'_>, log_k: &'a [f64]) -> Result<Self> {
        let mut splines = Vec::new();
        if let Between::Spline(spline) = &power.epochs.between {
            for place in log_k.iter().map(|log_k| power.place(*log_k)) {
                let column = Vec::from_iter(power.tables.iter().map(|t| t.log_root(place)));
                splines.push(spline.with_values(&column)?);
            }
        }
        Ok(Self { log_k, splines })
    }

    /// P's distances, with enough between them for a spline to match √P to a part of `error`.
    fn grid(&self, power: &Power<'_>, error: f64) -> Result<Vec<f64>> {
        let knots = power.epochs.knots().unwrap_or_default();
        let (mut grid, length) = (vec![knots[0]], knots[knots.len() - 1] - knots[0]);
        for (i, ends) in knots.windows(2).enumerate() {
            let h = ends[1] - ends[0];
            // A spline errs by about a hundredth of h⁴ times the fourth derivative, here of exp(y).
            let fourth = |spline: &Spline| {
                let [_, slope, half, sixth] = spline.pieces()[i].map(f64::abs);
                let c = 6.0 * sixth * h.powi(3);
                let b = 2.0 * half * h * h + c;
                let a = slope * h + b;
                a.powi(4) + 6.0 * a * a * b + 3.0 * b * b + 4.0 * a * c
            };
            let parts = match self.splines.iter().map(fourth).reduce(f64::max) {
                Some(fourth) => (0.05 * fourth / error).powf(0.25),
                None => 1.0,
            };
            let even = f64::from(!self.splines.is_empty()) * FEWEST_INTERVALS * h / length;
            let parts = parts.max(even).max(1.0).ceil() as usize;
            if parts > 1 && grid.len().saturating_add(parts) > knots.len() + MOST_INTERVALS {
                return Err(Error::Tolerance(format!(
                    "ln P changes too fast between chi = {} and {} to be followed; loosen tol",
                    ends[0], ends[1]
                )));
            }
            grid.extend((1..parts).map(|part| ends[0] + h * part as f64 / parts as f64));
            grid.push(ends[1]);
        }
        Ok(grid)
    }

    fn survey(&self, power: &Power<'_>, grid: &[f64]) -> Result<Survey<'a>> {
        let (width, knots) = (self.log_k.len(), power.epochs.knots().unwrap_or_default());
        let places = Vec::from_iter(self.log_k.iter().map(|log_k| power.place(*log_k)));
        let mut roots = check::zeros(&[grid.len(), width])?;
        for (j, row) in roots.chunks_mut(width).enumerate() {
            let at = Place::among(knots, grid[j]);
            for (i, root) in row.iter_mut().enumerate() {
                *root = match self.splines.get(i) {
                    Some(spline) => at.of(spline.pieces()),
                    None => power.tables[j].log_root(places[i]),
                };
            }
        }
        exponentiate(&mut roots);
        if !roots.iter().all(|root| root.is_finite()) {
            return Err(check::overflow());
        }
        let middle = roots[grid.len() / 2 * width..].iter().zip(self.log_k);
        let typical = middle.map(|(root, log_k)| root * power.damping(*log_k).sqrt());
        Ok(Survey {
            log_k: self.log_k,
            typical: typical.collect(),
            units: equilibrate(&mut roots, width),
            roots,
        })
    }
}

/// Replaces each value by its exponential.
pub(super) fn exponentiate(values: &mut [f64]) {
    vectorize(
        #[inline(always)]
        || values.iter_mut().for_each(|value| *value = exp(*value)),
    );
}

impl Survey<'_> {
    /// √P, and the same times each wave.
    fn target(&self, waves: &[Vec<f64>], error: f64) -> Target {
        let (count, samples) = (
            self.log_k.len(),
            if waves.is_empty() { 0 } else { WAVE_SAMPLES },
        );
        let (mut entries, mut allowed) = (Vec::new(), Vec::new());
        for (j, (row, unit)) in self.roots.chunks(count).zip(&self.units).enumerate() {
            entries.extend(row);
            allowed.extend(row.iter().map(|root| error * root));
            for root in (0..samples).map(|i| row[i * (count - 1) / (samples - 1)]) {
                entries.extend(waves.iter().map(|wave| wave[j] * root));
                // The change that a power of P would make.
                let log_root = (root * unit / self.units[self.units.len() / 2])
                    .max(f64::MIN_POSITIVE)
                    .ln();
                entries.push(WAVE_WEIGHTS[0] * root * log_root);
                allowed.resize(entries.len(), error * root);
            }
        }
        Target {
            width: entries.len() / self.units.len(),
            entries,
            allowed,
        }
    }

    /// How much an error in √P matters at each point, from 0 to 1: the root of the kernels' weight
    /// there, as it is and as each ℓ sees it through the power at k ≥ ℓ/χ.
    fn weights(&self, ell: &[u32], terms: &[Term], power: &Power<'_>, grid: &[f64]) -> Vec<f64> {
        let mut octaves = Vec::from_iter(ell.iter().map(|ell| (ell + 1).ilog2()));
        octaves.sort_unstable();
        octaves.dedup();
        let mut orders = Vec::from_iter(octaves.into_iter().map(|n| f64::from(1u32 << n)));
        orders.extend(ell.iter().max().map(|ell| f64::from(ell + 1)));
        let middles = Vec::from_iter(grid.windows(2).map(|ends| 0.5 * (ends[0] + ends[1])));
        let log_middles = Vec::from_iter(middles.iter().map(|chi| chi.abs().ln()));
        let mut weights = vec![0.0; grid.len()];
        for term in terms {
            let masses = masses(term, grid);
            raise(&mut weights, &masses);
            let amplitude = |(root, log_k): (&f64, &f64)| root * (term.kind.k_power * log_k).exp();
            let mut met = Vec::from_iter(self.typical.iter().zip(self.log_k).map(amplitude));
            met.push(f64::from(power.ends[1].offered) * met[met.len() - 1]);
            (1..met.len())
                .rev()
                .for_each(|i| met[i - 1] = met[i - 1].max(met[i]));
            for log_order in orders.iter().map(|order| order.ln()) {
                let seen = |j: usize| {
                    let i = self
                        .log_k
                        .partition_point(|at| *at < log_order - log_middles[j]);
                    masses[j] * met[i] / middles[j].max(f64::MIN_POSITIVE)
                };
                raise(&mut weights, &Vec::from_iter((0..masses.len()).map(seen)));
            }
        }
        dilated(weights)
    }
}

/// About ∫ |K| dχ over each interval of the grid. The end intervals take what lies beyond it.
fn masses(term: &Term, grid: &[f64]) -> Vec<f64> {
    let (knots, mut masses) = (term.knots(), vec![0.0; grid.len() - 1]);
    let mut j = Place::among(grid, knots[0]).piece;
    if term.spline().is_none() {
        masses[j] = term.peak();
    }
    for (piece, ends) in term.pieces().iter().zip(knots.windows(2)) {
        let mut from = ends[0];
        while from < ends[1] {
            while j + 1 < masses.len() && grid[j + 1] <= from {
                j += 1;
            }
            let to = match j + 1 < masses.len() {
                true => ends[1].min(grid[j + 1]),
                false => ends[1],
            };
            let size = |chi: f64| cubic::value(piece, chi - ends[0]).abs();
            masses[j] += (to - from) * (size(from) + size(0.5 * (from + to)) + size(to));
            from = to;
        }
    }
    masses
}

/// Raises the weights at both ends of each interval to the root of its share of the largest mass.
fn raise(weights: &mut [f64], masses: &[f64]) {
    let largest = masses.iter().fold(f64::MIN_POSITIVE, |a, b| b.max(a));
    for (j, mass) in masses.iter().enumerate() {
        let weight = (mass / largest).sqrt();
        weights[j..j + 2]
            .iter_mut()
            .for_each(|w| *w = w.max(weight));
    }
}

/// Full weight wherever a term has rows.
fn support_weights(terms: &[Term], grid: &[f64]) -> Vec<f64> {
    let mut weights = vec![0.0; grid.len()];
    for (first, last) in terms.iter().map(Term::support) {
        weights[Place::among(grid, first).piece..Place::among(grid, last).piece + 2].fill(1.0);
    }
    dilated(weights)
}

fn dilated(mut weights: Vec<f64>) -> Vec<f64> {
    let carry = |carried: f64, weight: &mut f64| {
        *weight = weight.max(WEIGHT_DECAY * carried).max(LEAST_WEIGHT);
        *weight
    };
    weights.iter_mut().fold(0.0, carry);
    weights.iter_mut().rev().fold(0.0, carry);
    weights
}
