//! The terms of a covariance, and what is asked of their integrals over k.

use besselrot::{Control, Result, Warning};

/// A term, by the spectrum's parts that it holds.
#[derive(Clone, Copy)]
pub(super) enum Term {
    /// Pᵢ².
    Square(usize),
    /// 2 Pᵢ Pⱼ.
    Cross([usize; 2]),
    /// 2 Pᵢ / n.
    Noise(usize),
}

impl Term {
    /// The terms of these parts, with those in 1/n last if there is `noise`.
    pub fn all(parts: &[usize], noise: bool) -> Vec<Self> {
        let mut terms = Vec::new();
        for (count, i) in parts.iter().enumerate() {
            terms.push(Term::Square(*i));
            terms.extend(parts[..count].iter().map(|j| Term::Cross([*i, *j])));
        }
        terms.extend(parts.iter().filter(|_| noise).map(|i| Term::Noise(*i)));
        terms
    }

    /// Its two parts. That of a term in 1/n is given twice.
    pub fn pair(self) -> [usize; 2] {
        match self {
            Term::Square(i) | Term::Noise(i) => [i; 2],
            Term::Cross(pair) => pair,
        }
    }

    /// The parts whose product it is.
    pub fn parts(self) -> impl Iterator<Item = usize> {
        let count = if matches!(self, Term::Noise(_)) { 1 } else { 2 };
        self.pair().into_iter().take(count)
    }
}

/// Each term's integral against each block's two factors. Shares are indexed [term][block].
pub(super) trait Integrals {
    fn terms(&self) -> &[Term];

    /// Σ share × integral for each block, and the warnings. With `dp`, a change in the parts' rows,
    /// it is the change in that.
    fn sum(
        &self,
        shares: &[f64],
        dp: Option<&[f64]>,
        control: Control<'_>,
    ) -> Result<(Vec<f64>, Vec<Warning>)>;

    /// Adds the gradient of Σ `weights` × sum in the parts' rows.
    fn add_gradient(
        &self,
        shares: &[f64],
        weights: &[f64],
        gradient: &mut [f64],
        control: Control<'_>,
    ) -> Result<()>;
}
