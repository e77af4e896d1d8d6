//! A worked scheme: below k = x / max r, each j_ℓ(kr) is its first Taylor term. Above, rotate.

use besselrot_harness::blocks::{Filon, Rule, tabulate};
use besselrot_harness::{Problem, Refusal, Run, Scheme, score};
use std::process::ExitCode;
use std::sync::Arc;

pub(crate) struct LeadingTerm {
    pub x: f64,
}

impl Scheme for LeadingTerm {
    fn name(&self) -> &str {
        "leading-term"
    }

    fn integrate(&self, problem: &Problem, run: &Run) -> Result<Vec<f64>, Refusal> {
        tabulate(problem, |product| {
            let radii = product.grids().iter().flatten();
            let cut = self.x / radii.fold(0.0, |most, r| r.max(most));

            let high = Filon::new(product, cut, f64::INFINITY)?;
            let mut values = product.assemble(run, |u| high.transforms(u))?;

            // j_ℓ(kr) ≈ (kr)^ℓ / (2ℓ+1)!!, so the low band is one moment of w.
            let power = product.terms().total_order() as i32;
            let low = Rule::fitted(product, 0.0, cut, 0.0)?;
            let moment: f64 = low.nodes().iter().map(|(k, w)| w * k.powi(power)).sum();
            for (value, radii) in values.iter_mut().zip(product.points()) {
                let mut term = moment;
                for (order, r) in product.orders().iter().zip(radii) {
                    (1..=*order).for_each(|n| term *= r / f64::from(2 * n + 1));
                }
                *value += term;
            }
            Ok(values)
        })
    }

    fn parameters(&self) -> Vec<(&'static str, f64)> {
        vec![("x", self.x)]
    }

    fn with_parameter(&self, name: &str, x: f64) -> Result<Arc<dyn Scheme>, String> {
        match name {
            "x" if x > 0.0 => Ok(Arc::new(Self { x })),
            _ => Err("the one parameter is x, which must be positive".into()),
        }
    }
}

fn main() -> ExitCode {
    score::main(LeadingTerm { x: 0.1 })
}
