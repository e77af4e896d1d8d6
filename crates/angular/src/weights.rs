//! How much an error in √P matters at each point of a grid of distances, from 0 to 1.

use crate::cubic::{self, Place};
use crate::term::Term;

/// A spline carries an error at one knot to the next by 0.27, so weights may fall no faster.
const DECAY: f64 = 0.4;
/// No error is felt through a weight below this, and it keeps the functions of a basis finite.
const LEAST: f64 = 1e-12;

/// t √P as a product: its size at each point of the grid, and at each of some rising ln k.
pub(crate) struct Outline<'a> {
    pub(crate) grid: &'a [f64],
    pub(crate) by_point: Vec<f64>,
    pub(crate) log_k: &'a [f64],
    /// With one more, for all that lies above.
    pub(crate) by_wavenumber: Vec<f64>,
}

impl Outline<'_> {
    /// The root of the kernels' share of Δ at each point: as it is, and as each ℓ sees it through
    /// the power at k ≥ ℓ/χ.
    pub(crate) fn weights(&self, ell: &[u32], terms: &[Term]) -> Vec<f64> {
        let mut octaves = Vec::from_iter(ell.iter().map(|ell| (ell + 1).ilog2()));
        octaves.sort_unstable();
        octaves.dedup();
        let mut orders = Vec::from_iter(octaves.into_iter().map(|n| f64::from(1u32 << n)));
        orders.extend(ell.iter().max().map(|ell| f64::from(ell + 1)));
        let middles = Vec::from_iter(self.grid.windows(2).map(|ends| 0.5 * (ends[0] + ends[1])));
        let log_middles = Vec::from_iter(middles.iter().map(|chi| chi.abs().ln()));
        let mut weights = vec![0.0; self.grid.len()];
        for term in terms {
            let (mut masses, mut met) = (masses(term, self.grid), self.by_wavenumber.clone());
            let sizes = self.by_point.windows(2).map(|ends| ends[0].max(ends[1]));
            masses
                .iter_mut()
                .zip(sizes)
                .for_each(|(mass, size)| *mass *= size);
            raise(&mut weights, &masses);
            if term.kind.k_power != 0.0 {
                let log_k = self.log_k.iter().chain(self.log_k.last());
                (met.iter_mut().zip(log_k))
                    .for_each(|(met, at)| *met *= (term.kind.k_power * at).exp());
            }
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
        spread_out(weights)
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
pub(crate) fn on_support(terms: &[Term], grid: &[f64]) -> Vec<f64> {
    let mut weights = vec![0.0; grid.len()];
    for (first, last) in terms.iter().map(Term::support) {
        weights[Place::among(grid, first).piece..Place::among(grid, last).piece + 2].fill(1.0);
    }
    spread_out(weights)
}

fn spread_out(weights: Vec<f64>) -> Vec<f64> {
    dilated(weights, DECAY)
        .into_iter()
        .map(|w| w.max(LEAST))
        .collect()
}

/// The least values that are no smaller than these, and fall by at most `decay` from each to the next.
pub(crate) fn dilated(mut values: Vec<f64>, decay: f64) -> Vec<f64> {
    let carry = |carried: f64, value: &mut f64| {
        *value = value.max(decay * carried);
        *value
    };
    values.iter_mut().fold(0.0, carry);
    values.iter_mut().rev().fold(0.0, carry);
    values
}
