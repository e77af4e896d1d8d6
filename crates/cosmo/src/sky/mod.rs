//! Correlation functions on the curved sky, and their Gaussian covariance:
//!
//! ```text
//! ξ(θ) = Σ (2ℓ+1)/(4π) C_ℓ d^ℓ_mn(θ)
//! ```
//!
//! Wigner's d comes from its recurrence at every multipole (`wigner`), so nothing is expanded in
//! small angles. The sum over the tail ends under a `window`, which gives it its Abel value. The
//! spectra are smooth in ℓ where d is not, so they are read only at a few `nodes`, onto which d, or
//! the product of two, is moved once for all of them.

mod correlation;
mod covariance;
mod doubts;
mod field;
mod nodes;
mod spectra;
mod spin;
mod sum;
mod wigner;
mod window;

pub use correlation::{AngularCorrelationPlan, angular_correlation, angular_correlations};
pub use covariance::angular_correlation_covariance;
pub use spectra::SkySpectra;
pub use spin::{Spin, Statistic};

/// The tolerance of correlations on the sky, and of their covariance, where none is given.
pub const SKY_TOL: f64 = 1e-6;
