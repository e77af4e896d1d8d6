//! The not-a-knot cubic spline, as SciPy's `CubicSpline` defines it, and the same with breaks.

use crate::basis::Basis;
use crate::breaks::{Rows, Values};
use crate::error::require;
use crate::{Error, Result};
use std::{fmt, str::FromStr, sync::Arc};

/// What a table stands for between its rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Interpolation {
    /// The spline, except at a break: a jump, a floor, or rows so unevenly placed that the spline
    /// would swing far outside its neighbours. A break is a straight line between its two rows,
    /// and the rows on either side have splines of their own.
    #[default]
    Auto,
    /// One not-a-knot cubic spline, whatever the rows.
    Spline,
}

impl fmt::Display for Interpolation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Interpolation::Auto => "auto",
            Interpolation::Spline => "spline",
        })
    }
}

impl FromStr for Interpolation {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        [Interpolation::Auto, Interpolation::Spline]
            .into_iter()
            .find(|interpolation| interpolation.to_string() == text)
            .ok_or_else(|| {
                Error::Invalid(format!(
                    "interpolation must be auto or spline, not {text:?}"
                ))
            })
    }
}

/// A cubic spline whose third derivative is continuous at the second and last but one knots, or
/// several of them with [`breaks`](Self::breaks) between.
#[derive(Clone, Debug)]
pub struct Spline {
    basis: Arc<Basis>,
    pieces: Vec<[f64; 4]>,
}

impl Spline {
    /// The spline through at least four finite points whose `x` rise.
    pub fn new(x: Vec<f64>, y: &[f64]) -> Result<Self> {
        require!(
            x.len() >= 4 && x.len() == y.len(),
            "a spline needs two lists of one length, at least 4, not {} and {}",
            x.len(),
            y.len()
        );
        require!(
            x.windows(2).all(|pair| pair[0] < pair[1]),
            "a spline's knots must rise"
        );
        Self::on(&Arc::new(Basis::new(x)), y)
    }

    /// The function that a kernel's rows stand for. Two rows are a straight line and three a
    /// parabola. A repeated `x` is a jump: its piece has no width, and the rows on either side
    /// are tables of their own.
    pub fn of_kernel(x: Vec<f64>, y: &[f64], interpolation: Interpolation) -> Result<Self> {
        require!(
            x.len() >= 2 && x.len() == y.len(),
            "a kernel needs as many values as distances, at least 2, not {} and {}",
            y.len(),
            x.len()
        );
        require!(
            x.iter().chain(y).all(|value| value.is_finite()),
            "a kernel's distances and values must be finite"
        );
        require!(
            x.is_sorted() && x[0] < x[x.len() - 1],
            "a kernel's distances must rise"
        );
        if let Some(rows) = x.windows(3).find(|rows| rows[0] == rows[2]) {
            return Err(Error::Invalid(format!(
                "the distance {} is given three times; a jump takes two rows",
                rows[0]
            )));
        }
        let basis = Arc::new(Basis::new(x));
        Self::fit(&basis, y, Values::Kernel, interpolation)
    }

    /// The function through `y` on the knots of a basis without breaks.
    pub(crate) fn fit(
        unbroken: &Arc<Basis>,
        y: &[f64],
        values: Values,
        interpolation: Interpolation,
    ) -> Result<Self> {
        if interpolation == Interpolation::Spline {
            return Self::on(unbroken, y);
        }
        let chords = unbroken.chords(y);
        let (broken, pieces) = Rows::new(&unbroken.knots, y, &chords, values).fit(unbroken)?;
        Self::checked(broken.map_or_else(|| unbroken.clone(), Arc::new), pieces)
    }

    fn on(basis: &Arc<Basis>, y: &[f64]) -> Result<Self> {
        Self::checked(basis.clone(), basis.pieces(y, &basis.chords(y)))
    }

    fn checked(basis: Arc<Basis>, pieces: Vec<[f64; 4]>) -> Result<Self> {
        require!(
            all_finite(pieces.as_flattened()),
            "the spline through the values is not finite; rescale them"
        );
        Ok(Self { basis, pieces })
    }

    /// The spline through other values, with the same knots and breaks. It is linear in them.
    pub fn with_values(&self, y: &[f64]) -> Result<Self> {
        let count = self.knots().len();
        require!(
            y.len() == count,
            "a spline of {count} knots cannot take {} values",
            y.len()
        );
        Self::on(&self.basis, y)
    }

    /// The transpose of [`with_values`](Self::with_values): the gradient of Σ weights · pieces in
    /// the values.
    ///
    /// # Panics
    /// Unless there are weights for each piece.
    pub fn transpose(&self, weights: &[[f64; 4]]) -> Vec<f64> {
        assert_eq!(weights.len(), self.pieces.len());
        self.basis.transpose(weights)
    }

    /// The knots.
    pub fn knots(&self) -> &[f64] {
        &self.basis.knots
    }

    /// The intervals that are breaks, rising: i lies between knots i and i + 1. The function is
    /// continuous at both, and its derivatives are not. A repeated knot is not listed.
    pub fn breaks(&self) -> &[usize] {
        &self.basis.breaks
    }

    pub(crate) fn basis(&self) -> &Basis {
        &self.basis
    }

    /// For each interval, c such that y = c₀ + c₁d + c₂d² + c₃d³ at d past its first knot.
    pub fn pieces(&self) -> &[[f64; 4]] {
        &self.pieces
    }

    /// The value at `x`. The end pieces continue beyond the knots.
    pub fn value(&self, x: f64) -> f64 {
        let (c, d) = self.locate(x);
        value_of(c, d)
    }

    /// The first derivative at `x`.
    pub fn slope(&self, x: f64) -> f64 {
        let (c, d) = self.locate(x);
        slope_of(c, d)
    }

    fn locate(&self, x: f64) -> (&[f64; 4], f64) {
        let knots = self.knots();
        let i = knots[1..self.pieces.len()].partition_point(|knot| *knot <= x);
        (&self.pieces[i], x - knots[i])
    }
}

/// A piece at `d` past its first knot.
pub(crate) fn value_of(c: &[f64; 4], d: f64) -> f64 {
    c[0] + d * (c[1] + d * (c[2] + d * c[3]))
}

/// Its first derivative there.
pub(crate) fn slope_of(c: &[f64; 4], d: f64) -> f64 {
    c[1] + d * (2.0 * c[2] + 3.0 * d * c[3])
}

/// Whether every value is finite, in one pass without a branch.
pub(crate) fn all_finite(values: &[f64]) -> bool {
    // An exponent of all ones carries into the sign bit.
    let carry = |value: &f64| value.abs().to_bits() + f64::MIN_POSITIVE.to_bits();
    values.iter().fold(0, |bits, value| bits | carry(value)) >> 63 == 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reproduces_a_cubic_at_any_spacing() {
        let cubic = |x: f64| 2.0 - x + 0.5 * x * x - 0.25 * x * x * x;
        for knots in [
            vec![0.0, 1.0, 2.0, 3.0],
            vec![-1.0, 0.5, 0.51, 2.0, 2.2, 2.21, 5.0],
        ] {
            let y: Vec<f64> = knots.iter().map(|x| cubic(*x)).collect();
            let spline = Spline::new(knots, &y).unwrap();
            for x in [-0.7, 0.2, 1.3, 2.205, 2.9] {
                assert!((spline.value(x) - cubic(x)).abs() < 1e-10, "at {x}");
                assert!((spline.slope(x) - (-1.0 + x - 0.75 * x * x)).abs() < 1e-10);
            }
        }
    }

    #[test]
    fn is_smooth_and_has_no_knot_next_to_its_ends() {
        let x = vec![0.0, 0.3, 1.0, 1.2, 2.5, 2.9, 4.0];
        let spline = Spline::new(x.clone(), &[1.0, -2.0, 0.5, 3.0, 0.0, 1.0, -1.0]).unwrap();
        let c = spline.pieces();
        for i in 1..c.len() {
            let (p, h) = (c[i - 1], x[i] - x[i - 1]);
            assert!((p[1] + 2.0 * p[2] * h + 3.0 * p[3] * h * h - c[i][1]).abs() < 1e-12);
            assert!((p[2] + 3.0 * p[3] * h - c[i][2]).abs() < 1e-12);
        }
        assert!((c[0][3] - c[1][3]).abs() < 1e-11 && (c[4][3] - c[5][3]).abs() < 1e-11);
    }
}
