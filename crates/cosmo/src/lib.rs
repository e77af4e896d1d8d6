//! What cosmologists want Bessel integrals for:
//!
//! - [`correlation`] and [`CorrelationPlan`]: the multipoles of the correlation function;
//! - [`CovariancePlan`]: the Gaussian covariance of two-point correlation multipoles;
//! - [`covariance3`] and [`covariance3_anisotropic`]: that of the three-point function;
//! - [`covariance4`] and [`disconnected4`]: that of the four-point function, and its Gaussian mean;
//! - [`angular_correlation`] and [`angular_correlation_covariance`]: correlations on the sky;
//! - [`angular_spectra`] and [`AngularPlan`]: angular power spectra with no Limber approximation.
//!
//! `docs/applications.md` has the formulas, conventions and units.

mod angular;
mod bao;
mod chebyshev;
mod check;
mod definite;
mod multipoles;
mod npoint;
mod output;
mod parallel;
mod rows;
mod sites;
mod sky;
mod survey;
mod tails;
mod two_point;
mod wigner;

#[doc(hidden)]
pub use angular::stirling;
pub use angular::{
    ANGULAR_TOL, AngularChange, AngularPlan, Background, HUBBLE_DISTANCE, Kernels, Population,
    Term, angular, angular_spectra,
};
pub use bao::{damp_wiggles, without_wiggles};
pub use multipoles::{CorrelationPlan, correlation};
pub use npoint::{
    COVARIANCE3_TOL, Layout, covariance3, covariance3_anisotropic, covariance4, disconnected4,
    disconnected4_modes,
};
pub use output::{Output, Warning};
pub use sky::{
    AngularCorrelationPlan, SKY_TOL, SkySpectra, Spin, Statistic, angular_correlation,
    angular_correlation_covariance, angular_correlations,
};
pub use survey::Survey;
pub use two_point::{CovariancePlan, Parameters, Spectrum, Tracer};
