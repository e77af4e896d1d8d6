//! What the source is like along the k axis, and how much each stretch of it matters.

mod changes;
mod cover;
mod idle;
mod level;
mod levels;
mod outline;
mod sensitivity;
mod survey;
#[cfg(test)]
mod tests;

pub(crate) use changes::with_changes;
pub(crate) use cover::{Cover, Gains, Misfit, widen};
pub(crate) use idle::Idle;
pub(crate) use level::Level;
pub(crate) use levels::{Levels, STEP};
pub(crate) use sensitivity::{Sensitivity, log_sum, outside_scale};
pub(crate) use survey::taylor_bounds;
