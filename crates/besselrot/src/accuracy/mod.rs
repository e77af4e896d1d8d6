//! From the tolerance to what each stage must achieve on each level.

pub(crate) mod between;
pub(crate) mod beyond;
pub(crate) mod budget;
mod needs;

pub(crate) use budget::digits;
pub(crate) use needs::{Need, Needs};
