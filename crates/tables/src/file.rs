//! A file's bytes to a table.

use crate::columns::Columns;
use crate::message::check_memory;
use crate::{npy, text};
use besselrot_problem::{Error, Result};
use encoding_rs::UTF_8;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// Enough of a file to tell its format.
const SNIFFED_BYTES: usize = 4096;
/// Room for the most rows allowed, at 400 bytes each. It ends a stream that has no end.
const MOST_BYTES: u64 = 4 << 30;

/// Formats that hold spectra often enough to be named.
const FOREIGN: [(&[u8], &str); 6] = [
    (b"\x1f\x8b", "compressed with gzip"),
    (b"BZh9", "compressed with bzip2"),
    (b"\xfd7zXZ", "compressed with xz"),
    (b"PK\x03\x04", "a zip archive (.npz or .xlsx, perhaps)"),
    (b"\x89HDF", "an HDF5 file"),
    (b"SIMPLE  =", "a FITS file"),
];

impl Columns {
    /// The table in this file, text or `.npy`. The path `-` is standard input.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let from_stdin = path == Path::new("-");
        let origin = match from_stdin {
            true => "standard input".into(),
            false => path.display().to_string(),
        };
        let unreadable = |cause| Error::Invalid(format!("cannot read {origin}: {cause}"));
        let mut input: Box<dyn Read> = match from_stdin {
            true => Box::new(io::stdin()),
            false => Box::new(File::open(path).map_err(unreadable)?),
        };
        let mut bytes = Vec::new();
        let mut wanted = SNIFFED_BYTES as u64;
        // A regular file takes one more step, and a stream doubles.
        let size = path.metadata().map_or(0, |metadata| metadata.len());
        loop {
            check_memory(&origin, wanted as f64)?;
            bytes.reserve_exact(wanted as usize);
            let read = input.by_ref().take(wanted).read_to_end(&mut bytes);
            if (read.map_err(unreadable)? as u64) < wanted {
                break;
            }
            refuse_binary(&origin, &bytes)?;
            let held = bytes.len() as u64;
            if held.max(size) >= MOST_BYTES {
                let cause = format!("{origin} is past the limit of 4 GiB for a table");
                return Err(Error::Limit(cause));
            }
            wanted = if size >= held { size + 1 - held } else { held };
        }
        Self::parse(&origin, &bytes)
    }

    /// The table in these bytes. Messages call it `origin`.
    pub fn parse(origin: &str, bytes: &[u8]) -> Result<Self> {
        refuse_binary(origin, bytes)?;
        match bytes.starts_with(npy::MAGIC) {
            true => npy::parse(origin, bytes),
            false => text::parse(origin, &UTF_8.decode(bytes).0),
        }
    }
}

/// An error if the start of the file shows that it is neither text nor `.npy`.
fn refuse_binary(origin: &str, bytes: &[u8]) -> Result<()> {
    let start = UTF_8.decode(&bytes[..bytes.len().min(SNIFFED_BYTES)]).0;
    let is_binary = |c: &char| c.is_control() && !c.is_whitespace();
    // Random bytes are one ninth control characters; text has a stray one at most.
    let is_text = start.chars().filter(is_binary).count() <= 8 + start.chars().count() / 20;
    let kind = match FOREIGN.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        Some((_, kind)) => kind,
        None if is_text || bytes.starts_with(npy::MAGIC) => return Ok(()),
        None => "binary, or in an encoding that no byte-order mark names",
    };
    Err(Error::Invalid(format!(
        "{origin} is {kind}; give the table as .npy or as text in UTF-8, from a file or a pipe"
    )))
}
