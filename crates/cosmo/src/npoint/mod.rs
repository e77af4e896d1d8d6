//! Three- and four-point functions in the harmonic basis.
//!
//! A covariance is a sum over the ways to join each point of one triangle or tetrahedron to a point
//! of another, integrated over the separation s of their centres. Each join is a table
//!
//! ```text
//! f_Jℓℓ′(s; r, r′) = ∫ k²dk/(2π²) X(k) e^(−k²σ²) j_J(ks) j̄_ℓ(kr) j̄_ℓ′(kr′)
//! ```
//!
//! in which a centre has j̄ = 1. `field` makes the `tables`, mostly by a `ladder` in J, and `centres`
//! those that have no bin. A `formula` multiplies them, `radial` integrates over s on `panels`, and
//! `layout` says where each value goes.

mod anisotropic;
mod centres;
mod disconnected;
mod field;
mod formula;
mod four_point;
mod isotropic;
mod ladder;
mod layout;
mod panels;
mod radial;
mod result;
mod rules;
mod tables;
mod triangle;

pub use anisotropic::covariance3_anisotropic;
pub use disconnected::{disconnected4, disconnected4_modes};
pub use four_point::covariance4;
pub use isotropic::covariance3;
pub use layout::Layout;

/// The tolerance of the three- and four-point covariances where none is given.
pub const COVARIANCE3_TOL: f64 = 1e-6;
