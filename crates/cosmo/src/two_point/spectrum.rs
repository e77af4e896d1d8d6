//! The redshift-space spectrum, as functions of k times series in μ.

use super::angles::{MULTIPOLES, Series};
use crate::bao::Damping;
use crate::check::{self, require};
use crate::{survey, tails};
use besselrot::{Result, Source};
use std::array::from_fn;
use std::sync::Arc;

/// One of several samples of galaxies in the same volume.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tracer {
    bias: f64,
    shot_noise: f64,
}

impl Tracer {
    /// A tracer of this bias and number density. An infinite density has no shot noise.
    pub fn new(bias: f64, density: f64) -> Result<Self> {
        Ok(Self {
            bias: check::finite("bias", bias)?,
            shot_noise: survey::shot_noise(density)?,
        })
    }
}

/// Each tracer's b, and f.
#[derive(Clone, Debug)]
pub(super) struct Model {
    biases: Vec<f64>,
    growth_rate: f64,
}

/// P(k, μ) of one tracer, or of each two of several.
#[derive(Clone, Debug)]
pub struct Spectrum {
    /// The functions of k, all on the same rows: one for the linear model, or the multipoles.
    pub(super) parts: Vec<Source>,
    /// None if the parts are multipoles.
    pub(super) model: Option<Model>,
    /// Each tracer's 1/n. None if the survey gives that.
    pub(super) noise: Option<Vec<f64>>,
    /// What made the linear model's part of the source that was given.
    pub(super) damping: Option<Arc<Damping>>,
}

impl Spectrum {
    /// The linear model (b + f μ²)² P(k), for the bias b and the growth rate f.
    pub fn linear(source: Source, bias: f64, growth_rate: f64) -> Result<Self> {
        check::plain(&source)?;
        let model = Model {
            biases: vec![check::finite("bias", bias)?],
            growth_rate: check::finite("growth rate", growth_rate)?,
        };
        Ok(Self {
            parts: vec![source],
            model: Some(model),
            noise: None,
            damping: None,
        })
    }

    /// The linear model (b_a + f μ²)(b_b + f μ²) P(k) of several tracers. They carry their shot
    /// noise, so the [`Survey`](crate::Survey) must have no density. A covariance's rows are then by
    /// pair a ≤ b: AA, AB, …, BB, ….
    pub fn tracers(source: Source, tracers: &[Tracer], growth_rate: f64) -> Result<Self> {
        require!(
            !tracers.is_empty(),
            "a covariance needs at least one tracer"
        );
        let model = Model {
            biases: tracers.iter().map(|tracer| tracer.bias).collect(),
            growth_rate,
        };
        Ok(Self {
            model: Some(model),
            noise: Some(tracers.iter().map(|tracer| tracer.shot_noise).collect()),
            ..Self::linear(source, 1.0, growth_rate)?
        })
    }

    /// Σ P_L(k) L_L(μ) from the multipoles P₀, P₂, P₄, … in that order, with the shot noise taken
    /// out of P₀. They must have the same k, tails and smoothing.
    pub fn multipoles(sources: &[Source]) -> Result<Self> {
        require!(
            (1..=MULTIPOLES).contains(&sources.len()),
            "a spectrum takes from 1 to 5 multipoles (P0 to P8), not {}",
            sources.len()
        );
        for (order, source) in (0..).step_by(2).zip(sources) {
            check::plain(source)?;
            let first = &sources[0];
            require!(
                (source.k(), source.tails(), source.smooth())
                    == (first.k(), first.tails(), first.smooth()),
                "the multipole P{order} must have the same k, tails and smoothing as P0"
            );
        }
        Ok(Self {
            parts: sources
                .iter()
                .map(|part| tails::beside(&sources[0], part))
                .collect(),
            model: None,
            noise: None,
            damping: None,
        })
    }

    /// The linear model with its source's wiggles damped as by [`damp_wiggles`](crate::damp_wiggles).
    /// Derivatives are still with respect to the source that was given.
    pub fn with_bao_damping(self, length: f64) -> Result<Self> {
        require!(
            self.model.is_some(),
            "BAO damping applies to the linear model, not to measured multipoles"
        );
        let given = (self.damping.as_deref()).map_or(&self.parts[0], Damping::source);
        let damping = Damping::new(given, length)?;
        let part = (damping.as_ref()).map_or(Ok(given.clone()), Damping::damped)?;
        Ok(Self {
            parts: vec![part],
            damping: damping.map(Arc::new),
            ..self
        })
    }

    /// The rows of one part.
    pub(super) fn rows(&self) -> usize {
        self.parts[0].k().len()
    }

    /// Whether this is a multipole above P₀ that is 0 in every row.
    pub(super) fn is_blank(&self, part: usize) -> bool {
        part > 0 && self.parts[part].p().iter().all(|p| *p == 0.0)
    }

    /// How each part depends on μ, for these two tracers.
    pub(super) fn series(&self, tracers: [usize; 2]) -> Vec<Series> {
        match &self.model {
            Some(model) => vec![kaiser(model.of(tracers[0]), model.of(tracers[1]))],
            None => {
                let unit = |part| from_fn(|order| f64::from(order == part));
                (0..self.parts.len()).map(unit).collect()
            }
        }
    }

    /// The change in those for this change in each one's b and f.
    pub(super) fn vary_series(&self, [a, b]: [usize; 2], changes: [[f64; 2]; 2]) -> Vec<Series> {
        let Some(model) = &self.model else {
            return vec![[0.0; MULTIPOLES]; self.parts.len()];
        };
        let terms = [
            kaiser(changes[0], model.of(b)),
            kaiser(model.of(a), changes[1]),
        ];
        vec![from_fn(|order| terms[0][order] + terms[1][order])]
    }
}

impl Model {
    fn of(&self, tracer: usize) -> [f64; 2] {
        [self.biases[tracer], self.growth_rate]
    }
}

/// (b + f μ²)(b′ + f′ μ²).
fn kaiser([b, f]: [f64; 2], [other_b, other_f]: [f64; 2]) -> Series {
    let (flat, square, fourth) = (b * other_b, b * other_f + f * other_b, f * other_f);
    [
        flat + square / 3.0 + fourth / 5.0,
        2.0 * square / 3.0 + 4.0 * fourth / 7.0,
        8.0 * fourth / 35.0,
        0.0,
        0.0,
    ]
}
