//! Gauss–Legendre rules on [−1, 1].

use std::f64::consts::PI;
use std::sync::OnceLock;

/// The largest rule on offer.
pub const MAX_GAUSS_NODES: usize = 128;
/// The guess holds two digits or more, and Newton's method doubles them at each pass.
const PASSES: usize = 5;

/// Nodes, rising, and their weights.
pub struct GaussRule {
    /// The zeros of the Legendre polynomial.
    pub nodes: Vec<f64>,
    /// The weights, which sum to 2.
    pub weights: Vec<f64>,
    /// The weights of the barycentric formula that interpolates at the nodes.
    pub barycentric: Vec<f64>,
}

/// The rule of `count` nodes, from 1 to [`MAX_GAUSS_NODES`]. It is computed on first use.
pub fn gauss_legendre(count: usize) -> &'static GaussRule {
    static RULES: [OnceLock<GaussRule>; MAX_GAUSS_NODES] =
        [const { OnceLock::new() }; MAX_GAUSS_NODES];
    RULES[count - 1].get_or_init(|| compute(count))
}

fn compute(count: usize) -> GaussRule {
    let n = count as f64;
    // The leading term of the zeros for large n.
    let guess = |i: usize| -(PI * (i as f64 + 0.75) / (n + 0.5)).cos();
    let mut nodes: Vec<f64> = (0..count).map(guess).collect();
    let mut slopes = vec![0.0; count];
    for _pass in 0..PASSES {
        let (mut lower, mut upper) = (vec![1.0; count], nodes.clone());
        for degree in 1..count {
            let ratio = degree as f64 / (degree + 1) as f64;
            for ((lower, upper), x) in lower.iter_mut().zip(&mut upper).zip(&nodes) {
                (*lower, *upper) = (*upper, x * *upper + ratio * (x * *upper - *lower));
            }
        }
        for (i, x) in nodes.iter_mut().enumerate() {
            slopes[i] = n * (lower[i] - *x * upper[i]) / ((1.0 - *x) * (1.0 + *x));
            *x -= upper[i] / slopes[i];
        }
    }
    let weight = |(x, slope): (&f64, &f64)| 2.0 / ((1.0 - x) * (1.0 + x) * slope * slope);
    GaussRule {
        weights: nodes.iter().zip(&slopes).map(weight).collect(),
        barycentric: slopes.iter().map(|slope| 1.0 / slope).collect(),
        nodes,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_rule_is_exact_to_its_degree() {
        for count in 1..=MAX_GAUSS_NODES {
            let rule = gauss_legendre(count);
            for power in [0, 2 * count as i32 - 2] {
                let terms = rule.nodes.iter().zip(&rule.weights);
                let sum: f64 = terms.map(|(x, w)| w * x.powi(power)).sum();
                assert!(
                    (sum - 2.0 / f64::from(power + 1)).abs() < 4e-15,
                    "{count} nodes"
                );
            }
        }
    }
}
