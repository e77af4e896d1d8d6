//! Two ways to compute f = ∫ w(k) Π j_ℓᵢ(k rᵢ) dk one value at a time. Neither shares code with
//! the engine.
//!
//! - [`Romberg`] is the naive N³ method of Slepian, Li, Schmittfull & Vlah (2019).
//! - [`reference()`] is a true reference for any problem, good to about 10⁻¹³ of the scale. It sums
//!   panels that end at the source's rows. Short of its turning point a factor is evaluated as it
//!   stands. Past it the factor is e^(ikr) times a smooth amplitude that comes from the recurrence
//!   in ℓ, so nothing cancels and the cost does not grow with kr.
//!
//! ```
//! use besselrot_problem::{Factor, Grid, Problem, Source};
//!
//! let source = Source::from_fn(|k| 1.0 / (1.0 + k * k), 1e-8, 1e8)?;
//! let factor = Factor::new(0, Grid::points(&[1.0])?)?;
//! let found = besselrot_romberg::reference(&Problem::new(source, vec![factor])?, &[0])?;
//! let exact = (-1.0f64).exp() / (4.0 * std::f64::consts::PI);
//! assert!(found.error_of(exact) < 1e-12);
//! # Ok::<(), besselrot_problem::Error>(())
//! ```

mod bessel;
mod cell;
mod change;
mod cylinder;
mod naive;
mod norm;
mod panel;
mod points;
mod rule;
mod scales;
mod sweep;
mod tail;
mod waves;

pub use naive::{Estimate, Romberg};
pub use points::index_of;
pub use scales::scales;

use besselrot_problem::{Problem, Result};
use change::Change;
use sweep::{Outcome, Wanted};

/// A scale below this share of the grid's largest counts as that floor.
const SCALE_FLOOR: f64 = 1e-30;
/// As |j| ≤ 1, no scale is far above ∫|w|. One above this share of it is clear of the floor.
const CLEAR_OF_FLOOR: f64 = 1e-15;
/// The radii of each grid, evenly spaced in rank, among which its largest scale is sought.
const FLOOR_PROBES: usize = 12;

/// One value of a table, with what is needed to judge another method's.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reference {
    /// The value.
    pub value: f64,
    /// The truth lies within this of `value`: the last terms of each panel's expansion, plus a
    /// model of rounding.
    pub bound: f64,
    /// Hölder's bound Π (∫ |w| |j|^N dk)^(1/N), to about 1%. A tail on which it diverges is left
    /// out. A bin's term is the larger of its middle radius's and its averaged function's. It is at
    /// least 10⁻³⁰ of the grid's largest.
    pub scale: f64,
}

impl Reference {
    /// The distance of `value` from this one in units of the scale; infinite if it is not finite.
    pub fn error_of(&self, value: f64) -> f64 {
        match (value - self.value).abs() {
            0.0 => 0.0,
            distance if distance.is_finite() => distance / self.scale,
            _ => f64::INFINITY,
        }
    }
}

/// The value at `index`, which has one entry for each factor.
///
/// It is an error if the integral diverges there, or if the work would take minutes.
pub fn reference(problem: &Problem, index: &[usize]) -> Result<Reference> {
    Ok(references(problem, &[points::position_of(&problem.shape(), index)?])?[0])
}

/// Every value, in C order.
pub fn reference_table(problem: &Problem) -> Result<Vec<Reference>> {
    references(problem, &points::every_position(problem)?)
}

/// The values at these positions in C order. They share the source's and the factors' values.
pub fn references(problem: &Problem, positions: &[usize]) -> Result<Vec<Reference>> {
    integrals(problem, positions, Wanted::Values)
}

/// As [`references`], on narrower panels and with the tails' closed forms started twice as far
/// out. The two agree within their bounds unless one of them is at fault.
pub fn second_opinions(problem: &Problem, positions: &[usize]) -> Result<Vec<Reference>> {
    integrals(problem, positions, Wanted::SecondOpinions)
}

/// The derivatives of the values at these positions along `dp`, a change in the source's rows in
/// the order of its k. Each is the integral of the change in the weight itself, tails included. Its
/// scale is that of the value.
pub fn derivatives(problem: &Problem, dp: &[f64], positions: &[usize]) -> Result<Vec<Reference>> {
    let change = Change::new(problem.source(), dp)?;
    integrals(problem, positions, Wanted::Derivatives(&change))
}

fn integrals(problem: &Problem, positions: &[usize], wanted: Wanted<'_>) -> Result<Vec<Reference>> {
    let indices = points::indices_of(problem, positions)?;
    let outcomes = sweep::evaluate(problem, &indices, wanted)?;
    let mut largest = largest_scale(&outcomes);
    if (outcomes.iter()).any(|outcome| outcome.scale() <= CLEAR_OF_FLOOR * outcome.mass) {
        // A probe that diverges or is out of reach leaves the floor lower, which is the safe side.
        for probes in points::spread(problem, FLOOR_PROBES) {
            let found = sweep::evaluate(problem, &probes, Wanted::Scales).unwrap_or_default();
            largest = largest.max(largest_scale(&found));
        }
    }
    let finish = |outcome: &Outcome| Reference {
        value: outcome.value,
        bound: outcome.bound,
        scale: outcome.scale().max(SCALE_FLOOR * largest),
    };
    Ok(outcomes.iter().map(finish).collect())
}

/// The product of each factor's largest norm.
fn largest_scale(outcomes: &[Outcome]) -> f64 {
    let factors = outcomes.first().map_or(0, |outcome| outcome.norms.len());
    let largest = |i: usize| outcomes.iter().map(|o| o.norms[i]).fold(0.0, f64::max);
    (0..factors).map(largest).product()
}
