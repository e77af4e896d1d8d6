//! Arrays of P as sources, on wavenumbers and with options that are fixed.

use besselrot::{Control, Error, Result, Source};
use pyo3::prelude::*;
use std::borrow::Cow;
use std::sync::OnceLock;

/// The sources made in one task: about as long as it takes to wake a thread.
const MADE_TOGETHER: usize = 16;

/// The options that turn P into the weight w.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Weighting {
    source_power: u32,
    smooth: f64,
    tails: String,
    interpolation: String,
}

pub struct Spectra {
    k: Vec<f64>,
    weighting: Weighting,
    /// The first source made, with which later ones share all that depends only on k.
    template: OnceLock<Source>,
    /// Whether to take logarithms the faster way, which can differ in their last bit.
    in_sampler: bool,
}

impl Spectra {
    pub fn new(k: Vec<f64>, weighting: Weighting, in_sampler: bool) -> Self {
        Self {
            k,
            weighting,
            template: OnceLock::new(),
            in_sampler,
        }
    }

    pub fn rows(&self) -> usize {
        self.k.len()
    }

    /// An error if no source can be made of the wavenumbers and the options.
    pub fn check(&self) -> Result<()> {
        self.source(&vec![1.0; self.k.len()]).map(drop)
    }

    /// One value for each k, turned from the caller's order to a source's rising one, or back.
    pub fn rising<'a>(&self, values: &'a [f64]) -> Cow<'a, [f64]> {
        match self.k.first() > self.k.last() {
            true => values.iter().rev().copied().collect(),
            false => values.into(),
        }
    }

    pub fn source(&self, p: &[f64]) -> Result<Source> {
        let like = |template: &Source| match self.in_sampler {
            true => besselrot::Plan::source_like(template, &self.rising(p)),
            false => template.with_p(&self.rising(p)),
        };
        // A fault is found again below, and named by the caller's own index.
        if let Some(Ok(source)) = self.template.get().map(like) {
            return Ok(source);
        }
        let options = &self.weighting;
        let source = Source::from_table(&self.k, p)?
            .with_interpolation(options.interpolation.parse()?)?
            .with_tails(options.tails.parse()?)
            .with_source_power(options.source_power)?
            .with_smooth(options.smooth)?;
        self.template.get_or_init(|| source.clone());
        Ok(source)
    }

    /// One for each row of a matrix if there are `several`, and otherwise just one.
    pub fn sources(&self, p: &[f64], several: bool, control: Control<'_>) -> Result<Vec<Source>> {
        if !several {
            return Ok(vec![self.source(p)?]);
        }
        let source = |(row, p)| match self.source(p) {
            Err(Error::Invalid(cause)) => Err(Error::Invalid(format!("spectrum {row}: {cause}"))),
            other => other,
        };
        let rows = self.k.len().max(1);
        let chunks: Vec<_> = p
            .chunks(MADE_TOGETHER * rows)
            .map(|chunk| (chunk, OnceLock::new()))
            .collect();
        control.for_each(chunks.len(), &|index| {
            let (chunk, made) = &chunks[index];
            let sources = (MADE_TOGETHER * index..)
                .zip(chunk.chunks(rows))
                .map(source);
            _ = made.set(sources.collect::<Result<Vec<Source>>>()?);
            Ok(())
        })?;
        Ok(chunks
            .into_iter()
            .filter_map(|(_, made)| made.into_inner())
            .flatten()
            .collect())
    }
}
