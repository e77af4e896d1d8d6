//! f_Jℓℓ′(s; r, r′) by Gauss's rule between the rows of the source, at the nodes of one rule in s.

use crate::special::{bessel, gauss, shell_averages};
use crate::{Key, Model, overlaps};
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
/// With no smoothing, P is faded out by e^(−(k/K)⁸), where K is this over the narrowest bin's width.
/// That takes about 1e-7 from a matter spectrum's covariance. The finer rules have a K that is higher
/// by the square of the fineness, so their change covers what is left for any tail below k^−0.4.
const FADE: f64 = 300.0;
/// The fade has fallen to rounding at this many times K.
const FADED: f64 = 1.55;
/// It blurs the steps at the edges over this many times 1/K, and the origin over twice as many.
const BLUR: f64 = 40.0;
/// The wavenumbers taken at once, so that their values stay in cache.
const CHUNK: usize = 128;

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
        if source.smooth() == 0.0 {
            return Self::sharp(model, keys, reach, fineness);
        }
        let weight = Weight::new(source, &[])?;
        let last = match weight.tail(End::High).is_some() || model.shot_noise > 0.0 {
            true => f64::INFINITY,
            false => source.k()[source.k().len() - 1],
        };
        let top = highest(keys);
        let end = last.min(((top as f64 + 1.0).sqrt() + SPENT) / source.smooth());
        if end * (reach + size) > MOST_PHASE {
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
        let sums = transforms(model, &weight, keys, &nodes, &rule);
        let values = keys.iter().copied().zip(sums).collect();
        Ok(Self { nodes, values })
    }

    /// With no smoothing. The noise is exact, and the first node holds its delta function at s = 0.
    ///
    /// Past the reach of the bins the tables are smooth but for P's own ringing, so each octave of s
    /// there fades P out four times sooner than the one before.
    fn sharp(model: &Model, keys: &[Key], reach: f64, fineness: f64) -> Result<Self> {
        let (edges, rows) = (&model.edges, model.source.k());
        let (size, last) = (2.0 * edges[edges.len() - 1], rows[rows.len() - 1]);
        // The least smoothing keeps a tail that the bins, and not the weight alone, make converge.
        let weight = Weight::new(&model.source.clone().with_smooth(f64::MIN_POSITIVE)?, &[])?;
        let widths = edges.windows(2).map(|ends| ends[1] - ends[0]);
        let narrowest = widths.fold(f64::INFINITY, f64::min);
        let mut fade = FADE / narrowest * fineness.powi(2);
        if fade * size > MOST_PHASE {
            return Err(Error::Limit(
                "the oracle needs wider bins or smoothing".into(),
            ));
        }
        let blurs = edges.iter().map(|edge| (*edge, BLUR / fade));
        let blurs = Vec::from_iter(blurs.chain([(0.0, 2.0 * BLUR / fade)]));
        let mut breaks = overlaps::kinks(edges);
        breaks.extend(
            blurs
                .iter()
                .flat_map(|(at, blur)| [(at - blur).abs(), at + blur]),
        );
        breaks.push(1.25 * size);
        breaks.sort_by(f64::total_cmp);
        breaks.dedup();
        let (mut nodes, mut sums) = (vec![(0.0, 1.0)], vec![Vec::new(); keys.len()]);
        while breaks[0] < reach {
            let (first, outer) = (sums[0].len(), breaks[breaks.len() - 1]);
            let ends_sooner = weight.tail(End::High).is_none() && last < fade;
            for ends in breaks.windows(2) {
                let middle = 0.5 * (ends[0] + ends[1]);
                let blurred = blurs.iter().any(|(at, blur)| (middle - at).abs() < *blur);
                let of_blur = if blurred && !ends_sooner {
                    1.3 * fade
                } else {
                    0.0
                };
                let of_rows = if last < FADED * fade { 2.0 * last } else { 0.0 };
                let frequency = of_blur
                    .max(of_rows)
                    .max(PANEL_PHASE / narrowest.max(ends[0] - size));
                let rule = on_interval([ends[0], ends[1]], frequency, 6.0, fineness);
                nodes.extend(rule.into_iter().map(|(s, weight)| (s, weight * s * s)));
            }
            let end = if ends_sooner { last } else { FADED * fade };
            let mut rule = wavenumbers(rows, end, outer + size, fineness);
            if !ends_sooner {
                (rule.iter_mut()).for_each(|(k, weight)| *weight *= (-(*k / fade).powi(8)).exp());
            }
            let found = transforms(model, &weight, keys, &nodes[first..], &rule);
            (sums.iter_mut().zip(found)).for_each(|(sums, found)| sums.extend(found));
            breaks = vec![outer, (2.0 * outer).min(reach)];
            fade = (0.25 * fade).max(FADE * fineness / outer);
        }
        let s = Vec::from_iter(nodes[1..].iter().map(|node| node.0));
        let noise = overlaps::tables(edges, keys, &s, fineness);
        for ((sums, noise), key) in sums.iter_mut().zip(noise).zip(keys) {
            let has_centre = key.1.iter().any(|point| point.1.is_none());
            let power = if has_centre { 0.0 } else { sums[0][0] };
            sums[0] = [power, overlaps::at_origin(edges, *key)];
            (sums[1..].iter_mut().zip(noise)).for_each(|(sum, noise)| sum[1] = noise);
        }
        let values = keys.iter().copied().zip(sums).collect();
        Ok(Self { nodes, values })
    }
}

/// The highest order of a side.
fn highest(keys: &[Key]) -> usize {
    let points = keys.iter().flat_map(|key| key.1);
    points.map(|point| point.0).max().unwrap_or(0)
}

/// Each table at these nodes in s, for P and for a spectrum of 1, by this rule in k.
fn transforms(
    model: &Model,
    weight: &Weight,
    keys: &[Key],
    nodes: &[(f64, f64)],
    rule: &[(f64, f64)],
) -> Vec<Vec<[f64; 2]>> {
    let top = highest(keys);
    let mut j = vec![0.0; keys.iter().map(|key| key.0).max().unwrap_or(0) + 1];
    let mut sums = vec![vec![[0.0; 2]; nodes.len()]; keys.len()];
    for rule in rule.chunks(CHUNK) {
        let (k, mut shells) = (
            Vec::from_iter(rule.iter().map(|node| node.0)),
            BTreeMap::new(),
        );
        let white = |k: f64| (k / PI).powi(2) / 2.0 * (-(k * model.source.smooth()).powi(2)).exp();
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
                sums[node] = terms.fold(sums[node], |s, (p, j)| [s[0] + p[0] * j, s[1] + p[1] * j]);
            }
        }
    }
    sums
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
    let rule = |ends: &[f64]| {
        let folds = (ends[1] / ends[0]).ln();
        on_interval([ends[0], ends[1]], frequency, 6.0 * folds.sqrt(), fineness)
    };
    breaks.windows(2).flat_map(rule).collect()
}

/// A rule for waves up to this `frequency`, with `more` nodes in each panel for what they multiply.
fn on_interval([lo, hi]: [f64; 2], frequency: f64, more: f64, fineness: f64) -> Vec<(f64, f64)> {
    let panels = ((hi - lo) * frequency / PANEL_PHASE).floor() + 1.0;
    let (half, phase) = (0.5 * (hi - lo) / panels, (hi - lo) * frequency / panels);
    let rule = gauss((fineness * (3.0 + 0.25 * phase + 2.5 * phase.cbrt() + more)) as usize);
    let panel = |index: usize| {
        let middle = lo + half * (2 * index + 1) as f64;
        rule.iter().map(move |(x, w)| (middle + half * x, half * w))
    };
    (0..panels as usize).flat_map(panel).collect()
}
