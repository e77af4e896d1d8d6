//! Measures how accurate and how fast a method for the integral is.
//!
//! A [`Scheme`] is a method. A [`Case`] is a problem with reference values. [`measure()`] runs one
//! on the other, and every figure in the tests, the gates and the report comes from it.
//!
//! Each layer imports only from those above it, and no command imports another:
//!
//! | Layer | Job |
//! |---|---|
//! | `measure` | The comparison of values with truth, and the timer |
//! | `cases` | Sources, families and gate cases, with their truth |
//! | [`blocks`] | What schemes are built from |
//! | [`schemes`] | The built-in schemes, and programs as schemes |
//! | [`page`] | HTML, Markdown and figures |
//! | `study` | Breakdown, cancellation, rank and random problems |
//! | [`gate`], [`score`], [`compare`], [`hunt`], [`truth`], [`certify`], [`report`] | The commands |
//! | [`program`] | Their command line |

pub mod blocks;
mod cases;
pub mod certify;
pub mod compare;
pub mod gate;
pub mod hunt;
mod measure;
pub mod page;
mod parallel;
pub mod program;
pub mod report;
pub mod schemes;
pub mod score;
mod study;
pub mod truth;

pub use besselrot_problem::{Cell, End, Factor, Geometry, Grid, Problem, Source, Tails, Weight};
pub use cases::families;
pub use measure::{Budget, Case, Measurement, Outcome, Refusal, Run, Sample, Scheme, Worst};
pub use measure::{Row, machine::machine, measure};
pub use page::plot;
pub use study::arena::Watcher;
pub use study::breakdown::{BREAKDOWN, PRECISE, breakdown, sweep};
pub use study::saved::Record;
