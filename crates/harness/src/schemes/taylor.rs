//! Subtraction of the divergent Taylor terms:
//!
//! ```text
//! I_q(u) → ∫ w k^−q [cos(ku + φ_q) − Σ_{n<q} cos(φ_q + nπ/2) (ku)ⁿ/n!] dk
//! ```
//!
//! What is taken out holds only negative powers of k, and the product has none, so it cancels
//! exactly in the sum of the terms. Where ku is small the bracket is summed as the rest of its
//! series. Nothing is taken out beyond the table.

use crate::blocks::{Filon, Parameter, Product, Recipe, Rule, tabulate};
use crate::{Problem, Refusal, Run, Scheme};

/// The terms of the rest of the series, over the highest power. It is used up to ku = q + 2, so
/// these fall from the first, and 10⁻¹⁷ is reached within q + 30 of them.
const SPARE_TERMS: i32 = 30;

pub(super) fn scheme() -> impl Scheme {
    Recipe {
        name: "taylor",
        summary: "takes the divergent Taylor terms out of each kernel, since they cancel exactly",
        weakness: "each transform is finite, but where a ≪ b the terms still exceed their sum by \
                   (b/a)^ℓ",
        // Of the ends of a shell, in each of which one form of the bracket serves.
        parameters: [Parameter::real("ratio", 1.5, 1.05..=10.0)],
        integrate,
    }
}

fn integrate(problem: &Problem, run: &Run, [ratio]: [f64; 1]) -> Result<Vec<f64>, Refusal> {
    tabulate(problem, |product| {
        let (lo, mut top) = product.finite_range();
        let tail = Filon::new(product, top, f64::INFINITY)?;
        let mut shells = Vec::new();
        while top > lo {
            run.check()?;
            shells.push(Shell::new(product, lo.max(top / ratio), top)?);
            top /= ratio;
        }
        product.assemble(run, |u| {
            let mut sums = tail.transforms(u);
            (shells.iter()).for_each(|shell| shell.add_transforms(product, u, &mut sums));
            sums
        })
    })
}

struct Shell {
    top: f64,
    filon: Filon,
    /// ∫ w (k/top)^p dk, from p = −(the highest power).
    moments: Vec<f64>,
}

impl Shell {
    fn new(product: &Product, bottom: f64, top: f64) -> Result<Self, Refusal> {
        let highest = *product.terms().powers().end();
        let mut moments = vec![0.0; (2 * highest + SPARE_TERMS) as usize];
        let steepness = f64::from(highest + SPARE_TERMS);
        for (k, weight) in Rule::gauss(product, bottom, top, steepness)?.nodes() {
            let (below, above) = moments.split_at_mut(highest as usize);
            let mut power = *weight;
            for moment in below.iter_mut().rev() {
                power *= top / k;
                *moment += power;
            }
            power = *weight;
            for moment in above {
                *moment += power;
                power *= k / top;
            }
        }
        let filon = Filon::new(product, bottom, top)?;
        Ok(Self {
            top,
            filon,
            moments,
        })
    }

    fn add_transforms(&self, product: &Product, u: f64, sums: &mut [f64]) {
        let (terms, x) = (product.terms(), self.top * u);
        let highest = *terms.powers().end();
        let mut whole = None;
        for (i, q) in terms.powers().enumerate() {
            let series = |orders: std::ops::Range<i32>| {
                let (mut sum, mut power) = (0.0, 1.0);
                for n in 0..orders.end {
                    if n >= orders.start {
                        let sign = [1.0, 0.0, -1.0, 0.0][(terms.turns(q) + n as usize) % 4];
                        sum += sign * power * self.moments[(n - q + highest) as usize];
                    }
                    power *= x / f64::from(n + 1);
                }
                sum * self.top.powi(-q)
            };
            sums[i] += match x <= f64::from(q + 2) {
                true => series(q..2 * q + SPARE_TERMS),
                false => whole.get_or_insert_with(|| self.filon.transforms(u))[i] - series(0..q),
            };
        }
    }
}
