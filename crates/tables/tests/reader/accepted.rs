//! Text that gives the same rows as a clean table.

use crate::{assert_refused, assert_says, clean, read, remarks_on, rows};

#[track_caller]
fn assert_silent(bytes: impl AsRef<[u8]>) {
    assert_eq!(remarks_on(bytes), "");
}

#[test]
fn camb_and_class() {
    let body = rows(|k, p| format!("    {k:.12E}    {p:.12E} \n"));
    assert_silent(format!("#           k/h    P           \n{body}"));
    assert_silent(format!(
        "# Matter power spectrum P(k) at redshift z=0\n# number of wavenumbers equal to 5\n\
         #    1:k (h/Mpc)              2:P (Mpc/h)^3  \n{body}"
    ));
}

#[test]
fn comments_anywhere() {
    for mark in ['#', '%', '!'] {
        let body = rows(|k, p| format!("{k} {p} {mark} 7 8\n  {mark} 1 2\n"));
        assert_silent(format!("{mark} 3 4\n{body}"));
    }
}

#[test]
fn titles_and_headers() {
    for top in [
        "Linear power spectrum\n",
        "k P\n",
        "Planck 2015 best fit\n\nk [h/Mpc]  P [(Mpc/h)^3]\n-----  -----\n",
        "\"k\" \"P(k)\"\n",
    ] {
        assert_silent(format!("{top}{}", clean()));
    }
}

#[test]
fn a_heading_that_starts_with_a_number_is_named() {
    for top in ["2015 Planck best fit\n", "5\n"] {
        assert_says(
            &remarks_on(format!("{top}{}", clean())),
            &["line 1", "heading"],
        );
    }
}

#[test]
fn separators_and_quotes() {
    for separator in ["   ", "\t", "\t\t", " \t ", ",", ", ", ";", " ; ", "\u{a0}"] {
        assert_silent(rows(|k, p| format!("{k}{separator}{p}\n")));
        assert_silent(rows(|k, p| format!("\"{k}\"{separator}\"{p}\"\n")));
    }
    assert_silent(rows(|k, p| format!("{k},{p},,\n")));
    assert_silent(rows(|k, p| format!("'{k}','{p}'\n")));
}

#[test]
fn decimal_commas() {
    for separator in [";", "\t", " "] {
        assert_silent(rows(|k, p| {
            format!("{k}{separator}{p}\n").replace('.', ",")
        }));
    }
    assert_silent(rows(|k, p| format!("\"{k}\",\"{p}\"\n").replace('.', ",")));
}

#[test]
fn encodings() {
    let text = format!("# Ω_m = 0.3\n{}", clean());
    assert_silent(format!("\u{feff}{}", clean()));
    let marked = format!("\u{feff}{text}");
    for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        assert_silent(Vec::from_iter(marked.encode_utf16().flat_map(bytes)));
        let bare = Vec::from_iter(text.encode_utf16().flat_map(bytes));
        assert_refused(bare, &["byte-order mark"]);
    }
    assert_silent([b"# Lema\xeetre, Mpc\xb3\n", clean().as_bytes()].concat());
}

#[test]
fn line_ends_and_blank_rows() {
    for end in ["\r\n", "\r", "\r\r\n", "\n\n", "\n \t\n"] {
        assert_silent(clean().replace('\n', end));
    }
    assert_silent(clean().trim_end());
    assert_silent(rows(|k, p| format!("{k};{p}\n;\n")));
}

#[test]
fn fortran_exponents() {
    assert_silent(rows(|k, p| format!("{k:.8e} {p:.8e}\n").replace('e', "D")));
    let spectra = read("1.0D-03 1.0\n1.0D-02 2.0d0\n0.1 3.14-114\n1.0 -2.5+101\n").unwrap();
    assert_eq!(spectra.p(), [1.0, 2.0, 3.14e-114, -2.5e101]);
}

#[test]
fn falling_and_repeated_rows() {
    assert_silent(clean().lines().rev().collect::<Vec<_>>().join("\n"));
    assert_silent(rows(|k, p| format!("{k} {p}\n{k:e} {p:e}\n")));
}

#[test]
fn empty_bins_are_counted() {
    let text = format!("0 0\nnan nan\n{}20 NaN\n30 -nan\n", clean());
    assert_says(
        &remarks_on(text),
        &[
            "warning",
            "1 row with k = 0 (line 1)",
            "3 rows with NaN",
            "line 2",
        ],
    );
}

#[test]
fn a_missing_value_that_holds_a_comment_mark_is_counted() {
    for word in ["#N/A", "#DIV/0!", "1.#QNAN0", "-1.#IND00e+000"] {
        let text = format!("{}{word} 1 # empty\n20 {word}\n", clean());
        assert_says(&remarks_on(text), &["2 rows with NaN", "line 6"]);
    }
}

#[test]
fn an_empty_cell_between_tabs_in_the_first_row() {
    let text = format!("0.0001\t\t0\n{}", rows(|k, p| format!("{k}\t{p}\t12\n")));
    assert_says(&remarks_on(text), &["1 row with NaN or no value (line 1)"]);
}

#[test]
fn spellings_of_numbers_and_their_lookalikes() {
    let value = |text| read(format!("1;1\n2;1\n3;1\n4;{text}\n")).map(|table| table.p()[3]);
    for (text, wanted) in [
        ("1.5e-114", 1.5e-114),
        ("1,5E+02", 150.0),
        ("−2.5e−1", -0.25),
        ("+.5", 0.5),
        ("１０．５", 10.5),
    ] {
        assert_eq!(value(text).unwrap(), wanted, "{text}");
    }
    for text in [
        "2024-01",
        "1-100",
        "1.5-3",
        "1,234.5",
        "1.0E-03-4.6",
        "****",
        "5%",
        "d",
    ] {
        assert!(value(text).is_err(), "{text}");
    }
}
