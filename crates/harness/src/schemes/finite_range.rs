//! A finite range of k as the regulator: what lies below a cut is dropped.
//!
//! At each k rotation adds an error of ε Π (size of the terms), and dropping it one of Π |j_ℓ|. The
//! best cut is where the two are equal, which depends on the radii, so by default each value has
//! its own. The error is then near √ε at best.

use crate::blocks::{
    Bands, Filon, Parameter, Product, Recipe, ln_envelope, ln_term_size, tabulate,
};
use crate::{Problem, Refusal, Run, Scheme};
use std::collections::HashMap;

/// The rounding error of a transform, relative to its size: about that of one operation, since
/// those of its many panels average out.
const ROUNDING: f64 = 0.25 * f64::EPSILON;
/// From one cut to the next, the product grows by this many e-folds: an error of at most e^0.25.
const LADDER_E_FOLDS: f64 = 0.5;

pub(super) fn scheme() -> impl Scheme {
    Recipe {
        name: "finite-range",
        summary: "drops the k below a cut, placed for each value where rounding would cost more",
        weakness: "what is dropped and what is rounded balance near √ε, and worse as ℓ grows; the \
                   cut fails at once where the whole table lies below it",
        parameters: [Parameter::real("k_min", 0.0, 0.0..=f64::INFINITY)],
        integrate,
    }
}

fn integrate(problem: &Problem, run: &Run, [k_min]: [f64; 1]) -> Result<Vec<f64>, Refusal> {
    tabulate(problem, |product| {
        if k_min == 0.0 {
            return balanced(product, run);
        }
        let filon = Filon::new(product, k_min, f64::INFINITY)?;
        product.assemble(run, |u| filon.transforms(u))
    })
}

fn balanced(product: &Product, run: &Run) -> Result<Vec<f64>, Refusal> {
    let step = LADDER_E_FOLDS / f64::from(product.terms().total_order().clamp(1, 32));
    let rung = |index: usize| product.range().0 * (step * index as f64).exp();
    let mut known: HashMap<(u32, u64, usize), f64> = HashMap::new();
    let mut cut = |radii: &Vec<f64>| {
        let mut too_low = |index: usize| {
            let excess = |(order, r): (&u32, &f64)| {
                let x = rung(index) * r;
                let excess = || ln_term_size(*order, x) - ln_envelope(*order, x);
                *known
                    .entry((*order, r.to_bits(), index))
                    .or_insert_with(excess)
            };
            let excess: f64 = product.orders().iter().zip(radii).map(excess).sum();
            excess > -ROUNDING.ln() && rung(index) < product.range().1
        };
        // The first rung that is high enough, by bisection: 2¹⁴ rungs span 250 e-folds or more.
        let raise =
            |low: usize, bit: u32| low + (usize::from(too_low(low + (1 << bit) - 1)) << bit);
        (0..14).rev().fold(0, raise)
    };
    let cuts: Vec<usize> = product.points().map(|radii| cut(&radii)).collect();
    let mut rungs = cuts.clone();
    rungs.sort_unstable();
    rungs.dedup();
    let mut bands = Bands::new(product, &rungs.iter().map(|i| rung(*i)).collect::<Vec<_>>())?;
    let value = |(radii, cut): (Vec<f64>, usize)| {
        run.check()?;
        let band = rungs.partition_point(|rung| *rung < cut);
        let waves = product.terms().waves(&radii);
        Ok(waves
            .iter()
            .map(|w| w.sum(bands.above(band, w.frequency)))
            .sum())
    };
    product.points().zip(cuts).map(value).collect()
}
