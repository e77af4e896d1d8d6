//! The gates: the engine's promise of accuracy, its counts of work, and the known breakdowns of
//! other schemes. None depends on the clock.

mod angular;
mod certified;
mod covariances;
mod families;
mod family;
mod files;
mod gradients;
mod judge;
mod scheme;
mod sky;
mod spec;
mod store;
mod suite;

pub use judge::Verdict;
pub use scheme::SchemeGates;
pub use suite::Suite;
