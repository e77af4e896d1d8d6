//! The four-point function of a Gaussian field, from ξ(r₁) ξ(|r₂ − r₃|) and its cyclic partners:
//!
//! ```text
//! ζ_ℓ₁ℓ₂ℓ₃ = (4π)^1.5 Σ_cyclic δ_ℓ₁0 (−1)^ℓ₂ √(2ℓ₂+1) f_0(r₁) f_ℓ₂ℓ₂(r₂, r₃)
//! ```

use super::layout::{count_bins, modes_up_to};
use crate::check::{self, require};
use crate::wigner::{closes, parity};
use crate::{Output, Warning, tails};
use besselrot::{Control, Factor, Grid, Plan, Result, Source, limits};
use std::collections::HashSet;
use std::f64::consts::PI;
use std::mem::discriminant;

/// The highest `ell_max`. The modes, nearly all of them zero, then number a quarter of a million.
const MAX_ELL: u32 = 100;
/// Each of a term's two integrals takes this share of the tolerance.
const INTEGRAL_SHARE: f64 = 0.4;
/// The engine stops at 1e-12.
const MIN_TOL: f64 = 1e-11;

/// The modes of [`disconnected4`]: each ℓ₁, ℓ₂, ℓ₃ that closes a triangle and has an even sum.
pub fn disconnected4_modes(ell_max: u32) -> Result<Vec<[u32; 3]>> {
    let is_even = |mode: [u32; 3]| mode.iter().sum::<u32>() % 2 == 0;
    modes_up_to(ell_max, MAX_ELL, |mode| closes(mode) && is_even(mode))
}

/// The mean of ζ_ℓ₁ℓ₂ℓ₃(r₁, r₂, r₃), in ENCORE's normalisation, for a Gaussian field with the
/// spectrum b² P e^(−k²σ²).
///
/// The axes are mode, r₁, r₂, r₃; [`disconnected4_modes`] lists the modes. Every value is within
/// `tol` of the same sum with each f replaced by its scale.
pub fn disconnected4(
    ell_max: u32,
    bins: &Grid,
    source: &Source,
    bias: f64,
    tol: f64,
    control: Control<'_>,
) -> Result<Output> {
    check::plain(source)?;
    require!(
        (MIN_TOL..=limits::MAX_TOL).contains(&tol),
        "tol must lie from {MIN_TOL:e} to {:e} for the disconnected four-point function, not {tol:e}",
        limits::MAX_TOL
    );
    let norm = (4.0 * PI).powf(1.5) * check::finite("bias", bias)?.powi(4);
    let (modes, n) = (disconnected4_modes(ell_max)?, count_bins(bins)?);
    let shape = vec![modes.len(), n, n, n];
    let mut values = check::zeros(&shape)?;

    let product = |order, count| Ok(vec![Factor::new(order, bins.clone())?; count]);
    let single = [product(0, 1)?];
    let pairs: Vec<_> = (0..=ell_max)
        .map(|l| product(l, 2))
        .collect::<Result<_>>()?;
    let mut sources = [source.clone()];
    let tails = tails::settle(&mut sources, &[&single, &pairs[..]].concat())?;
    let run = |products: &[Vec<Factor>], part| {
        let plan = Plan::batch(products, INTEGRAL_SHARE * tol)?;
        control.within(part, |control| plan.execute_with(&sources[0], control))
    };
    let (single, pairs) = (run(&single, [0.0, 0.1])?, run(&pairs, [0.1, 0.9])?);

    for (mode, cube) in modes.iter().zip(values.chunks_mut(n.pow(3))) {
        for side in (0..3).filter(|side| mode[*side] == 0) {
            let l = mode[(side + 1) % 3];
            let weight = norm * parity(l) * f64::from(2 * l + 1).sqrt();
            let pair = &pairs.values()[l as usize * n * n..];
            for (index, line) in cube.chunks_mut(n).enumerate() {
                for (last, value) in line.iter_mut().enumerate() {
                    let [a, b, c] = [0, 1, 2].map(|i| [index / n, index % n, last][(side + i) % 3]);
                    *value += weight * single.values()[a] * pair[b * n + c];
                }
                control.report(0.9)?;
            }
        }
    }
    let warnings = largest_of_each_kind([single.warnings(), pairs.warnings()].concat());
    Output::new(values, shape, tails, warnings)
}

fn largest_of_each_kind(mut all: Vec<besselrot::Warning>) -> Vec<Warning> {
    use besselrot::Warning::{BeyondTable, SparseRows};
    let describe = |warning: &besselrot::Warning| match warning {
        BeyondTable { end, size, .. } => ((discriminant(warning), Some(*end)), *size),
        SparseRows { size, .. } => ((discriminant(warning), None), *size),
        _ => ((discriminant(warning), None), 0.0),
    };
    all.sort_by(|a, b| describe(b).1.total_cmp(&describe(a).1));
    let mut seen = HashSet::new();
    all.retain(|warning| seen.insert(describe(warning).0));
    all.into_iter().map(Warning::Integral).collect()
}
