//! A band of k done by rotation.
//!
//! With t = K/k on a band that starts at K, the product of the factors is a sum of waves
//! t^P Re(e^(iku) E(t)), u = r₁ ± r₂ ± …. Each envelope E is replaced by its polynomial through a
//! few nodes tₙ, which for low orders is E itself. Then
//!
//! ```text
//! f = Σ_waves Σₙ Re(E(tₙ) Wₙ(u)),     Wₙ(u) = ∫ w(k) t^P Lₙ(t) e^(iku) dk
//! ```
//!
//! with Lₙ the Lagrange polynomials. The Wₙ are the paper's transforms of k^−q in another basis,
//! one in which the terms are no larger than their sum.

mod assembly;
mod band;
mod contour;
mod fft;
pub(crate) mod fold;
mod group;
mod kernel;
mod nufft;
mod pass;
mod periodic;
mod planes;
mod rounding;
mod segment;
mod stencils;
mod terms;
mod transform;
mod values;
mod ways;

pub(crate) use assembly::{Sink, decide};
pub(crate) use band::{Band, bands, free_start};
pub(crate) use pass::{Pass, Run};
pub(crate) use rounding::rounding;
pub(crate) use transform::{LONG_RULE, slowest};
pub(crate) use ways::Ways;
