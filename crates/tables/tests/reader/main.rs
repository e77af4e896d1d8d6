//! The reader against the files that people have.

mod accepted;
mod binary;
mod headers;
mod kernels;
mod names;
mod properties;
mod radii;
mod refused;
mod selection;
mod units;

use besselrot_problem::Result;
use besselrot_tables::{Columns, Remark, Selection, Spectra};

const K: [f64; 5] = [0.001, 0.02, 0.25, 1.5, 10.0];
const P: [f64; 5] = [3800.5, 24000.0, 1250.25, 31.0, 0.225];

/// The rows of `K` and `P`, each written by `row`.
fn rows(row: impl Fn(f64, f64) -> String) -> String {
    K.iter().zip(P).map(|(k, p)| row(*k, p)).collect()
}

fn clean() -> String {
    rows(|k, p| format!("{k} {p}\n"))
}

fn read_with(selection: Selection, bytes: impl AsRef<[u8]>) -> Result<Spectra> {
    selection.pick(&Columns::parse("pk.dat", bytes.as_ref())?)
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Spectra> {
    read_with(Selection::default(), bytes)
}

#[track_caller]
fn assert_clean(spectra: &Spectra) {
    assert_eq!((spectra.k(), spectra.p()), (&K[..], &P[..]));
}

/// Asserts that the bytes hold `K` and `P`, and returns the remarks as one text.
#[track_caller]
fn remarks_on(bytes: impl AsRef<[u8]>) -> String {
    let spectra = read(bytes).unwrap();
    assert_clean(&spectra);
    let line = |remark: &Remark| match remark {
        Remark::Note(note) => format!("note: {note}\n"),
        warning => format!("warning: {warning}\n"),
    };
    spectra.remarks().iter().map(line).collect()
}

#[track_caller]
fn assert_says(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in {text:?}");
    }
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, parts: &[&str]) {
    assert_says(&read(bytes).unwrap_err().to_string(), parts);
}

/// A `.npy` file with this type, order and shape.
fn npy(descr: &str, fortran: &str, shape: &str, data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let header = format!("{{'descr': {descr}, 'fortran_order': {fortran}, 'shape': {shape}, }}\n");
    let mut bytes = b"\x93NUMPY\x01\x00".to_vec();
    bytes.extend((header.len() as u16).to_le_bytes());
    bytes.extend(header.bytes().chain(data));
    bytes
}
