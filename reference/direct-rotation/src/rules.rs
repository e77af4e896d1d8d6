//! ∫ w(k) k^−q cos(ku + turns π/2) dk over a finite range, by each rule.

use crate::terms::Power;
use besselrot_problem::{Error, Result, Weight};
use std::cell::Cell;

/// 2²⁴ + 1 samples take 130 MB, and a third of a second for each frequency.
const MOST_LEVELS: u32 = 24;
/// Below this level refinements agree mostly by chance: no adaptive rule stops, and no bound holds.
const FIRST_STOP: u32 = 4;
/// The most phase in one panel of the double-exponential rule, which cannot subdivide by itself.
const PANEL_RADIANS: f64 = 4.0;
/// The widest panel in ln k, times the steepest power, so that an integrand varies little in one.
const PANEL_E_FOLDS: f64 = 2.0;
/// The share of a panel beyond the crate's outermost nodes, which halving does not reveal.
/// Every term loses the same slivers, so this error cancels as the terms do.
const UNSAMPLED_ENDS: f64 = 5e-14;
/// About ten seconds for one transform.
const MOST_PANELS: f64 = 1e6;

/// How each one-dimensional integral is done.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Rule {
    /// Romberg on one even grid. Every integral has the same nodes, so the rule's errors cancel
    /// just as the terms do, and only rounding is amplified.
    Romberg {
        /// The grid has 2^`levels` + 1 points; from 2 to 24.
        levels: u32,
    },
    /// Romberg with each integral refined until it settles. The errors no longer cancel.
    AdaptiveRomberg {
        /// The most halvings; from 2 to 24.
        most_levels: u32,
        /// The relative change at which an integral has settled.
        tol: f64,
    },
    /// The `quadrature` crate's tanh-sinh rule, on panels that end at the source's rows.
    DoubleExponential,
}

impl Rule {
    pub(crate) fn check(self) -> Result<()> {
        let valid = match self {
            Rule::AdaptiveRomberg { tol, .. } if tol.is_nan() || tol < 0.0 => false,
            _ => self
                .levels()
                .is_none_or(|levels| (2..=MOST_LEVELS).contains(&levels)),
        };
        valid.then_some(()).ok_or_else(|| {
            Error::Invalid(format!(
                "Romberg needs 2 to {MOST_LEVELS} levels and a tolerance of 0 or more, not {self:?}"
            ))
        })
    }

    fn levels(self) -> Option<u32> {
        match self {
            Rule::Romberg { levels } => Some(levels),
            Rule::AdaptiveRomberg { most_levels, .. } => Some(most_levels),
            Rule::DoubleExponential => None,
        }
    }
}

/// One integral and what is known of its error.
#[derive(Clone, Copy, Default)]
pub(crate) struct Transform {
    pub value: f64,
    /// Errors that all integrals share, with their signs: for Romberg, the last two refinements.
    pub shared_changes: [f64; 2],
    /// The error of a rule that treats each integral on its own.
    pub own_error: f64,
    /// ∫ |w| k^−q dk.
    pub size: f64,
    /// ∫ |w| k^(1−q) dk.
    pub k_size: f64,
}

/// A compensated sum (Kahan), whose error does not grow with the number of terms.
#[derive(Clone, Copy, Default)]
struct Sum {
    total: f64,
    lost: f64,
}

impl Sum {
    fn add(&mut self, term: f64) {
        let corrected = term - self.lost;
        let total = self.total + corrected;
        (self.total, self.lost) = (total, (total - self.total) - corrected);
    }
}

/// A rule made ready for one weight and range.
pub(crate) struct Quadrature {
    rule: Rule,
    weight: Weight,
    range: (f64, f64),
    powers: Vec<Power>,
    /// For each of Romberg's levels so far, its new nodes as (k, w) and the sizes that it gives.
    levels: Vec<Level>,
}

struct Level {
    nodes: Vec<(f64, f64)>,
    sizes: Vec<(f64, f64)>,
}

impl Quadrature {
    pub fn new(rule: Rule, weight: &Weight, range: (f64, f64), powers: Vec<Power>) -> Self {
        Self {
            rule,
            weight: weight.clone(),
            range,
            powers,
            levels: Vec::new(),
        }
    }

    /// Whether the finest grid samples this frequency twice a period. If not, refinements can
    /// agree on an alias, and say nothing of the error.
    pub fn resolves(&self, frequency: f64) -> bool {
        let phase = (self.range.1 - self.range.0) * frequency;
        self.rule.levels().is_none_or(|levels| {
            levels >= FIRST_STOP && phase <= std::f64::consts::PI * f64::from(1 << levels)
        })
    }

    /// One transform for each power.
    pub fn transforms(&mut self, u: f64) -> Result<Vec<Transform>> {
        match self.rule {
            Rule::Romberg { levels } => Ok(self.romberg(u, levels, None)),
            Rule::AdaptiveRomberg { most_levels, tol } => {
                Ok(self.romberg(u, most_levels, Some(tol)))
            }
            Rule::DoubleExponential => {
                let edges = self.panel_edges(u)?;
                let transform = |power: &Power| self.double_exponential(&edges, *power, u);
                Ok(self.powers.iter().map(transform).collect())
            }
        }
    }

    fn romberg(&mut self, u: f64, most_levels: u32, tol: Option<f64>) -> Vec<Transform> {
        let (count, width) = (self.powers.len(), self.range.1 - self.range.0);
        let mut sums = vec![Sum::default(); count];
        let mut rows: Vec<Vec<f64>> = vec![Vec::new(); count];
        let mut found = vec![Transform::default(); count];
        let mut settled = vec![false; count];
        for level in 0..=most_levels {
            self.sample(level);
            let Level { nodes, sizes } = &self.levels[level as usize];
            for &(k, w) in nodes {
                let (inverse, phases) = (1.0 / k, quarter_turns(k * u));
                let mut term = w * inverse.powi(self.powers[0].q);
                for (sum, power) in sums.iter_mut().zip(&self.powers) {
                    sum.add(term * phases[power.turns]);
                    term *= inverse;
                }
            }
            let step = width / f64::from(1 << level);
            for i in 0..count {
                if settled[i] {
                    continue;
                }
                let value = extrapolate(&mut rows[i], step * sums[i].total);
                let changes = [value - found[i].value, found[i].shared_changes[0]];
                // Romberg's weights are at most 1.5 times the trapezoid rule's.
                found[i] = Transform {
                    value,
                    shared_changes: changes,
                    own_error: 0.0,
                    size: 1.5 * step * sizes[i].0,
                    k_size: 1.5 * step * sizes[i].1,
                };
                let small = |tol: f64| changes[0].abs() <= tol * value.abs();
                settled[i] = level >= FIRST_STOP && step * u < 1.0 && tol.is_some_and(small);
            }
            if settled.iter().all(|settled| *settled) {
                break;
            }
        }
        if tol.is_some() {
            for transform in &mut found {
                let [last, before] = std::mem::take(&mut transform.shared_changes);
                transform.own_error = last.abs().max(before.abs());
            }
        }
        found
    }

    /// Evaluates w at the nodes that this level adds, unless that is done already.
    fn sample(&mut self, level: u32) {
        if (level as usize) < self.levels.len() {
            return;
        }
        let ((lo, hi), steps) = (self.range, 1u32 << level);
        let node = |k: f64, share: f64| (k, share * self.weight.value(k));
        let inner = |i: u32| node(lo + (hi - lo) * f64::from(i) / f64::from(steps), 1.0);
        let nodes: Vec<(f64, f64)> = match level {
            0 => vec![node(lo, 0.5), node(hi, 0.5)],
            _ => (1..steps).step_by(2).map(inner).collect(),
        };
        let so_far = self.levels.last().map(|level| level.sizes.clone());
        let mut sizes = so_far.unwrap_or_else(|| vec![(0.0, 0.0); self.powers.len()]);
        for &(k, w) in &nodes {
            let mut term = w.abs() * k.powi(-self.powers[0].q);
            for size in &mut sizes {
                *size = (size.0 + term, size.1 + term * k);
                term /= k;
            }
        }
        self.levels.push(Level { nodes, sizes });
    }

    fn panel_edges(&self, u: f64) -> Result<Vec<f64>> {
        let (lo, hi) = self.range;
        if (hi - lo) * u > PANEL_RADIANS * MOST_PANELS {
            return Err(Error::Limit(format!(
                "k up to {hi:e} at the frequency {u:e} needs over {MOST_PANELS:e} panels; narrow the range"
            )));
        }
        let growth = (PANEL_E_FOLDS / (self.powers.len() as f64 + 4.0)).exp();
        let rows = self.weight.source().k().iter().copied();
        let mut edges = vec![lo];
        for end in rows.filter(|k| lo < *k && *k < hi).chain([hi]) {
            while let Some(&k) = edges.last().filter(|k| **k < end) {
                edges.push(end.min(k * growth).min(k + PANEL_RADIANS / u));
            }
        }
        Ok(edges)
    }

    /// The crate reports no failure and turns what is not finite into 0, so each panel is checked
    /// against its two halves, and every value of the integrand is looked at here.
    fn double_exponential(&self, edges: &[f64], power: Power, u: f64) -> Transform {
        let (mut sum, mut found) = (Sum::default(), Transform::default());
        let finite = Cell::new(true);
        let envelope = |k: f64| self.weight.value(k) * k.powi(-power.q);
        for panel in edges.windows(2) {
            let (lo, middle, hi) = (panel[0], 0.5 * (panel[0] + panel[1]), panel[1]);
            let integrand = |k: f64| {
                let value = envelope(k.clamp(lo, hi)) * quarter_turns(k * u)[power.turns];
                finite.set(finite.get() && value.is_finite());
                value
            };
            let sizes = [lo, middle, hi].map(|k| envelope(k).abs());
            let size = (hi - lo) * sizes.into_iter().fold(0.0, f64::max);
            let part = |a, b| quadrature::integrate(integrand, a, b, 1e-15 * size).integral;
            let halves = part(lo, middle) + part(middle, hi);
            sum.add(halves);
            found.own_error += (halves - part(lo, hi)).abs();
            let ends = integrand(lo) + 2.0 * integrand(middle) + integrand(hi);
            found.shared_changes[0] += UNSAMPLED_ENDS * 0.25 * (hi - lo) * ends;
            found.size += size;
            found.k_size += size * hi;
        }
        found.value = if finite.get() { sum.total } else { f64::NAN };
        found
    }
}

/// cos(x + nπ/2) for n = 0 … 3.
fn quarter_turns(x: f64) -> [f64; 4] {
    let (sin, cos) = x.sin_cos();
    [cos, -sin, -cos, sin]
}

/// Turns `row` into the next row of Romberg's table, and returns its last entry.
fn extrapolate(row: &mut Vec<f64>, trapezoid: f64) -> f64 {
    let (mut value, mut ratio) = (trapezoid, 1.0);
    for entry in row.iter_mut() {
        ratio *= 4.0;
        let coarser = std::mem::replace(entry, value);
        value += (value - coarser) / (ratio - 1.0);
    }
    row.push(value);
    value
}
