//! Rules Σ weight × g(k) for ∫ w(k) g(k) dk, built for what is known of g and of the source.

mod compress;
mod degree;
mod density;
mod estimate;
mod gaussian;
mod lagrange;
mod moments;
mod rule;
mod sizing;
mod stretches;

pub(crate) use compress::{Use, compress};
pub(crate) use degree::{Growth, degree, least_degree};
pub(crate) use estimate::{Size, estimate};
pub(crate) use lagrange::Lagrange;
pub(crate) use rule::{Panel, Rule, check_rounding};
pub(crate) use stretches::Motion;
