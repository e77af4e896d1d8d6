//! J₀ and J₁, and their envelopes, from which the recurrence gives every other order.
//!
//! ```text
//! J_ν + iY_ν = √(2/πx) e^(i(x − νπ/2 − π/4)) Σ aₘ (i/x)ᵐ,     aₘ = aₘ₋₁ (4ν² − (2m−1)²)/8m
//! ```
//!
//! That series is only asymptotic. Before it reaches a double's precision, the values come from
//! Miller's method and J₀ + 2J₂ + 2J₄ + … = 1.

use crate::block::{Block, ONES, WIDTH, ZEROS};
use crate::{sin_cos, vectorize};
use std::f64::consts::FRAC_2_SQRT_PI;

/// The least x at which a cylindrical function has an envelope. The series' least term is about
/// e^(−2x), and here the first that is left out is 5 × 10⁻¹⁸.
pub const LEAST_CYLINDRICAL_WAVE: f64 = 20.0;
/// The terms kept in each of its even and odd parts.
const PAIRS: usize = 14;
/// Miller's method starts at twice this order, where J is below 10⁻¹⁸ up to that x.
const MILLER_PAIRS: u32 = 27;

/// The first aₘ of this order.
pub const fn hankel_series<const N: usize>(order: u32) -> [f64; N] {
    let (mut terms, mut m) = ([1.0; N], 1);
    while m < N {
        let odd = (2 * m - 1) as f64;
        terms[m] = terms[m - 1] * ((4 * order * order) as f64 - odd * odd) / (8 * m) as f64;
        m += 1;
    }
    terms
}

/// The even aₘ and the odd, over √π, indexed [order][parity].
static PARTS: [[[f64; PAIRS]; 2]; 2] = {
    let (mut parts, mut m) = ([[[0.0; PAIRS]; 2]; 2], 0);
    let series: [[f64; 2 * PAIRS]; 2] = [hankel_series(0), hankel_series(1)];
    while m < 2 * PAIRS {
        parts[0][m % 2][m / 2] = 0.5 * FRAC_2_SQRT_PI * series[0][m];
        parts[1][m % 2][m / 2] = 0.5 * FRAC_2_SQRT_PI * series[1][m];
        m += 1;
    }
    parts
};

/// √x e^(−ix) (J + iY) at x = 1/`t`, indexed [order][real, imaginary].
pub(super) fn envelopes(t: &Block) -> [[Block; 2]; 2] {
    vectorize(
        #[inline(always)]
        || {
            let (mut step, mut found) = (ZEROS, [[ZEROS; 2]; 2]);
            for i in 0..WIDTH {
                step[i] = -t[i] * t[i];
            }
            for (order, [real, imaginary]) in found.iter_mut().enumerate() {
                let p = step.polynomial(&PARTS[order][0]);
                let q = step.polynomial(&PARTS[order][1]);
                for i in 0..WIDTH {
                    // (1 − i)(P + iQ), and −i times that.
                    let (sum, gap) = (q[i].mul_add(t[i], p[i]), q[i].mul_add(t[i], -p[i]));
                    (real[i], imaginary[i]) = if order == 0 { (sum, gap) } else { (gap, -sum) };
                }
            }
            found
        },
    )
}

/// J₀ and J₁ at positive `x`.
pub(super) fn values(x: &Block) -> [Block; 2] {
    vectorize(
        #[inline(always)]
        || {
            let (mut near, mut far) = (*x, *x);
            for i in 0..WIDTH {
                let below = x[i] < LEAST_CYLINDRICAL_WAVE;
                near[i] = if below { x[i] } else { 1.0 };
                far[i] = if below { LEAST_CYLINDRICAL_WAVE } else { x[i] };
            }
            let below = x.count_between(0.0, LEAST_CYLINDRICAL_WAVE);
            let mut found = if below < WIDTH {
                waves(&far)
            } else {
                [ZEROS; 2]
            };
            if below > 0 {
                for (found, near) in found.iter_mut().zip(miller(&near)) {
                    for i in 0..WIDTH {
                        found[i] = if x[i] < LEAST_CYLINDRICAL_WAVE {
                            near[i]
                        } else {
                            found[i]
                        };
                    }
                }
            }
            found
        },
    )
}

#[inline(always)]
fn waves(x: &Block) -> [Block; 2] {
    let (mut t, mut found) = (ZEROS, [ZEROS; 2]);
    for i in 0..WIDTH {
        t[i] = 1.0 / x[i];
    }
    let [e0, e1] = envelopes(&t);
    for i in 0..WIDTH {
        let ((sin, cos), size) = (sin_cos(x[i]), t[i].sqrt());
        found[0][i] = size * (e0[0][i] * cos - e0[1][i] * sin);
        found[1][i] = size * (e1[0][i] * cos - e1[1][i] * sin);
    }
    found
}

/// On gₙ = Jₙ n! (2/x)ⁿ, for which g₍ₙ₋₁₎ = gₙ − x² g₍ₙ₊₁₎/4n(n+1) cannot overflow at small x. The sum
/// of the even orders is gathered by Horner's rule.
#[inline(always)]
fn miller(x: &Block) -> [Block; 2] {
    let (mut even, mut odd, mut sum, mut square) = (ONES, ONES, ONES, ZEROS);
    for i in 0..WIDTH {
        square[i] = 0.25 * x[i] * x[i];
    }
    for n in (1..=MILLER_PAIRS).rev().map(|pair| f64::from(2 * pair)) {
        let (upper, lower) = (1.0 / (n * (n + 1.0)), 1.0 / (n * (n - 1.0)));
        for i in 0..WIDTH {
            odd[i] = (-upper * square[i]).mul_add(odd[i], even[i]);
            even[i] = (-lower * square[i]).mul_add(even[i], odd[i]);
            sum[i] = (lower * square[i]).mul_add(sum[i], even[i]);
        }
    }
    for i in 0..WIDTH {
        let unit = 1.0 / (2.0 * sum[i] - even[i]);
        (even[i], odd[i]) = (even[i] * unit, 0.5 * x[i] * odd[i] * unit);
    }
    [even, odd]
}
