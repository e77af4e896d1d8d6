//! The double integral, on Gauss–Legendre panels that end at every row of every table.

use crate::bessel::{self, LANES, Lanes};
use crate::{Power, Term, samples};
use besselrot_judge::Sample;
use besselrot_problem::{Interpolation, Result, Source, Spline};
use rayon::prelude::*;
use std::array::from_fn;
use std::f64::consts::PI;

/// The radians under one panel of 8 nodes, in the rule and in the coarser one that bounds its error.
/// They integrate a wave to 1e-13 and 1e-10.
const PHASES: [f64; 2] = [4.0, 6.0];
/// The widest panel in ln k, over its radians.
const LOG_WIDTH: f64 = 0.04;
/// Smoothing leaves e^(−40) past this kσ, and the integral stops.
const LAST_SMOOTHED: f64 = 6.4;
/// The positive nodes and the weights of the Gauss–Legendre rule (Abramowitz & Stegun, table 25.4).
const RULE: [(f64, f64); LANES / 2] = [
    (0.183_434_642_495_650, 0.362_683_783_378_362),
    (0.525_532_409_916_329, 0.313_706_645_877_887),
    (0.796_666_477_413_627, 0.222_381_034_453_374),
    (0.960_289_856_497_536, 0.101_228_536_290_376),
];

/// The spectra with zero tails, with the axes ℓ, a, b. The bound is the change from a coarser rule.
///
/// The time grows as the square of kχ at the table's end, or at k = 6/σ if P is smoothed.
pub fn by_quadrature(ell: &[u32], power: Power<'_>, tracers: &[Vec<Term>]) -> Result<Vec<Sample>> {
    let kernel = |term: &Term| match term.chi.len() {
        1 => Ok(None),
        _ => Spline::of_kernel(term.chi.clone(), &term.values, Interpolation::Auto).map(Some),
    };
    let terms = tracers.iter().flatten();
    let mut cuts = Vec::from_iter(terms.clone().flat_map(|term| term.chi.iter().copied()));
    if let Power::Splined(chi, _) = power {
        cuts.extend(chi);
    }
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    let integral = Integral {
        ell,
        power,
        tracers,
        kernels: terms.map(kernel).collect::<Result<_>>()?,
        cuts,
    };
    let (values, coarse) = (integral.sum(PHASES[0])?, integral.sum(PHASES[1])?);
    let bound = |(value, coarse): (&f64, f64)| (value - coarse).abs() + 1e-13 * value.abs();
    let bounds = Vec::from_iter(values.iter().zip(coarse).map(bound));
    Ok(samples(&values, &bounds, tracers.len()))
}

/// The nodes and weights of equal panels from `from` to `to`.
fn panels(from: f64, to: f64, count: f64) -> impl Iterator<Item = (Lanes, Lanes)> {
    let count = count.ceil().max(1.0);
    let half = 0.5 * (to - from) / count;
    (0..count as u32).map(move |panel| {
        let middle = from + f64::from(2 * panel + 1) * half;
        let node = |i: usize| middle + [half, -half][i % 2] * RULE[i / 2].0;
        (from_fn(node), from_fn(|i| half * RULE[i / 2].1))
    })
}

struct Integral<'a> {
    ell: &'a [u32],
    power: Power<'a>,
    tracers: &'a [Vec<Term>],
    /// For each term in turn. None for a shell.
    kernels: Vec<Option<Spline>>,
    /// Every distance of every table.
    cuts: Vec<f64>,
}

impl Integral<'_> {
    fn first(&self) -> &Source {
        match self.power {
            Power::Fixed(source) => source,
            Power::Splined(_, sources) => &sources[0],
        }
    }

    fn sum(&self, phase: f64) -> Result<Vec<f64>> {
        let (source, count) = (self.first(), self.tracers.len());
        let ends = self
            .tracers
            .iter()
            .flatten()
            .flat_map(|term| term.chi.last());
        let farthest = ends.copied().fold(0.0, f64::max);
        let last = LAST_SMOOTHED / source.smooth();
        let mut rule = Vec::new();
        for (rows, p) in source.k().windows(2).zip(source.p().windows(2)) {
            if rows[0] >= last {
                break;
            }
            let (from, length) = (rows[0].ln(), (rows[1].min(last) / rows[0]).ln());
            // At a floor P falls by many e-folds from one row to the next.
            let fall = Some((p[1] / p[0]).ln().abs()).filter(|fall| fall.is_finite());
            let parts = ((length / LOG_WIDTH + fall.unwrap_or(0.0)) / phase).ceil();
            for part in 0..parts as u32 {
                let [lo, hi] =
                    [part, part + 1].map(|i| (from + length * f64::from(i) / parts).exp());
                rule.extend(panels(lo, hi, 2.0 * farthest * (hi - lo) / phase));
            }
        }
        let on_panel = |(nodes, weights): &(Lanes, Lanes)| {
            let mut sum = vec![0.0; self.ell.len() * count * count];
            for (&k, weight) in nodes.iter().zip(weights) {
                let outside = match self.power {
                    Power::Fixed(source) => source.interpolate(k),
                    _ => 1.0,
                };
                let weight =
                    2.0 / PI * weight * k * k * outside * (-(k * source.smooth()).powi(2)).exp();
                let deltas = self.deltas(k, phase)?;
                for (index, sum) in sum.iter_mut().enumerate() {
                    let row = index / (count * count) * count;
                    *sum += weight * deltas[index / count] * deltas[row + index % count];
                }
            }
            Ok(sum)
        };
        let sums: Vec<Vec<f64>> = rule.par_iter().map(on_panel).collect::<Result<_>>()?;
        let total = |index: usize| sums.iter().map(|sum| sum[index]).sum();
        Ok((0..self.ell.len() * count * count).map(total).collect())
    }

    /// Δ at one k, with the axes ℓ, a. A P that does not depend on χ is left out.
    fn deltas(&self, k: f64, phase: f64) -> Result<Vec<f64>> {
        let mut log_power = None;
        if let Power::Splined(chi, sources) = self.power {
            let logs = Vec::from_iter(sources.iter().map(|s| s.interpolate(k).ln()));
            log_power = Some(Spline::of_kernel(
                chi.to_vec(),
                &logs,
                Interpolation::Spline,
            )?);
        }
        let terms = || {
            (0..)
                .zip(self.tracers)
                .flat_map(|(a, terms)| terms.iter().map(move |t| (a, t)))
        };
        let root = |chi: f64| {
            log_power
                .as_ref()
                .map_or(1.0, |p| (0.5 * p.value(chi)).exp())
        };
        let top = self.ell.iter().copied().max().unwrap_or(0) as usize;
        let (mut j, count) = (vec![[0.0; LANES]; top + 3], self.tracers.len());
        let mut deltas = vec![0.0; self.ell.len() * count];
        let mut add = |(a, term): (usize, &Term), x: &Lanes, j: &[Lanes], weights: Lanes| {
            let gain = k.powf(term.k_power);
            let transfer = |i: usize| term.transfer.as_ref().map_or(1.0, |t| t.0(k, x[i] / k));
            let weights: Lanes = from_fn(|i| weights[i] * transfer(i));
            for (ell, deltas) in self.ell.iter().zip(deltas.chunks_mut(count)) {
                let values = bessel::apply(term.function, *ell as usize, x, j);
                deltas[a] += gain * values.iter().zip(weights).map(|(j, w)| j * w).sum::<f64>();
            }
        };
        for (a, term) in terms().filter(|(_, term)| term.chi.len() == 1) {
            let (x, weight) = ([k * term.chi[0]; LANES], term.values[0] * root(term.chi[0]));
            bessel::fill(&x, &mut j);
            add((a, term), &x, &j, [weight / LANES as f64; LANES]);
        }
        for ends in self.cuts.windows(2) {
            let spans =
                |term: &Term| term.chi[0] <= ends[0] && ends[1] <= term.chi[term.chi.len() - 1];
            let present = terms()
                .zip(&self.kernels)
                .filter(|((_, term), _)| spans(term));
            let present =
                Vec::from_iter(present.filter_map(|(term, k)| Some(term).zip(k.as_ref())));
            // Below its turning point j rises as x^ℓ, which counts as the phase does.
            let rate = k + (top as f64 / ends[1]).min(10.0 * k) + 4.0 / ends[1];
            let rule = panels(ends[0], ends[1], rate * (ends[1] - ends[0]) / phase);
            for (chi, weights) in rule.take_while(|_| !present.is_empty()) {
                let (x, weights): (_, Lanes) = (
                    chi.map(|chi| k * chi),
                    from_fn(|i| weights[i] * root(chi[i])),
                );
                bessel::fill(&x, &mut j);
                for (term, kernel) in &present {
                    add(
                        *term,
                        &x,
                        &j,
                        from_fn(|i| weights[i] * kernel.value(chi[i])),
                    );
                }
            }
        }
        Ok(deltas)
    }
}
