//! What the reader tells its user.

use besselrot_problem::{Result, limits};
use std::fmt;

/// Something that the user should be told about a file that was read.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Remark {
    /// A choice that the reader made.
    Note(String),
    /// Rows were left out, or the choice looks wrong.
    Warning(String),
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Remark::Note(text) | Remark::Warning(text)) = self;
        f.write_str(text)
    }
}

/// Text from a file as a message shows it: in quotes, short, and with no control characters.
pub(crate) fn quoted(text: &str) -> String {
    let mut short: String = text.chars().take(60).collect();
    if short.len() < text.len() {
        short.push('…');
    }
    format!("{short:?}")
}

/// "1 row", "2 rows".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// An error if reading `origin` cannot have so many more bytes.
pub(crate) fn check_memory(origin: &str, bytes: f64) -> Result<()> {
    limits::check_memory(bytes, &format!("reading {origin}"), "use a smaller table")
}
