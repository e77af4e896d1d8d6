//! Pages of text, tables and figures, as HTML and Markdown, and their parts for LaTeX.

mod latex;
pub mod plot;
mod section;
mod tex;
mod write;

pub use latex::write_latex;
pub use section::{Section, Table, scientific, seconds, times};
pub use write::{check_directory, html, write_page};

pub(crate) use section::{columns, spread};
pub(crate) use write::replace;
