//! The not-a-knot cubic spline, as SciPy's `CubicSpline` defines it.

use crate::Result;
use crate::error::require;

/// A cubic spline whose third derivative is continuous at the second and last but one knots.
#[derive(Clone, Debug)]
pub struct Spline {
    knots: Vec<f64>,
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
        let width: Vec<f64> = x.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let chord: Vec<f64> = (y.windows(2).zip(&width))
            .map(|(pair, h)| (pair[1] - pair[0]) / h)
            .collect();
        let curvature = curvatures(&width, &chord);
        let piece = |i: usize| {
            let (h, left, right) = (width[i], curvature[i], curvature[i + 1]);
            let slope = chord[i] - h * (2.0 * left + right) / 6.0;
            [y[i], slope, 0.5 * left, (right - left) / (6.0 * h)]
        };
        let pieces: Vec<[f64; 4]> = (0..width.len()).map(piece).collect();
        require!(
            pieces.as_flattened().iter().all(|c| c.is_finite()),
            "the spline through the values is not finite; rescale them"
        );
        Ok(Self { knots: x, pieces })
    }

    /// The knots.
    pub fn knots(&self) -> &[f64] {
        &self.knots
    }

    /// For each interval, c such that y = c₀ + c₁d + c₂d² + c₃d³ at d past its first knot.
    pub fn pieces(&self) -> &[[f64; 4]] {
        &self.pieces
    }

    /// The value at `x`. The end pieces continue beyond the knots.
    pub fn value(&self, x: f64) -> f64 {
        let (c, d) = self.locate(x);
        c[0] + d * (c[1] + d * (c[2] + d * c[3]))
    }

    /// The first derivative at `x`.
    pub fn slope(&self, x: f64) -> f64 {
        let (c, d) = self.locate(x);
        c[1] + d * (2.0 * c[2] + 3.0 * d * c[3])
    }

    fn locate(&self, x: f64) -> (&[f64; 4], f64) {
        let i = self.knots[1..self.pieces.len()].partition_point(|knot| *knot <= x);
        (&self.pieces[i], x - self.knots[i])
    }
}

/// The second derivatives m at the knots, from
/// h₋m₋ + 2(h₋ + h₊)m + h₊m₊ = 6(chord₊ − chord₋) with the two end values eliminated.
/// The system is diagonally dominant at any spacing, so it needs no pivoting.
fn curvatures(h: &[f64], chord: &[f64]) -> Vec<f64> {
    let last = h.len();
    let (mut upper, mut m) = (vec![0.0; last], vec![0.0; last + 1]);
    for i in 1..last {
        let (before, after) = (h[i - 1], h[i]);
        let (sum, bend) = (before + after, 6.0 * (chord[i] - chord[i - 1]));
        let (below, diagonal, above, right) = if i == 1 {
            (0.0, sum + after, after - before, bend * after / sum)
        } else if i == last - 1 {
            (before - after, sum + before, 0.0, bend * before / sum)
        } else {
            (before, 2.0 * sum, after, bend)
        };
        let inverse = 1.0 / (diagonal - below * upper[i - 1]);
        upper[i] = above * inverse;
        m[i] = (right - below * m[i - 1]) * inverse;
    }
    for i in (1..last - 1).rev() {
        m[i] -= upper[i] * m[i + 1];
    }
    // One cubic spans the two end intervals. Its second divided difference is its half curvature
    // at the mean of the three knots, which fixes the end value without dividing by a short step.
    let end = |outer: f64, inner: f64, bend: f64, far: f64| {
        let span = outer + inner;
        far + (2.0 * bend / span - far) * 3.0 * span / (span + inner)
    };
    m[0] = end(h[0], h[1], chord[1] - chord[0], m[2]);
    let bend = chord[last - 1] - chord[last - 2];
    m[last] = end(h[last - 1], h[last - 2], bend, m[last - 2]);
    m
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
