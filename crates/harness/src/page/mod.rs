//! Pages of text, tables and figures, as HTML and Markdown.

pub mod plot;
mod section;
mod write;

pub use section::{Section, Table, scientific, seconds};
pub use write::{check_directory, write_page};

pub(crate) use section::columns;
pub(crate) use write::replace;
