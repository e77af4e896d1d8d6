//! The two-point covariance, against the oracle's integrals.

use super::{BIAS, DENSITY, Finding, GROWTH_RATE, VOLUME, correlation, relative, survey};
use crate::measure::timed;
use crate::report::Context;
use anyhow::Result;
use besselrot::{Control, Factor, Grid, Problem, Source};
use besselrot_cosmo::{CovariancePlan, Spectrum};
use std::f64::consts::PI;

pub(super) fn run(cx: &Context) -> Result<Finding> {
    let (ell, bins) = ([0, 2, 4], Grid::even_bins(20.0, 200.0, 36)?);
    let spectrum = Spectrum::linear(cx.source().clone(), BIAS, GROWTH_RATE)?;
    let (matrix, time) = timed(|| {
        CovariancePlan::new(&ell, &bins, 1e-8)?.execute(&spectrum, &survey()?, Control::default())
    })?;
    let at = |i: usize, j: usize| matrix.values()[108 * i + j];
    let sample = [0, 1, 10, 20, 34, 35];
    let positions: Vec<usize> = sample
        .iter()
        .flat_map(|i| sample.map(|j| 36 * i + j))
        .collect();
    let mut error = 0.0f64;
    for (a, b) in [(0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2)] {
        let wanted = by_oracle(cx.source(), [ell[a], ell[b]], &bins, &positions)?;
        for (position, wanted) in positions.iter().zip(wanted) {
            let (i, j) = (36 * a + position / 36, 36 * b + position % 36);
            error = error.max(relative((at(i, j) - wanted).abs(), at(i, i), at(j, j)));
        }
    }
    Ok(Finding {
        size: "ℓ = 0, 2, 4 and 36 bins from 20 to 200".into(),
        time,
        error,
        panel: correlation("Two-point, ℓ = 0, 2, 4", 108, at),
    })
}

/// Entries of one block of the two-point covariance, with Simpson's rule in μ.
fn by_oracle(source: &Source, [l, m]: [u32; 2], bins: &Grid, places: &[usize]) -> Result<Vec<f64>> {
    let legendre = |order: u32, x: f64| match order {
        0 => 1.0,
        2 => 1.5 * x - 0.5,
        _ => (35.0 * x * x - 30.0 * x + 3.0) / 8.0,
    };
    let angular_mean = |power: u32| {
        let term = |i: u32| {
            let x = (f64::from(i) / 2e4).powi(2);
            let weight = if i.is_multiple_of(20_000) {
                1
            } else {
                2 + 2 * (i % 2)
            };
            let kaiser = (BIAS + GROWTH_RATE * x).powi(2 * power as i32);
            f64::from(weight) * kaiser * legendre(l, x) * legendre(m, x)
        };
        (0..=20_000).map(term).sum::<f64>() / 6e4
    };
    let norm = 2.0 * (-1f64).powi((l + m) as i32 / 2) * f64::from((2 * l + 1) * (2 * m + 1));
    let (mut sums, count) = (vec![0.0; places.len()], bins.len());
    for (power, weight) in [(2, 1.0), (1, 2.0 / DENSITY)] {
        let factors = vec![Factor::new(l, bins.clone())?, Factor::new(m, bins.clone())?];
        let problem = Problem::new(source.clone().with_source_power(power)?, factors)?;
        let weight = norm * weight * angular_mean(power) / VOLUME;
        for (sum, f) in sums
            .iter_mut()
            .zip(besselrot_romberg::references(&problem, places)?)
        {
            *sum += weight * f.value;
        }
    }
    let edges = bins.edges().unwrap_or_default();
    for (sum, place) in sums.iter_mut().zip(places) {
        let bin = place / count;
        if l == m && bin == place % count {
            let shell = 4.0 * PI / 3.0 * (edges[bin + 1].powi(3) - edges[bin].powi(3));
            *sum += f64::from(4 * l + 2) / (VOLUME * DENSITY * DENSITY * shell);
        }
    }
    Ok(sums)
}
