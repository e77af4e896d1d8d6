//! The factors of the product: their values where they are integrated directly, and their waves
//! where they are rotated.

mod evaluator;
mod factor_set;
mod lookup;
mod magnitude;
mod primitive;
mod values;
mod waves;

pub(crate) use evaluator::Evaluator;
pub(crate) use factor_set::{FactorSet, Kind};
pub(crate) use lookup::Lookup;
pub(crate) use magnitude::{log_magnitude, turning_point};
pub(crate) use waves::{
    EnvelopeMotion, FREE_RATIO, WaveSet, envelope_motion, has_disc, wave_power, wave_radii,
    wave_sets, wave_start,
};
