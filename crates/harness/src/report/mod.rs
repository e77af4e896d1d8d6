//! Pages of text, tables and figures, and the report that is made of them.

mod context;
mod page;
mod section;

pub use context::Context;
pub use page::{check_directory, write_page};
pub use section::{Section, Table, scientific, seconds};

use anyhow::{Context as _, Result, ensure};
use std::path::Path;

type Build = fn(&Context) -> Result<Section>;

/// The report's sections in order, each with its name for `--only`.
const SECTIONS: &[(&str, Build)] = &[
    // The verdict comes first.
];

/// Writes the report into `directory`: every section, or those named in `only`.
pub fn write_report(directory: &Path, context: &Context, only: &[String]) -> Result<()> {
    let names: Vec<&str> = SECTIONS.iter().map(|(name, _)| *name).collect();
    for name in only {
        let known = names.contains(&name.as_str());
        ensure!(
            known,
            "no section is named {name:?}; there are {}",
            names.join(", ")
        );
    }
    check_directory(directory)?;
    let mut sections = Vec::new();
    for (name, build) in SECTIONS {
        if only.is_empty() || only.iter().any(|wanted| wanted == name) {
            context.progress(&format!("section {name}"));
            sections.push(build(context).with_context(|| format!("in the section {name}"))?);
        }
    }
    write_page(directory, "besselrot: accuracy and speed", &sections)?;
    context.progress(&format!("wrote {}", directory.join("index.html").display()));
    Ok(())
}
