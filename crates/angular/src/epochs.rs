//! The distances at which P(k, χ) is tabulated, and how its tables add up between them.

use crate::check::require;
use crate::cubic::{Cubic, Place, add};
use crate::direction::turned;
use besselrot_problem::{Interpolation, Result, Spline};

/// A table whose weight in a blend is below this changes no digit.
const NO_WEIGHT: f64 = 1e-18;

/// The distances of P.
#[derive(Clone, Debug)]
pub(crate) struct Epochs {
    /// One with those knots. None where P does not depend on χ.
    pub(crate) spline: Option<Spline>,
    /// Whether the tables are given by falling distance.
    pub(crate) reversed: bool,
}

/// The weights with which the tables add up to the spline at one distance.
pub(crate) type Blend = Vec<(usize, f64)>;

impl Epochs {
    /// The distances of a spline, or None for one table.
    pub(crate) fn new(chi: Option<&[f64]>) -> Result<Self> {
        let Some(chi) = chi else {
            let (spline, reversed) = (None, false);
            return Ok(Self { spline, reversed });
        };
        require!(
            chi.len() >= 2,
            "P(k, chi) needs at least 2 distances, not {}; give no chi with a single P(k)",
            chi.len()
        );
        let reversed = chi[0] > chi[1];
        for (i, at) in chi.iter().enumerate() {
            require!(
                at.is_finite(),
                "the distances of P must be finite, but have {at} at index {i}"
            );
            require!(
                i == 0 || (*at != chi[i - 1] && (*at < chi[i - 1]) == reversed),
                "the distances of P must rise or fall throughout, but {at} follows {} at index {i}",
                chi[i - 1]
            );
        }
        let spline = Some(on_knots(turned(chi, reversed))?);
        Ok(Self { spline, reversed })
    }

    /// The distances, rising. None where P does not depend on χ.
    pub(crate) fn knots(&self) -> Option<&[f64]> {
        self.spline.as_ref().map(Spline::knots)
    }

    /// Beyond its distances P stays as it is at the nearest.
    pub(crate) fn blend(&self, chi: f64) -> Blend {
        let Some(spline) = &self.spline else {
            return vec![(0, 1.0)];
        };
        let knots = spline.knots();
        let place = Place::among(knots, chi.clamp(knots[0], knots[knots.len() - 1]));
        let mut weights = vec![[0.0; 4]; knots.len() - 1];
        place.spread(&mut weights, 1.0);
        let weights = spline.transpose(&weights).into_iter().enumerate();
        weights.filter(|(_, w)| w.abs() > NO_WEIGHT).collect()
    }
}

/// A spline of zeros, from which others on these knots are made.
pub(crate) fn on_knots(knots: Vec<f64>) -> Result<Spline> {
    let zeros = vec![0.0; knots.len()];
    Spline::of_kernel(knots, &zeros, Interpolation::Spline)
}

/// Σ weight × table.
pub(crate) fn blended<'a>(blend: &Blend, table: impl Fn(usize) -> &'a [Cubic]) -> Vec<Cubic> {
    let mut sum = vec![[0.0; 4]; table(0).len()];
    for &(row, weight) in blend {
        add(sum.as_flattened_mut(), weight, table(row).as_flattened());
    }
    sum
}

/// The transpose of [`blended`].
pub(crate) fn unblend(blend: &[(usize, f64)], weights: &[Cubic], tables: &mut [Vec<Cubic>]) {
    for &(row, weight) in blend {
        add(
            tables[row].as_flattened_mut(),
            weight,
            weights.as_flattened(),
        );
    }
}
