//! I_q(u) between the frequencies at which it is known.

use crate::Refusal;
use besselrot_problem::Spline;

/// How to interpolate. Hermite's forms take their derivatives from dI_q/du = −I_(q−1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interpolation {
    /// The not-a-knot cubic spline through the values.
    CubicSpline,
    /// The cubic with the values and slopes at both ends of a step.
    CubicHermite,
    /// The quintic with the curvatures too.
    QuinticHermite,
}

impl Interpolation {
    /// How many powers below the first it needs for derivatives.
    pub fn extra_powers(self) -> usize {
        match self {
            Self::CubicSpline => 0,
            Self::CubicHermite => 1,
            Self::QuinticHermite => 2,
        }
    }
}

/// The transforms of successive powers as piecewise polynomials in u.
#[derive(Clone, Debug)]
pub struct Interpolant {
    interpolation: Interpolation,
    frequencies: Vec<f64>,
    columns: Vec<Vec<f64>>,
    splines: Vec<Spline>,
}

impl Interpolant {
    /// `columns` holds I_q at four or more rising `frequencies`, for rising q, and starts with the
    /// [extra powers](Interpolation::extra_powers).
    pub fn new(
        interpolation: Interpolation,
        frequencies: Vec<f64>,
        columns: Vec<Vec<f64>>,
    ) -> Result<Self, Refusal> {
        let rises = frequencies.len() >= 4 && frequencies.is_sorted_by(|a, b| a < b);
        if !rises
            || columns
                .iter()
                .any(|column| column.len() != frequencies.len())
        {
            return Err(Refusal::Failed(
                "an interpolant needs four or more rising frequencies, and columns of their length"
                    .into(),
            ));
        }
        let splined = columns
            .iter()
            .filter(|_| interpolation == Interpolation::CubicSpline);
        let splines = splined.map(|column| Spline::new(frequencies.clone(), column));
        Ok(Self {
            splines: splines.collect::<Result<_, _>>()?,
            interpolation,
            frequencies,
            columns,
        })
    }

    /// I_q(u) for each power but the extra ones. The end pieces continue beyond the frequencies.
    pub fn transforms(&self, u: f64) -> Vec<f64> {
        let inner = &self.frequencies[1..self.frequencies.len() - 1];
        let i = inner.partition_point(|known| *known <= u);
        let width = self.frequencies[i + 1] - self.frequencies[i];
        let t = (u - self.frequencies[i]) / width;
        let s = 1.0 - t;
        // The rise is taken first, so that only it and not the values is multiplied and rounded.
        let rise = |column: &[f64]| column[i + 1] - column[i];
        let cubic = |c: &[Vec<f64>]| {
            let slopes = width * s * t * (t * c[0][i + 1] - s * c[0][i]);
            c[1][i] + (rise(&c[1]) * t * t * (1.0 + 2.0 * s) + slopes)
        };
        let quintic = |c: &[Vec<f64>]| {
            let step = t.powi(3) * (1.0 + s * (3.0 + 6.0 * s));
            let slopes = t * t * (1.0 + 3.0 * s) * c[1][i + 1] - s * s * (1.0 + 3.0 * t) * c[1][i];
            let bends = 0.5 * width * s * t * (s * c[0][i] + t * c[0][i + 1]);
            c[2][i] + (rise(&c[2]) * step + width * s * t * (slopes + bends))
        };
        match self.interpolation {
            Interpolation::CubicSpline => self.splines.iter().map(|s| s.value(u)).collect(),
            Interpolation::CubicHermite => self.columns.windows(2).map(cubic).collect(),
            Interpolation::QuinticHermite => self.columns.windows(3).map(quintic).collect(),
        }
    }
}
