//! The tail above the table, where there is no smoothing and nodes would have to go on and on.
//!
//! There each term is A (k/k_end)^s. Its integral is an analytic function of y = ln(s₀ − s), where
//! s₀ is the slope at which it diverges. So the engine integrates a few slopes once, and a call sums
//! Chebyshev's series in y.
//!
//! Let the integrand in ln k be within G (k/k_end)^(s − s₀). Where |Im y| ≤ 1.45, which holds the
//! ellipse [`ELLIPSE`], the integral is then within 17.5 G.

use crate::rows::{add_scaled, dot};
use besselrot::{Control, End, Factor, Plan, Result, Source, Tails, limits};
use std::f64::consts::PI;

/// The range of s₀ − s. It holds white noise, and the square of a multipole that falls as k⁻²³.
const FALLS: [f64; 2] = [0.75, 48.0];
const ELLIPSE: f64 = 1.916;
/// The series of n terms errs by at most this times G ρ^(1−n).
const FRONT: f64 = 76.0;
/// The shares of the tolerance of that error and of the engine's, each beside the tail's own size.
/// They are small since G can be hundreds of times the tail.
const SHARE: f64 = 1e-3;

pub(super) struct Tail {
    /// s₀.
    divergent: f64,
    /// The terms of the series, and its error over G.
    pub count: usize,
    error: f64,
    /// Indexed [term of the series][block][row][column].
    coefficients: Vec<f64>,
    blocks: usize,
}

impl Tail {
    /// The terms of the series for this tolerance.
    pub fn terms(tol: f64) -> usize {
        1 + ((FRONT / (SHARE * tol)).ln() / ELLIPSE.ln()).ceil() as usize
    }

    /// For a table that ends at `end`, and the factors of each block.
    pub fn new(end: f64, products: &[Vec<Factor>], tol: f64, control: Control<'_>) -> Result<Self> {
        let count = Self::terms(tol);
        let divergent = match products[0][0].grid().edges() {
            Some(_) => 1.0,
            None => -1.0,
        };
        let (ratios, [lo, hi]) = ([1.0, 1.25, 1.5, 2.0], FALLS.map(f64::ln));
        let plan = Plan::batch(products, (SHARE * tol).max(limits::MIN_TOL))?.unguarded();
        let mut coefficients = Vec::new();
        for node in 0..count {
            let angle = PI * (node as f64 + 0.5) / count as f64;
            let slope = divergent - (lo.midpoint(hi) + 0.5 * (hi - lo) * angle.cos()).exp();
            let p = ratios.map(|ratio: f64| ratio.powf(slope));
            let source = Source::from_table(&ratios.map(|ratio| ratio * end), &p)?;
            let source = source.with_tails(Tails::PowerLaw).without_tail(End::Low);
            let table = control.within([1.0; 2], |control| plan.execute_with(&source, control))?;
            coefficients.resize(count * table.values().len(), 0.0);
            for (n, sum) in coefficients.chunks_mut(table.values().len()).enumerate() {
                let weight = if n == 0 { 1.0 } else { 2.0 } / count as f64;
                add_scaled(sum, weight * (n as f64 * angle).cos(), table.values());
            }
        }
        Ok(Self {
            divergent,
            count,
            error: FRONT * ELLIPSE.powi(1 - count as i32),
            coefficients,
            blocks: products.len(),
        })
    }

    /// The error over G at this slope. A tail that is too steep for the series is left out.
    pub fn error(&self, slope: f64) -> f64 {
        match self.divergent - slope {
            fall if fall > FALLS[1] => fall.recip(),
            fall if fall >= FALLS[0] => self.error,
            _ => f64::INFINITY,
        }
    }

    /// Each polynomial of the series at this slope, and its derivative in the slope.
    pub fn polynomials(&self, slope: f64) -> Vec<[f64; 2]> {
        let (fall, [lo, hi]) = (self.divergent - slope, FALLS.map(f64::ln));
        if !(FALLS[0]..=FALLS[1]).contains(&fall) {
            return vec![[0.0; 2]; self.count];
        }
        let (t, dt) = (
            (2.0 * fall.ln() - lo - hi) / (hi - lo),
            -2.0 / ((hi - lo) * fall),
        );
        let mut all = vec![[1.0, 0.0], [t, dt]];
        for n in 2..self.count {
            let ([last, d_last], [before, d_before]) = (all[n - 1], all[n - 2]);
            all.push([
                2.0 * t * last - before,
                2.0 * (dt * last + t * d_last) - d_before,
            ]);
        }
        all
    }

    /// Adds the series to each block's table, for these weights indexed [block][term of the series].
    pub fn add(&self, weights: &[f64], sum: &mut [f64]) {
        let each = sum.len() / self.blocks;
        for (place, table) in self.coefficients.chunks(each).enumerate() {
            let (n, block) = (place / self.blocks, place % self.blocks);
            add_scaled(
                &mut sum[block * each..],
                weights[block * self.count + n],
                table,
            );
        }
    }

    /// The transpose of [`add`](Self::add).
    pub fn transpose(&self, by: &[f64]) -> Vec<f64> {
        let each = by.len() / self.blocks;
        let weight = |place: usize| {
            let (block, n) = (place / self.count, place % self.count);
            let table = &self.coefficients[(n * self.blocks + block) * each..][..each];
            dot(table, &by[block * each..][..each])
        };
        (0..self.blocks * self.count).map(weight).collect()
    }
}
