//! Places on piecewise cubics, at which a value is read or its transpose is spread.

use besselrot_kernels::{exp, vectorize};

/// c₀ + c₁d + c₂d² + c₃d³, at d past a piece's first knot.
pub(crate) type Cubic = [f64; 4];

/// A piece, and the distance past its first knot.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub(crate) piece: usize,
    pub(crate) past: f64,
}

impl Place {
    /// The place of `x`. The end pieces continue beyond the knots.
    pub(crate) fn among(knots: &[f64], x: f64) -> Self {
        let piece = knots[1..knots.len() - 1].partition_point(|knot| *knot <= x);
        let past = x - knots[piece];
        Self { piece, past }
    }

    /// The value here.
    #[inline(always)]
    pub(crate) fn of(self, cubics: &[Cubic]) -> f64 {
        value(&cubics[self.piece], self.past)
    }

    /// Adds the gradient of `weight` times the value here.
    #[inline(always)]
    pub(crate) fn spread(self, cubics: &mut [Cubic], weight: f64) {
        let mut term = weight;
        for c in &mut cubics[self.piece] {
            *c += term;
            term *= self.past;
        }
    }
}

#[inline(always)]
pub(crate) fn value(c: &Cubic, d: f64) -> f64 {
    c[0] + d * (c[1] + d * (c[2] + d * c[3]))
}

/// A bound on the size of a piece.
pub(crate) fn size(c: &Cubic, width: f64) -> f64 {
    value(&c.map(f64::abs), width)
}

/// `sum` += `weight` × `part`.
#[inline(always)]
pub(crate) fn add(sum: &mut [f64], weight: f64, part: &[f64]) {
    (sum.iter_mut().zip(part)).for_each(|(sum, part)| *sum += weight * part);
}

/// Replaces each value by its exponential.
pub(crate) fn exponentiate(values: &mut [f64]) {
    vectorize(
        #[inline(always)]
        || values.iter_mut().for_each(|value| *value = exp(*value)),
    );
}

/// `sum` += `row` × `factors`.
#[inline(always)]
pub(crate) fn add_times(sum: &mut [f64], row: &[f64], factors: impl Iterator<Item = f64>) {
    (sum.iter_mut().zip(row).zip(factors))
        .for_each(|((sum, value), factor)| *sum += value * factor);
}
