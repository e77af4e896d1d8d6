//! A sampler's multipoles, summed against Bessel functions that are kept at fixed nodes.
//!
//! The product of two multipoles is no spline on their rows, and it changes sign wherever either
//! does. As a source for the engine it needs thousands of rows of its own, and no schedule covers
//! it once a zero has moved. Here it is only read at the nodes, whatever its signs, which makes a
//! call some hundred times faster.
//!
//! The fiducial chooses a `rule`, and the `store` keeps its `tables`. Each call then bounds that
//! rule's error for its own multipoles, and is covered if the bound is within the tolerance of every
//! variance (`cover`).

mod admitted;
mod cover;
mod envelope;
mod pieces;
mod rule;
mod store;
mod tables;
mod tail;

pub(super) use store::Kept;
