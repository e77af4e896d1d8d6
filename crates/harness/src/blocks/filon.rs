//! I_q(u) over a band of k, to rounding, at a cost that does not grow with u.
//!
//! On each panel w(k) k^−q is a Legendre series, and ∫₋₁¹ Lₙ(x) e^(iθx) dx = 2 iⁿ jₙ(θ).

use super::panels::{self, GAUSS, NODES};
use super::special::{legendre, spherical_js};
use super::terms::quarter_turns;
use super::{Product, Terms};
use crate::{End, Refusal};

/// Integration by parts takes over where ku exceeds twice the steepest power by this. Its terms
/// then fall below rounding before they turn.
const ASYMPTOTIC_PHASE: f64 = 60.0;

/// Filon's rule on one band of k.
#[derive(Clone, Debug)]
pub struct Filon {
    terms: Terms,
    edges: Vec<f64>,
    /// For each panel and then each power, the series' coefficients times the panel's width.
    series: Vec<[f64; NODES]>,
    tail: Option<Tail>,
}

/// w = `value` (k/`k`)^`exponent` from `k` on.
#[derive(Clone, Copy, Debug)]
struct Tail {
    k: f64,
    value: f64,
    exponent: f64,
}

impl Filon {
    /// The band from `lo` to `hi`, either of which may lie outside the product's
    /// [range](Product::range). A tail with no end has its Abel value.
    pub fn new(product: &Product, lo: f64, hi: f64) -> Result<Self, Refusal> {
        if lo.is_nan() || hi.is_nan() {
            return Err(Refusal::Failed("an end of the band is NaN".into()));
        }
        let weight = product.weight();
        let (lo, mut hi) = (lo.max(product.range().0), hi.min(product.range().1));
        let mut tail = None;
        if let Some(law) = weight
            .tail(End::High)
            .filter(|_| lo < hi && hi.is_infinite())
        {
            let slowest = product.frequencies().into_iter().find(|u| *u > 0.0);
            let steepest = law.exponent.abs() + f64::from(*product.terms().powers().end());
            let far = slowest.map_or(0.0, |u| (ASYMPTOTIC_PHASE + 2.0 * steepest) / u);
            hi = far.max(law.k).max(lo);
            tail = Some(Tail {
                k: hi,
                value: weight.tail_value(End::High, hi),
                exponent: law.exponent,
            });
        }
        let filon = match lo < hi {
            true => Self::of(product, lo, hi, |k| weight.value(k))?,
            false => Self::on_edges(product.terms(), Vec::new(), |_| 0.0),
        };
        Ok(Self { tail, ..filon })
    }

    /// The same for another weight, no rougher than the product's, on 0 < `lo` ≤ `hi` < ∞.
    pub fn of(
        product: &Product,
        lo: f64,
        hi: f64,
        weight: impl Fn(f64) -> f64,
    ) -> Result<Self, Refusal> {
        panels::check_band(lo, hi)?;
        let steepest = f64::from(*product.terms().powers().end());
        let edges = panels::edges(product, (lo, hi), steepest)?;
        panels::check_size((edges.len() * NODES) as f64 * steepest)?;
        Ok(Self::on_edges(product.terms(), edges, weight))
    }

    fn on_edges(terms: &Terms, edges: Vec<f64>, weight: impl Fn(f64) -> f64) -> Self {
        let basis = GAUSS.map(|(x, _)| legendre::<NODES>(x));
        let mut series = Vec::new();
        for panel in edges.windows(2) {
            let nodes = panels::nodes(panel[0], panel[1]);
            let mut values = nodes.map(|(k, dk)| dk * weight(k) * k.powi(-terms.powers().start()));
            for _ in terms.powers() {
                let mut moments = [0.0; NODES];
                for ((value, basis), (k, _)) in values.iter_mut().zip(&basis).zip(nodes) {
                    for (moment, polynomial) in moments.iter_mut().zip(basis) {
                        *moment += *value * polynomial;
                    }
                    *value /= k;
                }
                series.push(std::array::from_fn(|n| (2 * n + 1) as f64 * moments[n]));
            }
        }
        Self {
            terms: terms.clone(),
            edges,
            series,
            tail: None,
        }
    }

    /// I_q(u) for each of the [powers](Terms::powers), at u ≥ 0. On a band with no end, u must be 0
    /// or at least the product's least positive [frequency](Product::frequencies).
    pub fn transforms(&self, u: f64) -> Vec<f64> {
        let first_turns = self.terms.turns(*self.terms.powers().start());
        let beyond = |q: i32| {
            self.tail
                .map_or(0.0, |tail| tail.transform(q, self.terms.turns(q), u))
        };
        let mut sums: Vec<f64> = self.terms.powers().map(beyond).collect();
        let (count, mut bessels) = (sums.len(), [0.0; NODES]);
        // Downwards in k, which adds the divergent terms last.
        for (panel, series) in self.edges.windows(2).zip(self.series.chunks(count)).rev() {
            spherical_js(0.5 * (panel[1] - panel[0]) * u, &mut bessels);
            let phases = quarter_turns(0.5 * (panel[0] + panel[1]) * u);
            let kernels: [[f64; NODES]; 2] = [first_turns, first_turns + 1]
                .map(|turns| std::array::from_fn(|n| bessels[n] * phases[(turns + n) % 4]));
            for (step, (sum, series)) in sums.iter_mut().zip(series).enumerate() {
                let terms = series.iter().zip(&kernels[step % 2]).rev();
                let part: f64 = terms.map(|(a, b)| a * b).sum();
                *sum += if step % 4 < 2 { part } else { -part };
            }
        }
        sums
    }
}

impl Tail {
    fn transform(self, q: i32, turns: usize, u: f64) -> f64 {
        let (slope, value) = (self.exponent - f64::from(q), self.value * self.k.powi(-q));
        let phases = quarter_turns(self.k * u);
        if u == 0.0 {
            return match phases[turns] {
                0.0 => 0.0,
                phase => -phase * value * self.k / (slope + 1.0),
            };
        }
        // ∫ g e^(iku) dk = Σ (i/u)^(n+1) g⁽ⁿ⁾ e^(iku) at the lower end.
        let (mut term, mut sum) = (value / u, 0.0);
        for n in 0..ASYMPTOTIC_PHASE as usize {
            sum += term * phases[(turns + n + 1) % 4];
            term *= (slope - n as f64) / (self.k * u);
        }
        sum
    }
}
