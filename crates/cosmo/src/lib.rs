//! What cosmologists want Bessel integrals for:
//!
//! - [`CovariancePlan`]: the Gaussian covariance of two-point correlation multipoles;
//! - [`covariance3`]: that of the isotropic three-point function;
//! - [`angular`]: angular power spectra with no Limber approximation.
//!
//! `docs/applications.md` has the formulas, conventions and units.

mod angular;
mod bao;
mod check;
mod output;
mod parallel;
mod survey;
mod tails;
mod three_point;
mod two_point;
mod wigner;

pub use angular::{ANGULAR_TOL, Kernels, angular};
pub use bao::{damp_wiggles, without_wiggles};
pub use output::{Output, Warning};
pub use survey::Survey;
pub use three_point::{COVARIANCE3_SMOOTH, COVARIANCE3_TOL, covariance3};
pub use two_point::{CovariancePlan, Spectrum};
