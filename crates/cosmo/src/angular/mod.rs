//! Angular power spectra with no Limber approximation:
//!
//! ```text
//! C_ℓ^ab = (2/π) ∫ k² dk Δ_a Δ_b,     Δ(k) = Σ kⁿ ∫ dχ K(χ) √P(k, χ) J(kχ)
//! ```
//!
//! The integral over χ comes first. Once √P is split into products ([`separation`]) it is a
//! convolution in ln χ, so FFTs give it at every k ([`level`]). Shells and jumps have modes too fine
//! for any lattice, and those are integrated pair by pair ([`far`]). The lattice is halved until two
//! levels agree and the [`detail`] that neither holds is too weak to matter ([`refinement`]).

mod background;
mod cubic;
mod derivative;
mod detail;
mod doubts;
mod expansion;
mod far;
mod kernels;
mod kind;
mod lattice;
mod level;
mod mellin;
mod panels;
mod parts;
mod plan;
mod population;
mod power;
mod recipe;
mod refinement;
mod resample;
mod schedule;
mod separation;
mod sites;
mod skeleton;
mod spreading;
mod stage;
mod term;
mod verdict;

pub use background::{Background, HUBBLE_DISTANCE};
pub use kernels::Kernels;
pub use mellin::stirling;
pub use plan::{AngularChange, AngularPlan};
pub use population::Population;
pub use term::Term;

use crate::Output;
use crate::check::require;
use besselrot::{Control, Result, Source};
use power::Epochs;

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
/// those were given.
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
    let tracers = kernels.tracers()?;
    let (rows, reversed) = (tracers[0][0].knots(), tracers[0][0].is_reversed());
    require!(
        power.len() == 1 || power.len() == rows.len(),
        "there are {} power spectra for {} distances; give one for each, or one for all",
        power.len(),
        rows.len()
    );
    let epochs = match power.len() {
        1 => Epochs::new(None)?,
        _ => Epochs::of_rows(rows, reversed),
    };
    AngularPlan::on(ell, tracers.into(), epochs, tol)?.execute(power, control)
}
