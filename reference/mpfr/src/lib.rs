//! An oracle in arbitrary precision. It shares no code with the engine.
//!
//! - [`waves`]: a product of Bessel functions as waves times powers of 1/k, in exact rationals.
//! - [`rotation_sum`]: the plain rotation method with every operation rounded to a chosen precision.
//! - [`bessel_sum`]: what that sum is in exact arithmetic, from [`spherical_j`].
//! - [`closed_forms`]: integrals that are known exactly.

mod bessel;
pub mod closed_forms;
pub mod cylindrical;
mod hypergeometric;
mod sum;
mod terms;

pub use bessel::spherical_j;
pub use rug;
pub use sum::{Node, RotationSum, bessel_sum, rotation_sum};
pub use terms::{Term, Trig, Wave, coefficients, waves};

use besselrot_problem::{Error, Result, limits};
use rug::{Float, float::Round};

/// A value, and a bound on its distance from the truth.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The value. It is infinite only if `bound` is.
    pub value: f64,
    /// The truth lies within this of `value`.
    pub bound: f64,
}

impl Estimate {
    /// `value`, known to within `error`, rounded to a double.
    fn rounded(value: &Float, error: &Float) -> Self {
        let double = value.to_f64();
        let rounding = Float::with_val_round(53, value - double, Round::AwayZero).0;
        let bound = Float::with_val_round(53, &rounding.abs() + error, Round::Up).0;
        Self {
            value: double,
            bound: bound.to_f64_round(Round::Up),
        }
    }
}

fn check_order(order: u32) -> Result<()> {
    match order <= limits::MAX_ORDER {
        true => Ok(()),
        false => Err(Error::Limit(format!(
            "the order {order} is past the limit of {}",
            limits::MAX_ORDER
        ))),
    }
}

fn check_positive(name: &str, values: &[f64]) -> Result<()> {
    match values.iter().find(|x| !(x.is_finite() && **x > 0.0)) {
        None => Ok(()),
        Some(x) => Err(Error::Invalid(format!(
            "{name} must be positive and finite, not {x}"
        ))),
    }
}

/// One order and one positive radius for each factor.
fn check_product(orders: &[u32], radii: &[f64]) -> Result<()> {
    if orders.len() != radii.len() || !(1..=limits::MAX_FACTORS).contains(&orders.len()) {
        return Err(Error::Invalid(format!(
            "a product needs 1 to {} orders and as many radii, not {} and {}",
            limits::MAX_FACTORS,
            orders.len(),
            radii.len()
        )));
    }
    orders.iter().try_for_each(|order| check_order(*order))?;
    check_positive("a radius", radii)
}
