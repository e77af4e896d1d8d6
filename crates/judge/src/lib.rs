//! The one comparison of values with the truth. `--verify`, the engine's tests, the benchmarks,
//! the gates, the hunt and the report all judge by it.
//!
//! An oracle places the truth within its bound of a value. Against the limit tol × scale, another
//! value is then
//!
//! ```text
//! confirmed      if  distance + bound ≤ limit           wherever the truth is, it is right
//! wrong          if  distance − bound > 1.02 × limit    wherever the truth is, it is wrong
//! not confirmed  otherwise
//! ```
//!
//! So an unsure oracle neither passes a value nor accuses it.

pub mod points;
pub mod stopwatch;

use besselrot_romberg::Reference;

/// The oracles know a scale to about 1%, so an accusation allows for twice that.
const SCALE_MARGIN: f64 = 1.02;
/// An oracle whose own rounding is within this share of the tolerance shows that doubles can meet
/// it. Past that, a method that must prove its bound may fairly refuse.
const DOABLE_SHARE: f64 = 0.01;

/// The truth at one point of a table.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// The value.
    pub value: f64,
    /// The truth lies within this of `value`.
    pub bound: f64,
    /// Hölder's bound on the value, the unit of every error.
    pub scale: f64,
}

/// What the truth says of a value, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Judgement {
    /// It is within the tolerance, even with the oracle's bound against it.
    Confirmed,
    /// The oracle is too unsure to say.
    NotConfirmed,
    /// It is out, even with the oracle's bound in its favour; or it is not finite.
    Wrong,
}

impl Sample {
    /// A value with its error bound and its scale.
    pub fn new(value: f64, bound: f64, scale: f64) -> Self {
        Self {
            value,
            bound,
            scale,
        }
    }

    /// The distance of `value` from the truth in units of the scale. Infinite, never NaN, where
    /// `value` is not finite.
    pub fn error(&self, value: f64) -> f64 {
        self.in_scales((value - self.value).abs())
    }

    /// The oracle's bound in units of the scale: no smaller error can be measured. Never NaN.
    pub fn doubt(&self) -> f64 {
        self.in_scales(self.bound)
    }

    /// Whether `value` is within `tol` × scale of the truth.
    pub fn judge(&self, value: f64, tol: f64) -> Judgement {
        let (distance, limit) = ((value - self.value).abs(), tol * self.scale);
        if !value.is_finite() || distance - self.bound > SCALE_MARGIN * limit {
            Judgement::Wrong
        } else if self.bound >= 0.0 && distance + self.bound <= limit {
            Judgement::Confirmed
        } else {
            Judgement::NotConfirmed
        }
    }

    /// Whether the oracle does so much better than `tol` that a refusal of it is needless.
    pub fn is_doable(&self, tol: f64) -> bool {
        self.doubt() <= DOABLE_SHARE * tol
    }

    fn in_scales(&self, distance: f64) -> f64 {
        match distance / self.scale {
            _ if distance == 0.0 => 0.0,
            share if share >= 0.0 => share,
            _ => f64::INFINITY,
        }
    }
}

impl From<Reference> for Sample {
    fn from(found: Reference) -> Self {
        Self::new(found.value, found.bound, found.scale)
    }
}

/// Several values against their truth, told by the one that decides: of those with the worst
/// judgement, the one with the largest error.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The judgement of that value, and so of them all.
    pub judgement: Judgement,
    /// Its place among the values.
    pub at: usize,
    /// Its error, in units of the scale.
    pub error: f64,
    /// The oracle's bound on it, in the same units.
    pub doubt: f64,
}

/// Judges one value for each sample. Too many or too few are wrong, and none at all confirm nothing.
pub fn compare(truth: &[Sample], values: &[f64], tol: f64) -> Comparison {
    let without_values = |judgement| Comparison {
        judgement,
        at: 0,
        error: f64::INFINITY,
        doubt: 0.0,
    };
    if truth.len() != values.len() {
        return without_values(Judgement::Wrong);
    }
    let one = |(at, (sample, value)): (usize, (&Sample, &f64))| Comparison {
        judgement: sample.judge(*value, tol),
        at,
        error: sample.error(*value),
        doubt: sample.doubt(),
    };
    (truth.iter().zip(values).enumerate().map(one))
        .max_by(|a, b| (a.judgement.cmp(&b.judgement)).then(a.error.total_cmp(&b.error)))
        .unwrap_or(without_values(Judgement::NotConfirmed))
}

#[cfg(test)]
mod tests {
    use super::Judgement::{Confirmed, NotConfirmed, Wrong};
    use super::*;

    #[test]
    fn the_oracles_bound_counts_against_both_a_pass_and_an_accusation() {
        for (bound, value, judgement) in [
            (0.0, 0.99, Confirmed),
            (0.0, 1.01, NotConfirmed),
            (0.0, -1.03, Wrong),
            (0.5, 0.49, Confirmed),
            (0.5, 0.51, NotConfirmed),
            (0.5, 1.51, NotConfirmed),
            (0.5, 1.53, Wrong),
            (1e9, 0.0, NotConfirmed),
            (f64::NAN, 0.0, NotConfirmed),
            (f64::INFINITY, f64::NAN, Wrong),
            (f64::INFINITY, f64::INFINITY, Wrong),
        ] {
            let found = Sample::new(0.0, bound, 100.0).judge(value, 0.01);
            assert_eq!(found, judgement, "{value} with a bound of {bound}");
        }
    }

    #[test]
    fn only_zero_is_right_where_the_scale_is_zero() {
        let zero = Sample::new(0.0, 0.0, 0.0);
        assert_eq!((zero.judge(0.0, 1e-8), zero.error(0.0)), (Confirmed, 0.0));
        assert_eq!(zero.judge(1e-200, 1e-8), Wrong);
        assert_eq!(zero.error(1e-200), f64::INFINITY);
    }

    #[test]
    fn a_wrong_value_decides_over_a_larger_error_that_the_oracle_is_unsure_of() {
        let truth = [0.0, 50.0, 0.0].map(|bound| Sample::new(0.0, bound, 1.0));
        let found = compare(&truth, &[0.5, 9.0, 2.0], 1.0);
        assert_eq!((found.judgement, found.at, found.error), (Wrong, 2, 2.0));
        assert_eq!(compare(&truth, &[0.0; 3], 1.0).judgement, NotConfirmed);
        assert_eq!(compare(&truth, &[0.0; 2], 1.0).judgement, Wrong);
        assert_eq!(compare(&[], &[], 1.0).judgement, NotConfirmed);
    }
}
