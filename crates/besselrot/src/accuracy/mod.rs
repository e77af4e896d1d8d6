//! From the tolerance to what each stage must achieve on each level.

pub(crate) mod between;
pub(crate) mod beyond;
pub(crate) mod budget;
mod needs;
mod sampled;
pub(crate) mod single;

pub(crate) use needs::{Need, Needs, exposures, unbounded_tails};
pub(crate) use sampled::Sampled;
