//! A few vectors of arguments, for loops that the compiler vectorises by itself.

use std::ops::{Index, IndexMut};

/// Arguments handled together: enough independent vectors to hide the latency of each step.
pub(super) const WIDTH: usize = 32;

/// Aligned, so that no vector of it straddles two cache lines.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Block(pub [f64; WIDTH]);

pub(super) const ZEROS: Block = Block([0.0; WIDTH]);
pub(super) const ONES: Block = Block([1.0; WIDTH]);

impl Block {
    #[inline(always)]
    pub fn largest(mut self) -> f64 {
        for half in [WIDTH / 2, WIDTH / 4, WIDTH / 8] {
            for i in 0..half {
                let (a, b) = (self[i], self[i + half]);
                self[i] = if a > b { a } else { b };
            }
        }
        self.0[..WIDTH / 8].iter().copied().fold(f64::MIN, f64::max)
    }

    /// How many lie strictly between `lo` and `hi`.
    #[inline(always)]
    pub fn count_between(&self, lo: f64, hi: f64) -> usize {
        let inside = |x: &f64| u64::from((lo < *x) & (*x < hi));
        self.0.iter().map(inside).sum::<u64>() as usize
    }

    /// Σ `coefficients[n]` × selfⁿ.
    #[inline(always)]
    pub fn polynomial(&self, coefficients: &[f64]) -> Self {
        let mut sum = Self([coefficients[coefficients.len() - 1]; WIDTH]);
        for coefficient in coefficients.iter().rev().skip(1) {
            for i in 0..WIDTH {
                sum[i] = sum[i].mul_add(self[i], *coefficient);
            }
        }
        sum
    }

    /// Σₙ selfⁿ Pₙ(`y`), given the coefficients of each Pₙ, the last first.
    #[inline(always)]
    pub fn series<'a>(&self, y: &Self, polynomials: impl Iterator<Item = &'a [f64]>) -> Self {
        let mut sum = ZEROS;
        for coefficients in polynomials {
            let term = y.polynomial(coefficients);
            for i in 0..WIDTH {
                sum[i] = sum[i].mul_add(self[i], term[i]);
            }
        }
        sum
    }
}

impl Index<usize> for Block {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane]
    }
}

impl IndexMut<usize> for Block {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane]
    }
}
