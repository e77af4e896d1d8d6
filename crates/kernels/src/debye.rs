//! Debye's expansions (DLMF 10.19(ii)), which give j_ℓ of a high order in a time that does not
//! depend on ℓ. With ν = ℓ + ½, R = √|x² − ν²| and y = ν²/(x² − ν²),
//!
//! ```text
//! x > ν:   j + iy = e^(iθ) Σ Uₖ(y) (−i/R)ᵏ / √(xR),     θ = R − ν acos(ν/x) − π/4
//! x < ν:   j = e^(−θ) Σ Uₖ(y) / Rᵏ / 2√(xR),            θ = ν acosh(ν/x) − R
//! ```
//!
//! J_ν is √(2x/π) times the same with a whole ν. Uₖ has degree k. The series reach a double's
//! precision outside a [`Zone`] around the turning point. θ is written
//! so that nothing cancels, and errs by no more than rounding x makes it.

use crate::block::{Block, WIDTH, ZEROS};
use crate::{exp, ln, sin_cos, vectorize};
use besselrot_problem::Geometry;
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, FRAC_PI_4, SQRT_2};
use std::sync::LazyLock;

/// The least order that is expanded. Here the zone still takes in half the x below ν, and a
/// recurrence from order 0 costs about three expansions.
pub const LEAST_EXPANDED_ORDER: u32 = 128;
/// The most terms. Twice as many would narrow the zone by only a sixth.
const TERMS: usize = 16;
/// The first term left out of a series, whose sum is near 1: a quarter of its last digit.
const NEGLIGIBLE: f64 = 0.25 * f64::EPSILON;
/// With cₖ its leading coefficient, |Uₖ(y)| ≤ cₖ max(y + ⅗, −y)ᵏ for y ≥ 0 and for y ≤ −1. It is an
/// equality at k = 1, and is tested for the rest.
const OFFSET: f64 = 0.6;
/// tan(π/8), the largest argument of [`ARCTANGENT`].
const LARGEST_TANGENT: f64 = SQRT_2 - 1.0;

/// The coefficients of (atanh z − z)/z³ in z², enough for [`LARGEST_TANGENT`].
const ARCTANGENT: [f64; 20] = {
    let (mut table, mut n) = ([0.0; 20], 0);
    while n < table.len() {
        table[n] = 1.0 / (2 * n + 3) as f64;
        n += 1;
    }
    table
};

/// The coefficients of each Uₖ, from DLMF 10.41.9 with uₖ(p) = pᵏ Uₖ(−p²).
static POLYNOMIALS: [[f64; TERMS + 1]; TERMS + 1] = {
    let (mut table, mut k) = ([[0.0; TERMS + 1]; TERMS + 1], 0);
    table[0][0] = 1.0;
    while k < TERMS {
        let mut m = 0;
        while m <= k {
            let n = (k + 2 * m) as f64;
            table[k + 1][m] += table[k][m] * (0.5 * n + 0.125 / (n + 1.0));
            table[k + 1][m + 1] += table[k][m] * (0.5 * n + 0.625 / (n + 3.0));
            m += 1;
        }
        k += 1;
    }
    table
};

static TRUNCATION: LazyLock<Truncation> =
    LazyLock::new(|| Truncation::new((1..=TERMS).map(|k| (POLYNOMIALS[k][k], k))));

/// Where to cut a series whose terms are bounded by powers of η = max(y + ⅗, −y)/R.
pub(super) struct Truncation {
    /// The largest η for which one term is enough, then two, and so on.
    limits: Vec<f64>,
}

impl Truncation {
    /// From the coefficient and the power of η in each term after the first.
    pub fn new(terms: impl Iterator<Item = (f64, usize)>) -> Self {
        let limit = |(c, power): (f64, usize)| (NEGLIGIBLE / c.abs()).powf(1.0 / power as f64);
        Self {
            limits: terms.map(limit).collect(),
        }
    }

    /// The terms that these y and 1/R need.
    #[inline(always)]
    pub fn terms(&self, y: &Block, inverse: &Block) -> usize {
        let mut eta = ZEROS;
        for i in 0..WIDTH {
            eta[i] = inverse[i] * if y[i] < 0.0 { -y[i] } else { y[i] + OFFSET };
        }
        let eta = eta.largest();
        let enough = self.limits.iter().position(|limit| eta <= *limit);
        enough.map_or(self.limits.len(), |index| index + 1)
    }

    /// The zone of the orders from `least` to `most`, which are at least [`LEAST_EXPANDED_ORDER`].
    pub fn zone(&self, geometry: Geometry, least: u32, most: u32) -> Zone {
        // R/ν where η = ν²/R³ meets the limit.
        let width = |nu: f64| (nu * self.limits[self.limits.len() - 1]).cbrt().recip();
        let (low, high) = (index(geometry, least), index(geometry, most));
        // Above ν, η = (ν² + ⅗R²)/R³, and R is at most this much larger at any expanded order.
        const WIDENING: f64 = 1.35;
        let above = width(high) * (1.0 + OFFSET * (WIDENING * width(high)).powi(2)).cbrt();
        Zone {
            lo: low * (1.0 - width(low).powi(2)).max(0.0).sqrt(),
            hi: high * above.hypot(1.0),
        }
    }
}

/// The x between which a series does not reach a double's precision: about ν ± 10 ν^⅓.
#[derive(Clone, Copy, Debug)]
pub struct Zone {
    /// Its start.
    pub lo: f64,
    /// Its end.
    pub hi: f64,
}

/// ν.
#[inline(always)]
pub(super) fn index(geometry: Geometry, order: u32) -> f64 {
    f64::from(order) + (geometry.fall() - 0.5)
}

/// The zone of this order and the next.
pub(super) fn zone(geometry: Geometry, order: u32) -> Zone {
    TRUNCATION.zone(geometry, order, order + 1)
}

/// j or J at positive `x` outside the zone.
pub(super) fn values(geometry: Geometry, order: u32, x: &Block) -> Block {
    let nu = index(geometry, order);
    vectorize(
        #[inline(always)]
        || {
            // A lane on the other side of ν is given an x that needs few terms.
            let (mut low, mut high) = (*x, *x);
            for i in 0..WIDTH {
                low[i] = if x[i] < nu { x[i] } else { 1.0 };
                high[i] = if x[i] < nu { nu * nu } else { x[i] };
            }
            let below = x.count_between(0.0, nu);
            let mut j = match below {
                WIDTH => ZEROS,
                _ => oscillating(geometry, order, &high),
            };
            if below > 0 {
                let rising = rising(nu, &low);
                for i in 0..WIDTH {
                    j[i] = if x[i] < nu { rising[i] } else { j[i] };
                }
            }
            if geometry == Geometry::Cylindrical {
                for i in 0..WIDTH {
                    j[i] *= (FRAC_2_PI * x[i]).sqrt();
                }
            }
            j
        },
    )
}

/// With z² = (ν − x)/(ν + x), θ = z (ν − x) + 2ν (atanh z − z).
#[inline(always)]
fn rising(nu: f64, x: &Block) -> Block {
    let (mut root, mut inverse, mut y, mut z, mut square) = (ZEROS, ZEROS, ZEROS, ZEROS, ZEROS);
    for i in 0..WIDTH {
        root[i] = ((nu - x[i]) * (nu + x[i])).sqrt();
        inverse[i] = 1.0 / root[i];
        y[i] = -(nu * inverse[i]) * (nu * inverse[i]);
        z[i] = (nu - x[i]) * inverse[i];
        square[i] = z[i] * z[i];
    }
    let terms = (0..TRUNCATION.terms(&y, &inverse)).rev();
    let mut j = inverse.series(&y, terms.map(|k| &POLYNOMIALS[k][..=k]));
    let arctangent = square.polynomial(&ARCTANGENT);
    for i in 0..WIDTH {
        let near = z[i] * (2.0 * nu * square[i]).mul_add(arctangent[i], nu - x[i]);
        let far = nu.mul_add(ln((nu + root[i]) / x[i]), -root[i]);
        let theta = if z[i] < LARGEST_TANGENT { near } else { far };
        j[i] *= exp(-theta) * (0.25 * inverse[i] / x[i]).sqrt();
    }
    j
}

/// Up to x = ν√2, θ = z (x − ν) + 2ν (z − atan z) − π/4 with z² = (x − ν)/(x + ν). From there on,
/// θ = x + ν (2 atan z − z) − (ν + ½) π/2 with z = ν/(x + R).
#[inline(always)]
fn oscillating(geometry: Geometry, order: u32, x: &Block) -> Block {
    let nu = index(geometry, order);
    let (mut t, mut ratio, mut z, mut square) = (ZEROS, ZEROS, ZEROS, ZEROS);
    for i in 0..WIDTH {
        t[i] = 1.0 / x[i];
        let gap = (x[i] - nu) * t[i];
        ratio[i] = (gap * (2.0 - gap)).sqrt();
        let (near, far) = ((gap, ratio[i]), (nu * t[i], 1.0 + ratio[i]));
        let (above, below) = if x[i] < SQRT_2 * nu { near } else { far };
        z[i] = above / below;
        square[i] = -z[i] * z[i];
    }
    let [p, q] = amplitudes(nu, &t, &ratio);
    let (arctangent, (real, imaginary)) =
        (square.polynomial(&ARCTANGENT), far_turn(geometry, order));
    let mut j = ZEROS;
    for i in 0..WIDTH {
        let (near, cubic) = (x[i] < SQRT_2 * nu, 2.0 * nu * square[i] * arctangent[i]);
        let (large, small) = match near {
            true => (z[i] * (x[i] - nu - cubic), -FRAC_PI_4),
            false => (x[i], z[i] * (nu + cubic)),
        };
        let (sin, cos) = sin_cos(large + small);
        // What the sum lost to rounding, to first order.
        let lost = (small - (large + small - large)).clamp(-1.0, 1.0);
        let (sin, cos) = (lost.mul_add(cos, sin), lost.mul_add(-sin, cos));
        let (a, b) = (p[i] * cos + q[i] * sin, p[i] * sin - q[i] * cos);
        j[i] = t[i] * if near { a } else { real * a - imaginary * b };
    }
    j
}

/// Whether [`envelopes`] holds for this order and the next, at every x = 1/`t`.
#[inline(always)]
pub(super) fn has_envelopes(order: u32, zone: Zone, t: &Block) -> bool {
    let t = t.largest();
    t * zone.hi <= 1.0 && t * f64::from(order + 2) <= FRAC_1_SQRT_2
}

/// The real and imaginary parts of the envelope at x = 1/`t`. Those of j are exact at `t` = 0.
pub(super) fn envelopes(geometry: Geometry, order: u32, t: &Block) -> [Block; 2] {
    let nu = index(geometry, order);
    vectorize(
        #[inline(always)]
        || {
            let (mut ratio, mut z, mut square) = (ZEROS, ZEROS, ZEROS);
            for i in 0..WIDTH {
                ratio[i] = (nu * t[i]).mul_add(-nu * t[i], 1.0).sqrt();
                z[i] = nu * t[i] / (1.0 + ratio[i]);
                square[i] = -z[i] * z[i];
            }
            let [mut p, mut q] = amplitudes(nu, t, &ratio);
            let arctangent = square.polynomial(&ARCTANGENT);
            let (real, imaginary) = far_turn(geometry, order);
            let size = match geometry {
                Geometry::Spherical => 1.0,
                Geometry::Cylindrical => FRAC_2_PI.sqrt(),
            };
            let (real, imaginary) = (size * real, size * imaginary);
            for i in 0..WIDTH {
                let (sin, cos) = sin_cos(nu * z[i] * (2.0 * square[i]).mul_add(arctangent[i], 1.0));
                let (a, b) = (p[i] * cos + q[i] * sin, p[i] * sin - q[i] * cos);
                (p[i], q[i]) = (real * a - imaginary * b, real * b + imaginary * a);
            }
            [p, q]
        },
    )
}

/// P and Q in P − iQ = √(x/R) Σ Uₖ(y) (−i/R)ᵏ, given `t` = 1/x and `ratio` = R/x.
#[inline(always)]
fn amplitudes(nu: f64, t: &Block, ratio: &Block) -> [Block; 2] {
    let (mut size, mut inverse, mut y, mut step) = (ZEROS, ZEROS, ZEROS, ZEROS);
    for i in 0..WIDTH {
        let unit = 1.0 / ratio[i];
        (size[i], inverse[i]) = (unit.sqrt(), unit * t[i]);
        step[i] = -inverse[i] * inverse[i];
        y[i] = -nu * nu * step[i];
    }
    // Q has a term however small it is, so that it keeps its own digits as t falls to 0.
    let pairs = TRUNCATION.terms(&y, &inverse).div_ceil(2);
    let terms = |first: usize| {
        let orders = (0..pairs).rev().map(move |pair| first + 2 * pair);
        orders.map(|k| &POLYNOMIALS[k][..=k])
    };
    let (mut p, mut q) = (step.series(&y, terms(0)), step.series(&y, terms(1)));
    for i in 0..WIDTH {
        (p[i], q[i]) = (p[i] * size[i], q[i] * size[i] * inverse[i]);
    }
    [p, q]
}

/// (−i)^(ν+½).
#[inline(always)]
fn far_turn(geometry: Geometry, order: u32) -> (f64, f64) {
    let (re, im) = [(0.0, -1.0), (-1.0, 0.0), (0.0, 1.0), (1.0, 0.0)][order as usize % 4];
    match geometry {
        Geometry::Spherical => (re, im),
        Geometry::Cylindrical => (FRAC_1_SQRT_2 * (re - im), FRAC_1_SQRT_2 * (re + im)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_polynomial_is_within_its_bound() {
        for (k, coefficients) in POLYNOMIALS.iter().enumerate() {
            for y in (0..60).flat_map(|i| [1.2f64.powi(i) - 1.0, -(1.2f64.powi(i))]) {
                let value = coefficients.iter().rev().fold(0.0, |sum, c| sum * y + c);
                let bound = coefficients[k] * (y + OFFSET).max(-y).powi(k as i32);
                assert!(value.abs() <= bound * (1.0 + 1e-12), "U_{k}({y})");
            }
        }
    }

    #[test]
    fn the_last_term_is_negligible_at_both_edges_of_the_zone() {
        for order in [LEAST_EXPANDED_ORDER, 200, 1000, 10_002] {
            let (nu, Zone { lo, hi }) = (
                f64::from(order) + 0.5,
                TRUNCATION.zone(Geometry::Spherical, order, order),
            );
            for x in [lo, hi] {
                let square = x * x - nu * nu;
                let eta = (nu * nu / square + OFFSET).max(-nu * nu / square) / square.abs().sqrt();
                let term = POLYNOMIALS[TERMS][TERMS] * eta.powi(TERMS as i32) / NEGLIGIBLE;
                assert!((0.1..1.001).contains(&term), "{order} at {x}: {term}");
            }
        }
    }
}
