//! The plain split at k_c = x_c / min r: Bessel functions below it, rotation above.
//!
//! It is the production engine's idea with none of its economy: one cut serves the whole table.

use crate::blocks::{Filon, Parameter, Product, Recipe, Rule, or_chosen, tabulate};
use crate::{Problem, Refusal, Run, Scheme};

pub(super) fn scheme() -> impl Scheme {
    Recipe {
        name: "k-split",
        summary: "Bessel functions below k = x_c / min r, rotation above, one cut for the table",
        weakness: "none while x_c keeps up with ℓ; but the low band's cost grows with x_c max r / \
                   min r, until it is all quadrature",
        parameters: [Parameter::real("x_c", 0.0, 0.0..=f64::INFINITY)],
        integrate,
    }
}

/// The kr above which the terms of j_ℓ exceed it by no more than e^(ℓ²/2x) ≤ e⁶.
fn safe_cut(product: &Product) -> f64 {
    let order = f64::from(product.orders().iter().copied().max().unwrap_or(0));
    order.max(2.0).max(order * order / 12.0)
}

fn integrate(problem: &Problem, run: &Run, [x_c]: [f64; 1]) -> Result<Vec<f64>, Refusal> {
    tabulate(problem, |product| {
        let k_c = or_chosen(x_c, safe_cut(product)) / product.least_radius();
        let low = Rule::fitted(product, 0.0, k_c, product.greatest_frequency())?;
        let mut values = low.direct(product, run)?;
        if k_c < product.range().1 {
            let filon = Filon::new(product, k_c, f64::INFINITY)?;
            let high = product.assemble(run, |u| filon.transforms(u))?;
            values
                .iter_mut()
                .zip(high)
                .for_each(|(sum, part)| *sum += part);
        }
        Ok(values)
    })
}
