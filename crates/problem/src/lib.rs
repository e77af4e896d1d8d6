//! What is asked, not how it is computed:
//!
//! ```text
//! f(r₁ … r_N) = ∫₀^∞ w(k) Π j_ℓᵢ(k rᵢ) dk,     w(k) = k^(2+n) [P(k) e^(−k²σ²)]^p / (2π²)
//! ```
//!
//! Cylindrical factors have J_ν for j_ℓ, and k^(1+n)/(2π) for k^(2+n)/(2π²): see [`Geometry`].
//!
//! The engine and the oracles share this crate and nothing else. A value of any type here is
//! valid: constructors check, and return an [`Error`] that names the cause.

mod basis;
mod breaks;
mod convergence;
mod end_slope;
mod ends;
mod error;
mod factor;
mod fit;
mod geometry;
mod grid;
pub mod limits;
mod linear;
mod problem;
mod sample;
mod source;
mod spacing;
mod spline;
mod tails;
mod variation;
mod weight;

pub use error::{End, Error, Result};
pub use factor::Factor;
pub use geometry::Geometry;
pub use grid::{Cell, Grid};
pub use linear::LinearRows;
pub use problem::Problem;
pub use source::Source;
pub use spline::{Interpolation, Spline};
pub use tails::{PowerLaw, Tails};
pub use variation::Variation;
pub use weight::Weight;
