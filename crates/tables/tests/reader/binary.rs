//! `.npy`, and formats that are not tables.

use crate::{K, P, assert_refused, assert_says, npy, read, read_with, remarks_on};
use besselrot_tables::Selection;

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
    assert_refused(npy("'<U4'", "False", "(5,)", by_column()), &["<U4"]);
    assert_refused(npy("'|O'", "False", "(5,)", by_column()), &["pickled"]);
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

#[test]
fn npy_records_with_padding_text_and_latin_1_names() {
    let record = |(k, p): (f64, f64)| {
        [
            &b"abc\0\0\0\0\0"[..],
            &k.to_le_bytes(),
            &[1],
            &p.to_be_bytes(),
            &[0; 7],
        ]
        .concat()
    };
    let descr = "[('label', '|S3'), ('', '|V5'), ('k', '<f8'), ('ok', '|b1'), \
                 (\"P [(Mpc/h)~'s]\", '>f8'), ('', '|V7')]";
    let mut file = npy(
        descr,
        "False",
        "(5L,)",
        K.into_iter().zip(P).flat_map(record),
    );
    *file.iter_mut().find(|byte| **byte == b'~').unwrap() = 0xb3;
    assert_says(
        &remarks_on(&file),
        &["P from column 4 (\"P [(Mpc/h)³'s]\")"],
    );
    let error = read_with(Selection::default().with_column("ok"), file).unwrap_err();
    assert_says(&error.to_string(), &["column 3 holds \"|b1\""]);
}

#[test]
fn npy_of_complex_values() {
    let file = |imaginary: f64| {
        let values = by_row().flat_map(|real| [real, imaginary]);
        npy(
            "'<c16'",
            "False",
            "(5, 2)",
            values.flat_map(f64::to_le_bytes),
        )
    };
    assert_eq!(remarks_on(file(1e-17)), "");
    assert_refused(file(1e-3), &["imaginary"]);
}

#[test]
fn k_above_or_beside_many_rising_spectra() {
    for (rows, spectra) in [(100, 20), (16, 20), (21, 20), (50, 200), (1000, 3), (4, 60)] {
        let k: Vec<f64> = (0..rows).map(|i| 1e-3 * 1.01f64.powi(i)).collect();
        let p = |n: i32| k.iter().map(move |k| 1e6 * k * (1.0 + 0.02 * f64::from(n)));
        let values = || {
            k.iter()
                .copied()
                .chain((0..spectra).flat_map(p))
                .flat_map(f64::to_le_bytes)
        };
        for (order, shape) in [
            ("False", (spectra + 1, rows)),
            ("True", (rows, spectra + 1)),
        ] {
            let table = read(npy("'<f8'", order, &format!("{shape:?}"), values())).unwrap();
            assert_eq!(
                (table.k(), table.p()),
                (&k[..], &Vec::from_iter(p(0))[..]),
                "{shape:?}"
            );
        }
    }
}
