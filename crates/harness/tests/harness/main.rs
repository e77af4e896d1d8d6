//! The harness, as its users call it.

mod gates;
mod measuring;
mod pages;
