//! The two-point covariance of one survey and its derivative, from the oracle's integrals and
//! Simpson's rule in μ.

use crate::Sample;
use anyhow::{Context, Result};
use besselrot_problem::{Factor, Grid, Problem, Source};
use besselrot_romberg::{derivatives, references};
use std::f64::consts::PI;

/// Simpson's rule errs as the fourth power of the step: by 1e-14 here, for ℓ ≤ 4.
const STEPS: u32 = 20_000;

/// The arguments of a covariance other than its source.
#[derive(Clone, Debug)]
pub struct Covariance {
    pub ell: Vec<u32>,
    pub bins: Grid,
    pub volume: f64,
    pub density: f64,
    pub bias: f64,
    pub growth_rate: f64,
}

impl Covariance {
    /// The positions in the matrix of the rows and columns of these bins, in C order.
    pub fn positions(&self, picks: &[usize]) -> Vec<usize> {
        let (count, size) = (self.bins.len(), self.bins.len() * self.ell.len());
        let rows = || (0..self.ell.len()).flat_map(|a| picks.iter().map(move |i| a * count + i));
        rows()
            .flat_map(|i| rows().map(move |j| i * size + j))
            .collect()
    }

    /// The entries at those positions, or their derivatives along `dp`. The scale of either is the
    /// root of the covariance's two diagonal entries.
    pub fn truth(
        &self,
        source: &Source,
        dp: Option<&[f64]>,
        picks: &[usize],
    ) -> Result<Vec<Sample>> {
        let matrix = self.entries(source, None, picks)?;
        let size = self.ell.len() * picks.len();
        let root = |row: usize| matrix[row * (size + 1)][0].abs().sqrt();
        let entries = dp.map_or(Ok(matrix.clone()), |_| self.entries(source, dp, picks))?;
        let sample = |(at, [value, bound]): (usize, [f64; 2])| {
            Sample::new(value, bound, root(at / size) * root(at % size))
        };
        Ok(entries.into_iter().enumerate().map(sample).collect())
    }

    /// Each value, and the oracle's bound on it.
    fn entries(
        &self,
        source: &Source,
        dp: Option<&[f64]>,
        picks: &[usize],
    ) -> Result<Vec<[f64; 2]>> {
        let (count, size) = (picks.len(), self.ell.len() * picks.len());
        let row = |i: &usize| Vec::from_iter(picks.iter().map(|j| i * self.bins.len() + j));
        let places: Vec<usize> = picks.iter().flat_map(row).collect();
        let mut entries = vec![[0.0; 2]; size * size];
        for (a, b) in (0..self.ell.len()).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let (l, m) = (self.ell[a], self.ell[b]);
            let sign = (-1f64).powi((l + m) as i32 / 2);
            let norm = 2.0 * sign * f64::from((2 * l + 1) * (2 * m + 1)) / self.volume;
            for (power, weight) in [(2, 1.0), (1, 2.0 / self.density)] {
                let factors = [l, m].map(|order| Factor::new(order, self.bins.clone()));
                let factors = factors.into_iter().collect::<Result<_, _>>()?;
                let problem = Problem::new(source.clone().with_source_power(power)?, factors)?;
                let found = match dp {
                    Some(dp) => derivatives(&problem, dp, &places),
                    None => references(&problem, &places),
                }?;
                let weight = norm * weight * self.angular_mean(power, l, m);
                for (at, found) in found.iter().enumerate() {
                    let (i, j) = (a * count + at / count, b * count + at % count);
                    let [value, bound] = &mut entries[i * size + j];
                    *value += weight * found.value;
                    *bound += weight.abs() * found.bound;
                    if a != b {
                        entries[j * size + i] = entries[i * size + j];
                    }
                }
            }
        }
        let edges = self.bins.edges().context("the covariance needs bins")?;
        for row in (0..size).filter(|_| dp.is_none()) {
            let (order, bin) = (self.ell[row / count], picks[row % count]);
            let shell = 4.0 * PI / 3.0 * (edges[bin + 1].powi(3) - edges[bin].powi(3));
            entries[row * (size + 1)][0] +=
                f64::from(4 * order + 2) / (self.volume * self.density.powi(2) * shell);
        }
        Ok(entries)
    }

    /// ∫₀¹ dμ (b + f μ²)^(2 × power) L_l L_m.
    fn angular_mean(&self, power: u32, l: u32, m: u32) -> f64 {
        let term = |i: u32| {
            let mu = f64::from(i) / f64::from(STEPS);
            let weight = match i.is_multiple_of(STEPS) {
                true => 1,
                false => 2 + 2 * (i % 2),
            };
            let kaiser = (self.bias + self.growth_rate * mu * mu).powi(2 * power as i32);
            f64::from(weight) * kaiser * legendre(l, mu) * legendre(m, mu)
        };
        (0..=STEPS).map(term).sum::<f64>() / f64::from(3 * STEPS)
    }
}

fn legendre(order: u32, mu: f64) -> f64 {
    let step = |(below, here): (f64, f64), n: u32| {
        let n = f64::from(n);
        (here, ((2.0 * n + 1.0) * mu * here - n * below) / (n + 1.0))
    };
    (0..order).fold((0.0, 1.0), step).1
}
