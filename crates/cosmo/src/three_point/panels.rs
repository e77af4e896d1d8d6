//! Panels that cover the inner radius from 0 to ∞, each with the 21-point Gauss–Kronrod rule.

use besselrot::kernels::gauss_legendre;

/// The nodes of one panel.
pub(super) const NODES: usize = 21;

/// The positive nodes of the Kronrod rule, falling, with their weights, and then the centre.
/// Every second one is a node of the 10-point Gauss rule.
const KRONROD: [(f64, f64); 11] = [
    (0.995_657_163_025_808_1, 0.011_694_638_867_371_874),
    (0.973_906_528_517_171_7, 0.032_558_162_307_964_725),
    (0.930_157_491_355_708_2, 0.054_755_896_574_351_995),
    (0.865_063_366_688_984_5, 0.075_039_674_810_919_96),
    (0.780_817_726_586_416_9, 0.093_125_454_583_697_6),
    (0.679_409_568_299_024_4, 0.109_387_158_802_297_64),
    (0.562_757_134_668_604_7, 0.123_491_976_262_065_84),
    (0.433_395_394_129_247_2, 0.134_709_217_311_473_34),
    (0.294_392_862_701_460_2, 0.142_775_938_577_060_09),
    (0.148_874_338_981_631_22, 0.147_739_104_901_338_49),
    (0.0, 0.149_445_554_002_916_9),
];

/// A range of r. One that reaches ∞ is integrated in `lo`/r.
#[derive(Clone, Copy, Debug)]
pub(super) struct Panel {
    lo: f64,
    hi: f64,
}

/// A radius, its weight for ∫ r² dr, and that weight less the Gauss rule's.
pub(super) struct Node {
    pub(super) radius: f64,
    pub(super) weights: [f64; 2],
}

impl Panel {
    /// Panels that end where the integrand turns sharply: at the origin, where the shot noise is a
    /// spike of the width `smooth`, and at each of the bins' `edges`, where it is a step.
    pub(super) fn cover(edges: &[f64], smooth: f64) -> Vec<Self> {
        let last = edges[edges.len() - 1];
        let mut breaks = vec![0.0, f64::INFINITY];
        breaks.extend([1.25, 2.0, 4.0].map(|ratio| ratio * last));
        breaks.extend(edges);
        breaks.sort_by(f64::total_cmp);
        breaks.dedup();
        let mut panels = Vec::new();
        for pair in breaks.windows(2) {
            let (lo, hi) = (pair[0], pair[1]);
            // A feature far narrower than its panel could hide between the end and the first node.
            let wide = smooth > 0.0 && hi - lo > 100.0 * smooth && lo <= last;
            let ends: &[f64] = match wide {
                true => &[lo, lo + 10.0 * smooth, hi - 10.0 * smooth, hi],
                false => pair,
            };
            panels.extend(ends.windows(2).map(|ends| Panel {
                lo: ends[0],
                hi: ends[1],
            }));
        }
        panels
    }

    /// The least radius.
    pub(super) fn start(self) -> f64 {
        self.lo
    }

    /// The two halves.
    pub(super) fn split(self) -> [Self; 2] {
        let middle = match self.hi {
            f64::INFINITY => 2.0 * self.lo,
            hi => 0.5 * (self.lo + hi),
        };
        [Panel { hi: middle, ..self }, Panel { lo: middle, ..self }]
    }

    /// The rule on this panel.
    pub(super) fn nodes(self) -> impl Iterator<Item = Node> {
        let gauss = &gauss_legendre(NODES / 2).weights;
        (0..NODES).map(move |i| {
            let (x, kronrod) = KRONROD[i.min(NODES - 1 - i)];
            let t = 0.5 + 0.5 * if i < NODES / 2 { -x } else { x };
            let (radius, slope) = match self.hi {
                f64::INFINITY => (self.lo / t, self.lo / (t * t)),
                hi => (self.lo + (hi - self.lo) * t, hi - self.lo),
            };
            let gauss = if i % 2 == 1 { gauss[i / 2] } else { 0.0 };
            let weights = [kronrod, kronrod - gauss].map(|w| 0.5 * w * slope * radius * radius);
            Node { radius, weights }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn integrate(panel: Panel, power: i32, rule: usize) -> f64 {
        let term = |node: Node| node.weights[rule] * node.radius.powi(power - 2);
        panel.nodes().map(term).sum()
    }

    #[test]
    fn the_rules_are_exact_to_their_degrees() {
        let (finite, rest) = (
            Panel { lo: 0.0, hi: 1.0 },
            Panel {
                lo: 1.0,
                hi: f64::INFINITY,
            },
        );
        for power in 0..=31 {
            let exact = 1.0 / f64::from(power + 1);
            assert!((integrate(finite, power, 0) - exact).abs() < 1e-15);
            assert!((integrate(rest, -power - 2, 0) - exact).abs() < 1e-15);
            assert_eq!(integrate(finite, power, 1).abs() < 1e-15, power < 20);
        }
    }
}
