//! The paper's closing proposal: a smooth broadband in closed form, and only the wiggles rotated.
//!
//! The broadband is a few complex power laws. The wiggles are all the rest, from the highest k
//! below which they add less than the share `dropped` to the integral at the greatest radii.

use crate::blocks::{Filon, Parameter, PowerLaws, Product, Recipe, ln_envelope, tabulate};
use crate::{Problem, Refusal, Run, Scheme};

/// The e-folds of padding in the broadband's period, for its blurred edges to die away in.
const PADDING: f64 = 14.0;
/// The e-folds past the last row over which the broadband's blurred edge is taken back.
const OVERHANG: f64 = 4.0;
/// The step in ln k at which the start of the wiggles is looked for.
const STEP: f64 = 0.02;

pub(super) fn scheme() -> impl Scheme {
    Recipe {
        name: "broadband",
        summary: "a smooth broadband in closed form, and rotation on the wiggles alone",
        weakness: "the wiggles start at a fixed k, where kr ≪ ℓ for the least radii, so the \
                   cancellation is only put off",
        parameters: [
            // On the CAMB table these follow a change within a quarter of an e-fold. With many more,
            // the broadband takes in the wiggles and the scheme becomes `power-law`.
            Parameter::whole("modes", 128, 8..=1024),
            Parameter::real("dropped", 1e-4, 0.0..=1.0),
        ],
        integrate,
    }
}

fn integrate(
    problem: &Problem,
    run: &Run,
    [modes, dropped]: [f64; 2],
) -> Result<Vec<f64>, Refusal> {
    tabulate(problem, |product| {
        let rows = product.weight().source().k();
        let (first, last) = (rows[0], rows[rows.len() - 1]);
        let (bias, period) = (PowerLaws::best_bias(product), (last / first).ln() + PADDING);
        let laws = PowerLaws::new(product, bias, PowerLaws::AMPLE_POINTS, period, 0.0)?;
        let broadband = laws.smoothed(modes as usize);
        let smooth = broadband.closed_form(product, run)?;
        let (bottom, top) = (first * (-OVERHANG).exp(), last * OVERHANG.exp());
        let wiggles = |k: f64| product.weight().value(k) - broadband.value(k);
        let start = start_of_wiggles(product, (bottom, top), wiggles, dropped);
        let bands = [
            Filon::of(product, start, top, wiggles)?,
            Filon::new(product, top, f64::INFINITY)?,
        ];
        let rotated = product.assemble(run, |u| {
            let [near, far] = bands.each_ref().map(|band| band.transforms(u));
            near.iter().zip(far).map(|(a, b)| a + b).collect()
        })?;
        Ok(smooth.iter().zip(rotated).map(|(a, b)| a + b).collect())
    })
}

fn start_of_wiggles(
    product: &Product,
    (bottom, top): (f64, f64),
    wiggles: impl Fn(f64) -> f64,
    dropped: f64,
) -> f64 {
    let sample = |i: usize| {
        let k = bottom * (STEP * i as f64).exp();
        let factor = |(order, grid): (&u32, &Vec<f64>)| {
            ln_envelope(*order, k * grid.iter().copied().fold(0.0, f64::max))
        };
        let ln_size: f64 = product
            .orders()
            .iter()
            .zip(product.grids())
            .map(factor)
            .sum();
        (k, k * ln_size.exp())
    };
    let samples: Vec<(f64, f64)> = (0..).map(sample).take_while(|(k, _)| *k < top).collect();
    let size = |(k, kernel): &(f64, f64)| product.weight().value(*k).abs() * kernel;
    let mut allowance = dropped * samples.iter().map(size).sum::<f64>();
    let spent = |(k, kernel): &&(f64, f64)| {
        allowance -= wiggles(*k).abs() * kernel;
        allowance < 0.0
    };
    samples.iter().find(spent).map_or(top, |(k, _)| *k)
}
