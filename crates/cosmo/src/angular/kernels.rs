//! Tabulated radial kernels.

use crate::check::require;
use besselrot::Result;

/// Kernels K(χ) on common distances, each with its spin.
///
/// Between rows, K √P is the not-a-knot cubic spline in χ. Beyond them it is zero.
#[derive(Clone, Debug)]
pub struct Kernels {
    /// Rising.
    pub(super) chi: Vec<f64>,
    pub(super) values: Vec<Vec<f64>>,
    pub(super) spins: Vec<u32>,
    /// Whether the distances were given in falling order.
    pub(super) reversed: bool,
}

impl Kernels {
    /// Kernels of spin 0, each with a value at every distance. There must be at least four
    /// distances, which all rise or all fall and may include 0.
    pub fn new(chi: &[f64], kernels: &[impl AsRef<[f64]>]) -> Result<Self> {
        let rows = chi.len();
        require!(rows >= 4, "kernels need at least 4 distances, not {rows}");
        require!(!kernels.is_empty(), "at least one kernel is needed");
        let reversed = chi[0] > chi[1];
        for (i, at) in chi.iter().enumerate() {
            require!(
                at.is_finite() && *at >= 0.0,
                "chi must be finite and not negative, but is {at} at index {i}"
            );
            require!(
                i == 0 || (*at != chi[i - 1] && (*at < chi[i - 1]) == reversed),
                "chi must rise or fall throughout, but {at} follows {} at index {i}",
                chi[i - 1]
            );
        }
        for (number, kernel) in (1..).zip(kernels) {
            let kernel = kernel.as_ref();
            require!(
                kernel.len() == rows,
                "kernel number {number} has {} values but chi has {rows}",
                kernel.len()
            );
            for (value, at) in kernel.iter().zip(chi) {
                require!(
                    value.is_finite(),
                    "kernel number {number} must be finite, but is {value} at chi = {at}"
                );
            }
        }
        let rising = |values: &[f64]| match reversed {
            true => values.iter().rev().copied().collect(),
            false => values.to_vec(),
        };
        Ok(Self {
            chi: rising(chi),
            values: kernels.iter().map(|k| rising(k.as_ref())).collect(),
            spins: vec![0; kernels.len()],
            reversed,
        })
    }

    /// The same with these spins, each 0 or 2: one for each kernel, or one for all.
    pub fn with_spins(self, spins: &[u32]) -> Result<Self> {
        let count = self.values.len();
        require!(
            spins.len() == count || spins.len() == 1,
            "there are {} spins for {count} kernels; give one for each, or one for all",
            spins.len()
        );
        for spin in spins {
            require!(matches!(spin, 0 | 2), "a spin must be 0 or 2, not {spin}");
        }
        let spins = spins.iter().copied().cycle().take(count).collect();
        Ok(Self { spins, ..self })
    }

    /// The power of k in k² Δ²/P as k → ∞, which the kernel's ends decide.
    pub(super) fn high_power(&self, kernel: usize) -> f64 {
        let values = &self.values[kernel];
        let from_origin = self.chi[0] == 0.0;
        let has_step = values[0] != 0.0 || values[values.len() - 1] != 0.0;
        match (from_origin, has_step, self.spins[kernel]) {
            (true, ..) if values[0] != 0.0 => 0.0,
            (true, ..) => -2.0,
            (false, true, spin) => -2.0 - 2.0 * f64::from(spin),
            (false, false, spin) => -4.0 - 2.0 * f64::from(spin),
        }
    }
}
