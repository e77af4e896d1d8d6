//! The primitive of x² j_ℓ or x J_ℓ at a high order, in a time that does not depend on ℓ.
//!
//! With s = 1 or ½, u = xˢ z_ℓ obeys u″ + u/p = 0, where p = x²/(x² − L) and L = (ℓ+s)(ℓ+s−1). So
//! ∫ xˢ u dx = g′u − gu′ for any g with g″ + g/p = xˢ. One such g, a Lommel function, does not
//! oscillate, and is the sum of g₀ = xˢp and g₍ₘ₊₁₎ = −p gₘ″. With v = 1/(x² − L) and y = Lv these are
//!
//! ```text
//! gₘ = xˢ p vᵐ Hₘ(y),     gₘ′ = xˢ⁻¹ p vᵐ Kₘ(y)
//! ```
//!
//! for polynomials H and K. Like Debye's, the series holds outside a zone around the turning point.

use crate::block::{Block, WIDTH, ZEROS};
use crate::debye::{Truncation, Zone};
use crate::{padded, unpad, vectorize};
use besselrot_problem::Geometry;
use std::sync::LazyLock;

/// The most terms. The least term of all is hardly smaller than the next.
const TERMS: usize = 14;

struct Series {
    /// The coefficients of Hₘ and of Kₘ.
    polynomials: [Vec<Vec<f64>>; 2],
    truncation: Truncation,
}

fn series(geometry: Geometry) -> &'static Series {
    static SPHERICAL: LazyLock<Series> = LazyLock::new(|| expand(Geometry::Spherical.fall()));
    static CYLINDRICAL: LazyLock<Series> = LazyLock::new(|| expand(Geometry::Cylindrical.fall()));
    match geometry {
        Geometry::Spherical => &SPHERICAL,
        Geometry::Cylindrical => &CYLINDRICAL,
    }
}

fn expand(s: f64) -> Series {
    // x d/dx turns xᵃ p vᵐ yⁿ into itself times (a − 2m − 2n) − (2 + 2m + 2n) y.
    let differentiate = |from: &[f64], a: f64, m: usize, sign: f64| {
        let mut to = vec![0.0; from.len() + 1];
        for (n, c) in from.iter().enumerate() {
            to[n] += sign * c * (a - 2.0 * (m + n) as f64);
            to[n + 1] -= sign * c * 2.0 * (1 + m + n) as f64;
        }
        to
    };
    let (mut h, mut k) = (vec![vec![1.0]], Vec::new());
    for m in 0..TERMS {
        k.push(differentiate(&h[m], s, m, 1.0));
        h.push(differentiate(&k[m], s - 1.0, m, -1.0));
    }
    Series {
        truncation: Truncation::new((1..=TERMS).map(|m| (h[m][2 * m], 2 * m))),
        polynomials: [h, k],
    }
}

/// Where [`lommel_weights`] fails for some order from `least` to `most`.
pub fn lommel_zone(geometry: Geometry, least: u32, most: u32) -> Zone {
    series(geometry).truncation.zone(geometry, least, most)
}

/// a and b in ∫ x²ˢ z_ℓ dx = x²ˢ (a z_ℓ + b z₍ℓ₊₁₎) + constant at the arguments 1/`inverse`, for any
/// Bessel function z of this geometry. For j or J below the turning point the constant is 0.
pub fn lommel_weights(geometry: Geometry, order: u32, inverse: &[f64]) -> [Vec<f64>; 2] {
    let (raised, series) = (f64::from(order) + geometry.fall(), series(geometry));
    let barrier = raised * (raised - 1.0);
    let [mut first, mut second] = [0, 1].map(|_| vec![0.0; inverse.len()]);
    let outs = first.chunks_mut(WIDTH).zip(second.chunks_mut(WIDTH));
    vectorize(
        #[inline(always)]
        || {
            for (chunk, (first, second)) in inverse.chunks(WIDTH).zip(outs) {
                let t = Block(padded(chunk));
                let (mut p, mut v, mut y, mut root) = (ZEROS, ZEROS, ZEROS, ZEROS);
                for i in 0..WIDTH {
                    p[i] = 1.0 / (barrier * t[i]).mul_add(-t[i], 1.0);
                    v[i] = p[i] * t[i] * t[i];
                    (y[i], root[i]) = (barrier * v[i], v[i].abs().sqrt());
                }
                let count = series.truncation.terms(&y, &root);
                let terms = |part: usize| series.polynomials[part][..count].iter().rev();
                let mut b = v.series(&y, terms(0).map(Vec::as_slice));
                let mut a = v.series(&y, terms(1).map(Vec::as_slice));
                for i in 0..WIDTH {
                    (a[i], b[i]) = (p[i] * t[i] * (a[i] - raised * b[i]), p[i] * b[i]);
                }
                unpad(&a.0, first);
                unpad(&b.0, second);
            }
        },
    );
    [first, second]
}
