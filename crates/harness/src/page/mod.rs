//! Pages of text, tables and figures, as HTML and Markdown.

pub mod plot;
mod section;
mod write;

pub use section::{Section, Table, scientific, seconds, times};
pub use write::{check_directory, html, write_page};

pub(crate) use section::{columns, spread};
pub(crate) use write::replace;
