//! The schemes that come with the harness, and programs as schemes.
//!
//! A built-in scheme uses only what one in another crate can.

mod broadband;
pub(crate) mod calls;
pub(crate) mod choice;
mod command;
mod direct_rotation;
mod fftlog;
mod finite_range;
mod k_split;
pub(crate) mod likelihood;
mod log_romberg;
mod power_law;
mod precision;
mod process;
mod production;
pub(crate) mod protocol;
mod quadrature;
mod romberg;
mod shells;
mod taylor;

pub use choice::{Choice, Origin, with_settings};
pub use command::Command;
pub use production::Production;
pub use protocol::Request;

use crate::Scheme;
use std::sync::Arc;

/// Every built-in scheme with its default settings. A new scheme is one line here.
pub fn registry() -> Vec<Arc<dyn Scheme>> {
    vec![
        // The production engine comes first.
        Arc::new(Production),
        Arc::new(romberg::Naive::default()),
        Arc::new(direct_rotation::scheme()),
        Arc::new(fftlog::scheme()),
        Arc::new(finite_range::scheme()),
        Arc::new(shells::scheme()),
        Arc::new(log_romberg::scheme()),
        Arc::new(precision::double_double()),
        Arc::new(precision::mpfr()),
        Arc::new(broadband::scheme()),
        Arc::new(power_law::scheme()),
        Arc::new(taylor::scheme()),
        Arc::new(k_split::scheme()),
        Arc::new(quadrature::scheme()),
    ]
}

/// The built-in scheme of this name, or an error that lists the names.
pub fn find(name: &str) -> anyhow::Result<Arc<dyn Scheme>> {
    let schemes = registry();
    let names: Vec<&str> = schemes.iter().map(|scheme| scheme.name()).collect();
    match names.iter().position(|known| *known == name) {
        Some(at) => Ok(Arc::clone(&schemes[at])),
        None => anyhow::bail!(
            "no scheme is named {name:?}; there are {}",
            names.join(", ")
        ),
    }
}
