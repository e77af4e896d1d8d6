//! Which correlation function, and the order of those of several tracers.

use crate::check::require;
use besselrot::{Error, Result};

/// The indices m and n of Wigner's d.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Spin {
    /// (0, 0): w(θ).
    Scalar,
    /// (0, 2): γ_t.
    Tangential,
    /// (2, 2): ξ₊.
    Plus,
    /// (2, −2): ξ₋.
    Minus,
}

impl Spin {
    /// That of these indices, in either order.
    pub fn new(m: i64, n: i64) -> Result<Self> {
        match (m, n) {
            (0, 0) => Ok(Self::Scalar),
            (0, 2) | (2, 0) => Ok(Self::Tangential),
            (2, 2) => Ok(Self::Plus),
            (2, -2) | (-2, 2) => Ok(Self::Minus),
            _ => Err(Error::Invalid(format!(
                "the spin must be (0, 0) for w, (0, 2) for gamma_t, (2, 2) for xi+ or (2, -2) for \
                 xi-, not ({m}, {n})"
            ))),
        }
    }

    /// The usual name, in ASCII.
    pub fn name(self) -> &'static str {
        ["w", "gamma_t", "xi+", "xi-"][self as usize]
    }

    /// |m − n| and |m + n|: the orders of the Bessel functions that d is near θ = 0 and θ = π.
    pub(super) fn orders(self) -> [u32; 2] {
        [[0, 0], [2, 2], [0, 4], [4, 0]][self as usize]
    }
}

/// One correlation function of two tracers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistic {
    /// The tracers a ≤ b, counted from 0.
    pub tracers: [usize; 2],
    /// Which function.
    pub spin: Spin,
}

impl Statistic {
    /// Those of tracers with these spins, each 0 or 2, in the order of a covariance's rows: by pair,
    /// with ξ₊ before ξ₋.
    pub fn all(spins: &[u32]) -> Result<Vec<Self>> {
        for spin in spins {
            require!(
                [0, 2].contains(spin),
                "a tracer's spin must be 0 or 2, not {spin}"
            );
        }
        let mut all = Vec::new();
        for (a, b) in (0..spins.len()).flat_map(|a| (a..spins.len()).map(move |b| (a, b))) {
            let own: &[Spin] = match spins[a] + spins[b] {
                0 => &[Spin::Scalar],
                2 => &[Spin::Tangential],
                _ => &[Spin::Plus, Spin::Minus],
            };
            let tracers = [a, b];
            all.extend(own.iter().map(|&spin| Self { tracers, spin }));
        }
        Ok(all)
    }
}

impl std::fmt::Display for Statistic {
    /// Its name, and its tracers counted from 1.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [a, b] = self.tracers.map(|tracer| tracer + 1);
        write!(f, "{}({a}, {b})", self.spin.name())
    }
}
