//! Wick's theorem: the covariance is ∫ d³s/V of every way to pair the legs of one figure with those
//! of another at the separation s. With M = m + m′ and S(k, μ) the spectrum, a pair gives
//!
//! ```text
//! ⟨a_ℓm(x) a_ℓ′m′(x + s)⟩ = (4π)² Σ_J i^(ℓ−ℓ′−J) Y*_JM(ŝ)
//!     × ∫ k²dk/(2π²) j_J(ks) j̄_ℓ j̄_ℓ′ ∫ dΩ S Y*_ℓm Y*_ℓ′m′ Y_JM
//! ```

use crate::Key;
use crate::Model;
use crate::estimator::{Estimator, Leg};
use crate::special::{gauss, harmonic, sign};
use crate::tables::Tables;
use besselrot_judge::Sample;
use besselrot_problem::Result;
use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::PI;

/// The second evaluation has this many times the nodes of the first, in k and in s.
const FINER: f64 = 1.3;

/// The covariance of each pair of estimators, of the same kind, with s integrated out to `reach`.
///
/// The bound is the change under finer rules, plus what came from
/// beyond half the reach. That covers what lies further out, if the integrand falls as s⁻² or faster.
pub fn covariances(model: &Model, pairs: &[[Estimator; 2]], reach: f64) -> Result<Vec<Sample>> {
    let with_variances = pairs.iter().flat_map(|&[a, b]| [[a, b], [a, a], [b, b]]);
    let entries: BTreeSet<[Estimator; 2]> = with_variances.collect();
    // Where nothing singles out the line of sight, every direction of s gives the same.
    let is_scalar = |e: &Estimator| !matches!(e, Estimator::Anisotropic(..));
    let on_axis = model.growth_rate == 0.0 && entries.iter().flatten().all(is_scalar);
    let mut links = Links::default();
    let expand = |pair: &[Estimator; 2]| (*pair, links.expand(model, *pair, on_axis));
    let entries: BTreeMap<_, _> = entries.iter().map(expand).collect();

    let keys: BTreeSet<Key> = links.terms.iter().flatten().map(|term| term.key).collect();
    let keys = Vec::from_iter(keys);
    let top = keys.iter().map(|key| key.0).max().unwrap_or(0);
    let directions = match on_axis {
        true => vec![(1.0, 2.0)],
        false => gauss(2 * top + 1),
    };
    let evaluate = |fineness| -> Result<BTreeMap<_, [f64; 2]>> {
        let tables = Tables::new(model, &keys, reach, fineness)?;
        let near = tables.nodes.partition_point(|node| node.0 < 0.5 * reach);
        let mut sums: BTreeMap<_, _> = entries.keys().map(|pair| (*pair, [0.0; 2])).collect();
        for (mu, weight) in &directions {
            let values = Vec::from_iter(links.terms.iter().map(|link| at(link, &tables, *mu)));
            for (sums, products) in sums.values_mut().zip(entries.values()) {
                for (coefficient, factors) in products {
                    let mut terms = Vec::from_iter(tables.nodes.iter().map(|node| node.1));
                    for factor in factors {
                        terms
                            .iter_mut()
                            .zip(&values[*factor])
                            .for_each(|(t, v)| *t *= v);
                    }
                    for (sum, terms) in sums.iter_mut().zip([&terms[..], &terms[near..]]) {
                        *sum += 2.0 * PI * weight * coefficient * terms.iter().sum::<f64>();
                    }
                }
            }
        }
        Ok(sums)
    };
    let (coarse, fine) = (evaluate(1.0)?, evaluate(FINER)?);
    let truth = |pair: &[Estimator; 2]| {
        let ([value, far], [a, b]) = (fine[pair], pair.map(|e| fine[&[e, e]][0].abs().sqrt()));
        let bound = (value - coarse[pair][0]).abs() + far.abs();
        let [value, bound, scale] = [value, bound, a * b].map(|x| x / model.volume);
        Sample::new(value, bound, scale)
    };
    Ok(pairs.iter().map(truth).collect())
}

/// One J of a pair of legs: the weights of its table for P and for 1, and its M.
struct Term {
    key: Key,
    weights: [f64; 2],
    m: i32,
}

/// The pairs of legs met so far.
#[derive(Default)]
struct Links {
    places: BTreeMap<[Leg; 2], usize>,
    terms: Vec<Vec<Term>>,
}

impl Links {
    /// Every contraction of two estimators: its coefficient, and the place of each of its pairs.
    fn expand(
        &mut self,
        model: &Model,
        [a, b]: [Estimator; 2],
        on_axis: bool,
    ) -> Vec<(f64, Vec<usize>)> {
        let phase = if a.is_imaginary() && b.is_imaginary() {
            -1.0
        } else {
            1.0
        };
        let (own, others, mut products) = (a.terms(), b.terms(), Vec::new());
        for order in permutations(own[0].1.len()) {
            for ((x, own), (y, other)) in
                own.iter().flat_map(|t| others.iter().map(move |u| (t, u)))
            {
                let pairs = own.iter().zip(&order).map(|(leg, i)| [*leg, other[*i]]);
                // Along the axis, Y_JM vanishes unless M = 0.
                if !on_axis || pairs.clone().all(|[p, q]| p.m + q.m == 0) {
                    products.push((
                        phase * x * y,
                        pairs.map(|legs| self.place(model, legs)).collect(),
                    ));
                }
            }
        }
        products
    }

    fn place(&mut self, model: &Model, legs: [Leg; 2]) -> usize {
        *self.places.entry(legs).or_insert_with(|| {
            self.terms.push(link(model, legs));
            self.terms.len() - 1
        })
    }
}

fn link(model: &Model, [a, b]: [Leg; 2]) -> Vec<Term> {
    let (m, top) = (
        a.m + b.m,
        a.l + b.l + if model.growth_rate == 0.0 { 0 } else { 4 },
    );
    let rule = gauss(top as usize + 1);
    let term = |j: i32| {
        let integral = |spectrum: &dyn Fn(f64) -> f64| {
            let three = |mu| harmonic(a.l, a.m, mu) * harmonic(b.l, b.m, mu) * harmonic(j, m, mu);
            let sum: f64 = rule
                .iter()
                .map(|(mu, w)| w * spectrum(*mu) * three(*mu))
                .sum();
            (4.0 * PI).powi(2) * sign((a.l - b.l - j) / 2) * 2.0 * PI * sum
        };
        let power = integral(&|mu| (model.bias + model.growth_rate * mu * mu).powi(2));
        let mut points = [a, b].map(|leg| (leg.l as usize, leg.bin));
        points.sort_unstable();
        Term {
            key: (j as usize, points),
            weights: [power, integral(&|_| model.shot_noise)],
            m,
        }
    };
    // The spectrum is even in μ, so an odd J + ℓ + ℓ′ gives nothing.
    (m.abs()..=top)
        .filter(|j| (j + top) % 2 == 0)
        .map(term)
        .collect()
}

/// A pair of legs at each s, in the direction μ at φ = 0. The phases of a product cancel.
fn at(link: &[Term], tables: &Tables, mu: f64) -> Vec<f64> {
    let mut values = vec![0.0; tables.nodes.len()];
    for Term { key, weights, m } in link {
        let harmonic = harmonic(key.0 as i32, *m, mu);
        for (value, f) in values.iter_mut().zip(&tables.values[key]) {
            *value += harmonic * (weights[0] * f[0] + weights[1] * f[1]);
        }
    }
    values
}

fn permutations(count: usize) -> Vec<Vec<usize>> {
    let insert = |orders: Vec<Vec<usize>>, n: usize| {
        let all = orders
            .iter()
            .flat_map(|order| (0..=n).map(move |at| order.split_at(at)));
        all.map(|(head, tail)| [head, &[n], tail].concat())
            .collect()
    };
    (0..count).fold(vec![vec![]], insert)
}
