//! Angular power spectra with no Limber approximation:
//!
//! ```text
//! C_ℓ^ab = (2/π) ∫ k² dk Δ_a Δ_b,     Δ(k) = Σ kⁿ ∫ dχ K(χ) t(k, χ) √P(k, χ) J(kχ)
//! ```
//!
//! The integral over χ comes first. Once t √P is split into products (`separation`) it is a
//! convolution in ln χ, so FFTs give it at every k (`transform`). Shells and jumps have modes too
//! fine for any lattice, and those are integrated pair by pair (`far`). The lattice is halved
//! (`refinement`) until, for each pair of tracers, two levels agree and the `detail` that neither
//! holds is too weak to matter (`ledger`). A plan starts where its fiducial ended (`schedule`).
//!
//! `besselrot-cosmo` is the public face of this crate. What it does not export may change in any
//! release.

mod background;
mod ceiling;
mod check;
mod cubic;
mod derivative;
mod detail;
mod direction;
mod doubts;
mod epochs;
mod estimate;
mod extremes;
mod far;
mod features;
mod grade;
mod kind;
mod lattice;
mod ledger;
mod level;
mod mellin;
mod plan;
mod power;
mod refinement;
mod request;
mod rung;
mod samples;
mod schedule;
mod separation;
mod skeleton;
mod spectra;
mod spreading;
mod stage;
mod strand;
mod survey;
mod tangent;
mod task;
mod term;
mod transfer;
mod transform;
mod variation;
mod weights;

pub use background::{Background, HUBBLE_DISTANCE, Population};
pub use direction::check_distances;
pub use mellin::stirling;
pub use plan::{AngularChange, MAX_MULTIPOLE, Plan};
pub use spectra::{Finding, Spectra};
pub use term::Term;
