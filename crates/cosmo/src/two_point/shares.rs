//! The shares of the terms in each tile of the matrix, and the sums that they weight.
//!
//! A tile is the covariance of two pairs of tracers. It is symmetric in itself, so one table of
//! blocks holds it. Only the tiles on and below the diagonal are listed.

use super::Spectrum;
use super::angles::{Angles, Series};
use super::integrals::{Integrals, Term};
use crate::Survey;
use crate::check::{self, require};
use crate::rows::{add_scaled, dot};
use besselrot::{Control, Result, Warning};

/// A change in each argument of a covariance other than P, or the gradient in each.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Parameters {
    /// In V.
    pub volume: f64,
    /// In each tracer's n. An empty list is no change.
    pub density: Vec<f64>,
    /// In each tracer's b. An empty list is no change.
    pub bias: Vec<f64>,
    /// In f.
    pub growth_rate: f64,
    /// In Σ.
    pub bao_damping: f64,
}

/// The shares in one tile.
pub(super) struct Shares {
    /// Indexed [term][block].
    pub of_terms: Vec<f64>,
    /// That of pure noise, which is 1/(n²V) for one tracer.
    pub white: f64,
}

/// The functions of μ in P̂ of two tracers, or a change in them.
struct Shapes {
    parts: Vec<Series>,
    noise: f64,
}

/// A spectrum in a survey.
pub(super) struct Field<'a> {
    pub spectrum: &'a Spectrum,
    pub volume: f64,
    /// Each tracer's 1/n.
    pub noise: Vec<f64>,
    angles: &'a Angles,
}

impl<'a> Field<'a> {
    pub fn new(spectrum: &'a Spectrum, survey: &Survey, angles: &'a Angles) -> Result<Self> {
        require!(
            spectrum.noise.is_none() || survey.shot_noise == 0.0,
            "the tracers have densities of their own, so the survey must have none"
        );
        Ok(Self {
            spectrum,
            volume: survey.volume,
            noise: (spectrum.noise.clone()).unwrap_or_else(|| vec![survey.shot_noise]),
            angles,
        })
    }

    pub fn is_noisy(&self) -> bool {
        self.noise.iter().any(|noise| *noise > 0.0)
    }

    /// The number of pairs of tracers.
    pub fn pairs(&self) -> usize {
        self.noise.len() * (self.noise.len() + 1) / 2
    }

    /// The shares in each tile, or their derivatives along `change`.
    pub fn shares(&self, terms: &[Term], change: Option<&Parameters>) -> Result<Vec<Shares>> {
        let count = self.noise.len();
        let pairs = Vec::from_iter((0..count).flat_map(|a| (a..count).map(move |b| [a, b])));
        let tiles = (0..pairs.len()).flat_map(|row| (0..=row).map(move |column| (row, column)));
        let tile = |(row, column): (usize, usize)| {
            let ([a, b], [c, d]) = (pairs[row], pairs[column]);
            let mut shares = Shares {
                of_terms: vec![0.0; terms.len() * self.angles.blocks()],
                white: 0.0,
            };
            let mut add = |factor: f64, shapes: [&Shapes; 2]| {
                self.add(terms, 0.5 * factor / self.volume, shapes, &mut shares);
            };
            for joins in [[[a, c], [b, d]], [[a, d], [b, c]]] {
                let [left, right] = joins.map(|join| self.shapes(join));
                let Some(change) = change else {
                    add(1.0, [&left, &right]);
                    continue;
                };
                add(-change.volume / self.volume, [&left, &right]);
                add(1.0, [&self.changed(joins[0], change), &right]);
                add(1.0, [&left, &self.changed(joins[1], change)]);
            }
            check::all_finite(&shares.of_terms)?;
            Ok(shares)
        };
        tiles.map(tile).collect()
    }

    fn shapes(&self, [a, b]: [usize; 2]) -> Shapes {
        Shapes {
            parts: self.spectrum.series([a, b]),
            noise: if a == b { self.noise[a] } else { 0.0 },
        }
    }

    fn changed(&self, [a, b]: [usize; 2], change: &Parameters) -> Shapes {
        let of = |list: &[f64], tracer: usize| list.get(tracer).copied().unwrap_or(0.0);
        let model = [a, b].map(|tracer| [of(&change.bias, tracer), change.growth_rate]);
        let noise = if a == b { self.noise[a] } else { 0.0 };
        Shapes {
            parts: self.spectrum.vary_series([a, b], model),
            noise: -noise * (noise * of(&change.density, a)),
        }
    }

    /// Adds `factor` times the integral over μ of `left` times `right`.
    fn add(&self, terms: &[Term], factor: f64, [left, right]: [&Shapes; 2], shares: &mut Shares) {
        shares.white += factor * left.noise * right.noise;
        let by_term = shares.of_terms.chunks_mut(self.angles.blocks());
        for (term, shares) in terms.iter().zip(by_term) {
            for (one, other) in [(left, right), (right, left)] {
                let (factor, i, second) = match *term {
                    Term::Square(i) => (0.5 * factor, i, other.parts[i]),
                    Term::Cross([i, j]) => (factor, i, other.parts[j]),
                    Term::Noise(i) => (factor, i, [other.noise, 0.0, 0.0, 0.0, 0.0]),
                };
                self.angles.add(factor, &one.parts[i], &second, shares);
            }
        }
    }
}

/// The table of each tile, and the warnings. With `dp` it is their change.
pub(super) fn sums(
    integrals: &dyn Integrals,
    tiles: &[Shares],
    dp: Option<&[f64]>,
    control: Control<'_>,
) -> Result<(Vec<Vec<f64>>, Vec<Warning>)> {
    if let [tile] = tiles {
        let (table, warnings) = integrals.sum(&tile.of_terms, dp, control)?;
        return Ok((vec![table], warnings));
    }
    let (mut tables, mut warnings) = (vec![Vec::new(); tiles.len()], Vec::new());
    for alone in Alone::each(integrals, tiles) {
        let (values, found) = control.within(alone.part, |control| {
            integrals.sum(&alone.shares, dp, control)
        })?;
        for (table, tile) in tables.iter_mut().zip(tiles) {
            table.resize(values.len(), 0.0);
            alone.add(tile, &values, table);
        }
        found.into_iter().for_each(|one| one.join(&mut warnings));
    }
    Ok((tables, warnings))
}

/// Adds the transpose of [`sums`] to the gradient in the parts' rows.
pub(super) fn add_gradient(
    integrals: &dyn Integrals,
    (tiles, weights): (&[Shares], &[Vec<f64>]),
    gradient: &mut [f64],
    control: Control<'_>,
) -> Result<()> {
    if let [tile] = tiles {
        return integrals.add_gradient(&tile.of_terms, &weights[0], gradient, control);
    }
    for alone in Alone::each(integrals, tiles) {
        let mut sum = vec![0.0; weights[0].len()];
        (tiles.iter().zip(weights)).for_each(|(tile, weights)| alone.add(tile, weights, &mut sum));
        integrals.add_gradient(&alone.shares, &sum, gradient, control)?;
    }
    Ok(())
}

/// The transpose of [`sums`] in the shares: for each tile, the gradient in those of its terms.
pub(super) fn by_share(
    integrals: &dyn Integrals,
    (tiles, weights): (&[Shares], &[Vec<f64>]),
    control: Control<'_>,
) -> Result<Vec<Vec<f64>>> {
    let mut gradients = vec![Vec::new(); tiles.len()];
    for alone in Alone::each(integrals, tiles) {
        let values = integrals.sum(&alone.shares, None, control)?.0;
        let each = values.len() / alone.blocks;
        for (gradient, weights) in gradients.iter_mut().zip(weights) {
            let blocks = values.chunks(each).zip(weights.chunks(each));
            gradient.extend(blocks.map(|(values, weights)| dot(values, weights)));
        }
    }
    Ok(gradients)
}

/// One term by itself.
struct Alone {
    term: usize,
    blocks: usize,
    shares: Vec<f64>,
    /// Of the progress.
    part: [f64; 2],
}

impl Alone {
    fn each(integrals: &dyn Integrals, tiles: &[Shares]) -> impl Iterator<Item = Self> {
        let terms = integrals.terms().len();
        let blocks = tiles[0].of_terms.len() / terms;
        (0..terms).map(move |term| Self {
            term,
            blocks,
            shares: Vec::from_iter((0..terms * blocks).map(|i| f64::from(i / blocks == term))),
            part: [term, term + 1].map(|done| done as f64 / terms as f64),
        })
    }

    /// Adds a table to `sum`, each block times this term's share in the tile.
    fn add(&self, tile: &Shares, table: &[f64], sum: &mut [f64]) {
        let each = table.len() / self.blocks;
        let blocks = sum.chunks_mut(each).zip(table.chunks(each));
        for ((sum, block), share) in blocks.zip(&tile.of_terms[self.term * self.blocks..]) {
            add_scaled(sum, *share, block);
        }
    }
}
