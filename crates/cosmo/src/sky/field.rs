//! The tracers of a covariance: their spectra and noise, and how far their tails must be followed.

use super::spectra::SkySpectra;
use super::wigner::{ARCMIN, MEAN_ERROR};
use super::window::{Waves, check_fall};
use crate::check::require;
use crate::tails;
use besselrot::{End, Result, Source};
use besselrot_problem::Weight;
use std::f64::consts::PI;

/// The shares of the tolerance: of the window, and of the mean that stands for the terms beyond it.
const WINDOW_SHARE: f64 = 0.03;
const MEAN_SHARE: f64 = 0.3;
/// C_ab and C_ba may differ by this much of √(C_aa C_bb), as they do in single precision.
const ASYMMETRY: f64 = 1e-5;

/// The tracers.
pub(super) struct Field<'a> {
    /// Those with a ≥ b.
    pub spectra: SkySpectra,
    noise: &'a [f64],
}

impl<'a> Field<'a> {
    pub fn new(all: &SkySpectra, spins: &[u32], noise: &'a [f64]) -> Result<Self> {
        let count = spins.len();
        all.check_pairs(count)?;
        require!(
            noise.len() == count,
            "{count} spins need as many values of noise, not {}",
            noise.len()
        );
        for noise in noise {
            require!(
                noise.is_finite() && *noise >= 0.0,
                "the noise must be finite and not negative, not {noise}"
            );
        }
        let pairs = Vec::from_iter((0..count).flat_map(|a| (0..=a).map(move |b| (a, b))));
        let mut spectra = all.select(&Vec::from_iter(pairs.iter().map(|(a, b)| a * count + b)));
        let of = |a: usize, b: usize| &all.sources[a * count + b];
        for (&(a, b), source) in pairs
            .iter()
            .zip(&mut spectra.sources)
            .filter(|((a, b), _)| a != b)
        {
            for (row, ell) in all.rows().iter().enumerate() {
                let [own, image, one, other] =
                    [(a, b), (b, a), (a, a), (b, b)].map(|(a, b)| of(a, b).p()[row]);
                require!(
                    (own - image).abs() <= ASYMMETRY * one.abs().sqrt() * other.abs().sqrt(),
                    "the spectra must be symmetric in the tracers, but at ell = {ell} those of \
                     tracers number {} and {} are {own:e} and {image:e}",
                    b + 1,
                    a + 1
                );
            }
            *source = tails::beside(of(b, b), &tails::beside(of(a, a), source));
        }
        Ok(Self { spectra, noise })
    }

    pub fn place(&self, a: usize, b: usize) -> usize {
        a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
    }

    pub fn noise(&self, a: usize, b: usize) -> f64 {
        if a == b { self.noise[a] } else { 0.0 }
    }

    /// The waves beyond the table, if any spectrum goes on there.
    pub fn waves(&self, edges: &[f64], tol: f64) -> Result<Option<Waves>> {
        let slope = |source: &Source| Weight::offered(source, End::High).map(|law| law.slope);
        let slopes = self.spectra.sources.iter().filter_map(slope);
        let Some(rise) = slopes.reduce(f64::max).map(|slope| (2.0 * slope).max(0.0)) else {
            return Ok(None);
        };
        check_fall(rise - 2.0)?;
        // The frequencies are the sums and differences of the edges, on a circle of 2π.
        let angles = Vec::from_iter(edges.iter().map(|edge| ARCMIN * edge));
        let widths = Vec::from_iter(angles.windows(2).map(|ends| ends[1] - ends[0]));
        let twice = [edges[0], 10_800.0 - edges[edges.len() - 1]].map(|gap| 2.0 * ARCMIN * gap);
        let least = widths.iter().chain(&twice).filter(|gap| **gap > 0.0);
        // Past ℓ lies at most (ℓΔθ)^(rise − 1) of a variance. Its mean must be known to the tolerance.
        let centre = |(ends, width): (&[f64], &f64)| {
            let between = ends.iter().filter(|edge| ![0.0, 10_800.0].contains(edge));
            let sine = between
                .map(|edge| (ARCMIN * edge).sin())
                .fold(1.0, f64::min);
            let gain = MEAN_ERROR / (MEAN_SHARE * tol) * (width / sine).powi(2);
            gain.powf(1.0 / (3.0 - rise)) / width
        };
        Ok(Some(Waves {
            frequencies: [
                least.copied().fold(PI, f64::min),
                2.0 * angles[angles.len() - 1],
            ],
            depth: -(WINDOW_SHARE * tol).ln(),
            centre: edges
                .windows(2)
                .zip(&widths)
                .map(centre)
                .fold(0.0, f64::max),
        }))
    }
}
