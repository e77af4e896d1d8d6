//! The terms as sources for the engine, and how the sources' rows depend on the spectrum's.

use super::Spectrum;
use super::integrals::{Integrals, Term};
use super::product::Product;
use besselrot::{Control, Plan, Result, Source, Tails, Warning};
use besselrot_problem::Variation;

/// Terms, the source of each, and the plan that integrates those.
pub(super) struct Terms<'a> {
    plan: &'a Plan,
    terms: Vec<Term>,
    /// For each term that is a product of two parts.
    products: Vec<Option<Product>>,
    pub sources: Vec<Source>,
    /// The spectrum's parts.
    parts: Vec<Source>,
    /// Which parts the derivatives are taken in.
    varied: Vec<bool>,
}

impl<'a> Terms<'a> {
    /// The terms of the parts that are not blank. Products are matched to the relative `error`.
    pub fn new(plan: &'a Plan, spectrum: &Spectrum, noise: bool, error: f64) -> Result<Self> {
        let parts = spectrum.parts.clone();
        let varied: Vec<bool> = (0..parts.len()).map(|i| !spectrum.is_blank(i)).collect();
        let present = Vec::from_iter((0..parts.len()).filter(|i| varied[*i]));
        Self::of(plan, Term::all(&present, noise), parts, varied, error)
    }

    /// The terms that are linear in the blank parts, if there are any. They are 0, but their
    /// derivatives in those parts are not.
    ///
    /// A source of zeros has no scale for a tolerance. So each blank part has a stand-in with the
    /// size of P₀, whose spline is linear in its rows, and which has no tails.
    pub fn dormant(
        plan: &'a Plan,
        spectrum: &Spectrum,
        noise: bool,
        error: f64,
    ) -> Result<Option<Self>> {
        let mut parts = spectrum.parts.clone();
        let varied: Vec<bool> = (0..parts.len()).map(|i| spectrum.is_blank(i)).collect();
        let mut terms = Vec::new();
        for i in (0..parts.len()).filter(|i| varied[*i]) {
            let stand_in = parts[i].with_p(parts[0].p())?.into_linear()?;
            parts[i] = stand_in.with_tails(Tails::Zero);
            let present = (0..parts.len()).filter(|j| !varied[*j]);
            terms.extend(present.map(|j| Term::Cross([i, j])));
            terms.extend(noise.then_some(Term::Noise(i)));
        }
        ((!terms.is_empty()).then(|| Self::of(plan, terms, parts, varied, error))).transpose()
    }

    fn of(
        plan: &'a Plan,
        terms: Vec<Term>,
        parts: Vec<Source>,
        varied: Vec<bool>,
        error: f64,
    ) -> Result<Self> {
        let (mut sources, mut products) = (Vec::new(), Vec::new());
        for term in &terms {
            let (source, product) = match *term {
                Term::Square(i) => (parts[i].clone().with_source_power(2)?, None),
                Term::Noise(i) => (parts[i].clone(), None),
                Term::Cross(pair) => {
                    let product = Product::new(pair.map(|i| &parts[i]), error)?;
                    (product.source.clone(), Some(product))
                }
            };
            sources.push(source);
            products.push(product);
        }
        Ok(Self {
            plan,
            terms,
            products,
            sources,
            parts,
            varied,
        })
    }

    /// The change in each source's rows, for this change in the parts' rows, one after another.
    fn vary(&self, dp: &[f64]) -> Result<Vec<Vec<f64>>> {
        let dp: Vec<&[f64]> = dp.chunks(self.parts[0].k().len()).collect();
        let mut changes = Vec::new();
        for (term, product) in self.terms.iter().zip(&self.products) {
            changes.push(match *term {
                Term::Square(i) | Term::Noise(i) => dp[i].to_vec(),
                Term::Cross(pair) => {
                    let product = product.as_ref().expect("a cross term has a product");
                    let mut change = product.no_change();
                    for (i, factors) in self.sides(pair) {
                        product.vary(factors, &factors[0].vary(dp[i])?, &mut change);
                    }
                    change
                }
            });
        }
        Ok(changes)
    }

    /// Adds the transpose of [`vary`](Self::vary) to `gradient`.
    fn spread(&self, weights: &[Vec<f64>], gradient: &mut [f64]) {
        let rows = self.parts[0].k().len();
        let mut add = |part: usize, values: &[f64]| {
            let sums = gradient[part * rows..].iter_mut();
            sums.zip(values).for_each(|(sum, value)| *sum += value);
        };
        for ((term, product), weights) in self.terms.iter().zip(&self.products).zip(weights) {
            match *term {
                Term::Square(i) | Term::Noise(i) => add(i, weights),
                Term::Cross(pair) => {
                    let product = product.as_ref().expect("a cross term has a product");
                    for (i, factors) in self.sides(pair) {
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

impl Integrals for Terms<'_> {
    fn terms(&self) -> &[Term] {
        &self.terms
    }

    fn sum(
        &self,
        shares: &[f64],
        dp: Option<&[f64]>,
        control: Control<'_>,
    ) -> Result<(Vec<f64>, Vec<Warning>)> {
        let table = match dp {
            None => self.plan.execute_sum(&self.sources, shares, control),
            Some(dp) => (self.plan).jvp_sum(&self.sources, shares, &self.vary(dp)?, control),
        }?;
        let warnings = table.warnings().to_vec();
        Ok((table.into_values(), warnings))
    }

    fn add_gradient(
        &self,
        shares: &[f64],
        weights: &[f64],
        gradient: &mut [f64],
        control: Control<'_>,
    ) -> Result<()> {
        let by_source = (self.plan).vjp_sum(&self.sources, shares, weights, control)?;
        self.spread(&by_source, gradient);
        Ok(())
    }
}
