//! What a schedule integrates: w itself, or its first-order change. Everything after this module
//! is linear in that.

use besselrot_problem::{End, Variation, Weight};
use num_complex::Complex64;

#[derive(Clone, Copy)]
pub(crate) struct Density<'a> {
    pub weight: &'a Weight,
    pub change: Option<&'a Variation>,
}

/// The densities of one run of a job, and the outputs to which their integrals go.
pub(crate) struct Feed<'a> {
    pub densities: Vec<Density<'a>>,
    pub products: usize,
    /// Indexed [density][product], if each product's integrals are added up in these shares.
    pub shares: Option<Vec<f64>>,
}

impl Feed<'_> {
    /// The number of values at each point.
    pub fn outputs(&self) -> usize {
        self.products * self.shares.as_ref().map_or(self.densities.len(), |_| 1)
    }

    /// The output that takes this integral, and its share there.
    pub fn target(&self, density: usize, product: usize) -> (usize, f64) {
        let index = density * self.products + product;
        (self.shares.as_ref()).map_or((index, 1.0), |shares| (product, shares[index]))
    }
}

/// A number that depends on a source only through one tail's height and slope.
#[derive(Clone, Copy)]
pub(crate) struct TailTerm {
    end: End,
    value: Complex64,
    /// The derivative of its logarithm by the tail's exponent.
    by_exponent: Complex64,
}

impl TailTerm {
    /// w at the complex point k × `ratio` of the high tail, which must not be smoothed.
    pub fn off_axis(weight: &Weight, k: f64, ratio: Complex64) -> Self {
        let (origin, exponent) =
            (weight.tail(End::High)).map_or((k, 0.0), |law| (law.k, law.exponent));
        Self {
            end: End::High,
            value: weight.tail_value(End::High, k) * ratio.powf(exponent),
            by_exponent: ratio.ln() + (k / origin).ln(),
        }
    }

    /// ∫ w(x) (x/k)^`rise` dx from k to this end of the axis, which is k w(k) / |e + rise + 1| for
    /// a tail k^e.
    pub fn remainder(weight: &Weight, end: End, k: f64, rise: f64) -> Self {
        let (origin, exponent) = (weight.tail(end)).map_or((k, 0.0), |law| (law.k, law.exponent));
        let power = exponent + rise + 1.0;
        Self {
            end,
            value: (weight.value(k) * k / power.abs()).into(),
            by_exponent: ((k / origin).ln() - 1.0 / power).into(),
        }
    }

    /// The term, or its change.
    pub fn of(&self, density: &Density<'_>) -> Complex64 {
        let Some(change) = density.change else {
            return self.value;
        };
        let [height, slope] = change.tails[self.end as usize];
        self.value * power(density.weight) * (height + slope * self.by_exponent)
    }

    /// Adds the gradient of Re(`by` × the term).
    pub fn add_gradient(&self, weight: &Weight, by: Complex64, gradient: &mut Variation) {
        let term = by * self.value * power(weight);
        let [height, slope] = &mut gradient.tails[self.end as usize];
        (*height, *slope) = (*height + term.re, *slope + (term * self.by_exponent).re);
    }
}

pub(super) fn power(weight: &Weight) -> f64 {
    f64::from(weight.source().source_power())
}
