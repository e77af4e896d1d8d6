//! The tables of higher J from that of the lowest, with no integral over k.
//!
//! As j₍J₊₂₎(x) = (2J+3) x^−(J+3) ∫₀ˣ t^(J+2) j_J dt − j_J(x), any transform of order J obeys
//!
//! ```text
//! f₍J₊₂₎(s) = (2J+3) A(s) − f_J(s),     A(s) = ∫₀ˢ (t/s)^(J+3) f_J(t) dt/t
//! ```
//!
//! A step keeps ∫ f² s²ds, so errors do not grow. On each panel f_J is taken as the polynomial
//! through all its nodes. What that misses is of a higher degree than either rule is exact for, so
//! panels on which the rules agree are fine enough.

use super::panels::Panel;
use super::rules::NODES;
use super::tables::Join;
use besselrot::{Control, Result};
use besselrot_kernels::{Matrix, add_product, gauss_legendre};
use std::collections::{BTreeMap, BTreeSet};

/// The integrand is followed down by this many e-folds of (t/s)^(J+3), to rounding.
const DEPTH: f64 = 37.0;
/// The nodes of each integral. That fall takes a degree of 36, and the polynomial adds its own.
const POINTS: usize = (36 + NODES) / 2 + 4;

type Values = BTreeMap<Join, Vec<f64>>;

/// For each J of these tables, the step up to it on each panel.
pub(super) fn steps<'a>(
    rungs: impl Iterator<Item = &'a Join>,
    panels: &[Panel],
    control: Control<'_>,
) -> Result<BTreeMap<u32, Vec<Step>>> {
    let links = Vec::from_iter(BTreeSet::from_iter(rungs.map(|join| join.0)));
    let steps = control.map(links.len(), |i| {
        Ok(Vec::from_iter(
            panels.iter().map(|panel| Step::new(links[i] - 2, *panel)),
        ))
    })?;
    Ok(links.into_iter().zip(steps).collect())
}

/// Adds the `rungs`, whose J rise, to `tables` of this `width`, each from the one below it. A table
/// that ends early, or is missing, leaves those above it the same.
pub(super) fn climb(
    rungs: &[Join],
    steps: &BTreeMap<u32, Vec<Step>>,
    (tables, averages): (&mut Values, &mut Values),
    width: usize,
    control: Control<'_>,
) -> Result<()> {
    for level in rungs.chunk_by(|a, b| a.0 == b.0) {
        let found = control.map(level.len(), |i| {
            let below = level[i].below().and_then(|below| tables.get(&below));
            let below = below.map_or(&[][..], Vec::as_slice);
            let mut average = averages
                .get(&level[i])
                .map_or_else(|| vec![0.0; width], Vec::clone);
            let mut above = Vec::with_capacity(below.len() + width);
            for step in &steps[&level[i].0] {
                if above.len() < below.len() {
                    step.apply(&below[above.len()..], &mut average, &mut above);
                }
            }
            Ok((above, average))
        })?;
        for (join, (above, average)) in level.iter().zip(found) {
            tables.insert(*join, above);
            averages.insert(*join, average);
        }
    }
    Ok(())
}

/// The step from one J, on one panel.
pub(super) struct Step {
    /// The weights of A at the panel's start and of f_J at each node: in f₍J₊₂₎ at each node, and
    /// then in A at the panel's end.
    weights: Vec<[f64; NODES + 1]>,
}

impl Step {
    fn new(link: u32, panel: Panel) -> Self {
        let (power, rule) = (link as i32 + 3, gauss_legendre(POINTS));
        let average = |s: f64| {
            let mut weights = [0.0; NODES + 1];
            weights[0] = (panel.start() / s).powi(power);
            let least = (panel.start() / s).max((-DEPTH / f64::from(power)).exp());
            for (x, weight) in rule.nodes.iter().zip(&rule.weights) {
                // t/s, and dt/t. The last panel spans decades, and is integrated in ln t.
                let (ratio, measure) = match panel.is_last() {
                    true => (least.powf(0.5 - 0.5 * x), -0.5 * least.ln()),
                    false => {
                        let ratio = 1.0 - (1.0 - least) * (0.5 - 0.5 * x);
                        (ratio, 0.5 * (1.0 - least) / ratio)
                    }
                };
                let weight = weight * measure * ratio.powi(power);
                let shares = panel.pair().interpolation(panel.place(ratio * s));
                for (sum, share) in weights[1..].iter_mut().zip(shares) {
                    *sum += weight * share;
                }
            }
            weights
        };
        let at_node = |(i, (s, _)): (usize, (f64, f64))| {
            let mut weights = average(s).map(|weight| f64::from(2 * link + 3) * weight);
            weights[i + 1] -= 1.0;
            weights
        };
        let mut weights = Vec::from_iter(panel.nodes().enumerate().map(at_node));
        weights.push(panel.end().map_or([0.0; NODES + 1], average));
        Self { weights }
    }

    /// Appends f₍J₊₂₎ on the panel to `above`, given f_J from there on with the axes s, bins. `average` is
    /// A at the panel's start, and becomes A at its end.
    fn apply(&self, below: &[f64], average: &mut [f64], above: &mut Vec<f64>) {
        let (width, start, nodes) = (average.len(), above.len(), self.weights.len() - 1);
        for weights in &self.weights {
            above.extend(average.iter().map(|average| weights[0] * average));
        }
        let weights = Matrix::new(
            &self.weights.as_flattened()[1..],
            nodes + 1,
            nodes,
            NODES + 1,
        );
        add_product(
            &mut above[start..],
            width,
            weights,
            Matrix::new(below, nodes, width, width),
        );
        average.copy_from_slice(&above[start + nodes * width..]);
        above.truncate(start + nodes * width);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The transform of order J of k^J e^(−k²/2) is s^J e^(−s²/2). That of order J + 2 of the same
    /// function is a series of positive terms.
    #[test]
    fn a_step_gives_the_closed_form_on_every_panel() {
        for link in [0, 1, 7, 40, 200] {
            let (j, peak) = (f64::from(link), f64::from(link.max(1)).sqrt());
            let f = |s: f64| (j * (s / peak).ln() + 0.5 * (peak * peak - s * s)).exp();
            let exact = |s: f64| {
                let ratios = (1..2000).map(|n| s * s / (2.0 * j + 3.0 + f64::from(2 * n)));
                let terms = ratios.scan(f(s), |term, ratio| {
                    Some(*term * ratio).inspect(|t| *term = *t)
                });
                terms.sum::<f64>()
            };
            let edges = [1.5, 3.0, 5.0, 7.0, 9.0, 11.0, 13.0, 15.0, 17.0, 19.0, 22.0];
            let (mut average, mut far) = ([0.0], None);
            for panel in Panel::cover(&edges, 1.0, 1e-8) {
                let (s, mut found) = (Vec::from_iter(panel.nodes().map(|node| node.0)), Vec::new());
                let below = Vec::from_iter(s.iter().copied().map(f));
                Step::new(link, panel).apply(&below, &mut average, &mut found);
                for (s, found) in s.into_iter().zip(found) {
                    // Past the Gaussian it is a power law.
                    let (from, value) = if s < 25.0 {
                        (s, exact(s))
                    } else {
                        *far.get_or_insert((25.0, exact(25.0)))
                    };
                    let wanted = value * (from / s).powf(j + 3.0);
                    assert!(
                        (found - wanted).abs() < 1e-11,
                        "J = {link}, s = {s}: {found} for {wanted}"
                    );
                }
            }
        }
    }
}
