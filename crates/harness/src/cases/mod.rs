//! The problems on which schemes are measured, and their truth.

pub(crate) mod covariances;
pub(crate) mod exact;
pub mod families;
pub(crate) mod family;
pub(crate) mod hard;
pub(crate) mod spec;
pub(crate) mod tables;
pub(crate) mod tracers;
pub(crate) mod truth;
