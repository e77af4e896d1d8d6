//! What the source is like along the k axis, and how much each stretch of it matters.

mod levels;
mod sensitivity;
mod survey;

pub(crate) use levels::{Level, Levels, STEP};
pub(crate) use sensitivity::{Sensitivity, outside_scale};
pub(crate) use survey::taylor_bounds;
