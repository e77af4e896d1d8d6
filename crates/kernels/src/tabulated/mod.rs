//! Bessel functions j or J from a table of polynomials, at a cost that barely depends on ℓ.
//!
//! With c the first whole number above x, the multiplication theorem (DLMF 10.23.1) gives
//!
//! ```text
//! j_ℓ(x) = (x/c)^ℓ Σₘ j₍ℓ₊ₘ₎(c) δᵐ/m!,     δ = (c² − x²)/2c
//! ```
//!
//! δ lies between 0 and 1, and below the turning point every term is positive, so that the values
//! keep their relative accuracy however small they are. Past it Taylor's series in δ = c − x is as
//! good, and needs no power.

#[cfg(target_arch = "x86_64")]
mod avx2;

use crate::{Matrix, add_product, arch, bessel, vectorize};
use besselrot_problem::Geometry;
use bytemuck::{Pod, Zeroable, cast_slice_mut};
use std::sync::LazyLock;

/// The terms of the series that a double can see.
const TERMS: usize = 19;
/// The coefficients left by Chebyshev economisation, which errs by 2/(4¹² 12!) = 2.5e-16.
const KEPT: usize = 12;
/// Taylor's polynomials start this far past the order. Their derivatives come from Bessel's
/// equation, whose rounding grows with each one as m!/xᵐ and with the solution that is not j.
const PLAIN_PAST_ORDER: usize = 8;

/// The coefficients of one unit interval's polynomial in δ − ½, four at a time.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct Polynomial([[f64; 4]; KEPT / 4]);

// SAFETY: it is twelve doubles with no padding, and every bit pattern is a double.
unsafe impl Zeroable for Polynomial {}
// SAFETY: as above.
unsafe impl Pod for Polynomial {}

/// One order from x = 0 up. No value depends on how far the table reaches.
#[derive(Clone)]
pub struct Tabulated {
    geometry: Geometry,
    order: u32,
    polynomials: Vec<Polynomial>,
}

impl Tabulated {
    /// The bytes for each unit of x.
    pub const SIZE: usize = size_of::<Polynomial>();

    /// The polynomials made together.
    pub const PAGE: usize = 64;

    /// A table that covers nothing yet.
    pub fn new(geometry: Geometry, order: u32) -> Self {
        Self {
            geometry,
            order,
            polynomials: Vec::new(),
        }
    }

    /// Its memory.
    pub fn bytes(&self) -> usize {
        self.polynomials.len() * Self::SIZE
    }

    /// Whether it reaches `x`.
    #[inline]
    pub fn covers(&self, x: f64) -> bool {
        x < self.polynomials.len() as f64
    }

    /// The x from which the polynomials are Taylor's. From here on, the rounding in their
    /// derivatives does not grow.
    fn plain(&self) -> usize {
        self.order as usize + PLAIN_PAST_ORDER
    }

    /// Grows until it covers `x`.
    pub fn extend(&mut self, x: f64) {
        let mut terms = [0.0; TERMS * Self::PAGE];
        (self.polynomials)
            .reserve_exact((x as usize + Self::PAGE).saturating_sub(self.polynomials.len()));
        while !self.covers(x) {
            let first = self.polynomials.len();
            let edges: [f64; Self::PAGE] = std::array::from_fn(|i| (first + i + 1) as f64);
            let count = if first < self.plain() {
                let orders: [u32; TERMS] = std::array::from_fn(|m| self.order + m as u32);
                bessel(self.geometry, &orders, &edges, &mut terms);
                Self::PAGE.min(self.plain() - first)
            } else {
                derivatives(self.geometry, self.order, &edges, &mut terms);
                Self::PAGE
            };
            self.polynomials.resize(first + count, Polynomial::zeroed());
            add_product(
                cast_slice_mut(&mut self.polynomials[first..]),
                KEPT,
                Matrix::new(&terms, TERMS, count, Self::PAGE).transposed(),
                Matrix::new(ECONOMISED.as_flattened(), TERMS, KEPT, KEPT),
            );
        }
    }

    /// Sets `out` to j(kr) at the rising `k`, indexed [radius][k].
    ///
    /// # Panics
    /// If the table does not cover every kr.
    pub fn values(&self, radii: &[f64], k: &[f64], out: &mut [f64]) {
        match arch() {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: these two sets have AVX2 and FMA.
            pulp::Arch::V3(_) | pulp::Arch::V4(_) => unsafe { avx2::values(self, radii, k, out) },
            _ => {
                for (r, row) in radii.iter().zip(out.chunks_mut(k.len())) {
                    (row.iter_mut().zip(k)).for_each(|(value, k)| *value = self.value(k * r));
                }
            }
        }
    }

    fn value(&self, x: f64) -> f64 {
        let place = x as u32;
        let edge = f64::from(place) + 1.0;
        let ratio = if (place as usize) < self.plain() {
            x / edge
        } else {
            1.0
        };
        let z = (edge - x) * (0.5 * ratio + 0.5) - 0.5;
        let ([low, middle, high], fourth) = (&self.polynomials[place as usize].0, z.powi(4));
        let term = |n: usize| (high[n] * fourth + middle[n]) * fourth + low[n];
        (((term(3) * z + term(2)) * z + term(1)) * z + term(0)) * ratio.powi(self.order as i32)
    }
}

/// Sets `out` to the derivatives of j by −x, indexed [derivative][x], from Bessel's equation.
fn derivatives(geometry: Geometry, order: u32, x: &[f64; Tabulated::PAGE], out: &mut [f64]) {
    bessel(geometry, &[order, order + 1], x, out);
    let excess = f64::from(geometry.dimension() - 2);
    let (rows, l) = (
        out.as_chunks_mut::<{ Tabulated::PAGE }>().0,
        f64::from(order),
    );
    vectorize(
        #[inline(always)]
        || {
            let mut t = *x;
            for (i, t) in t.iter_mut().enumerate() {
                *t = 1.0 / *t;
                rows[1][i] -= l * *t * rows[0][i];
            }
            for m in 2..TERMS {
                let (known, rest) = rows.split_at_mut(m);
                // A row before the first has a coefficient of 0.
                let [a, b, c, d] = [1, 2, 3, 4].map(|back| &known[m.saturating_sub(back)]);
                let n = m as f64 - 2.0;
                for (i, (next, t)) in rest[0].iter_mut().zip(&t).enumerate() {
                    let second =
                        (n * (n + excess) - l * (l + excess)) * b[i] + n * (n - 1.0) * d[i];
                    *next =
                        t * ((2.0 * n + 1.0 + excess) * a[i] + 2.0 * n * c[i] - t * second) - b[i];
                }
            }
        },
    );
}

/// δᵐ/m! as a polynomial in δ − ½, indexed [m][power].
static ECONOMISED: LazyLock<[[f64; KEPT]; TERMS]> = LazyLock::new(|| {
    // Tₙ(2z), from Tₙ = 4z Tₙ₋₁ − Tₙ₋₂, and (z + ½)ᵐ/m!.
    let (mut chebyshev, mut terms) = ([[0.0; TERMS]; TERMS], [[0.0; TERMS]; TERMS]);
    (chebyshev[0][0], chebyshev[1][1], terms[0][0]) = (1.0, 2.0, 1.0);
    let raised = |row: &[f64; TERMS], power: usize| power.checked_sub(1).map_or(0.0, |p| row[p]);
    for n in 1..TERMS {
        let last = terms[n - 1];
        terms[n] = std::array::from_fn(|p| (raised(&last, p) + 0.5 * last[p]) / n as f64);
        if n > 1 {
            let (last, before) = (chebyshev[n - 1], chebyshev[n - 2]);
            chebyshev[n] = std::array::from_fn(|p| 4.0 * raised(&last, p) - before[p]);
        }
    }
    terms.map(|mut term| {
        for (n, chebyshev) in chebyshev.iter().enumerate().skip(KEPT).rev() {
            let share = term[n] / chebyshev[n];
            (0..n).for_each(|p| term[p] -= share * chebyshev[p]);
        }
        std::array::from_fn(|power| term[power])
    })
});

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_recurrence_relatively_below_the_turning_point() {
        let both =
            |order| [Geometry::Spherical, Geometry::Cylindrical].map(|geometry| (geometry, order));
        for (geometry, order) in [0, 1, 2, 7, 50, 333, 2000].into_iter().flat_map(both) {
            let turning = f64::from(order);
            let even = (0..1500).map(|i| f64::from(i) * (turning + 40.0) / 700.0);
            let small = (0..90).map(|i| 0.6f64.powi(i));
            let mut x: Vec<f64> = even
                .chain(small)
                .chain([1.0, turning + 8.0, 64.0])
                .collect();
            x.sort_by(f64::total_cmp);
            let mut table = Tabulated::new(geometry, order);
            table.extend(3.0);
            table.extend(3.0 * (turning + 40.0));
            let (mut found, mut expected) = (vec![0.0; x.len()], vec![0.0; x.len()]);
            table.values(&[1.0], &x, &mut found);
            bessel(geometry, &[order], &x, &mut expected);
            for ((x, found), expected) in x.iter().zip(found).zip(expected) {
                let size = match *x <= turning.max(1.0) {
                    true => expected.abs().max(1e-290),
                    false => geometry.to_fall(1.0 / x),
                };
                let error = (found - expected)
                    .abs()
                    .max((table.value(*x) - expected).abs());
                assert!(
                    error < 3e-15 * (turning + 1.0) * size,
                    "j_{order}({x}) = {found:e}, not {expected:e}"
                );
            }
        }
    }
}
