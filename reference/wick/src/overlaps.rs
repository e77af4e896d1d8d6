//! The tables of unsmoothed white noise, in position space. Two legs at the separation s along z share
//! the noise in the overlap of their shells, whose volumes are v and v′:
//!
//! ```text
//! ⟨a_ℓm(0) a_ℓ′,−m(s)⟩ = (4π)²/(v v′) ∫ d³u Y*_ℓm(û) Y*_ℓ′,−m(û′),     u′ = u − s
//! ```
//!
//! That is also a sum over J of tables, whose coefficients are orthogonal in m.

use crate::Key;
use crate::special::{gauss, harmonic, legendre, sign};
use std::collections::BTreeMap;
use std::f64::consts::PI;

/// The nodes across a shell, and those in s between two kinks, for the lowest orders. A shell that
/// starts at 0 has logarithms at the ends, which these hold to about 1e-8.
const ACROSS: usize = 12;
const ALONG: usize = 20;

/// 0, the edges, and each s at which spheres of two edges touch. The tables are smooth between.
pub(crate) fn kinks(edges: &[f64]) -> Vec<f64> {
    let signed = Vec::from_iter(edges.iter().flat_map(|e| [*e, -e]).chain([0.0]));
    let sums = signed
        .iter()
        .flat_map(|a| signed.iter().map(move |b| (a + b).abs()));
    let mut kinks = Vec::from_iter(sums);
    kinks.sort_by(f64::total_cmp);
    kinks.dedup_by(|a, b| *a - *b < 1e-12 * *a || a == b);
    kinks
}

/// Each table at these separations, which are above 0.
pub(crate) fn tables(edges: &[f64], keys: &[Key], s: &[f64], fineness: f64) -> Vec<Vec<f64>> {
    let (kinks, mut known) = (kinks(edges), BTreeMap::new());
    let mut table = |&(link, points): &Key| match points {
        [(l, Some(a)), (other, Some(b))] if (l.abs_diff(other)..=l + other).contains(&link) => {
            let shells = [a, b].map(|bin| [edges[bin], edges[bin + 1]]);
            let by_m: &Vec<Vec<f64>> = known.entry(points).or_insert_with(|| {
                let counts = [ACROSS + l.max(other) / 2, ALONG + l + other];
                let [across, along] = counts.map(|n| gauss((n as f64 * fineness) as usize));
                let at = |s: f64| overlap([l as u32, other as u32], shells, s, &across);
                piecewise(&kinks, &along, at, s)
            });
            let shares = shares([link, l, other].map(|order| order as i32));
            let project = |by_m: &Vec<f64>| by_m.iter().zip(&shares).map(|(x, y)| x * y).sum();
            by_m.iter().map(project).collect()
        }
        [(_, None), (l, Some(bin))] if l == link => {
            let shell = [edges[bin], edges[bin + 1]];
            let inside = |s: &f64| f64::from(shell[0] < *s && *s < shell[1]) / volume(shell);
            s.iter().map(inside).collect()
        }
        _ => vec![0.0; s.len()],
    };
    keys.iter().map(&mut table).collect()
}

/// A table's weight in the delta function at s = 0 if it joins the centres, and otherwise what
/// multiplies that.
pub(crate) fn at_origin(edges: &[f64], key: Key) -> f64 {
    match key {
        (0, [(_, None), (_, None)]) => 0.25 / PI,
        (0, [a @ (_, Some(bin)), b]) if a == b => 1.0 / volume([edges[bin], edges[bin + 1]]),
        _ => 0.0,
    }
}

fn volume([lo, hi]: [f64; 2]) -> f64 {
    4.0 * PI / 3.0 * (hi.powi(3) - lo.powi(3))
}

/// For each m ≥ 0, the share in the table of order J of what [`overlap`] gives.
fn shares([link, l, other]: [i32; 3]) -> Vec<f64> {
    let rule = gauss((l + other) as usize + 1);
    let coefficient = |m: i32| {
        let three = |mu| harmonic(l, m, mu) * harmonic(other, -m, mu) * harmonic(link, 0, mu);
        let sum: f64 = rule.iter().map(|(mu, w)| w * three(*mu)).sum();
        sign((l - other - link) / 2) * harmonic(link, 0, 1.0) * 2.0 * PI * sum
    };
    let top = l.min(other);
    let norm: f64 = (-top..=top).map(|m| coefficient(m).powi(2)).sum();
    let share = |m: i32| {
        // The harmonics' own factors, read off where no Legendre function is 0.
        let factor =
            |l: i32, m: i32| harmonic(l, m, 0.3) / legendre(l as u32, m.unsigned_abs(), 0.3);
        let copies = if m == 0 { 1.0 } else { 2.0 };
        copies * factor(l, m) * factor(other, -m) * coefficient(m) / norm
    };
    (0..=top).map(share).collect()
}

/// ∫ d³u P_ℓ^m(û) P_ℓ′^m(û′) / (v v′) for each m ≥ 0, with d³u = 2π r r′ dr dr′ / s.
fn overlap(orders: [u32; 2], [own, other]: [[f64; 2]; 2], s: f64, rule: &[(f64, f64)]) -> Vec<f64> {
    let on = |lo: f64, hi: f64| {
        let (half, count) = (0.5 * (hi - lo), if hi > lo { rule.len() } else { 0 });
        (rule[..count].iter()).map(move |(x, w)| (lo + half * (1.0 + x), half * w))
    };
    let mut breaks = vec![own[0], own[1], s];
    breaks.extend(other.iter().flat_map(|edge| [s + edge, (s - edge).abs()]));
    breaks.retain(|r| (own[0]..=own[1]).contains(r));
    breaks.sort_by(f64::total_cmp);
    let mut sums = vec![0.0; orders[0].min(orders[1]) as usize + 1];
    for (r, dr) in breaks.windows(2).flat_map(|ends| on(ends[0], ends[1])) {
        for (far, width) in on(other[0].max((r - s).abs()), other[1].min(r + s)) {
            let height = (r * r + s * s - far * far) / (2.0 * s);
            let [mu, nu] = [height / r, (height - s) / far].map(|mu| mu.clamp(-1.0, 1.0));
            let weight = 2.0 * PI * r * far * dr * width / (s * volume(own) * volume(other));
            for (m, sum) in (0..).zip(&mut sums) {
                *sum += weight * legendre(orders[0], m, mu) * legendre(orders[1], m, nu);
            }
        }
    }
    sums
}

/// The function at each rising `s`, by the polynomial through the `rule`'s nodes between the `kinks`
/// on either side. Past the last kink it is empty.
fn piecewise(
    kinks: &[f64],
    rule: &[(f64, f64)],
    function: impl Fn(f64) -> Vec<f64>,
    s: &[f64],
) -> Vec<Vec<f64>> {
    let mut values = Vec::new();
    for ends in kinks.windows(2) {
        let nodes = rule
            .iter()
            .map(|(x, _)| ends[0] + 0.5 * (ends[1] - ends[0]) * (1.0 + x));
        let known = Vec::from_iter(nodes.map(|node| (node, function(node))));
        for s in s[values.len()..].iter().take_while(|s| **s < ends[1]) {
            let mut sums = vec![0.0; known[0].1.len()];
            for (node, value) in &known {
                let others = known.iter().filter(|other| other.0 != *node);
                let share: f64 = others
                    .map(|other| (s - other.0) / (node - other.0))
                    .product();
                (sums.iter_mut().zip(value)).for_each(|(sum, value)| *sum += share * value);
            }
            values.push(sums);
        }
    }
    values.resize(s.len(), Vec::new());
    values
}
