//! Σⱼ Wⱼ Π j_ℓᵢ(kⱼ rᵢ) over the nodes of a quadrature rule, by rotation and directly.
//!
//! Nodes and weights count as exact, so the two sums are equal in exact arithmetic and all that
//! separates them is rounding. The bounds here are on that alone, not on the rule's own error.

use crate::{Estimate, Trig, spherical_j, waves};
use besselrot_problem::{Error, Result};
use rug::{Assign, Float, ops::Pow};

/// The precisions accepted. The upper one is about 300,000 digits.
const BITS: std::ops::RangeInclusive<u32> = 24..=1 << 20;
/// Holds the product of two doubles exactly, with room for the sum's roundings.
const DIRECT_BITS: u32 = 128;

/// One node of a rule for ∫ w(k) g(k) dk ≈ Σ W g(k).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Node {
    /// Where, above 0.
    pub k: f64,
    /// W, which includes w(k).
    pub weight: f64,
}

/// The outcome of [`rotation_sum`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RotationSum {
    /// The sum and a bound on its rounding error.
    pub estimate: Estimate,
    /// log₂ Σ |A_q I_q(u)|: the size of the terms, which can be past the range of a double.
    pub log2_terms: f64,
}

/// The plain rotation method, Σ_waves Σ_q A_q I_q(u), with every operation rounded to `bits`.
pub fn rotation_sum(
    nodes: &[Node],
    orders: &[u32],
    radii: &[f64],
    bits: u32,
) -> Result<RotationSum> {
    check_nodes(nodes)?;
    if !BITS.contains(&bits) {
        return Err(Error::Invalid(format!(
            "the precision must lie from {} to {} bits, not {bits}",
            BITS.start(),
            BITS.end()
        )));
    }
    let mut sum = Float::new(bits);
    let (mut size, mut roundings) = (Float::new(53), Float::new(53));
    for wave in waves(orders, radii)? {
        let u = Float::with_val(bits, &wave.frequency);
        let transforms = transform(nodes, &u, &wave.terms);
        for (term, (value, slack)) in wave.terms.iter().zip(transforms) {
            let amplitude = Float::with_val(bits, &term.amplitude);
            let product = value * &amplitude;
            sum += &product;
            size += &*product.as_abs();
            roundings += slack * amplitude.abs() + product.abs() * 2u32 + &*sum.as_abs();
        }
    }
    // The count is to first order in 2^−bits; a quarter more covers the rest.
    let error = (roundings * 1.25) >> bits;
    Ok(RotationSum {
        estimate: Estimate::rounded(&sum, &error),
        log2_terms: size.log2().to_f64(),
    })
}

/// For each term Σ W k^−q trig(ku), and its worst rounding error in units of 2^−bits.
fn transform(nodes: &[Node], u: &Float, terms: &[crate::Term]) -> Vec<(Float, Float)> {
    let bits = u.prec();
    // Pairwise summation, so that the error grows with the logarithm of the number of nodes.
    if let [node] = nodes {
        let k = Float::with_val(53, node.k);
        let (sin, cos) = Float::with_val(bits, u * &k).sin_cos(Float::new(bits));
        let mut power = Float::with_val(bits, (&k).pow(-(terms[0].power as i32))) * node.weight;
        let phase = 2.0 * node.k * u.to_f64().abs();
        let mut size = Float::new(53);
        let term = |(step, term): (u32, &crate::Term)| {
            let value = power.clone() * if term.trig == Trig::Cos { &cos } else { &sin };
            size.assign(&*power.as_abs());
            power /= &k;
            (value, size.clone() * (f64::from(step + 4) + phase))
        };
        return (0..).zip(terms).map(term).collect();
    }
    let (left, right) = nodes.split_at(nodes.len() / 2);
    let mut sums = transform(left, u, terms);
    for (sum, other) in sums.iter_mut().zip(transform(right, u, terms)) {
        sum.0 += other.0;
        sum.1 += other.1;
        sum.1 += &*sum.0.as_abs();
    }
    sums
}

/// The same sum from the Bessel functions themselves, in which no divergent terms cancel.
pub fn bessel_sum(nodes: &[Node], orders: &[u32], radii: &[f64]) -> Result<Estimate> {
    check_nodes(nodes)?;
    crate::check_product(orders, radii)?;
    let (mut sum, mut size) = (Float::new(DIRECT_BITS), Float::new(53));
    for node in nodes {
        let mut product = Float::with_val(DIRECT_BITS, node.weight);
        for (order, r) in orders.iter().zip(radii) {
            product *= spherical_j(*order, &(Float::with_val(DIRECT_BITS, node.k) * r))?;
        }
        sum += &product;
        size += product.abs();
    }
    let roundings = size * (nodes.len() + 4 * orders.len());
    Ok(Estimate::rounded(&sum, &(roundings >> DIRECT_BITS)))
}

fn check_nodes(nodes: &[Node]) -> Result<()> {
    if nodes.is_empty() || nodes.iter().any(|node| !node.weight.is_finite()) {
        return Err(Error::Invalid(
            "a rule needs at least one node, and finite weights".into(),
        ));
    }
    (nodes.iter()).try_for_each(|node| crate::check_positive("a node's k", &[node.k]))
}
