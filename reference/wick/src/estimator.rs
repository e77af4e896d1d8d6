//! The estimators, written out from their definitions in terms of
//! a_ℓm(x; r) = ∫ dΩ Y*_ℓm(û) δ(x + u), averaged over |u| in a bin.

use crate::Model;
use crate::special::{sign, three_j};
use besselrot_judge::Sample;
use besselrot_problem::{Factor, Grid, Problem, Result};
use besselrot_romberg::reference;
use std::f64::consts::PI;

/// One measured number: its mode, and the bin of each side. Each is a mean over x.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Estimator {
    /// ζ_ℓ = Σ_m δ a_ℓm a*_ℓm / (4π).
    Isotropic(u32, [usize; 2]),
    /// Z^m_ℓ₁ℓ₂ = (2 − δ_m0) Re δ a_ℓ₁m a*_ℓ₂m, for the mode ℓ₁, ℓ₂, m.
    Anisotropic([u32; 3], [usize; 2]),
    /// (−1)^Λ Σ_m (ℓ₁ ℓ₂ ℓ₃; m₁ m₂ m₃) δ a_ℓ₁m₁ a_ℓ₂m₂ a_ℓ₃m₃, or for odd Λ its imaginary part.
    FourPoint([u32; 3], [usize; 3]),
}

/// a_ℓm in one bin, or at r = 0, where it is √(4π) δ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Leg {
    /// ℓ.
    pub l: i32,
    /// m.
    pub m: i32,
    /// The bin, or None for r = 0.
    pub bin: Option<usize>,
}

impl Estimator {
    /// The one that has a mode and bins of these lengths.
    ///
    /// # Panics
    /// If none has.
    pub fn new(mode: &[u32], bins: &[usize]) -> Self {
        match (mode, bins) {
            (&[l], &[i, j]) => Self::Isotropic(l, [i, j]),
            (&[a, b, m], &[i, j]) => Self::Anisotropic([a, b, m], [i, j]),
            (&[a, b, c], &[i, j, k]) => Self::FourPoint([a, b, c], [i, j, k]),
            _ => panic!("no estimator has the mode {mode:?} and the bins {bins:?}"),
        }
    }

    /// The products, each with its coefficient and with the centre first.
    pub fn terms(self) -> Vec<(f64, Vec<Leg>)> {
        let term = |weight: f64, sides: &[(u32, i32)], bins: &[usize]| {
            let leg = |(&(l, m), bin): (&(u32, i32), &usize)| Leg {
                l: l as i32,
                m,
                bin: Some(*bin),
            };
            let centre = Leg {
                l: 0,
                m: 0,
                bin: None,
            };
            let legs = [centre].into_iter().chain(sides.iter().zip(bins).map(leg));
            (weight / (4.0 * PI).sqrt(), legs.collect())
        };
        let range = |l: u32| -(l as i32)..=l as i32;
        // a*_ℓm = (−1)^m a_ℓ,−m, as δ is real.
        match self {
            Self::Isotropic(l, bins) => {
                let of = |m| term(sign(m) / (4.0 * PI), &[(l, m), (l, -m)], &bins);
                range(l).map(of).collect()
            }
            Self::Anisotropic([a, b, size], bins) => {
                let of = |m| term(sign(m), &[(a, m), (b, -m)], &bins);
                range(size)
                    .filter(|m| m.unsigned_abs() == size)
                    .map(of)
                    .collect()
            }
            Self::FourPoint([a, b, c], bins) => {
                let orders = [a, b, c].map(|l| l as i32);
                let all = range(a).flat_map(|p| range(b).map(move |q| [p, q, -p - q]));
                let of = |m: [i32; 3]| {
                    let weight = sign(orders.iter().sum()) * three_j(orders, m);
                    term(weight, &[(a, m[0]), (b, m[1]), (c, m[2])], &bins)
                };
                all.filter(|m| range(c).contains(&m[2])).map(of).collect()
            }
        }
    }

    /// Whether the sum of its terms is i times the estimator.
    pub(crate) fn is_imaginary(self) -> bool {
        matches!(self, Self::FourPoint(mode, _) if mode.iter().sum::<u32>() % 2 == 1)
    }
}

/// The mean of a four-point estimator for the spectrum b²P: its three pairings within one figure,
/// where ⟨a_ℓm a_ℓ′m′⟩ = 4π (−1)^m δ_ℓℓ′ δ_m,−m′ f_ℓℓ.
///
/// The scale is (4π)^1.5 √(2ℓ+1) Σ_cyclic scale\[f_0\] scale\[f_ℓℓ\], at the mode's highest order.
pub fn disconnected(model: &Model, mode: [u32; 3], bins: [usize; 3]) -> Result<Sample> {
    let (grid, top) = (Grid::bins(&model.edges)?, mode[0].max(mode[1]).max(mode[2]));
    let f = |order: u32, bins: &[usize]| {
        let factors = vec![Factor::new(order, grid.clone())?; bins.len()];
        reference(&Problem::new(model.source.clone(), factors)?, bins)
    };
    let (mut value, mut bound, mut scale) = (0.0, 0.0, 0.0);
    for [a, b, c] in [[0, 1, 2], [1, 2, 0], [2, 0, 1]] {
        // Only a side of order 0 pairs with the centre, and the others then have the highest.
        let (single, pair) = (f(0, &[bins[a]])?, f(top, &[bins[b], bins[c]])?);
        let terms = Estimator::FourPoint(mode, bins).terms();
        let paired = terms.iter().filter(|(_, legs)| legs[a + 1].l == 0);
        let weight: f64 = paired
            .map(|(weight, legs)| weight * sign(legs[b + 1].m))
            .sum();
        let weight = weight * (4.0 * PI).powi(2);
        value += weight * single.value * pair.value;
        bound += weight.abs() * (single.bound * pair.scale + single.scale * pair.bound);
        scale += (4.0 * PI).powf(1.5) * f64::from(2 * top + 1).sqrt() * single.scale * pair.scale;
    }
    let [value, bound, scale] = [value, bound, scale].map(|x| model.bias.powi(4) * x);
    Ok(Sample::new(value, bound, scale))
}
