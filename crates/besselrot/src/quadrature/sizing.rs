//! How many Gauss panels an interval needs, and how many nodes in each.

use super::{Growth, degree};
use crate::profile::{Level, taylor_bounds};
use besselrot_problem::Weight;
use std::ops::Range;

/// The most nodes in a panel. Longer rules save under a tenth.
pub(super) const PANEL_NODES: f64 = 72.0;
/// Gauss's rule of n nodes integrates the waves that turn by up to 4n across it.
pub(super) const NODES_PER_RADIAN: f64 = 0.25;
/// The first guess at a panel's length, in radians for each node: what [`PANEL_NODES`] achieve at
/// the default tolerance. Each further guess has this many times more panels.
const RADIANS_PER_NODE: f64 = 2.6;
const MORE_PANELS: f64 = 1.3;
/// A size is found for an interval this much wider and a spline this much steeper than the one at
/// hand, so that it serves the next ones too, down to this fraction of its width.
pub(super) const SPARE_WIDTH: f64 = 1.2;
const SPARE_STEEPNESS: f64 = 1.5;
const LEAST_WIDTH: f64 = 0.2;
/// The most nodes in a panel once those for a spline of P itself are added.
const PLAIN_NODES: f64 = 1.5 * PANEL_NODES;
/// More panels than any rule may hold.
const MAX_PANELS: f64 = 1e9;

/// The number of equal panels on this length, and of nodes in each, for so many e-folds.
pub(super) fn split(efolds: f64, lo: f64, length: f64, growth: &Growth) -> (f64, f64) {
    let mut panels = (growth.frequency * length / (RADIANS_PER_NODE * PANEL_NODES))
        .ceil()
        .max(1.0);
    loop {
        let nodes = (0.5 * degree(efolds, lo, length / panels, growth)).ceil();
        if nodes <= PANEL_NODES || panels > MAX_PANELS {
            return (panels, nodes.clamp(1.0, PANEL_NODES));
        }
        panels = (MORE_PANELS * panels).ceil();
    }
}

/// Sizes the intervals between rows, each by its own piece of the spline, so that a step in the
/// source costs nothing elsewhere. An answer is kept for as long as it covers the next interval.
pub(super) struct Sizer {
    efolds: f64,
    base: Growth,
    /// Bounds that hold for every piece, in place of their own.
    common: Option<[f64; 3]>,
    /// The width and the bounds on ln P's Taylor coefficients for which `each` holds.
    width: f64,
    bounds: [f64; 3],
    each: (f64, f64),
}

impl Sizer {
    /// `base` is the growth of the integrand without P. A `widened` level stands for more sources
    /// than the job's own.
    pub fn new(efolds: f64, base: Growth, widened: Option<&Level>) -> Self {
        Self {
            efolds,
            base,
            common: widened
                .map(|level| level.texture)
                .map(|all| [all.slope - all.base, all.square, all.cube]),
            width: 0.0,
            bounds: [0.0; 3],
            each: (0.0, 0.0),
        }
    }

    /// As [`split`], for this part of this piece. The parts must rise.
    pub fn panels(&mut self, weights: &[Weight], piece: usize, span: &Range<f64>) -> (f64, f64) {
        let (mut bounds, mut plain) = (self.common.unwrap_or_default(), 0.0f64);
        for source in weights.iter().map(|weight| weight.source()) {
            let (c, knots) = (&source.spline().pieces()[piece], source.spline().knots());
            let power = f64::from(source.source_power());
            if !source.is_logarithmic() {
                plain = plain.max(power);
            } else {
                let found = taylor_bounds(c, 0.0, knots[piece + 1] - knots[piece]);
                bounds = [0, 1, 2].map(|i| bounds[i].max(power * found[i]));
            }
        }
        let width = span.end - span.start;
        if !(LEAST_WIDTH * self.width..=self.width).contains(&width) {
            (self.width, self.bounds) = (SPARE_WIDTH * width, [-1.0; 3]);
        }
        if (0..3).any(|i| bounds[i] > self.bounds[i]) {
            self.bounds = [0, 1, 2].map(|i| self.bounds[i].max(SPARE_STEEPNESS * bounds[i]));
            // A spline of P itself makes w a polynomial of degree 3p in ln k.
            let degree = 3.0 * plain;
            let growth = Growth {
                slope: self.base.slope + self.bounds[0] + degree,
                square: self.base.square + self.bounds[1],
                cube: self.base.cube + self.bounds[2],
                ..self.base
            };
            let (panels, nodes) = split(self.efolds, span.start, self.width, &growth);
            let nodes = nodes + (0.5 * degree).ceil();
            self.each = (
                panels * (nodes / PLAIN_NODES).ceil(),
                nodes.min(PLAIN_NODES),
            );
        }
        self.each
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::profile::Levels;
    use besselrot_kernels::gauss_legendre;
    use besselrot_problem::Source;

    /// Each of the three bounds alone must size a rule for e^(c dⁿ), with d the distance in ln k.
    #[test]
    fn a_rule_keeps_its_efolds_for_each_measure_of_a_widened_level() {
        let flat = Source::from_table(&[0.1, 1.0, 2.0, 9.0], &[1.0; 4]).unwrap();
        let weights = [Weight::new(&flat, &[]).unwrap()];
        let (all, span, efolds) = (Levels::new(&weights, (1.0, 1.0), 0.0), 1.0..1.1f64, 25.0);
        for (power, c) in [(1, 60.0), (2, 1e3), (3, 3e4)] {
            let mut level = all.levels[0].clone();
            let own = |n: i32| if n == power { c } else { 0.0 };
            let texture = &mut level.texture;
            (texture.base, texture.slope, texture.square, texture.cube) =
                (0.0, own(1), own(2), own(3));
            let integral = |panels: f64, nodes: f64| -> f64 {
                let (gauss, half) = (gauss_legendre(nodes as usize), 0.05 / panels);
                let middles = (0..panels as u32).map(|i| 1.0 + half * f64::from(2 * i + 1));
                let f = |k: f64| (-c * (k / 1.05).ln().powi(power)).exp();
                let rule = gauss.nodes.iter().zip(&gauss.weights);
                let terms = |middle: f64| {
                    rule.clone()
                        .map(move |(t, w)| half * w * f(middle + half * t))
                };
                middles.flat_map(terms).sum()
            };
            let (panels, nodes) =
                Sizer::new(efolds, Growth::default(), Some(&level)).panels(&weights, 1, &span);
            let error = integral(panels, nodes) / integral(50.0, 20.0) - 1.0;
            assert!(error.abs() < (-efolds).exp(), "{power}: {error:e}");
        }
    }
}
