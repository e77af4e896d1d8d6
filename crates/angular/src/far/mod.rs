//! The modes of shells and jumps that the lattice's taper τ takes away.
//!
//! Those modes have kχ ≫ 1, where j_ℓ is a wave along the line of sight of wavenumber
//! q = √(k² − ν²/χ²), with ν = ℓ + ½. Two features at χ₁ and χ₂ therefore add
//!
//! ```text
//! 1/(π χ²) Re ∫ dq [1 − τ²(qχ)] √(P₁ P₂) B₁ B₂* e^(iq(χ₁ − χ₂)),     χ² = χ₁ χ₂
//! ```
//!
//! where B is the feature's height times kⁿ, times iq/k for each derivative of j, and times i/q for
//! a jump.
//!
//! τ acts on the modes in ln k and P on its values, so the two do not commute. To leading order the
//! formula errs by itself with ½ (dτ/dη)² P″/P for 1 − τ², where P″ is in ln k. Over the acoustic
//! wiggles that can stay level from one step to the next, so it is bounded here. The rest falls with
//! the step, and the comparison of levels judges it.

mod change;
mod nodes;
mod pairs;
mod panels;
mod sites;

pub(crate) use change::FarChange;
pub(crate) use pairs::Far;
pub(crate) use sites::are_jumps_few;
