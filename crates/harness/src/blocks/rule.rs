//! Rules ∫ w(k) g(k) dk ≈ Σ W g(k).
//!
//! Every term sees the same nodes, so a rule's errors cancel just as the terms do. Rotation on a
//! rule differs from [`Rule::direct`] only by rounding.

use super::panels::{self, check_band};
use super::special::{gauss, legendre};
use super::terms::quarter_turns;
use super::{BesselTables, Product, Terms};
use crate::{Refusal, Run};

/// The nodes in a panel of the fitted rule.
const FITTED_NODES: usize = 32;
/// The most phase in one of its panels: J₃₂(12) is 10⁻¹¹, and a smooth w gains far more.
const FITTED_RADIANS: f64 = 24.0;
/// The most e-folds by which k^Σℓ may grow in one, and that k may: an error on the scale of a
/// panel's top counts where a steep w is largest, at its bottom.
const FITTED_E_FOLDS: (f64, f64) = (30.0, 2.0);
/// So many take a second to fit.
const MOST_FITTED_PANELS: f64 = 5e4;
/// The nodes whose Bessel values are held at once: 16 kB for each radius.
const BLOCK: usize = 2048;

/// Nodes k with weights W that include w(k).
#[derive(Clone, Debug)]
pub struct Rule {
    nodes: Vec<(f64, f64)>,
}

impl Rule {
    /// The rule with these nodes (k, W).
    pub fn new(nodes: Vec<(f64, f64)>) -> Self {
        Self { nodes }
    }

    /// Romberg on 2^`levels` + 1 points, even in k.
    pub fn romberg(product: &Product, lo: f64, hi: f64, levels: u32) -> Result<Self, Refusal> {
        check_band(lo, hi)?;
        let node = |t: f64| ((lo + t * (hi - lo)).min(hi), hi - lo);
        Self::mapped_romberg(product, levels, node)
    }

    /// Romberg on 2^`levels` + 1 points, even in ln k.
    pub fn log_romberg(product: &Product, lo: f64, hi: f64, levels: u32) -> Result<Self, Refusal> {
        check_band(lo, hi)?;
        let span = (hi / lo).ln();
        let node = |t: f64| {
            let k = (lo * (t * span).exp()).min(hi);
            (k, k * span)
        };
        Self::mapped_romberg(product, levels, node)
    }

    /// `node` gives k and dk/dt for 0 ≤ t ≤ 1.
    fn mapped_romberg(
        product: &Product,
        levels: u32,
        node: impl Fn(f64) -> (f64, f64),
    ) -> Result<Self, Refusal> {
        panels::check_size(2.0 * f64::from(levels).exp2())?;
        // The trapezoid rules of steps h, 2h, 4h, … are extrapolated in h² to 0, so a node's weight
        // depends on how many of them it belongs to.
        let lagrange = |l: u32| -> f64 {
            let factor = |m: u32| 1.0 / (1.0 - 4f64.powi(l as i32 - m as i32));
            (0..=levels).filter(|m| *m != l).map(factor).product()
        };
        let (steps, mut sum) = (1u32 << levels, 0.0);
        let share = |l: u32| {
            sum += lagrange(l) * f64::from(1 << l) / f64::from(steps);
            sum
        };
        let shares: Vec<f64> = (0..=levels).map(share).collect();
        let weighted = |i: u32| {
            let (k, slope) = node(f64::from(i) / f64::from(steps));
            let share = match i % steps {
                0 => 0.5 * shares[levels as usize],
                _ => shares[i.trailing_zeros() as usize],
            };
            (k, share * slope * product.weight().value(k))
        };
        Ok(Self::new((0..=steps).map(weighted).collect()))
    }

    /// Gauss–Legendre between the source's rows: good to rounding for g = kⁿ, |n| ≤ `steepness`.
    pub fn gauss(product: &Product, lo: f64, hi: f64, steepness: f64) -> Result<Self, Refusal> {
        check_band(lo, hi)?;
        // Integration needs half the degree that interpolation does.
        let edges = panels::edges(product, (lo, hi), steepness / 4.0)?;
        let nodes = edges.windows(2).flat_map(|e| panels::nodes(e[0], e[1]));
        let weighted = |(k, dk): (f64, f64)| (k, dk * product.weight().value(k));
        Ok(Self::new(nodes.map(weighted).collect()))
    }

    /// A rule whose nodes resolve only the Bessel functions, up to r₁ + r₂ + … = `frequency`. Its
    /// weights integrate w against their interpolant, so a long or rough table costs no nodes.
    /// It is good to 10⁻¹¹ of the scale. The band is clipped to the product's [range](Product::range).
    pub fn fitted(product: &Product, lo: f64, hi: f64, frequency: f64) -> Result<Self, Refusal> {
        if lo.is_nan() || hi.is_nan() || frequency.is_nan() {
            return Err(Refusal::Failed(
                "an end of the band, or the frequency, is NaN".into(),
            ));
        }
        let (mut from, hi) = (lo.max(product.range().0), hi.min(product.range().1));
        check_band(from, hi.max(from))?;
        let widest = FITTED_RADIANS / frequency.abs();
        if (hi - from) / widest > MOST_FITTED_PANELS {
            return Err(Refusal::Failed(format!(
                "k up to {hi:.1e} at the frequency {frequency:.1e} is too many oscillations for quadrature"
            )));
        }
        let order = f64::from(product.terms().total_order());
        let growth = (FITTED_E_FOLDS.0 / order).min(FITTED_E_FOLDS.1).exp();
        let standard = gauss::<FITTED_NODES>();
        let basis = standard.map(|(x, _)| legendre::<FITTED_NODES>(x));
        let mut nodes = Vec::new();
        while from < hi {
            let to = hi.min(from * growth).min(from + widest).max(from.next_up());
            let (middle, half) = (0.5 * (from + to), 0.5 * (to - from));
            // Each piece holds two periods of the highest Legendre polynomial.
            let inner = (4..FITTED_NODES)
                .step_by(4)
                .map(|i| middle + half * standard[i].0);
            let mut moments = [0.0; FITTED_NODES];
            for end in inner.chain([to]) {
                for (k, weight) in Self::gauss(product, from, end, 0.0)?.nodes {
                    let polynomials = legendre::<FITTED_NODES>((k - middle) / half);
                    for (moment, polynomial) in moments.iter_mut().zip(polynomials) {
                        *moment += weight * polynomial;
                    }
                }
                from = end;
            }
            for ((x, share), basis) in standard.iter().zip(&basis) {
                let term = |n: usize| (n as f64 + 0.5) * moments[n] * basis[n];
                nodes.push((
                    middle + half * x,
                    share * (0..FITTED_NODES).map(term).sum::<f64>(),
                ));
            }
        }
        Ok(Self::new(nodes))
    }

    /// The nodes (k, W).
    pub fn nodes(&self) -> &[(f64, f64)] {
        &self.nodes
    }

    /// I_q(u) for each of the [powers](Terms::powers), with Kahan's compensated sum.
    pub fn transforms(&self, terms: &Terms, u: f64) -> Vec<f64> {
        let first = *terms.powers().start();
        let turns = terms.turns(first);
        let mut sums = vec![(0.0, 0.0); terms.powers().count()];
        for (k, weight) in &self.nodes {
            let phases = quarter_turns(k * u);
            let mut power = (0..first).fold(*weight, |power, _| power / k);
            for (step, (total, lost)) in sums.iter_mut().enumerate() {
                let term = power * phases[(turns + step) % 4] - *lost;
                let sum = *total + term;
                (*total, *lost) = (sum, (sum - *total) - term);
                power /= k;
            }
        }
        sums.into_iter().map(|(total, _)| total).collect()
    }

    /// The product's table from the Bessel functions themselves, as a matrix product.
    pub fn direct(&self, product: &Product, run: &Run) -> Result<Vec<f64>, Refusal> {
        let mut values = vec![0.0; product.size()];
        for block in self.nodes.chunks(BLOCK) {
            run.check()?;
            let (k, weights): (Vec<f64>, Vec<f64>) = block.iter().copied().unzip();
            let part = BesselTables::new(
                crate::Geometry::Spherical,
                product.orders(),
                product.grids(),
                &k,
            )
            .sum(&weights);
            (values.iter_mut().zip(part)).for_each(|(sum, part)| *sum += part);
        }
        Ok(values)
    }
}
