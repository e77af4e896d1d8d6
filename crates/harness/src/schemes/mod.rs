//! The schemes that come with the harness.

mod production;

pub use production::Production;

use crate::Scheme;
use std::sync::Arc;

/// Every built-in scheme with its default settings. A new scheme is one line here.
pub fn registry() -> Vec<Arc<dyn Scheme>> {
    vec![
        // The production engine comes first.
        Arc::new(Production),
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
