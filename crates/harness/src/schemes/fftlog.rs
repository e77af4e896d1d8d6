//! The paper's fast method: every I_q(u) by FFTLog, the divergent ones by analytic continuation,
//! and interpolation from the logarithmic grid of u.

use crate::blocks::{Interpolation, Parameter, PowerLaws, Recipe, tabulate};
use crate::{Problem, Refusal, Run, Scheme};

/// Twice the six decades of the paper's table: the rest is padding, and aliasing is e^−27.6.
const LEAST_PERIOD: f64 = 27.6;
/// The e-folds for which a tail is followed. The paper's analytic test has 180 on each side, at a
/// tenth of the density; past 30 they add nothing that a double can hold.
const REACH: f64 = 30.0;

pub(super) fn scheme() -> impl Scheme {
    Recipe {
        name: "fftlog",
        summary: "the paper's fast method: FFTLog with analytic continuation, interpolated in u",
        weakness: "continuation removes the infrared divergence, but where a ≪ b the terms still \
                   exceed their sum by (b/a)^ℓ, which magnifies the FFT's rounding",
        parameters: [
            // The paper's 8192 across its table, and as many in the padding.
            Parameter::whole("points", 16384, 64..=1 << 22),
            // 0: cubic spline, 1: cubic Hermite, 2: quintic Hermite.
            Parameter::whole("derivatives", 2, 0..=2),
            Parameter::real("tilt", 0.0, -0.9..=0.9),
        ],
        integrate,
    }
}

fn integrate(
    problem: &Problem,
    run: &Run,
    [points, derivatives, tilt]: [f64; 3],
) -> Result<Vec<f64>, Refusal> {
    let interpolation = match derivatives as u8 {
        0 => Interpolation::CubicSpline,
        1 => Interpolation::CubicHermite,
        _ => Interpolation::QuinticHermite,
    };
    tabulate(problem, |product| {
        let (bias, points) = (PowerLaws::best_bias(product) + tilt, points as usize);
        let laws = PowerLaws::new(product, bias, points, LEAST_PERIOD, REACH)?.smoothed(points / 2);
        product.assemble(run, laws.transforms(product, interpolation)?)
    })
}
