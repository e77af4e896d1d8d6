//! How work is run: threads, cancellation, memory and the record of its cost. No value depends on it.

mod memory;
mod stages;
mod work;

pub use besselrot_kernels::Control;
pub(crate) use besselrot_kernels::{HANDING_OVER, Poll, WAKING};
pub(crate) use memory::{allocate, check_memory, check_result};
pub(crate) use stages::{Stage, Times};
pub(crate) use work::Work;
