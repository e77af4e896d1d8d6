//! Angular spectra, as their formula is written:
//!
//! ```text
//! C_ℓ^ab = (2/π) ∫ k² dk Δ_a Δ_b,     Δ(k) = Σ kⁿ ∫ dχ K(χ) t(k, χ) √P(k, χ) J(kχ)
//! ```
//!
//! [`by_quadrature`] takes any term and any P, over the table of P. [`by_pairs`] takes the tails
//! too, for shells and bins with no transfer. Neither shares anything with the product but the definition of a table.

mod bessel;
mod pairs;
mod quadrature;

pub use pairs::by_pairs;
pub use quadrature::by_quadrature;

use besselrot_judge::Sample;
use besselrot_problem::Source;
use std::{fmt, sync::Arc};

/// J(x).
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Function {
    /// j, j′ or j″.
    Derivative(u32),
    /// √((ℓ+2)!/(ℓ−2)!) j/x².
    Shear,
    /// ℓ(ℓ+1) j/x².
    Convergence,
}

/// A function of k and χ that multiplies √P.
#[derive(Clone)]
pub struct Transfer(pub Arc<dyn Fn(f64, f64) -> f64 + Send + Sync>);

impl fmt::Debug for Transfer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("t(k, chi)")
    }
}

impl Transfer {
    /// Its values at these wavenumbers, a row for each distance.
    pub fn table(&self, k: &[f64], chi: &[f64]) -> Vec<Vec<f64>> {
        (chi.iter()
            .map(|chi| k.iter().map(|k| self.0(*k, *chi)).collect()))
        .collect()
    }
}

/// One term of a tracer.
#[derive(Clone, Debug)]
pub struct Term {
    /// The kernel's distances, rising. One alone is a shell.
    pub chi: Vec<f64>,
    /// K at each, or the shell's weight.
    pub values: Vec<f64>,
    /// J.
    pub function: Function,
    /// n.
    pub k_power: f64,
    /// t(k, χ) as a formula, where the product has only its table.
    pub transfer: Option<Transfer>,
}

impl Term {
    /// The kernel through these rows, with j.
    pub fn new(chi: &[f64], values: &[f64]) -> Self {
        Self {
            chi: chi.to_vec(),
            values: values.to_vec(),
            function: Function::Derivative(0),
            k_power: 0.0,
            transfer: None,
        }
    }

    /// A function on evenly spaced rows.
    pub fn sampled(from: f64, to: f64, rows: usize, kernel: impl Fn(f64) -> f64) -> Self {
        let row = |i: usize| from + (to - from) * i as f64 / (rows - 1) as f64;
        let chi = Vec::from_iter((0..rows).map(row));
        Self::new(&chi, &Vec::from_iter(chi.iter().map(|chi| kernel(*chi))))
    }

    /// K ∝ χ² between two distances, whose integral is `weight`.
    pub fn bin(from: f64, to: f64, weight: f64) -> Self {
        let volume = (to - from) * (to * to + to * from + from * from) / 3.0;
        Self::sampled(from, to, 3, |chi| weight * chi * chi / volume)
    }

    /// The same with this t(k, χ).
    pub fn times(self, transfer: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        let transfer = Some(Transfer(Arc::new(transfer)));
        Self { transfer, ..self }
    }

    /// The same with this J and this n.
    pub fn with(self, function: Function, k_power: f64) -> Self {
        Self {
            function,
            k_power,
            ..self
        }
    }
}

/// P(k, χ).
#[derive(Clone, Copy)]
pub enum Power<'a> {
    /// The same at every distance.
    Fixed(&'a Source),
    /// At these rising distances, between which ln P is a spline.
    Splined(&'a [f64], &'a [Source]),
}

/// Values and bounds with the axes ℓ, a, b, each with the scale √(C_aa C_bb).
fn samples(values: &[f64], bounds: &[f64], count: usize) -> Vec<Sample> {
    let sample = |(index, (value, bound)): (usize, (&f64, &f64))| {
        let matrix = &values[index - index % (count * count)..];
        let [a, b] = [index / count, index].map(|i| matrix[i % count * (count + 1)].abs().sqrt());
        Sample::new(*value, *bound, a * b)
    };
    values.iter().zip(bounds).enumerate().map(sample).collect()
}
