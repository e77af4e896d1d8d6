//! The hard families: a source, a grid, and a product for each order.

use super::families::{paper_grid, product};
use crate::measure::rounded;
use crate::{Case, Grid, Source, Tails};
use anyhow::Result;

/// The rows of the rough spectrum, and the volume in which its modes are counted, in units of its
/// greatest k. At k = 0.5 h/Mpc that is 1 (Gpc/h)³.
const SURVEY: (usize, f64) = (100, 1.25e8);

pub(crate) struct Family {
    pub name: &'static str,
    pub description: String,
    /// Whether it counts towards the rank.
    pub ranked: bool,
    source: Source,
    grid: Grid,
    orders: fn(u32) -> Vec<u32>,
    /// The radii of each factor at which the truth is known.
    samples: usize,
}

impl Family {
    /// The case whose highest order is `ell`.
    pub fn case(&self, ell: u32) -> Result<Case> {
        let problem = product(&self.source, &(self.orders)(ell), &self.grid)?;
        Case::sampled(self.name, problem, self.samples)
    }
}

/// Every family on this spectrum, the paper's first. The quick ones have fewer and smaller radii.
pub(crate) fn hard_families(source: &Source, quick: bool) -> Result<Vec<Family>> {
    let (paper, decades, even, few) = match quick {
        true => (
            Grid::linear(0.0, 20.0, 21)?,
            Grid::logarithmic(1e-5, 10.0, 4)?,
            Grid::linear(5.0, 20.0, 4)?,
            Grid::linear(5.0, 10.0, 2)?,
        ),
        false => (
            paper_grid()?,
            Grid::logarithmic(1e-4, 100.0, 7)?,
            Grid::linear(5.0, 100.0, 20)?,
            Grid::linear(5.0, 25.0, 5)?,
        ),
    };
    let family = |name, what: &str, source: &Source, grid: &Grid| Family {
        name,
        description: format!(
            "{what}; {} radii from {} to {}",
            grid.len(),
            rounded(grid.cell(0).radius()),
            rounded(grid.cell(grid.len() - 1).radius())
        ),
        ranked: true,
        source: source.clone(),
        grid: grid.clone(),
        orders: |ell| vec![ell, ell],
        samples: 7,
    };
    let steep = source.clone().with_k_power(-4.0)?;
    let squared = source.clone().with_source_power(2)?;
    let noisy = "the spectrum in 100 even bins of k, with the simulated scatter of a survey";
    Ok(vec![
        Family {
            samples: if quick { 7 } else { 12 },
            ..family("paper", "orders ℓ, ℓ on an even grid", source, &paper)
        },
        family("decades", "orders ℓ, ℓ over six decades", source, &decades),
        Family {
            orders: |ell| vec![ell, ell / 3],
            ..family("unequal", "orders ℓ, ⌊ℓ/3⌋", source, &even)
        },
        family("infrared", "the spectrum times k⁻⁴", &steep, &even),
        family("squared", "the spectrum squared", &squared, &even),
        family("rough", noisy, &measured(source)?, &even),
        Family {
            orders: |ell| vec![ell, ell, 0],
            ranked: false,
            samples: 3,
            ..family("triple", "orders ℓ, ℓ, 0, not ranked", source, &few)
        },
    ])
}

/// The spectrum as a survey would measure it, up to k = 0.5 if the table allows: each bin scatters
/// by √(2/modes), and the ends are hard.
fn measured(source: &Source) -> Result<Source> {
    let (rows, volume) = SURVEY;
    let (first, last) = (source.k()[0], source.k()[source.k().len() - 1]);
    let hi = (rows as f64 * first).max(0.5).min(last);
    let lo = first.max(hi / rows as f64);
    let mut state = 2019u64;
    let row = |i: usize| {
        // Knuth's linear congruential generator; a uniform deviate of unit variance.
        state =
            (state.wrapping_mul(6_364_136_223_846_793_005)).wrapping_add(1_442_695_040_888_963_407);
        let deviate = 12f64.sqrt() * ((state >> 11) as f64 / (1u64 << 53) as f64 - 0.5);
        let k = lo + (hi - lo) * i as f64 / (rows - 1) as f64;
        let modes = volume * (k / hi).powi(2) / rows as f64 / (2.0 * std::f64::consts::PI.powi(2));
        (
            k,
            source.interpolate(k) * (1.0 + deviate * (2.0 / modes).sqrt()),
        )
    };
    let (k, p): (Vec<f64>, Vec<f64>) = (0..rows).map(row).unzip();
    Ok(Source::from_table(&k, &p)?.with_tails(Tails::Zero))
}
