//! A low band whose integrals have been done once, for each term of a series that any covered source
//! has. What is left for a run is to find the terms, and one sparse matrix product.
//!
//! ```text
//! v = k w = Σ cₘ φₘ(ln k),     f = Σ cₘ ∫ φₘ Π j(k rᵢ) d ln k
//! ```
//!
//! A low band needs a node for every few radians that the factors turn through. But a covered source
//! is smooth, so its series ends at the frequency that its rows reach, however fast the factors are.
//! Each value keeps only the terms that it needs, most of them in single precision. That pays for
//! tables of a few thousand values, whose matrix stays in the last cache.

mod element;
mod expansion;
mod kinks;
mod matrix;
mod patch;
mod proposal;
mod roughness;
mod row;
mod scales;
mod shapes;

pub(crate) use proposal::{Allowance, Proposal};

use crate::grid::Layout;
use crate::quadrature::Feed;
use crate::runtime::Work;
use besselrot_problem::Variation;
use expansion::Expansion;
use matrix::Sparse;

/// The nanoseconds in a byte of the matrix, read from the last cache; in a sample of v; in a product
/// of its projection; and in setting up a half. They are fits to the race's cases on AVX2, and decide
/// speed alone.
const BYTE_COST: f64 = 0.033;
const SAMPLE_COST: f64 = 5.0;
const PRODUCT_COST: f64 = 0.12;
const HALF_COST: f64 = 2e3;

/// The lower or the upper elements of a condensed band. The two can run on two threads.
pub(crate) struct Half {
    expansion: Expansion,
    matrix: Sparse,
}

impl Half {
    pub fn bytes(&self) -> usize {
        self.expansion.bytes() + self.matrix.bytes()
    }

    /// An estimate of the nanoseconds in a run.
    pub fn cost(&self) -> f64 {
        let (samples, products) = (self.expansion.samples(), self.expansion.products());
        HALF_COST + cost(self.matrix.bytes() as f64, samples, products)
    }

    /// Adds the integrals to the sums.
    pub fn run(&self, layout: &Layout, feed: &Feed<'_>, sums: &mut [f64], work: &mut Work) {
        let terms = feed.densities.iter().map(|each| self.expansion.terms(each));
        (self.matrix).add(&terms.collect::<Vec<_>>(), &target(layout, feed), sums);
        let each = self.expansion.operations() + 2 * self.matrix.entries();
        work.operations += (feed.densities.len() * each) as f64;
        work.direct_nodes += self.expansion.samples();
        work.entries += self.matrix.entries();
    }

    /// Adds the gradient of Σ `by` × sum for each density.
    pub fn run_backwards(
        &self,
        layout: &Layout,
        feed: &Feed<'_>,
        by: &[f64],
        gradients: &mut [Variation],
    ) {
        for (index, (density, gradient)) in feed.densities.iter().zip(gradients).enumerate() {
            let terms =
                (self.matrix).transpose(index, &target(layout, feed), by, self.expansion.len());
            self.expansion.add_gradient(density.weight, terms, gradient);
        }
    }
}

fn cost(bytes: f64, samples: usize, products: usize) -> f64 {
    BYTE_COST * bytes + SAMPLE_COST * samples as f64 + PRODUCT_COST * products as f64
}

fn target<'a>(layout: &'a Layout, feed: &'a Feed<'_>) -> impl Fn(usize, usize) -> (usize, f64) {
    |density, product| {
        let (output, share) = feed.target(density, product);
        (output * layout.len(), share)
    }
}
