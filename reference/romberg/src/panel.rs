//! Panels on which the weight is smooth, and its values there.
//!
//! The weight is evaluated from each node's distance to the panel's start, so that neither a steep
//! source nor a large ln k magnifies the rounding of the node.

use crate::rule::{NODES, RULE, Reals};
use besselrot_problem::{End, Error, Result, Weight};
use std::array::from_fn;

/// The most radians or e-folds in half a panel: 1.3¹⁶/31!! is 3 × 10⁻¹⁶.
const HALF_PHASE: f64 = 1.3;
/// The rate, times k, that keeps a panel far from the branch point at k = 0.
const BRANCH_RATE: f64 = 8.0;
/// The largest share of the last two Legendre coefficients. The next are 100 times smaller.
const RESOLVED: f64 = 1e-12;
/// A weight too steep for doubles to resolve has underflowed this far from its row, in ln k.
const CLIFF: f64 = 1e-12;
/// A weight below e^this is taken as 0.
const UNDERFLOW: f64 = -700.0;

pub(crate) struct Panel {
    pub lo: f64,
    pub hi: f64,
    /// Half the width, which is exact since hi < 2 lo.
    pub half: f64,
    pub k: Reals,
    pub w: Reals,
    /// The rounding error that the values of w share, in units of ε.
    pub rounding: f64,
    /// The end of the table that the panel lies beyond.
    pub beyond: Option<End>,
}

/// The weight between two rows, or beyond an end: a cubic in d = ln(k/`anchor`).
struct Stretch {
    anchor: f64,
    end: f64,
    cubic: [f64; 4],
    /// None if the cubic is P; otherwise it is ln |P|, and this is the sign of P.
    sign: Option<f64>,
    beyond: Option<End>,
}

impl Stretch {
    fn at(weight: &Weight, k: f64) -> Self {
        let source = weight.source();
        let rows = source.k();
        let after = rows.partition_point(|row| *row <= k);
        let (beyond, end) = match after {
            0 => (Some(End::Low), rows[0]),
            _ if after == rows.len() => (Some(End::High), f64::INFINITY),
            _ => (None, rows[after]),
        };
        let (anchor, cubic, sign) = match beyond.map(|end| weight.tail(end)) {
            Some(Some(law)) => {
                let cubic = [law.p.abs().ln(), law.slope, 0.0, 0.0];
                (law.k, cubic, Some(law.p.signum()))
            }
            Some(None) => (k, [0.0; 4], None),
            None => (
                rows[after - 1],
                source.spline().pieces()[after - 1],
                source.sign(),
            ),
        };
        Self {
            anchor,
            end,
            cubic,
            sign,
            beyond,
        }
    }

    /// The panel, and whether its nodes miss a steep layer at one of its ends.
    fn panel(&self, weight: &Weight, lo: f64, hi: f64) -> (Panel, bool) {
        let source = weight.source();
        let (k_power, sigma) = (source.rise(), source.smooth());
        let (power, half) = (source.source_power() as i32, 0.5 * (hi - lo));
        let d = match lo < 0.5 * self.anchor {
            true => (lo / self.anchor).ln(),
            false => ((lo - self.anchor) / self.anchor).ln_1p(),
        };
        let [c0, c1, c2, c3] = self.cubic;
        let level = c0 + d * (c1 + d * (c2 + d * c3));
        let (slope, bend) = (c1 + d * (2.0 * c2 + 3.0 * d * c3), c2 + 3.0 * d * c3);
        let offsets = RULE.nodes.map(|t| half * (1.0 + t));
        let steps = offsets.map(|offset| (offset / lo).ln_1p());
        let change_at = |s: f64| s * (slope + s * (bend + s * c3));
        let change = steps.map(change_at);
        let largest = change.iter().fold(0.0, |m, c| (level + c).abs().max(m));
        let log_p = self.sign.map_or_else(|| largest.ln(), |_| level);
        let p = f64::from(power);
        let logs = [k_power * lo.ln(), p * log_p, -p * (lo * sigma).powi(2)];
        let start: f64 = logs.iter().sum();
        let growth_at = |offset: f64, step: f64| {
            let damping = offset * sigma * (2.0 * lo + offset) * sigma;
            k_power * step + p * (self.sign.map_or(0.0, |_| change_at(step)) - damping)
        };
        let growth: Reals = from_fn(|i| growth_at(offsets[i], steps[i]));
        let at_ends = growth_at(hi - lo, ((hi - lo) / lo).ln_1p()).max(0.0);
        let peak = growth.iter().fold(f64::MIN, |peak, g| g.max(peak));
        let size = (start + peak).exp() / source.geometry().divisor();
        let value = |i: usize| {
            let rest = self.sign.unwrap_or_else(|| (level + change[i]) / largest);
            size * (growth[i] - peak).exp() * rest.powi(power)
        };
        let vanishes = start + peak < UNDERFLOW;
        let panel = Panel {
            lo,
            hi,
            half,
            k: offsets.map(|offset| lo + offset),
            w: if vanishes {
                [0.0; NODES]
            } else {
                from_fn(value)
            },
            rounding: 4.0 + p + logs.iter().map(|log| log.abs()).sum::<f64>(),
            beyond: self.beyond,
        };
        (panel, vanishes && start + at_ends > UNDERFLOW + 10.0)
    }
}

impl Panel {
    /// The widest panel from `lo` that holds no row, and resolves the weight times factors that
    /// change at `rate`. It takes at most `share` of that width, or of the distance between rows.
    pub fn starting_at(weight: &Weight, lo: f64, rate: f64, share: f64) -> Result<Self> {
        let stretch = Stretch::at(weight, lo);
        let room = stretch.end - lo;
        let mut width = 2.0 * HALF_PHASE / (rate + BRANCH_RATE / lo);
        let between_rows = stretch.end - stretch.anchor;
        if share < 1.0 && stretch.beyond.is_none() && between_rows > CLIFF * lo {
            width = width.min(between_rows);
        }
        width *= share;
        loop {
            let hi = match room / width {
                ..=1.0 => stretch.end,
                ..=2.0 => lo + 0.5 * room,
                _ => lo + width,
            };
            if !(hi > lo && hi.is_finite()) {
                return Err(Error::Limit(format!(
                    "the integrand near k = {lo:e} is beyond the range or the resolution of \
                     doubles, so the oracle cannot integrate it"
                )));
            }
            let (panel, missed) = stretch.panel(weight, lo, hi);
            // A panel a few doubles wide cannot be cut, and holds next to nothing.
            let at_row = room.min((lo - stretch.anchor).abs()) < CLIFF * lo;
            let uncuttable = at_row && hi - lo < 4.0 * f64::EPSILON * lo;
            if uncuttable || (panel.resolves(rate) && !missed) {
                return Ok(panel);
            }
            width = 0.6 * width.min(hi - lo);
        }
    }

    /// Whether w e^(rate k), which stands for the integrand, is as good as a polynomial.
    fn resolves(&self, rate: f64) -> bool {
        let trial: Reals = from_fn(|i| self.w[i] * (rate * self.half * RULE.nodes[i]).exp());
        let c = RULE.coefficients(|i| trial[i]);
        let size = RULE.mean(|i| trial[i].abs());
        size.is_finite() && c[NODES - 2].abs() + c[NODES - 1].abs() <= RESOLVED * size
    }

    /// Whether w has underflowed here.
    pub fn is_empty(&self) -> bool {
        self.w == [0.0; NODES]
    }

    /// ∫₀^lo g dk for g ∝ k^`power`, given g at the first node.
    pub fn below(&self, first: f64, power: f64) -> f64 {
        first * self.lo * (self.lo / self.k[0]).powf(power) / (power + 1.0)
    }
}
