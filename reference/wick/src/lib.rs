//! Covariances of correlation functions in a Gaussian field, one entry at a time. It shares no code
//! with the engine or with `besselrot-cosmo`.
//!
//! For three and four points it shares no formula either. An [`Estimator`] is written out from its
//! definition as a sum over m of products of a_ℓm, and Wick's theorem pairs them in every way, so no
//! 9j symbol, symmetry or merged term is assumed.
//!
//! A covariance's scale is the root of its two variances.

mod contractions;
mod estimator;
mod overlaps;
pub mod sky;
mod special;
mod tables;
mod two_point;

pub use contractions::covariances;
pub use estimator::{Estimator, Leg, disconnected};
pub use special::{bessel, harmonic, shell_averages};
pub use two_point::{Row, of_tracers, two_point};

use besselrot_problem::Source;

/// J, and the order and bin of the two points, the centre having no bin.
type Key = (usize, [(usize, Option<usize>); 2]);

/// The field, whose spectrum is (b + fμ²)² P + 1/n, and the bins.
#[derive(Clone, Debug)]
pub struct Model {
    /// P, with its tails and σ.
    pub source: Source,
    /// b.
    pub bias: f64,
    /// f.
    pub growth_rate: f64,
    /// 1/n.
    pub shot_noise: f64,
    /// V.
    pub volume: f64,
    /// The edges of the bins.
    pub edges: Vec<f64>,
}
