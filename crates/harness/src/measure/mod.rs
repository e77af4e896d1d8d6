//! The comparison of a scheme's values with the truth, and the timer.

pub(crate) mod accuracy;
mod case;
pub(crate) mod machine;
mod measurement;
mod scheme;
pub(crate) mod timer;

pub use accuracy::accuracy_csv;
pub use besselrot_judge::Sample;
pub use case::Case;
pub use measurement::{Measurement, Outcome, Worst, measure};
pub use scheme::{Refusal, Run, Scheme};
pub use timer::Budget;

pub(crate) use accuracy::{csv_text, rounded};
pub(crate) use case::{combinations, even, significant};
pub(crate) use timer::timed;
