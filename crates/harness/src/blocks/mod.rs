//! What rotation schemes have in common, so that a scheme need say only what is new in it.
//!
//! ```text
//! f = Σ_waves Σ_q A_q(r₁ … r_N) I_q(u),     I_q(u) = ∫ w(k) k^−q cos(ku + φ_q) dk
//! ```
//!
//! | Step | Block |
//! |---|---|
//! | Reduce a problem to products at positive radii | [`tabulate`], [`Product`] |
//! | Expand a product into A_q, u and φ_q | [`Terms`] |
//! | Compute I_q(u) | [`Filon`], [`Bands`], [`Rule`], [`PowerLaws`] |
//! | Interpolate I_q in u | [`Interpolant`] |
//! | Sum the terms | [`Product::assemble`] |
//! | Do without rotation | [`Rule::direct`], [`BesselTables`], [`spherical_j`] |
//! | Sum in wider arithmetic | [`Real`], [`DoubleDouble`], [`Float`], [`Terms::waves_in`] |
//! | Foresee the cancellation | [`bits_lost`], [`ln_term_size`], [`ln_envelope`] |
//! | Make a function into a scheme with parameters | [`Recipe`], [`Parameter`] |
//!
//! Plain rotation, with every I_q(u) good to rounding:
//!
//! ```
//! use besselrot_harness::blocks::{Filon, tabulate};
//! use besselrot_harness::{Problem, Refusal, Run};
//!
//! fn plain(problem: &Problem, run: &Run) -> Result<Vec<f64>, Refusal> {
//!     tabulate(problem, |product| {
//!         let filon = Filon::new(product, 0.0, f64::INFINITY)?;
//!         product.assemble(run, |u| filon.transforms(u))
//!     })
//! }
//! ```

mod bands;
mod filon;
mod hypergeometric;
mod interpolant;
mod loss;
mod panels;
mod power_laws;
mod product;
mod real;
mod recipe;
mod rule;
mod special;
mod tables;
mod tabulate;
mod terms;

pub use bands::Bands;
pub use besselrot_mpfr::rug::Float;
pub use filon::Filon;
pub use interpolant::{Interpolant, Interpolation};
pub use loss::bits_lost;
pub use panels::check_size;
pub use power_laws::PowerLaws;
pub use product::Product;
pub use real::{DoubleDouble, Real};
pub use recipe::{Integrate, Parameter, Recipe, or_chosen, romberg_levels};
pub use rule::Rule;
pub use special::{ln_envelope, ln_term_size, spherical_j};
pub use tables::BesselTables;
pub use tabulate::{check_plain, check_points, tabulate};
pub use terms::{Terms, Wave};
