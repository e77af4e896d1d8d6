//! f_Jℓℓ′(s; r, r′) by Gauss's rule between the rows of the source, at the nodes of one rule in s.

use crate::Model;
use crate::special::{bessel, gauss, shell_averages};
use besselrot_problem::{End, Error, Result, Weight};
use std::collections::BTreeMap;
use std::f64::consts::PI;

/// In small bins the integrand is k^(2ℓ+2) e^(−k²σ²). It has fallen to rounding when kσ is this far
/// past its peak.
const SPENT: f64 = 5.0;
/// The most radians in one panel of k, and the most in all, which bounds the time.
const PANEL_PHASE: f64 = 40.0;
const MOST_PHASE: f64 = 1e6;
/// The step in s times the last k. The rule aliases what a product of four tables has at
/// q = 2π/step, and that falls as e^(−q²σ²/4).
const STEP: f64 = 3.0;
/// Past the reach of the bins, s grows by a factor e in this many steps.
const E_FOLD: f64 = 25.0;
/// An edge below this share of the peak of k³P rings too faintly to matter in a product of three.
const QUIET: f64 = 1e-3;
/// The wavenumbers taken at once, so that their values stay in cache.
const CHUNK: usize = 128;

/// J, and the order and bin of the two points, the centre having no bin.
pub(crate) type Key = (usize, [(usize, Option<usize>); 2]);

/// The tables, for P and for a spectrum of 1, each smoothed.
pub(crate) struct Tables {
    /// s, and its weight in ∫ s²ds.
    pub(crate) nodes: Vec<(f64, f64)>,
    pub(crate) values: BTreeMap<Key, Vec<[f64; 2]>>,
}

impl Tables {
    /// These tables out to s = `reach`. `fineness` multiplies the nodes in k and in s.
    pub(crate) fn new(model: &Model, keys: &[Key], reach: f64, fineness: f64) -> Result<Self> {
        let (source, size) = (&model.source, 2.0 * model.edges[model.edges.len() - 1]);
        let weight = Weight::new(source, &[])?;
        let last = match weight.tail(End::High).is_some() || model.shot_noise > 0.0 {
            true => f64::INFINITY,
            false => source.k()[source.k().len() - 1],
        };
        let top = keys
            .iter()
            .flat_map(|key| key.1)
            .map(|point| point.0)
            .max()
            .unwrap_or(0);
        let end = last.min(((top as f64 + 1.0).sqrt() + SPENT) / source.smooth());
        if source.smooth() == 0.0 || end * (reach + size) > MOST_PHASE {
            return Err(Error::Limit("the oracle needs more smoothing".into()));
        }
        // A hard edge rings at every s, which growing steps would alias.
        let heights = Vec::from_iter(source.k().iter().map(|k| k * weight.value(*k).abs()));
        let peak = heights.iter().copied().fold(0.0, f64::max);
        let rings = weight.tail(End::High).is_none() && heights[heights.len() - 1] > QUIET * peak;
        let nodes = separations(
            STEP / end,
            if rings { reach } else { size },
            reach,
            fineness,
        );
        let rule = wavenumbers(source.k(), end, reach + size, fineness);
        let mut j = vec![0.0; keys.iter().map(|key| key.0).max().unwrap_or(0) + 1];
        let mut sums = vec![vec![[0.0; 2]; nodes.len()]; keys.len()];
        for rule in rule.chunks(CHUNK) {
            let (k, mut shells) = (
                Vec::from_iter(rule.iter().map(|node| node.0)),
                BTreeMap::new(),
            );
            let white = |k: f64| (k / PI).powi(2) / 2.0 * (-(k * source.smooth()).powi(2)).exp();
            let measure = Vec::from_iter(
                rule.iter()
                    .map(|&(k, w)| [w * weight.value(k), w * white(k)]),
            );
            let mut products = vec![measure; keys.len()];
            for (product, key) in products.iter_mut().zip(keys) {
                for (order, bin) in key.1.iter().filter_map(|(l, bin)| Some((*l, (*bin)?))) {
                    let ends = [model.edges[bin], model.edges[bin + 1]];
                    let shell =
                        (shells.entry(bin)).or_insert_with(|| shell_averages(top as u32, ends, &k));
                    for (product, average) in product.iter_mut().zip(&shell[order]) {
                        *product = product.map(|x| x * average);
                    }
                }
            }
            let mut inner = vec![[0.0; CHUNK]; j.len()];
            for (node, (s, _)) in nodes.iter().enumerate() {
                for (i, k) in k.iter().enumerate() {
                    bessel(k * s, &mut j);
                    inner
                        .iter_mut()
                        .zip(&j)
                        .for_each(|(inner, j)| inner[i] = *j);
                }
                for ((sums, product), key) in sums.iter_mut().zip(&products).zip(keys) {
                    let terms = product.iter().zip(&inner[key.0]);
                    sums[node] =
                        terms.fold(sums[node], |s, (p, j)| [s[0] + p[0] * j, s[1] + p[1] * j]);
                }
            }
        }
        let values = keys.iter().copied().zip(sums).collect();
        Ok(Self { nodes, values })
    }
}

/// The trapezoidal rule in t, where s(t) is odd, has this `step` up to `size`, and then grows
/// exponentially. The integrand is even and smooth in t, so the rule converges as a Gaussian falls.
fn separations(step: f64, size: f64, reach: f64, fineness: f64) -> Vec<(f64, f64)> {
    let node = |i: u32| {
        let t = f64::from(i) / fineness;
        let [up, down] = [t, -t].map(|t| ((t - size / step) / E_FOLD - 2.0).exp());
        let s = step * (t + E_FOLD * (up - down));
        (s, s * s * step * (1.0 + up + down) / fineness)
    };
    (1..).map(node).take_while(|node| node.0 < reach).collect()
}

/// A rule from 0 to `end` for waves up to this `frequency`. Its panels end at the `rows`, and at
/// octaves for the tails.
fn wavenumbers(rows: &[f64], end: f64, frequency: f64, fineness: f64) -> Vec<(f64, f64)> {
    let octaves = (0..50).map(|n| end * 0.5f64.powi(n));
    let mut breaks: Vec<f64> = octaves
        .chain(rows.iter().copied().filter(|k| *k < end))
        .collect();
    breaks.sort_by(f64::total_cmp);
    let (mut nodes, mut rules) = (Vec::new(), BTreeMap::new());
    for pair in breaks.windows(2) {
        let phase = (pair[1] - pair[0]) * frequency;
        let panels = (phase / PANEL_PHASE).floor() + 1.0;
        let half = 0.5 * (pair[1] - pair[0]) / panels;
        let (phase, folds) = (phase / panels, (pair[1] / pair[0]).ln());
        let count =
            (fineness * (3.0 + 0.25 * phase + 2.5 * phase.cbrt() + 6.0 * folds.sqrt())) as usize;
        let rule = rules.entry(count).or_insert_with(|| gauss(count));
        for panel in 0..panels as usize {
            let middle = pair[0] + half * (2 * panel + 1) as f64;
            nodes.extend(rule.iter().map(|(x, w)| (middle + half * x, half * w)));
        }
    }
    nodes
}
