//! The integral over μ, of two even series of Legendre polynomials times L_ℓ L_ℓ′.

use crate::wigner::{coupling, parity};
use std::array::from_fn;
use std::sync::LazyLock;

/// The most multipoles of a spectrum: P₀ to P₈.
pub(super) const MULTIPOLES: usize = 5;
/// The terms in the product of two series.
const PRODUCT: usize = 2 * MULTIPOLES - 1;

/// The coefficients of L₀, L₂, L₄, ….
pub(super) type Series = [f64; MULTIPOLES];

/// L_A L_B as a series.
static EXPANSIONS: LazyLock<[[[f64; PRODUCT]; MULTIPOLES]; MULTIPOLES]> = LazyLock::new(|| {
    let term = |a: u32, b: u32, n: u32| f64::from(2 * n + 1) * coupling(a, b, n);
    from_fn(|a| from_fn(|b| from_fn(|n| term(order(a), order(b), order(n)))))
});

fn order(index: usize) -> u32 {
    2 * index as u32
}

/// For each block, i^(ℓ+ℓ′) (2ℓ+1)(2ℓ′+1) ∫ dμ L_N L_ℓ L_ℓ′ at each even N.
pub(super) struct Angles(Vec<[f64; PRODUCT]>);

impl Angles {
    /// For blocks of these ℓ and ℓ′.
    pub fn new(blocks: impl Iterator<Item = (u32, u32)>) -> Self {
        let block = |(left, right): (u32, u32)| {
            let modes = f64::from(2 * left + 1) * f64::from(2 * right + 1);
            let front = 2.0 * parity((left + right) / 2) * modes;
            from_fn(|n| front * coupling(order(n), left, right))
        };
        Self(blocks.map(block).collect())
    }

    pub fn blocks(&self) -> usize {
        self.0.len()
    }

    /// Adds to each block's share `factor` times the integral of the product of two series.
    pub fn add(&self, factor: f64, left: &Series, right: &Series, shares: &mut [f64]) {
        let mut product = [0.0; PRODUCT];
        for (left, expansions) in left.iter().zip(&*EXPANSIONS) {
            for (right, expansion) in right.iter().zip(expansions) {
                let terms = product.iter_mut().zip(expansion);
                terms.for_each(|(sum, term)| *sum += left * right * term);
            }
        }
        for (share, block) in shares.iter_mut().zip(&self.0) {
            *share += factor * product.iter().zip(block).map(|(a, b)| a * b).sum::<f64>();
        }
    }
}
