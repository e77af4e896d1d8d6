//! j_ℓ(x), its derivatives, and their means over a ball, 3 ∫₀^x t² j(t) dt / x³.
//!
//! A derivative is a mixture of neighbouring orders: (2n+1) jₙ′ = n jₙ₋₁ − (n+1) jₙ₊₁. Integrated,
//! the same relation gives Sₙ = ∫₀^x jₙ, from which the means follow. A cylindrical kernel takes its
//! values from [`cylinder`], and its "ball" is a disc.

use crate::cylinder;
use crate::rule::{Complexes, NODES, Reals};
use besselrot_problem::Geometry;
use num_complex::Complex64;
use std::{array::from_fn, f64::consts::FRAC_PI_2};

/// The terms kept of a series in 1/x. From [`Kernel::series_start`] on, the next is below 10⁻¹⁶.
pub(crate) const TERMS: usize = 24;
/// A function below e^−this is taken as 0; the least double is e^−708.
pub(crate) const UNDERFLOW: f64 = 660.0;
/// The orders in a second derivative span five, and a ball's mean needs two more.
const SPAN: usize = 7;

/// The function of x that one factor applies to each radius.
#[derive(Clone, Debug)]
pub(crate) struct Kernel {
    pub geometry: Geometry,
    /// The lowest order in the mixture.
    base: usize,
    /// The share of each order from `base` up.
    shares: Vec<f64>,
    /// Whether this is the mean over a ball.
    ball: bool,
    /// Below this x the function underflows.
    pub first_x: f64,
    /// The part of a ball's mean that does not oscillate is this over x^D.
    pub constant: f64,
}

impl Kernel {
    pub fn new(geometry: Geometry, order: u32, derivative: u32, ball: bool) -> Self {
        let excess = f64::from(geometry.dimension() - 2);
        let base = order.saturating_sub(derivative) as usize;
        let mut shares = vec![0.0; (order + derivative) as usize - base + 1];
        shares[order as usize - base] = 1.0;
        for _ in 0..derivative {
            let before = std::mem::replace(
                &mut shares,
                vec![0.0; (order + derivative) as usize - base + 1],
            );
            for (i, share) in before.iter().enumerate().filter(|(_, s)| **s != 0.0) {
                let n = (base + i) as f64;
                shares[i + 1] -= if n > 0.0 {
                    share * (n + excess) / (2.0 * n + excess)
                } else {
                    *share
                };
                if i > 0 {
                    shares[i - 1] += share * n / (2.0 * n + excess);
                }
            }
        }
        Self {
            constant: match geometry {
                _ if !ball => 0.0,
                Geometry::Spherical => 3.0 * abel_moment(order as usize, derivative),
                // Abel's ∫₀^∞ t Jₙ dt is n.
                Geometry::Cylindrical => {
                    (base..).zip(&shares).map(|(n, s)| 2.0 * n as f64 * s).sum()
                }
            },
            first_x: match (geometry, base) {
                (Geometry::Cylindrical, 0) => 0.0,
                _ => underflow_point(base as f64 + 0.5 * excess),
            },
            geometry,
            base,
            shares,
            ball,
        }
    }

    /// The highest order in the mixture.
    pub fn top(&self) -> usize {
        self.base + self.shares.len() - 1
    }

    /// From this x on the wave's amplitude is no larger than the function's own swings.
    pub fn turning_point(&self) -> f64 {
        let own = self.top() as f64 + if self.ball { 4.0 } else { 1.0 };
        match self.geometry {
            Geometry::Spherical => own,
            Geometry::Cylindrical => own.max(cylinder::LEAST_WAVE),
        }
    }

    /// The radians or e-folds in a unit of ln x: of the amplitude past the turning point, and of
    /// the function before it. The cube roots are the Airy scale.
    pub fn rate(&self, x: f64) -> f64 {
        let nu = self.top() as f64 + 0.5;
        let airy = (nu + 1.0).cbrt().recip();
        if x >= self.turning_point() {
            return nu * nu / x * (1.0 + 2.0 * airy) + if self.ball { 2.0 } else { 1.0 };
        }
        let rate = ((nu * nu - x * x).abs() + (2.5 * airy * x).powi(2)).sqrt();
        match x < self.first_x {
            true => rate.min(3.0 * x / (self.first_x - x)),
            false => rate,
        }
    }

    /// The function, for x up to a little past the turning point.
    ///
    /// vₙ = jₙ (2n+1)!!/xⁿ and sₙ = Sₙ (2n+1)!!/xⁿ⁺¹ recur downwards from an arbitrary start, and
    /// the Wronskian with yₙ, which recurs upwards, fixes their common factor.
    pub fn direct(&self, x: &Reals) -> Reals {
        let largest = x.iter().fold(0.0, |largest, x| x.max(largest));
        if largest < self.first_x {
            return [0.0; NODES];
        }
        if self.geometry == Geometry::Cylindrical {
            return x.map(|x| cylinder::direct(self.base, &self.shares, self.ball, x));
        }
        let start = (self.base + SPAN).max(largest as usize) + (12.0 * largest.cbrt()) as usize + 6;
        let (mut v, mut s) = ([[0.0; NODES]; SPAN], [[0.0; NODES]; SPAN]);
        let (mut v_pair, mut s_pair) = ([[0.0; NODES], [1.0; NODES]], [[0.0; NODES]; 2]);
        for order in (self.base + 1..=start).rev() {
            let n = order as f64;
            let step = 1.0 / ((2.0 * n + 1.0) * (2.0 * n + 3.0));
            let [above, here] = v_pair;
            v_pair = [here, from_fn(|i| here[i] - step * x[i] * x[i] * above[i])];
            if self.ball {
                let carried = |i: usize| (n + 1.0) * step * x[i] * x[i] * s_pair[0][i];
                s_pair = [s_pair[1], from_fn(|i| (carried(i) + here[i]) / n)];
            }
            if order - self.base <= SPAN {
                (v[order - self.base - 1], s[order - self.base - 1]) = (v_pair[1], s_pair[1]);
            }
        }
        let [y, y_next] = self.second_kind(x);
        from_fn(|i| {
            let next = v[1][i] * x[i] / (2 * self.base + 3) as f64;
            // v is far below 1 at high orders, so it is divided out before it meets a tiny j.
            let unit = v[0][i].abs().max(next.abs());
            let mut power = 1.0 / (next / unit * y[i] - v[0][i] / unit * y_next[i]);
            let mut sum = 0.0;
            for (m, share) in self.shares.iter().enumerate() {
                let n = (self.base + m) as f64;
                let scaled = if self.ball {
                    // ∫ t² jₙ = x² jₙ₊₁ + n x jₙ₊₂ + n(n+2) Sₙ₊₂, whose terms have one sign.
                    let rest = n * (v[m + 2][i] + (n + 2.0) * s[m + 2][i]) / (2.0 * n + 5.0);
                    3.0 * (v[m + 1][i] + rest) / (2.0 * n + 3.0)
                } else {
                    v[m][i]
                };
                sum += share * power * (scaled / unit);
                power *= x[i] / (2.0 * n + 3.0);
            }
            if sum.is_finite() { sum } else { 0.0 }
        })
    }

    /// x² yₙ at the base order and the next.
    fn second_kind(&self, x: &Reals) -> [Reals; 2] {
        let turn = x.map(f64::sin_cos);
        let mut here: Reals = from_fn(|i| -x[i] * turn[i].1);
        let mut next: Reals = from_fn(|i| -turn[i].1 - x[i] * turn[i].0);
        let inverse = x.map(f64::recip);
        for n in 1..=self.base {
            let odd = (2 * n + 1) as f64;
            (here, next) = (next, from_fn(|i| odd * inverse[i] * next[i] - here[i]));
        }
        [here, next]
    }

    /// A such that the function is Re[A e^(ix)] + `constant`/x^D, for x past the turning point.
    ///
    /// The Hankel function hₙ and Rₙ = ∫ₓ^∞ hₙ recur upwards, both without their e^(ix).
    pub fn amplitude(&self, x: &Reals) -> Complexes {
        if self.geometry == Geometry::Cylindrical {
            return x.map(|x| cylinder::amplitude(self.base, &self.shares, self.ball, x));
        }
        let inverse = x.map(f64::recip);
        let mut h_below: Complexes = inverse.map(Complex64::from);
        let mut h: Complexes = inverse.map(|inverse| Complex64::new(0.0, -inverse));
        let (mut rest_below, mut rest) = ([Complex64::ZERO; NODES], [Complex64::ZERO; NODES]);
        if self.ball && self.top().is_multiple_of(2) && self.top() > 0 {
            rest = x.map(hankel_integral);
        }
        let mut sum = [Complex64::ZERO; NODES];
        for order in 0..=self.top() {
            let n = order as f64;
            if let Some(m) = order.checked_sub(self.base) {
                for i in 0..NODES {
                    let term = if self.ball {
                        // By Bessel's equation, ∫ t² hₙ = −x² hₙ′ − n(n+1) Rₙ.
                        let slope = h_below[i] - h[i] * ((n + 1.0) * inverse[i]);
                        let inner = rest[i] * (n * (n + 1.0) * inverse[i] * inverse[i]);
                        (slope + inner) * (-3.0 * inverse[i])
                    } else {
                        h[i]
                    };
                    sum[i] += term * self.shares[m];
                }
            }
            let odd = 2.0 * n + 1.0;
            if self.ball {
                let above = from_fn(|i| (rest_below[i] * n + h[i] * odd) / (n + 1.0));
                (rest_below, rest) = (rest, above);
            }
            (h_below, h) = (h, from_fn(|i| h[i] * (odd * inverse[i]) - h_below[i]));
        }
        sum
    }

    /// The part of a ball's mean that does not oscillate.
    pub fn plain(&self, x: f64) -> f64 {
        self.constant / x.powi(self.geometry.dimension() as i32)
    }

    /// The function at any x > 0.
    pub fn values(&self, x: &Reals) -> Reals {
        let turning = self.turning_point();
        let mut values = [0.0; NODES];
        if x.iter().any(|x| *x < turning) {
            values = self.direct(&x.map(|x| x.min(turning)));
        }
        if x.iter().any(|x| *x >= turning) {
            let amplitude = self.amplitude(&x.map(|x| x.max(turning)));
            for i in (0..NODES).filter(|i| x[*i] >= turning) {
                values[i] = (amplitude[i] * Complex64::cis(x[i])).re;
                if self.ball {
                    values[i] += self.plain(x[i]);
                }
            }
        }
        values
    }

    /// The x from which the series of `factors` such kernels can be multiplied with little loss.
    /// That of a ball or of J is only asymptotic, with terms like m!/x^m at worst.
    pub fn series_start(&self, factors: usize) -> f64 {
        let top = self.top() as f64;
        let asymptotic = self.ball || self.geometry == Geometry::Cylindrical;
        (0.25 * factors as f64 * top * (top + 1.0)).max(if asymptotic { 64.0 } else { 1.0 })
    }

    /// a such that the amplitude at x/z is Σ a_m z^(m+1), or Σ a_m z^(m+½) in a plane.
    pub fn series(&self, x: f64) -> [Complex64; TERMS] {
        let (mut sum, fall) = ([Complex64::ZERO; TERMS], self.geometry.fall());
        let first = match self.geometry {
            Geometry::Spherical => -Complex64::I / x,
            Geometry::Cylindrical => cylinder::far_amplitude() / x.sqrt(),
        };
        for (i, share) in self.shares.iter().enumerate() {
            // The terms of J_ν are those of j at ℓ = ν − ½.
            let n = (self.base + i) as f64 + (fall - 1.0);
            let mut term = (-Complex64::I).powu((self.base + i) as u32 % 4) * first * share;
            for (m, sum) in (0..).map(f64::from).zip(&mut sum) {
                *sum += term;
                term *= Complex64::I * ((n + m + 1.0) * (n - m) / (2.0 * (m + 1.0) * x));
            }
        }
        if self.ball {
            // Term by term from (x^D A e^(ix))′ = D x^(D−1) h.
            let point = std::mem::replace(&mut sum, [Complex64::ZERO; TERMS]);
            for m in 1..TERMS {
                let d = f64::from(self.geometry.dimension());
                sum[m] =
                    (point[m - 1] * d - sum[m - 1] * (fall + 2.0 - m as f64)) * -Complex64::I / x;
            }
        }
        sum
    }
}

/// The Abel value of ∫₀^∞ t² j(t) dt for this order and derivative, by parts from Sₙ(∞).
fn abel_moment(order: usize, derivative: u32) -> f64 {
    let whole = |n: usize| {
        let first = if n.is_multiple_of(2) { FRAC_PI_2 } else { 1.0 };
        let ratios = (2..=n).rev().step_by(2).map(|m| (m - 1) as f64 / m as f64);
        first * ratios.product::<f64>()
    };
    let n = order as f64;
    match derivative {
        0 => n * (n + 1.0) * whole(order),
        1 => -2.0 * (n + 1.0) * whole(order + 1),
        _ => 2.0 * whole(order),
    }
}

/// e^(−ix) ∫ₓ^∞ h₀ = −i e^z E₁(z) at z = −ix, by its continued fraction. For x ≥ 4.
fn hankel_integral(x: f64) -> Complex64 {
    let z = Complex64::new(0.0, -x);
    let mut tail = Complex64::ZERO;
    for n in (1..=(6.0 + 240.0 / x) as u32).rev().map(f64::from) {
        tail = (z + (2.0 * n + 1.0) - tail).finv() * (n * n);
    }
    -Complex64::I * (z + 1.0 - tail).finv()
}

/// The x at which Debye's exponent ν(α − tanh α), with cosh α = ν/x, reaches [`UNDERFLOW`].
fn underflow_point(nu: f64) -> f64 {
    let (mut lo, mut hi) = (0.0, UNDERFLOW / nu + 1.0);
    for _ in 0..50 {
        let alpha: f64 = 0.5 * (lo + hi);
        match nu * (alpha - alpha.tanh()) < UNDERFLOW {
            true => lo = alpha,
            false => hi = alpha,
        }
    }
    nu / hi.cosh()
}
