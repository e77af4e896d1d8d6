//! The factors of the product: their values where they are integrated directly, and their waves
//! where they are rotated.

mod evaluator;
mod family;
mod lookup;
mod magnitude;
mod primitive;
mod values;
mod waves;

pub(crate) use evaluator::Evaluator;
pub(crate) use family::{Family, Kind};
pub(crate) use lookup::Lookup;
pub(crate) use magnitude::{log_magnitude, turning_point};
pub(crate) use waves::{
    Drift, FREE_RATIO, Layer, drift, layers, wave_power, wave_radii, wave_start,
};
