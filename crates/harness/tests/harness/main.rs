//! The harness, as its users call it.

mod blocks;
mod commands;
mod gates;
mod hunting;
mod layers;
mod measuring;
mod pages;
mod schemes;
mod scoring;
