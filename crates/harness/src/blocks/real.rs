//! The arithmetics in which terms can be summed: doubles, pairs of doubles, and MPFR.

use besselrot_mpfr::rug::Float;
use std::f64::consts::FRAC_PI_2;

/// A number of some precision. Operations are in place, because an MPFR number lives on the heap.
pub trait Real: Clone + PartialEq {
    /// `x` at this number's precision.
    fn like(&self, x: f64) -> Self;
    /// Adds `other` to it.
    fn add(&mut self, other: &Self);
    /// Multiplies it by `other`.
    fn multiply(&mut self, other: &Self);
    /// Divides it by `other`.
    fn divide(&mut self, other: &Self);
    /// Its sine and cosine.
    fn sin_cos(&self) -> (Self, Self);
    /// The nearest double.
    fn to_f64(&self) -> f64;

    /// The memory that it takes, in doubles.
    fn words(&self) -> f64 {
        size_of::<Self>() as f64 / 8.0
    }

    /// Adds a × b to it.
    fn add_product(&mut self, a: &Self, b: &Self) {
        let mut product = a.clone();
        product.multiply(b);
        self.add(&product);
    }
}

impl Real for f64 {
    fn like(&self, x: f64) -> Self {
        x
    }

    fn add(&mut self, other: &Self) {
        *self += other;
    }

    fn multiply(&mut self, other: &Self) {
        *self *= other;
    }

    fn divide(&mut self, other: &Self) {
        *self /= other;
    }

    fn sin_cos(&self) -> (Self, Self) {
        f64::sin_cos(*self)
    }

    fn to_f64(&self) -> f64 {
        *self
    }
}

impl Real for Float {
    fn like(&self, x: f64) -> Self {
        Float::with_val(self.prec(), x)
    }

    fn add(&mut self, other: &Self) {
        *self += other;
    }

    fn multiply(&mut self, other: &Self) {
        *self *= other;
    }

    fn divide(&mut self, other: &Self) {
        *self /= other;
    }

    fn sin_cos(&self) -> (Self, Self) {
        Float::sin_cos(self.clone(), Float::new(self.prec()))
    }

    fn to_f64(&self) -> f64 {
        Float::to_f64(self)
    }

    fn words(&self) -> f64 {
        (size_of::<Self>() as f64 + f64::from(self.prec()) / 8.0) / 8.0
    }

    fn add_product(&mut self, a: &Self, b: &Self) {
        *self += a * b;
    }
}

/// An unevaluated sum of two doubles, which holds 106 bits (Dekker 1971).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct DoubleDouble(f64, f64);

/// π/2 as three doubles, so that taking whole turns from a phase loses nothing.
const QUARTER_TURN: [f64; 3] = [FRAC_PI_2, 6.123233995736766e-17, -1.4973849048591698e-33];
/// (π/4)^29/29! is 10⁻³⁴.
const TAYLOR_PAIRS: u32 = 14;

impl DoubleDouble {
    fn exact_sum(a: f64, b: f64) -> Self {
        let sum = a + b;
        let from_b = sum - a;
        Self(sum, (a - (sum - from_b)) + (b - from_b))
    }

    fn exact_product(a: f64, b: f64) -> Self {
        Self(a * b, a.mul_add(b, -(a * b)))
    }

    /// Needs |`high`| ≥ |`low`|.
    fn normalised(high: f64, low: f64) -> Self {
        let sum = high + low;
        Self(sum, low - (sum - high))
    }

    fn negated(self) -> Self {
        Self(-self.0, -self.1)
    }
}

impl Real for DoubleDouble {
    fn like(&self, x: f64) -> Self {
        Self(x, 0.0)
    }

    fn add(&mut self, other: &Self) {
        let high = Self::exact_sum(self.0, other.0);
        let low = Self::exact_sum(self.1, other.1);
        let sum = Self::normalised(high.0, high.1 + low.0);
        *self = Self::normalised(sum.0, sum.1 + low.1);
    }

    fn multiply(&mut self, other: &Self) {
        let high = Self::exact_product(self.0, other.0);
        *self = Self::normalised(high.0, high.1 + (self.0 * other.1 + self.1 * other.0));
    }

    fn divide(&mut self, other: &Self) {
        let first = self.0 / other.0;
        self.add_product(other, &Self(-first, 0.0));
        *self = Self::normalised(first, self.0 / other.0);
    }

    fn sin_cos(&self) -> (Self, Self) {
        let (turns, mut rest) = ((self.0 / FRAC_PI_2).round(), *self);
        for part in QUARTER_TURN {
            rest.add(&Self::exact_product(-turns, part));
        }
        let mut square = rest.negated();
        square.multiply(&rest);
        // Horner's rule for Σ (−x²)ⁿ/(2n + odd)!.
        let series = |odd: u32| {
            (1..=TAYLOR_PAIRS).rev().fold(Self(1.0, 0.0), |mut sum, n| {
                sum.multiply(&square);
                sum.divide(&Self(f64::from((2 * n + odd) * (2 * n + odd - 1)), 0.0));
                sum.add(&Self(1.0, 0.0));
                sum
            })
        };
        let (mut sin, cos) = (series(1), series(0));
        sin.multiply(&rest);
        match turns.rem_euclid(4.0) as u8 {
            0 => (sin, cos),
            1 => (cos, sin.negated()),
            2 => (sin.negated(), cos.negated()),
            _ => (cos.negated(), sin),
        }
    }

    fn to_f64(&self) -> f64 {
        self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn double_double_keeps_a_hundred_bits() {
        fn chain<T: Real>(zero: &T, x: f64) -> T {
            let mut phase = zero.like(x);
            phase.multiply(&zero.like(1.1));
            let (mut sin, cos) = phase.sin_cos();
            sin.divide(&zero.like(7.0));
            sin.add_product(&cos, &cos);
            sin
        }
        for x in [1e-7, 0.7, 1.5, 3.0, 4.4, 5.9, 20_000.3] {
            let pair = chain(&DoubleDouble::default(), x);
            let error = chain(&Float::new(300), x) - pair.0 - pair.1;
            assert!(error.to_f64().abs() < 1e-30, "{x}: {error}");
        }
    }
}
