//! What an execution returns: the values, and what a user should know about them.

use crate::explanation::Explanation;
use crate::warning::Warning;
use besselrot_problem::{End, Source, Tails, Weight};

/// The values of one execution.
#[derive(Clone, Debug)]
pub struct Table {
    pub(crate) values: Vec<f64>,
    pub(crate) shape: Vec<usize>,
    pub(crate) tails: Vec<[Tails; 2]>,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) explanation: Explanation,
}

impl Table {
    pub(crate) fn empty() -> Self {
        Self {
            values: Vec::new(),
            shape: Vec::new(),
            tails: Vec::new(),
            warnings: Vec::new(),
            explanation: Explanation::default(),
        }
    }

    /// Adds warnings. Of two of one kind it keeps the larger.
    pub(crate) fn warn(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        (warnings.into_iter()).for_each(|warning| warning.join(&mut self.warnings));
    }

    /// The values in C order. Every one is finite.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The values in C order, without a copy.
    pub fn into_values(self) -> Vec<f64> {
        self.values
    }

    /// An axis for the sources (from [`Plan::execute_many`](crate::Plan::execute_many) only), one
    /// for the products (from [`Plan::batch`](crate::Plan::batch) only), then one for each factor.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The tails used at the low and the high end, never [`Tails::Auto`]: one pair for each
    /// source and product, in C order.
    pub fn tails(&self) -> &[[Tails; 2]] {
        &self.tails
    }

    /// The tails in words, with the slope of any that was fitted: once if they are all alike, and
    /// otherwise for each of its `sources` and each product.
    pub fn describe_tails(&self, sources: &[Source]) -> String {
        let products = self.tails.len() / sources.len().max(1);
        let each = (sources.iter()).flat_map(|source| std::iter::repeat_n(source, products));
        let mut all = Vec::from_iter(each.zip(&self.tails).map(describe));
        if all.iter().all(|words| *words == all[0]) {
            all.truncate(1);
        }
        all.join("; ")
    }

    /// What the user should be told.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// What the planner chose.
    pub fn explanation(&self) -> &Explanation {
        &self.explanation
    }
}

fn describe((source, tails): (&Source, &[Tails; 2])) -> String {
    let [low, high] = [End::Low, End::High].map(|end| {
        let is_used = tails[end as usize] == Tails::PowerLaw;
        match Weight::offered(source, end).filter(|law| is_used && law.fitted_rows > 0) {
            Some(law) => format!(
                "power-law (slope {:.4}, fitted to {} rows)",
                law.slope, law.fitted_rows
            ),
            None => tails[end as usize].to_string(),
        }
    });
    match low == high {
        true => format!("{low} at both ends"),
        false => format!("{low} at low k and {high} at high k"),
    }
}
