//! The control: plain quadrature, with no rotation and so nothing to regularise. A scheme is of use
//! where it reaches an error sooner than this does.

use crate::blocks::{Recipe, Rule, tabulate};
use crate::{Problem, Refusal, Run, Scheme};

pub(super) fn scheme() -> impl Scheme {
    Recipe {
        name: "quadrature",
        summary: "the control: Bessel functions at every k and a matrix product, with no rotation",
        weakness: "nothing cancels, but its nodes grow with the greatest kr, and each is paid for \
                   by every value",
        parameters: [],
        integrate,
    }
}

fn integrate(problem: &Problem, run: &Run, []: [f64; 0]) -> Result<Vec<f64>, Refusal> {
    tabulate(problem, |product| {
        if product.range().1.is_infinite() {
            return Err(Refusal::Declined(
                "nodes cannot follow a tail without end".into(),
            ));
        }
        Rule::fitted(product, 0.0, f64::INFINITY, product.greatest_frequency())?
            .direct(product, run)
    })
}
