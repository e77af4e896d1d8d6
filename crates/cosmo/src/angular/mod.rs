//! Angular power spectra with no Limber approximation:
//!
//! ```text
//! C_ℓ^ab = (2/π) ∫ k² dk Δ_a Δ_b,     Δ(k) = Σ kⁿ ∫ dχ K(χ) √P(k, χ) J(kχ)
//! ```
//!
//! This is the public face of the line-of-sight engine, `besselrot-angular`.

mod kernels;
mod plan;

pub use kernels::Kernels;
pub use plan::AngularPlan;

use crate::Output;
use besselrot::{Control, Result, Source};
use besselrot_angular::Term;

/// The tolerance of angular spectra where none is given.
pub const ANGULAR_TOL: f64 = 1e-4;

/// C_ℓ for every pair of tracers, with the shape (multipoles, tracers, tracers).
///
/// A tracer is a sum of [`Term`]s. `power` is one spectrum P(k), or one for each distance in `chi`,
/// between which ln P is a cubic spline. Every value is within `tol` × √(C_aa C_bb), unless a
/// [`Warning::BelowFloor`](crate::Warning::BelowFloor) says that a spectrum is zero to within
/// rounding.
///
/// ```
/// use besselrot::{Control, Source};
/// use besselrot_cosmo::{ANGULAR_TOL, Term, angular_spectra};
///
/// // Galaxies of bias 1.5 between two distances, with a growth rate of 0.7.
/// let (chi, n) = ([1000.0, 1050.0], 1.0 / 50.0);
/// let density = Term::new(&chi, &[1.5 * n; 2])?;
/// let distortion = Term::new(&chi, &[-0.7 * n; 2])?.with_derivative(2)?;
/// let tracers = [vec![density.clone(), distortion], vec![density]];
///
/// let power = [Source::from_fn(|k| k / (1e-4 + k * k).powi(2), 1e-4, 10.0)?];
/// let c = angular_spectra(&[10], &power, None, &tracers, ANGULAR_TOL, Control::default())?;
/// assert!(c.values()[0] > 1.3 * c.values()[3]);
/// # Ok::<(), besselrot::Error>(())
/// ```
pub fn angular_spectra(
    ell: &[u32],
    power: &[Source],
    chi: Option<&[f64]>,
    tracers: &[Vec<Term>],
    tol: f64,
    control: Control<'_>,
) -> Result<Output> {
    AngularPlan::new(ell, tracers, chi, tol)?.execute(power, control)
}

/// [`angular_spectra`] for tracers of one term each, on common distances.
///
/// `power` is one spectrum P(k), or one for each of the kernels' distances in the order in which
/// those were given. ln P is then a cubic spline in χ, or √P where P is 0 anywhere.
///
/// ```
/// use besselrot::{Control, Source};
/// use besselrot_cosmo::{ANGULAR_TOL, Kernels, angular};
///
/// // White noise gives ∫ K²/χ² dχ at every ℓ.
/// let power = Source::from_table(&[0.001, 0.01, 0.1, 1.0], &[1.0; 4])?;
/// let kernels = Kernels::new(&[100.0, 200.0, 300.0, 400.0], &[[0.0, 2.0, 2.0, 0.0]])?;
/// let spectra = angular(&[2, 1000], &[power], &kernels, ANGULAR_TOL, Control::default())?;
/// let [low, high] = spectra.values() else { unreachable!() };
/// assert!((low / high - 1.0).abs() < 1e-4);
/// # Ok::<(), besselrot::Error>(())
/// ```
pub fn angular(
    ell: &[u32],
    power: &[Source],
    kernels: &Kernels,
    tol: f64,
    control: Control<'_>,
) -> Result<Output> {
    let (power, chi, tracers) = kernels.with_power(power)?;
    angular_spectra(ell, &power, chi.as_deref(), &tracers, tol, control)
}
