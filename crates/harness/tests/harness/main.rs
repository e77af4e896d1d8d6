//! The harness, as its users call it.

mod blocks;
mod commands;
mod comparing;
mod gates;
mod hunting;
mod keeping;
mod layers;
mod measuring;
mod pages;
mod schemes;
mod scoring;
mod zoo;
