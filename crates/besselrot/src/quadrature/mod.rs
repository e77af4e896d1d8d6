//! Rules Σ weight × g(k) for ∫ w(k) g(k) dk, built for what is known of g and of the source.

mod compress;
mod degree;
mod density;
mod estimate;
mod gaussian;
mod lagrange;
mod moments;
mod nodes;
mod rounding;
mod rule;
mod samples;
mod sizing;
mod stretches;
mod uneven;

pub(crate) use compress::{SAMPLER_STAGES, Use};
pub(crate) use degree::{Growth, degree, least_degree};
pub(crate) use density::{Density, Feed, TailTerm};
pub(crate) use estimate::{Size, estimate};
pub(crate) use lagrange::Lagrange;
pub(crate) use nodes::Nodes;
pub(crate) use rounding::{greatest_density, rounding, term_rounding};
pub(crate) use rule::{Panel, Rule};
pub(crate) use samples::SAMPLE_OPERATIONS;
use sizing::NODES_PER_RADIAN;
pub(crate) use stretches::Motion;
