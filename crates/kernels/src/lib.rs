//! Numerical building blocks and threads, which know nothing of sources, grids or plans.
//!
//! They serve the other crates of this workspace. Only [`Control`] is promised to users, through
//! the crate `besselrot`; the rest may change in any release.

mod bessel;
mod block;
mod control;
mod cylinder;
mod debye;
mod elementary;
mod envelopes;
mod gauss;
mod lommel;
mod matmul;
mod panels;
mod pool;
mod recurrence;
mod scramble;
mod simd;
mod subnormals;
mod tabulated;
mod transpose;
mod vector;

pub use bessel::{LEAST_ARGUMENT, bessel, spherical_bessel};
pub use control::{Control, HANDING_OVER, Poll, WAKING};
pub use cylinder::{LEAST_CYLINDRICAL_WAVE, hankel_series};
pub use debye::{LEAST_EXPANDED_ORDER, Zone};
pub use elementary::{exp, ln, sin_cos};
pub use envelopes::hankel_envelopes;
pub use gauss::{GaussRule, MAX_GAUSS_NODES, gauss_legendre};
pub use lommel::{lommel_weights, lommel_zone};
pub use matmul::{Matrix, add_product};
pub use panels::{Ahead, Panels, ROWS};
pub use pulp;
pub use recurrence::{order_runs, recurrence_steps};
pub use scramble::draw;
pub use simd::{arch, instruction_set, is_wide, once, vectorize};
pub use subnormals::with_subnormals;
pub use tabulated::Tabulated;
pub use transpose::{square, transpose};
pub use vector::{Buffer, LANES, Vector, padded, unpad};
