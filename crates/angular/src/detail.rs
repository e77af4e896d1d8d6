//! The detail of a kernel that is too fine for a lattice, and a bound on its share of a spectrum.
//!
//! Detail is what is left when a cubic is fitted to E K over a few cells. Jumps that are
//! integrated on their own are taken out first.

use crate::ceiling::Ceiling;
use crate::cubic;
use crate::lattice::{Lattice, PASS_BAND};
use crate::spreading::Functions;
use crate::term::Term;
use num_complex::Complex64;
use std::f64::consts::PI;

/// The cells under one fit. A wave at the taper turns once across them, and the fit leaves most of it.
const WINDOW: usize = 4;
/// The width in ln χ over which detail is pooled. It then meets the power of the far end.
const POOL: f64 = 0.1;
/// Outer rows below this part of a kernel's peak are taken for 0. The jump that leaves has 1e-24 of
/// its energy.
const NEGLIGIBLE: f64 = 1e-12;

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
pub(crate) struct Detail(Vec<Pool>);

/// A value of the kernel, in a rule for ∫ du / step.
struct Sample {
    cell: usize,
    offset: f64,
    weight: f64,
    value: f64,
}

impl Detail {
    /// The detail beside these `jumps`: their distances, rising, and their heights.
    pub(crate) fn new(
        lattice: &Lattice,
        term: &Term,
        jumps: &[(f64, f64)],
        functions: Functions<'_>,
    ) -> Self {
        let mut pools: Vec<Pool> = Vec::new();
        if term.spline().is_none() {
            return Self(pools);
        }
        let samples = sample(lattice, term, jumps, functions);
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
        for start in
            (samples.first().map_or(0, |s| s.cell) + 1).max(first)..last.saturating_sub(WINDOW - 1)
        {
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
    pub(crate) fn bound(&self, lattice: &Lattice, term: &Term, ell: u32, met: &Ceiling) -> f64 {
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

/// E K less its jumps, from two windows before the rows that count to two after them.
fn sample(
    lattice: &Lattice,
    term: &Term,
    jumps: &[(f64, f64)],
    mut functions: Functions<'_>,
) -> Vec<Sample> {
    let least = NEGLIGIBLE * term.peak();
    let counts = Vec::from_iter(term.sizes().map(|size| size > least));
    let from = counts.iter().position(|counts| *counts).unwrap_or(0);
    let to = counts
        .iter()
        .rposition(|counts| *counts)
        .unwrap_or(counts.len() - 1);
    let (rows, pieces) = (&term.knots()[from..to + 2], &term.pieces()[from..=to]);
    let (first, last) = (rows[0], rows[rows.len() - 1]);
    let margin = (2.0 * WINDOW as f64 * lattice.step).exp();
    let mut knots = [&[first / margin], rows, &[last * margin]].concat();
    // A jump inside a piece cuts it in two.
    knots.extend(jumps.iter().map(|jump| jump.0));
    knots.sort_by(f64::total_cmp);
    let padded = Lattice {
        nearest: if term.support().0 == 0.0 {
            lattice.nearest
        } else {
            0.0
        },
        ..*lattice
    };
    let mut samples = Vec::new();
    let (mut row, mut passed, mut level) = (0, 0, 0.0);
    padded.for_each_point(
        &knots,
        |_| true,
        |point| {
            let start = knots[point.place.piece];
            row += rows[row..].iter().take_while(|at| **at <= start).count();
            while let Some((chi, height)) = jumps.get(passed).filter(|jump| jump.0 <= start) {
                (passed, level) = (passed + 1, level + height * functions.advance(*chi).0);
            }
            let piece = row.checked_sub(1).and_then(|i| pieces.get(i));
            let past = || point.place.past + (start - rows[row - 1]);
            samples.push(Sample {
                cell: point.cell,
                offset: point.offset,
                weight: point.weight,
                value: piece.map_or(0.0, |c| cubic::value(c, past()))
                    * functions.advance(point.chi).0
                    - level,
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
