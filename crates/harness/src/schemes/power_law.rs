//! The paper's section 7: w as a sum of complex power laws, each integrated against the two Bessel
//! functions as a hypergeometric function. Nothing is rotated.

use crate::blocks::{Parameter, PowerLaws, Recipe, tabulate};
use crate::{Problem, Refusal, Run, Scheme};

/// Aliasing falls as e^−L, and a longer period resolves less with the same modes.
const LEAST_PERIOD: f64 = 28.0;
/// The e-folds for which a tail is followed, in the same trade.
const REACH: f64 = 16.0;

pub(super) fn scheme() -> impl Scheme {
    Recipe {
        name: "power-law",
        summary: "the paper's section 7: complex power laws with hypergeometric kernels",
        weakness: "no terms cancel, but a finite expansion blurs the table's hard edges and \
                   roughness, which count for more as ℓ moves the integrand towards them",
        parameters: [
            Parameter::whole("modes", 640, 8..=PowerLaws::AMPLE_POINTS as u32 / 2),
            Parameter::real("tilt", 0.0, -0.9..=0.9),
        ],
        integrate,
    }
}

fn integrate(problem: &Problem, run: &Run, [modes, tilt]: [f64; 2]) -> Result<Vec<f64>, Refusal> {
    tabulate(problem, |product| {
        let bias = PowerLaws::best_bias(product) + tilt;
        let laws = PowerLaws::new(product, bias, PowerLaws::AMPLE_POINTS, LEAST_PERIOD, REACH)?;
        laws.smoothed(modes as usize).closed_form(product, run)
    })
}
