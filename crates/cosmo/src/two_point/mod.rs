//! The Gaussian covariance of the multipoles of the two-point correlation function
//! (Grieb et al. 2016, arXiv:1509.04293):
//!
//! ```text
//! C_ℓℓ′(i, j) = i^(ℓ+ℓ′) (2ℓ+1)(2ℓ′+1)/V ∫ k²dk/(2π²) j̄_ℓ j̄_ℓ′ ∫ dμ [P(k, μ) + 1/n]² L_ℓ L_ℓ′
//! ```
//!
//! The square is a sum of terms, each a source times a function of μ. A term's share in a block is
//! all that stands before its integral over k. The bias, the growth rate, the density and the
//! volume enter through the shares alone, so one schedule serves them all.

mod angles;
mod derivatives;
mod layout;
mod plan;
mod product;
mod spectrum;
mod terms;

pub use derivatives::Parameters;
pub use plan::CovariancePlan;
pub use spectrum::Spectrum;
