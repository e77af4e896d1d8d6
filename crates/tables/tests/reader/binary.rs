//! `.npy`, and formats that are not tables.

use crate::{K, P, assert_refused, assert_says, npy, read, remarks_on};

fn by_row() -> impl Iterator<Item = f64> {
    K.into_iter().zip(P).flat_map(|(k, p)| [k, p])
}

fn by_column() -> impl Iterator<Item = u8> {
    K.into_iter().chain(P).flat_map(f64::to_le_bytes)
}

#[test]
fn npy_in_every_layout() {
    let little = || by_row().flat_map(f64::to_le_bytes);
    for file in [
        npy("'<f8'", "False", "(5, 2)", little()),
        npy(
            "'>f8'",
            "False",
            "(5, 2)",
            by_row().flat_map(f64::to_be_bytes),
        ),
        npy("'<f8'", "True", "(5, 2)", by_column()),
        npy("[('k', '<f8'), ('P', '<f8')]", "False", "(5,)", little()),
    ] {
        assert_eq!(remarks_on(file), "");
    }
    let pair_of_rows = npy("'<f8'", "False", "(2, 5)", by_column());
    assert_says(&remarks_on(pair_of_rows), &["first row"]);
}

#[test]
fn npy_of_narrow_types() {
    let values = [1i16, -7, 2, 5, 3, -300, 4, 9];
    let singles = values.map(f32::from).into_iter().flat_map(f32::to_le_bytes);
    for file in [
        npy(
            "'<i2'",
            "False",
            "(4, 2)",
            values.into_iter().flat_map(i16::to_le_bytes),
        ),
        npy("'<f4'", "False", "(4, 2)", singles),
    ] {
        assert_eq!(read(file).unwrap().p(), [-7.0, 5.0, -300.0, 9.0]);
    }
}

#[test]
fn npy_that_is_no_table() {
    assert_refused(npy("'<f8'", "False", "(6, 2)", by_column()), &["cut short"]);
    assert_refused(npy("'<c16'", "False", "(5,)", by_column()), &["<c16"]);
    assert_refused(npy("'<f8'", "False", "(5, 2, 1)", by_column()), &["shape"]);
    assert_refused(npy("'<f8'", "False", "(99999999999, 2)", []), &["limit"]);
    assert_refused(b"\x93NUMPY\x01", &["damaged"]);
}

#[test]
fn other_formats_are_named() {
    assert_refused(b"\x1f\x8b\x08\0", &["gzip"]);
    assert_refused(b"PK\x03\x04", &["zip"]);
    assert_refused([1; 200], &["binary"]);
}
