//! Romberg in ln k, which the paper suggests and does not try.

use crate::blocks::{Parameter, Recipe, Rule, or_chosen, romberg_levels, tabulate};
use crate::{Problem, Refusal, Run, Scheme};

/// Points to a radian of the fastest wave at the top of the range: one and a half to a period.
/// Only there is a wave so thinly sampled, and there a falling spectrum holds little.
const DENSITY: f64 = 0.25;
/// Enough for the features of a table of a thousand rows.
const LEAST_LEVELS: u32 = 14;

pub(super) fn scheme() -> impl Scheme {
    Recipe {
        name: "log-romberg",
        summary: "Romberg on a grid that is even in ln k",
        weakness: "it resolves the least k, but that is where the terms cancel: the loss is in \
                   the arithmetic and not in the rule",
        parameters: [Parameter::whole("levels", 0, 0..=24)],
        integrate,
    }
}

fn integrate(problem: &Problem, run: &Run, [levels]: [f64; 1]) -> Result<Vec<f64>, Refusal> {
    tabulate(problem, |product| {
        let (lo, hi) = product.finite_range();
        let phase = hi * (hi / lo).ln() * product.greatest_frequency();
        let levels = or_chosen(levels, romberg_levels(phase, DENSITY, LEAST_LEVELS).into());
        let rule = Rule::log_romberg(product, lo, hi, levels as u32)?;
        product.assemble(run, |u| rule.transforms(product.terms(), u))
    })
}
