//! d^ℓ_mn at angles, or its mean over rings, one multipole after another.
//!
//! With u = sin²(θ/2), v = 1 − u, 2a = |m − n| and 2b = |m + n|,
//!
//! ```text
//! d^ℓ_mn = N uᵃ vᵇ Rₙ^(2a,2b)(u),     n = ℓ − a − b
//! ```
//!
//! where R is a Jacobi polynomial that is 1 at u = 0. Its recurrence is run on its differences and
//! in u, since cos θ has too few digits at a small angle.
//!
//! A ring needs ∫ uᵃ vᵇ R^(2a,2b) du. The usual closed forms cancel where ℓθ is small. But
//! ∫ uᵃ vᵇ Rₙ^(a,b) du = u^(a+1) v^(b+1) Rₙ₋₁^(a+1,b+1) / (a + 1), and raising an index of R by one is
//! a running mean over n, which applies to the integrals as well.

use super::spin::Spin;
use besselrot::Grid;
use besselrot_kernels::vectorize;
use std::f64::consts::PI;

/// One minute of arc.
pub(super) const ARCMIN: f64 = PI / 10_800.0;

/// sin²(θ/2) of an angle in minutes of arc.
fn haversine(arcmin: f64) -> f64 {
    (0.5 * ARCMIN * arcmin).sin().powi(2)
}

/// The difference in u across each ring, which is its share of the sky.
pub(super) fn areas(edges: &[f64]) -> Vec<f64> {
    let sine = |arcmin: f64| (0.5 * ARCMIN * arcmin).sin();
    let area = |ends: &[f64]| sine(ends[1] - ends[0]) * sine(ends[1] + ends[0]);
    edges.windows(2).map(area).collect()
}

/// Rₙ^(α,β) at several u.
struct Jacobi {
    indices: [f64; 2],
    n: f64,
    u: Vec<f64>,
    values: Vec<f64>,
    differences: Vec<f64>,
}

impl Jacobi {
    #[inline(always)]
    fn step(&mut self) {
        let ([alpha, beta], n) = (self.indices, self.n);
        let twice = 2.0 * n + alpha + beta;
        let unit = (twice + 2.0) / ((n + alpha + beta + 1.0) * (n + alpha + 1.0) * twice.max(1.0));
        let (kept, pull) = (n * (n + beta) * unit, (twice + 1.0) * twice.max(1.0) * unit);
        let lanes = self.values.iter_mut().zip(&mut self.differences);
        for ((value, difference), u) in lanes.zip(&self.u) {
            *difference = kept * *difference - pull * u * *value;
            *value += *difference;
        }
        self.n += 1.0;
    }
}

/// The values of one spin on one grid.
pub(super) struct Wigner {
    /// a and b.
    halves: [u32; 2],
    /// The multipoles passed so far.
    count: u64,
    jacobi: Jacobi,
    /// What multiplies R at each angle or edge.
    fronts: Vec<f64>,
    /// For rings: their areas, and the integrals at the edges, before and after each running mean.
    areas: Option<Vec<f64>>,
    integrals: [Vec<f64>; 3],
}

impl Wigner {
    pub fn new(spin: Spin, arcmin: &Grid) -> Self {
        let (halves @ [a, b], binned) = (spin.orders().map(|order| order / 2), arcmin.edges());
        let angles = binned.map_or_else(|| arcmin.radii(), Vec::from);
        let u = Vec::from_iter(angles.iter().map(|angle| haversine(*angle)));
        let (indices, powers, divisor) = match binned {
            None => ([2 * a, 2 * b], [a, b], 1),
            Some(_) => ([a + 1, b + 1], [a + 1, b + 1], a + 1),
        };
        let front = |(angle, u): (&f64, &f64)| {
            let v = haversine(10_800.0 - angle);
            u.powi(powers[0] as i32) * v.powi(powers[1] as i32) / f64::from(divisor)
        };
        Self {
            halves,
            count: 0,
            fronts: angles.iter().zip(&u).map(front).collect(),
            areas: binned.map(areas),
            integrals: [(); 3].map(|()| vec![0.0; u.len()]),
            jacobi: Jacobi {
                indices: indices.map(f64::from),
                n: 0.0,
                values: vec![1.0; u.len()],
                differences: vec![0.0; u.len()],
                u,
            },
        }
    }

    /// The values at these rising multipoles, indexed [multipole][cell]. They must lie above those
    /// of earlier calls.
    pub fn at(&mut self, multipoles: &[u64]) -> Vec<f64> {
        let lowest = u64::from(self.halves[0] + self.halves[1]);
        let cells = self.fronts.len() - usize::from(self.areas.is_some());
        let mut values = vec![0.0; multipoles.len() * cells];
        vectorize(
            #[inline(always)]
            || {
                for (ell, row) in multipoles.iter().zip(values.chunks_mut(cells)) {
                    let Some(n) = ell.checked_sub(lowest) else {
                        continue;
                    };
                    while self.count <= n {
                        self.advance();
                    }
                    self.read(n as f64, row);
                }
            },
        );
        values
    }

    #[inline(always)]
    fn advance(&mut self) {
        let ([a, b], n) = (self.halves, self.count as f64);
        let is_binned = self.areas.is_some();
        if self.count > u64::from(is_binned) {
            self.jacobi.step();
        }
        self.count += 1;
        if !is_binned {
            return;
        }
        let [own, means @ ..] = &mut self.integrals;
        if n == 0.0 {
            let first = |u: f64| match [a, b] {
                [0, 0] => u,
                [1, 1] => u * u * (0.5 - u / 3.0),
                [0, 2] => u * (1.0 - u + u * u / 3.0),
                _ => u * u * u / 3.0,
            };
            (own.iter_mut().zip(&self.jacobi.u)).for_each(|(own, u)| *own = first(*u));
        } else {
            let terms = self.fronts.iter().zip(&self.jacobi.values);
            (own.iter_mut().zip(terms)).for_each(|(own, (front, value))| *own = front * value);
        }
        let (mut alpha, mut beta, mut lower) = (f64::from(a), f64::from(b), &*own);
        for (raised, mean) in (0..a + b).zip(means) {
            let sum = n + alpha + beta + 1.0;
            let (new, old);
            if raised < a {
                let unit = (sum * (n + alpha + 1.0)).recip();
                (new, old) = ((n + sum) * (alpha + 1.0) * unit, n * (n + beta) * unit);
                alpha += 1.0;
            } else {
                old = -n / sum;
                new = 1.0 - old;
                beta += 1.0;
            }
            (mean.iter_mut().zip(lower)).for_each(|(mean, x)| *mean = new * x + old * *mean);
            lower = mean;
        }
    }

    #[inline(always)]
    fn read(&self, n: f64, row: &mut [f64]) {
        let ([a, b], mut square) = (self.halves, 1.0);
        for j in (1..=2 * a).map(f64::from) {
            square *= (n + j) * (n + f64::from(2 * b) + j) / (j * j);
        }
        let norm = square.sqrt();
        if let Some(areas) = &self.areas {
            let edges = &self.integrals[(a + b) as usize];
            let rings = edges.iter().zip(&edges[1..]).zip(areas);
            for (value, ((lo, hi), area)) in row.iter_mut().zip(rings) {
                *value = norm * (hi - lo) / area;
            }
        } else {
            let terms = self.fronts.iter().zip(&self.jacobi.values);
            (row.iter_mut().zip(terms)).for_each(|(value, (front, r))| *value = norm * front * r);
        }
    }
}

/// What is left of ∫ d^ℓ_mn du at a pole, where it has no wave: `order` is |m − n| at θ = 0, and
/// |m + n| at θ = π, where the sign is also (−1)^ℓ.
pub(super) fn at_pole(order: u32, ell: f64) -> f64 {
    let squared = ell * (ell + 1.0);
    let reduction = if order == 2 { 1.0 - 2.0 / squared } else { 1.0 };
    0.5 * f64::from(order) / (squared * reduction.sqrt())
}

/// The part that does not oscillate, at a high ℓ, of the product of two spins' ∫ d du at one edge.
/// Between the poles it errs by the fraction [`MEAN_ERROR`]/(ℓ sin θ)².
pub(super) fn mean_product(spins: [Spin; 2], arcmin: f64, ell: f64) -> f64 {
    let [one, other] = spins.map(Spin::orders);
    if let Some(pole) = [0.0, 10_800.0].iter().position(|pole| *pole == arcmin) {
        return at_pole(one[pole], ell) * at_pole(other[pole], ell);
    }
    let sign = if one[0].abs_diff(other[0]) == 2 {
        -1.0
    } else {
        1.0
    };
    sign * (ARCMIN * arcmin).sin() / (4.0 * PI * (ell + 0.5).powi(3))
}

/// That of J₀ with J₄, whose phases differ by 8/(ℓθ), is 32; their amplitudes add up to 10.
pub(super) const MEAN_ERROR: f64 = 42.0;
