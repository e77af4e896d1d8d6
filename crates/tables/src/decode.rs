//! Bytes to text, and text to numbered lines.

use crate::npy;
use besselrot_problem::{Error, Result};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;

/// Formats that hold spectra often enough to deserve their own advice.
const FOREIGN: [(&[u8], &str); 7] = [
    (
        b"\x1f\x8b",
        "is compressed with gzip; unpack it, or pipe it in with zcat",
    ),
    (
        b"BZh9",
        "is compressed with bzip2; unpack it, or pipe it in with bzcat",
    ),
    (
        b"\xfd7zXZ",
        "is compressed with xz; unpack it, or pipe it in with xzcat",
    ),
    (
        b"PK\x03\x04",
        "is a zip archive (.npz or .xlsx, perhaps); save the table as text or .npy",
    ),
    (
        b"\x89HDF",
        "is an HDF5 file; save the table as text or .npy",
    ),
    (
        b"SIMPLE  =",
        "is a FITS file; save the table as text or .npy",
    ),
    (b"\xff\xfe\0\0", "is in UTF-32; save it as UTF-8"),
];

/// An error if the start of the file shows that it is neither text nor `.npy`.
pub(crate) fn refuse_binary(origin: &str, bytes: &[u8]) -> Result<()> {
    if bytes.starts_with(npy::MAGIC) {
        return Ok(());
    }
    if let Some((_, advice)) = FOREIGN.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(Error::Invalid(format!("{origin} {advice}")));
    }
    let start = decode(&bytes[..bytes.len().min(1024)]);
    let is_binary = |c: &char| c.is_control() && !c.is_whitespace();
    // Random bytes are one ninth control characters; text has a stray one at most.
    if start.chars().filter(is_binary).count() > 8 + start.chars().count() / 20 {
        let cause = format!("{origin} holds binary data; a table is text or .npy");
        return Err(Error::Invalid(cause));
    }
    Ok(())
}

/// The text, in the encoding that its byte-order mark or its pattern of zeros shows. Any other
/// bytes that are not UTF-8 are read as Latin-1: numbers are the same in every code page.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let (encoding, bytes) = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, mark)), _) => (encoding, &bytes[mark..]),
        (None, [1..=127, 0, 1..=127, 0, ..]) => (UTF_16LE, bytes),
        (None, [0, 1..=127, 0, 1..=127, ..]) => (UTF_16BE, bytes),
        (None, _) => match str::from_utf8(bytes) {
            Ok(text) => return text.into(),
            Err(_) => (WINDOWS_1252, bytes),
        },
    };
    encoding.decode_without_bom_handling(bytes).0
}

/// The lines, numbered from 1, whichever of LF, CR LF and CR ends each.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let lines = text.split('\n');
    (1..).zip(lines.flat_map(|line| line.trim_end_matches('\r').split('\r')))
}
