//! The paper's N² method, from `reference/direct-rotation`.
//!
//! By default it covers the whole table on a grid that resolves every wave. The paper's own grid
//! (`levels` = 12, `k_min` = 2e-4, `k_max` = 2) leaves out so much of the CAMB table that the
//! cancellation would be hidden.

use crate::blocks::{Parameter, Recipe, or_chosen, romberg_levels};
use crate::{Problem, Refusal, Run, Scheme};
use besselrot_direct_rotation::{DirectRotation, Rule};

/// Points to a radian of the fastest wave. On the paper's grid f₀₀ is then good to 6 × 10⁻⁸.
const DENSITY: f64 = 4.0;
/// With fewer, an even grid on the CAMB table misses the turnover of the spectrum.
const LEAST_LEVELS: u32 = 16;
/// SciPy's default for its adaptive Romberg, which the paper used.
const ADAPTIVE_TOL: f64 = 1.48e-8;

pub(super) fn scheme() -> impl Scheme {
    Recipe {
        name: "direct-rotation",
        summary: "the paper's N² method: Romberg on each one-dimensional transform",
        weakness: "at the least k the terms grow as (kr)^−(2ℓ+2) and their sum falls, until the 53 \
                   bits of a double hold only rounding",
        parameters: [
            Parameter::whole("levels", 0, 0..=24),
            Parameter::real("k_min", 0.0, 0.0..=f64::INFINITY),
            Parameter::real("k_max", 0.0, 0.0..=f64::INFINITY),
            // 0: Romberg on a fixed grid, 1: adaptive Romberg, 2: tanh-sinh.
            Parameter::whole("rule", 0, 0..=2),
        ],
        integrate,
    }
}

fn integrate(
    problem: &Problem,
    run: &Run,
    [levels, k_min, k_max, rule]: [f64; 4],
) -> Result<Vec<f64>, Refusal> {
    crate::blocks::check_plain(problem)?;
    let rows = problem.source().k();
    let (lo, hi) = (
        or_chosen(k_min, rows[0]),
        or_chosen(k_max, rows[rows.len() - 1]),
    );
    let greatest = |factor: &crate::Factor| factor.grid().radii().into_iter().fold(0.0, f64::max);
    let phase = (hi - lo) * problem.factors().iter().map(greatest).sum::<f64>();
    let levels = or_chosen(levels, romberg_levels(phase, DENSITY, LEAST_LEVELS).into()) as u32;
    let rule = match rule as u8 {
        0 => Rule::Romberg { levels },
        1 => Rule::AdaptiveRomberg {
            most_levels: levels,
            tol: ADAPTIVE_TOL,
        },
        _ => Rule::DoubleExponential,
    };
    let method = DirectRotation::new(rule).with_range(lo, hi)?;
    let estimates = method.integrate_while(problem, || run.check().is_ok());
    run.check()?;
    Ok(estimates?.iter().map(|estimate| estimate.value).collect())
}
