//! Text that is refused, with the line and the cause.

use crate::{assert_refused, assert_says, clean, read, rows};

#[test]
fn a_broken_row_at_any_place() {
    for broken in [
        "0.5",
        "0.5 12 7",
        "0.5 1.2.3",
        "0.5 ********",
        "O.5 12",
        "0.5 12%",
        "0.5 1.#INF",
    ] {
        for place in 1..=5 {
            let clean = clean();
            let mut lines: Vec<&str> = clean.lines().collect();
            lines.insert(place, broken);
            assert_refused(
                lines.join("\n"),
                &["pk.dat", &format!("line {}:", place + 1)],
            );
        }
    }
}

#[test]
fn a_broken_first_row_is_not_taken_for_a_header() {
    for broken in ["0.0001 1.2.3", "0.0.1 12", "****** 12", "0.0001"] {
        assert_refused(format!("# k P\n{broken}\n{}", clean()), &["line 2"]);
    }
}

#[test]
fn stacked_tables() {
    assert_refused(clean().repeat(2), &["line 6", "k starts again"]);
    assert_refused(format!("k P\n{}", clean()).repeat(2), &["line 7"]);
}

#[test]
fn a_table_in_long_form() {
    let by_z = ["0", "0.5", "1"]
        .map(|z| rows(|k, p| format!("{z} {k} {p}\n")))
        .concat();
    let by_k = rows(|k, p| format!("0 {k} {p}\n1 {k} {}\n", p / 2.0));
    for body in [by_z, by_k] {
        assert_refused(format!("# z k P\n{body}"), &["long form", "column 1"]);
        assert_refused(body, &["long form"]);
    }
}

#[test]
fn a_long_run_of_missing_rows() {
    let table = |missing: std::ops::Range<u32>, row: &str| -> String {
        let k = |i| 1e-2 * 1.05f64.powi(i as i32);
        let text = |i| if missing.contains(&i) { row } else { "k 1" };
        (0..100)
            .map(|i| text(i).replace('k', &k(i).to_string()) + "\n")
            .collect()
    };
    for row in ["k nan", "nan nan", "0 0"] {
        assert_refused(table(50..54, row), &["line 51", "4 rows in a run"]);
        assert_refused(table(1..12, row), &["line 2", "11 rows in a run"]);
        // Three rows, the bins between a box's first two modes, and the table's ends.
        for missing in [50..53, 1..7, 0..30, 70..100] {
            assert_eq!(
                read(table(missing.clone(), row)).unwrap().k().len(),
                100 - missing.len()
            );
        }
    }
}

#[test]
fn two_values_at_one_k() {
    assert_refused(clean() + "10 0.3\n", &["line 6", "two values", "line 5"]);
}

#[test]
fn too_few_rows() {
    assert_refused("1 2\n2 3\n3 4\n", &["line 3", "at least 4"]);
    assert_refused(
        "0 1\n1 2\n2 nan\n3 4\n4 5\n",
        &["at least 4", "k = 0", "NaN"],
    );
    assert_refused("", &["no data"]);
    assert_refused("# only\n", &["no data"]);
    assert_refused("k P\n", &["no rows of numbers"]);
}

#[test]
fn values_that_no_source_has() {
    assert_refused(
        rows(|k, p| format!("{} {p}\n", k.ln())),
        &["line 1", "negative"],
    );
    assert_refused(clean() + "20 inf\n", &["line 6", "infinite"]);
    assert_refused(clean() + "20 1e999\n", &["line 6", "infinite"]);
}

#[test]
fn thousands_separators_are_not_guessed() {
    assert_refused(
        "0.1\t1,234\n0.2\t987\n0.3\t800\n0.4\t700\n",
        &["line 1", "thousands"],
    );
    assert_refused("1;24 000\n2;900\n3;800\n4;700\n", &["line 1", "24 000"]);
    for first in ["24,000", "24.000"] {
        assert_refused(
            format!("1;{first}\n2;900\n3;800\n4;700\n"),
            &["line 1", "thousands"],
        );
    }
}

#[test]
fn lines_are_counted_whatever_ends_them() {
    for end in ["\n", "\r\n", "\r"] {
        assert_refused(
            format!("# a\n\n{}x y\n", clean()).replace('\n', end),
            &["line 8"],
        );
    }
}

#[test]
fn below_a_header_a_first_row_with_no_k_is_still_a_row() {
    let body = rows(|k, p| format!("{k},{p}\n"));
    assert_refused(
        format!("k,P\nabout 0.0001,12\n{body}"),
        &["line 2", "not a number"],
    );
    let spectra = read(format!("k,P\n,12\n{body}")).unwrap();
    assert_says(
        &spectra.remarks()[0].to_string(),
        &["skipped 1 row", "line 2"],
    );
}
