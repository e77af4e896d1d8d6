//! P² + 2P/n as a sum of sources, each times a function of μ; and how the sources' rows depend on
//! the spectrum's.

use super::Spectrum;
use super::angles::{Angles, Series};
use super::product::Product;
use besselrot::{Result, Source, Tails};
use besselrot_problem::Variation;

/// A term, by the spectrum's parts that it holds.
#[derive(Clone)]
pub(super) enum Term {
    /// Pᵢ².
    Square(usize),
    /// 2 Pᵢ Pⱼ.
    Cross([usize; 2], Product),
    /// 2 Pᵢ / n.
    Noise(usize),
}

impl Term {
    /// The power of its rows' P in the term's weight.
    pub fn power(&self) -> f64 {
        match self {
            Term::Square(_) => 2.0,
            _ => 1.0,
        }
    }
}

/// The functions of μ in P(k, μ) + 1/n, or a change in them.
pub(super) struct Shapes {
    pub parts: Vec<Series>,
    pub noise: f64,
}

/// Terms, and the source of each.
pub(super) struct Terms {
    pub terms: Vec<Term>,
    pub sources: Vec<Source>,
    /// The spectrum's parts.
    parts: Vec<Source>,
    /// Which parts the derivatives are taken in.
    varied: Vec<bool>,
}

impl Terms {
    /// The terms of the parts that are not blank, with the terms in 1/n last if there is `noise`.
    /// Products are matched to the relative `error`, on the rows of those in `known` if that will do.
    pub fn new(spectrum: &Spectrum, noise: bool, known: &[Term], error: f64) -> Result<Self> {
        let parts = spectrum.parts.clone();
        let varied: Vec<bool> = (0..parts.len()).map(|i| !spectrum.is_blank(i)).collect();
        let present = || (0..parts.len()).filter(|i| varied[*i]);
        let mut terms = Vec::new();
        for i in present() {
            terms.push(Term::Square(i));
            for j in present().take_while(|j| *j < i) {
                let factors = [&parts[i], &parts[j]];
                let kept = match known.get(terms.len()) {
                    Some(Term::Cross(_, product)) => product.with_factors(factors, error)?,
                    _ => None,
                };
                let product = kept.map_or_else(|| Product::new(factors, error), Ok)?;
                terms.push(Term::Cross([i, j], product));
            }
        }
        terms.extend(present().filter(|_| noise).map(Term::Noise));
        Self::of(terms, parts, varied)
    }

    /// The terms that are linear in the blank parts, if there are any. They are 0, but their
    /// derivatives in those parts are not.
    ///
    /// A source of zeros has no scale for a tolerance. So each blank part has a stand-in with the
    /// size of P₀, whose spline is linear in its rows, and which has no tails.
    pub fn dormant(spectrum: &Spectrum, noise: bool, error: f64) -> Result<Option<Self>> {
        let mut parts = spectrum.parts.clone();
        let varied: Vec<bool> = (0..parts.len()).map(|i| spectrum.is_blank(i)).collect();
        let mut terms = Vec::new();
        for i in (0..parts.len()).filter(|i| varied[*i]) {
            let stand_in = parts[i].with_p(parts[0].p())?.into_linear()?;
            parts[i] = stand_in.with_tails(Tails::Zero);
            for j in (0..parts.len()).filter(|j| !varied[*j]) {
                let product = Product::new([&parts[i], &parts[j]], error)?;
                terms.push(Term::Cross([i, j], product));
            }
            terms.extend(noise.then_some(Term::Noise(i)));
        }
        ((!terms.is_empty()).then(|| Self::of(terms, parts, varied))).transpose()
    }

    fn of(terms: Vec<Term>, parts: Vec<Source>, varied: Vec<bool>) -> Result<Self> {
        let source = |term: &Term| match term {
            Term::Square(i) => parts[*i].clone().with_source_power(2),
            Term::Cross(_, product) => Ok(product.source.clone()),
            Term::Noise(i) => Ok(parts[*i].clone()),
        };
        Ok(Self {
            sources: terms.iter().map(source).collect::<Result<_>>()?,
            terms,
            parts,
            varied,
        })
    }

    /// Adds to the share of each term in each block `factor` times the integral over μ of `left`
    /// times `right`. The integral is linear in both, and symmetric.
    pub fn add_shares(
        &self,
        angles: &Angles,
        factor: f64,
        [left, right]: [&Shapes; 2],
        shares: &mut [f64],
    ) {
        let blocks = shares.len() / self.terms.len();
        for (term, shares) in self.terms.iter().zip(shares.chunks_mut(blocks)) {
            for (one, other) in [(left, right), (right, left)] {
                let (factor, i, second) = match *term {
                    Term::Square(i) => (0.5 * factor, i, other.parts[i]),
                    Term::Cross([i, j], _) => (factor, i, other.parts[j]),
                    Term::Noise(i) => (factor, i, [other.noise, 0.0, 0.0, 0.0, 0.0]),
                };
                angles.add(factor, &one.parts[i], &second, shares);
            }
        }
    }

    /// The change in each source's rows, for this change in the parts' rows, one after another.
    pub fn vary(&self, dp: &[f64]) -> Result<Vec<Vec<f64>>> {
        let dp: Vec<&[f64]> = dp.chunks(self.parts[0].k().len()).collect();
        let mut changes = Vec::new();
        for term in &self.terms {
            changes.push(match term {
                Term::Square(i) | Term::Noise(i) => dp[*i].to_vec(),
                Term::Cross(pair, product) => {
                    let mut change = product.no_change();
                    for (i, factors) in self.sides(*pair) {
                        product.vary(factors, &factors[0].vary(dp[i])?, &mut change);
                    }
                    change
                }
            });
        }
        Ok(changes)
    }

    /// Adds the transpose of [`vary`](Self::vary) to `gradient`.
    pub fn spread(&self, weights: &[Vec<f64>], gradient: &mut [f64]) {
        let rows = self.parts[0].k().len();
        let mut add = |part: usize, values: &[f64]| {
            let sums = gradient[part * rows..].iter_mut();
            sums.zip(values).for_each(|(sum, value)| *sum += value);
        };
        for (term, weights) in self.terms.iter().zip(weights) {
            match term {
                Term::Square(i) | Term::Noise(i) => add(*i, weights),
                Term::Cross(pair, product) => {
                    for (i, factors) in self.sides(*pair) {
                        let mut variation = Variation::zero(factors[0]);
                        product.spread(factors, weights, &mut variation);
                        add(i, &factors[0].gradient(variation));
                    }
                }
            }
        }
    }

    /// Each part of a product that is varied, with its source and the other's.
    fn sides(&self, [i, j]: [usize; 2]) -> impl Iterator<Item = (usize, [&Source; 2])> {
        let varied = [[i, j], [j, i]]
            .into_iter()
            .filter(|[i, _]| self.varied[*i]);
        varied.map(|[i, j]| (i, [&self.parts[i], &self.parts[j]]))
    }
}
