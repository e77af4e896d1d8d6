//! What an execution returns: the values, and what a user should know about them.

use crate::explanation::Explanation;
use crate::warning::Warning;
use besselrot_problem::Tails;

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

    /// What the user should be told.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// What the planner chose.
    pub fn explanation(&self) -> &Explanation {
        &self.explanation
    }
}
