//! Shells in k: Romberg on each, the terms summed shell by shell, and then the shells.

use crate::blocks::{Parameter, Recipe, Rule, romberg_levels, tabulate};
use crate::{Problem, Refusal, Run, Scheme};

/// Enough for the spectrum's own features in one shell, the acoustic wiggles included.
const LEAST_LEVELS: u32 = 8;

pub(super) fn scheme() -> impl Scheme {
    Recipe {
        name: "shells",
        summary: "Romberg on shells in k, with the terms cancelled in each shell before adding",
        weakness: "the terms cancel at each k and not between shells, so the lowest shell loses \
                   as many bits as the whole range does",
        parameters: [
            // Of the ends of a shell.
            Parameter::real("ratio", 4.0, 1.1..=1e6),
            // Points to a radian of the fastest wave.
            Parameter::real("density", 1.5, 0.01..=1e3),
        ],
        integrate,
    }
}

fn integrate(
    problem: &Problem,
    run: &Run,
    [ratio, density]: [f64; 2],
) -> Result<Vec<f64>, Refusal> {
    tabulate(problem, |product| {
        let (lo, mut top) = product.finite_range();
        let mut values = vec![0.0; product.size()];
        while top > lo {
            let bottom = lo.max(top / ratio);
            let phase = (top - bottom) * product.greatest_frequency();
            let levels = romberg_levels(phase, density, LEAST_LEVELS);
            let rule = Rule::romberg(product, bottom, top, levels)?;
            let shell = product.assemble(run, |u| rule.transforms(product.terms(), u))?;
            values
                .iter_mut()
                .zip(shell)
                .for_each(|(sum, part)| *sum += part);
            top = bottom;
        }
        Ok(values)
    })
}
