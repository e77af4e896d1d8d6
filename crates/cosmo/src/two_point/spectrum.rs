//! The redshift-space spectrum, as functions of k times series in μ.

use super::angles::{MULTIPOLES, Series};
use crate::bao::Damping;
use crate::check::{self, require};
use crate::tails;
use besselrot::{Error, Result, Source};
use std::array::from_fn;
use std::sync::Arc;

/// P(k, μ), without shot noise.
#[derive(Clone, Debug)]
pub struct Spectrum {
    /// The functions of k, all on the same rows: one for the linear model, or the multipoles.
    pub(super) parts: Vec<Source>,
    /// b and f, unless the parts are multipoles.
    pub(super) model: Option<[f64; 2]>,
    /// What made the linear model's part of the source that was given.
    pub(super) damping: Option<Arc<Damping>>,
}

impl Spectrum {
    /// The linear model (b + f μ²)² P(k), for the bias b and the growth rate f.
    pub fn linear(source: Source, bias: f64, growth_rate: f64) -> Result<Self> {
        check::plain(&source)?;
        let (b, f) = (bias, growth_rate);
        require!(b.is_finite(), "the bias must be finite, not {b}");
        require!(f.is_finite(), "the growth rate must be finite, not {f}");
        Ok(Self {
            parts: vec![source],
            model: Some([b, f]),
            damping: None,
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
            damping: None,
        })
    }

    /// The linear model with its source's wiggles damped as by [`damp_wiggles`](crate::damp_wiggles).
    /// Derivatives are still with respect to the source that was given.
    pub fn with_bao_damping(self, length: f64) -> Result<Self> {
        let Some(model) = self.model else {
            return Err(Error::Invalid(
                "BAO damping applies to the linear model, not to measured multipoles".into(),
            ));
        };
        let given = (self.damping.as_deref()).map_or(&self.parts[0], Damping::source);
        let damping = Damping::new(given, length)?;
        let part = (damping.as_ref()).map_or(Ok(given.clone()), Damping::damped)?;
        Ok(Self {
            parts: vec![part],
            model: Some(model),
            damping: damping.map(Arc::new),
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

    /// How a part depends on μ.
    pub(super) fn series(&self, part: usize) -> Series {
        match self.model {
            Some(model) => kaiser(model, model),
            None => from_fn(|order| f64::from(u8::from(order == part))),
        }
    }

    /// The change in every part's series for this change in b and f.
    pub(super) fn vary_series(&self, change: [f64; 2]) -> Series {
        let vary = |model| kaiser(model, change).map(|term| 2.0 * term);
        self.model.map_or([0.0; MULTIPOLES], vary)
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
