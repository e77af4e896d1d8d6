//! A product at positive radii, and its values from its transforms.

use super::Terms;
use crate::{Refusal, Run};
use besselrot_problem::{End, Weight};
use std::collections::{HashMap, hash_map::Entry};

/// A low tail is followed until the integrand has fallen by this many e-folds, which is rounding.
const LOW_E_FOLDS: f64 = 37.0;
/// But through no more e-folds of k than this, or a barely convergent tail would underflow.
const LONGEST_TAIL: f64 = 200.0;
/// Smoothing ends the range at this many e-folds, far below the floor of the scale.
const SMOOTHED_E_FOLDS: f64 = 200.0;

/// A weight, and plain Bessel functions on grids of positive radii.
#[derive(Clone, Debug)]
pub struct Product {
    weight: Weight,
    terms: Terms,
    grids: Vec<Vec<f64>>,
}

impl Product {
    pub(super) fn new(weight: Weight, orders: &[u32], grids: Vec<Vec<f64>>) -> Self {
        let terms = Terms::new(orders);
        Self {
            weight,
            terms,
            grids,
        }
    }

    /// w(k).
    pub fn weight(&self) -> &Weight {
        &self.weight
    }

    /// The expansion into waves.
    pub fn terms(&self) -> &Terms {
        &self.terms
    }

    /// The order of each factor.
    pub fn orders(&self) -> &[u32] {
        self.terms.orders()
    }

    /// The radii of each factor.
    pub fn grids(&self) -> &[Vec<f64>] {
        &self.grids
    }

    /// The number of values.
    pub fn size(&self) -> usize {
        self.grids.iter().map(Vec::len).product()
    }

    /// The radii of each value, in C order.
    pub fn points(&self) -> impl Iterator<Item = Vec<f64>> + '_ {
        (0..self.size()).map(|mut position| {
            let mut radii = vec![0.0; self.grids.len()];
            for (r, grid) in radii.iter_mut().zip(&self.grids).rev() {
                (*r, position) = (grid[position % grid.len()], position / grid.len());
            }
            radii
        })
    }

    /// The least radius of any factor.
    pub fn least_radius(&self) -> f64 {
        (self.grids.iter().flatten()).fold(f64::INFINITY, |least, r| least.min(*r))
    }

    /// The greatest u = r₁ + r₂ + ….
    pub fn greatest_frequency(&self) -> f64 {
        let greatest = |grid: &Vec<f64>| grid.iter().fold(0.0, |most, r| r.max(most));
        // Not `sum`, which gives −0 for no factors.
        self.grids.iter().map(greatest).fold(0.0, |sum, r| sum + r)
    }

    /// Every distinct u = |r₁ ± r₂ ± …|, rising.
    pub fn frequencies(&self) -> Vec<f64> {
        let mut sums = vec![0.0];
        for grid in &self.grids {
            let both = |u: f64| grid.iter().flat_map(move |r| [u + r, (u - r).abs()]);
            sums = sums.into_iter().flat_map(both).collect();
            sums.sort_by(f64::total_cmp);
            sums.dedup();
        }
        sums
    }

    /// The k outside which the integral gains nothing. The upper one is infinite for a power-law
    /// tail with no smoothing.
    pub fn range(&self) -> (f64, f64) {
        let source = self.weight.source();
        let rows = source.k();
        let damping = source.smooth() * f64::from(source.source_power()).sqrt();
        let lo = self.weight.tail(End::Low).map_or(rows[0], |law| {
            let rate = law.exponent + 1.0 + f64::from(self.terms.total_order());
            let onset = law.k.min(1.0 / self.greatest_frequency().max(damping));
            onset * (-(LOW_E_FOLDS / rate).min(LONGEST_TAIL)).exp()
        });
        let hi = match self.weight.tail(End::High) {
            Some(_) => f64::INFINITY,
            None => rows[rows.len() - 1],
        };
        (lo, hi.min(SMOOTHED_E_FOLDS.sqrt() / damping).max(lo))
    }

    /// The same, but with a tail that has no end cut at the last row.
    pub fn finite_range(&self) -> (f64, f64) {
        let rows = self.weight.source().k();
        match self.range() {
            (lo, f64::INFINITY) => (lo, rows[rows.len() - 1]),
            range => range,
        }
    }

    /// The table Σ_waves Σ_q A_q I_q(u). `transforms` is called once for each distinct u, and gives
    /// I_q(u) for each of the [powers](Terms::powers).
    pub fn assemble(
        &self,
        run: &Run,
        mut transforms: impl FnMut(f64) -> Vec<f64>,
    ) -> Result<Vec<f64>, Refusal> {
        let mut known: HashMap<u64, Vec<f64>> = HashMap::new();
        let value = |(position, radii): (usize, Vec<f64>)| {
            // Reading the clock costs as much as a value of low order.
            if position % 256 == 0 {
                run.check()?;
            }
            let mut sum = 0.0;
            for wave in self.terms.waves(&radii) {
                let transforms = match known.entry(wave.frequency.to_bits()) {
                    Entry::Occupied(entry) => entry.into_mut(),
                    Entry::Vacant(entry) => {
                        run.check()?;
                        entry.insert(transforms(wave.frequency))
                    }
                };
                if transforms.len() != wave.amplitudes.len() {
                    let (got, wanted) = (transforms.len(), wave.amplitudes.len());
                    return Err(Refusal::Failed(format!(
                        "gave {got} transforms for {wanted} powers"
                    )));
                }
                sum += wave.sum(transforms);
            }
            Ok(sum)
        };
        self.points().enumerate().map(value).collect()
    }
}
