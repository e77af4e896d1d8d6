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
mod rows;
mod sites;
mod sky;
mod survey;
mod tails;
mod two_point;
mod wigner;

pub use angular::{ANGULAR_TOL, AngularPlan, Kernels, angular, angular_spectra};
pub use bao::{damp_wiggles, without_wiggles};
/// ```
/// use besselrot_cosmo::{Background, HUBBLE_DISTANCE, Population};
///
/// // Matter alone: χ = 2 (c/H₀)(1 − 1/√(1 + z)), and the growth rate is 1.
/// let z = Vec::from_iter((0..=40).map(|i| 0.05 * f64::from(i)));
/// let chi = Vec::from_iter(z.iter().map(|z| 2.0 * HUBBLE_DISTANCE * (1.0 - (1.0 + z).powf(-0.5))));
/// let background = Background::new(&z, &chi)?
///     .with_growth_rate(&[1.0; 41])?
///     .with_matter(1.0, HUBBLE_DISTANCE)?;
///
/// let population = Population::new(&[0.4, 0.5, 0.6], &[0.0, 1.0, 0.0])?;
/// let galaxies = background.number_counts(&population, &[1.5], true, Some(&[0.2]))?;
/// assert_eq!((galaxies.len(), background.shear(&population)?.len()), (3, 1));
/// # Ok::<(), besselrot::Error>(())
/// ```
pub use besselrot_angular::Background;
pub use besselrot_angular::{AngularChange, HUBBLE_DISTANCE, MAX_MULTIPOLE, Population, Term};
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

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
