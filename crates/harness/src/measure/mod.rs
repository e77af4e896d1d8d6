//! The comparison of a scheme's values with the truth, and the timer.

pub(crate) mod accuracy;
mod case;
mod exam;
pub(crate) mod machine;
mod measurement;
mod opinion;
mod scheme;
pub(crate) mod timer;
mod variant;

pub use accuracy::Row;
pub use besselrot_judge::Sample;
pub use case::Case;
pub use measurement::{Measurement, Outcome, Worst, measure};
pub use scheme::{Refusal, Run, Scheme};
pub use timer::Budget;

pub(crate) use accuracy::{csv_text, rounded};
pub(crate) use case::{combinations, positions, significant};
pub(crate) use opinion::suspects;
pub(crate) use timer::{Times, timed};
pub(crate) use variant::Variant;
