//! Measures how accurate and how fast a method for the integral is.
//!
//! A [`Scheme`] is a method. A [`Case`] is a problem with reference values. [`measure`] runs one
//! on the other, and every figure in the tests, the gates and the report comes from it.

mod accuracy;
pub mod blocks;
mod cancellation;
mod case;
mod exact;
pub mod families;
pub mod gate;
mod measure;
mod parallel;
pub mod plot;
pub mod report;
mod scheme;
pub mod schemes;
pub mod score;
mod sweep;
mod truth;

pub use accuracy::accuracy_csv;
pub use besselrot_problem::{Cell, End, Factor, Grid, Problem, Source, Tails, Weight};
pub use case::{Case, Sample};
pub use measure::{Budget, Measurement, Outcome, Worst, measure};
pub use scheme::{Refusal, Run, Scheme};
pub use sweep::{BREAKDOWN, PRECISE, breakdown, sweep};
