//! The Gaussian covariance of the multipoles of two-point correlation functions
//! (Grieb et al. 2016, arXiv:1509.04293). For the pairs of tracers ab and cd, with P̂ = P + δ/n,
//!
//! ```text
//! C_ℓℓ′(i, j) = i^(ℓ+ℓ′) (2ℓ+1)(2ℓ′+1)/V ∫ k²dk/(2π²) j̄_ℓ j̄_ℓ′ ∫ dμ ½(P̂_ac P̂_bd + P̂_ad P̂_bc) L_ℓ L_ℓ′
//! ```
//!
//! The bracket is a sum of terms, each a function of k times a function of μ. A term's share in a
//! block is all that stands before its integral over k. The biases, the growth rate, the densities
//! and the volume enter through the `shares` alone, so the same `integrals` serve them all. Those
//! come from the engine (`terms`), or for a sampler's multipoles from `kept` tables.

mod angles;
mod derivatives;
mod integrals;
mod kept;
mod layout;
mod plan;
mod product;
mod shares;
mod spectrum;
mod terms;

pub use plan::CovariancePlan;
pub use shares::Parameters;
pub use spectrum::{Spectrum, Tracer};
