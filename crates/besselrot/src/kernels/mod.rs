//! Numerical building blocks that know nothing of sources, grids or plans.
//!
//! They are visible for the other crates of this workspace only, and may change in any release.

mod bessel;
mod block;
mod debye;
mod descent;
mod elementary;
mod gauss;
mod lommel;
mod matmul;
mod panels;
mod scramble;
mod simd;
mod store;
mod tabulated;
mod transpose;
mod vector;

pub(crate) use bessel::{LEAST_ARGUMENT, order_runs, recurrence_steps};
pub use bessel::{hankel_envelopes, spherical_bessel};
pub(crate) use debye::LEAST_EXPANDED_ORDER;
pub(crate) use descent::{descend, least_descent};
pub use elementary::{exp, ln, sin_cos};
pub use gauss::{GaussRule, MAX_GAUSS_NODES, gauss_legendre};
pub(crate) use lommel::{lommel_weights, lommel_zone};
pub use matmul::{Matrix, add_product};
pub(crate) use panels::{Ahead, Panels, ROWS};
pub(crate) use scramble::draw;
pub(crate) use simd::{arch, is_wide, once, with_simd};
pub use simd::{instruction_set, vectorize};
pub(crate) use store::{end_streaming, store};
pub(crate) use tabulated::Tabulated;
pub(crate) use transpose::{square, transpose};
pub(crate) use vector::{Buffer, LANES, Vector, padded, unpad};
