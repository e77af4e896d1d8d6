//! Headers that say which column is which, and titles that only seem to.

use crate::{K, assert_clean, assert_refused, assert_says, read, read_with, remarks_on, rows};
use besselrot_tables::Selection;

/// The header, then rows in this pattern: `k`, `P`, a count `n`, a row's number `i`, a bin's mean
/// `m`, another spectrum `q`, and any other word as it is.
fn table(header: &str, pattern: &str) -> String {
    let row = |k: f64, p: f64| {
        let index = K.partition_point(|other| *other < k);
        let value = |c| match c {
            'k' => k.to_string(),
            'P' => p.to_string(),
            'n' => (6 * 7usize.pow(index as u32)).to_string(),
            'i' => (index + 1).to_string(),
            'm' => (1.02 * k).to_string(),
            'q' => (0.3 * p).to_string(),
            other => other.into(),
        };
        pattern.chars().map(value).collect::<String>() + "\n"
    };
    format!("{header}\n{}", rows(row))
}

#[test]
fn names_that_decide() {
    for (header, pattern) in [
        ("# k Nmodes P", "k n P"),
        ("# nmodes kavg P0(k)", "n k P"),
        ("# z k P(k) P_noise", "0.5 k P 12"),
        ("# bin k P", "i k P"),
        ("# 1 k 2 Nmodes 3 P", "k n P"),
        (
            "# k [h/Mpc] Number of modes P(k) [(Mpc/h)^3] at z=0",
            "k n P",
        ),
        ("## k / Im(P) / Re(P) ##", "k 0 P"),
        ("// columns are k, Nmodes and P", "k n P"),
        ("# (k, Nmodes, P)\n# kmin kmax z\n# 0.001 10 0", "k n P"),
        ("k,Nmodes,P,", "k,n,P,q"),
        ("# kcen(1) keff(2) P0(3) P2(4)", "k m P q"),
        ("# kmin kcen kmax P", "m k m P"),
        ("# k sigma_P P", "k q P"),
        ("# k Delta2 P", "k q P"),
        ("# k foo Pk", "k q P"),
        ("# k pval P", "k q P"),
        ("# k P_N P", "k q P"),
        ("# k P_lin P", "k q P"),
        ("# k P2 P0", "k q P"),
        ("# k quadrupole monopole", "k q P"),
        ("# k P_noise P_gg", "k q P"),
        ("# P2 P0 k", "q P k"),
        ("# P k", "P k"),
        ("# log10k k P", "-1 k P"),
        ("# [0] k_eff, [1] nmodes, [2] pk0", "k n P"),
        ("# Format: k | modes | P0 | P2", "k n P q"),
        ("# Columns: modes, k [h/Mpc], linear P(k, z)", "n k P"),
        ("# k 1/Mpc Nmodes P Mpc^3", "k n P"),
        ("# k in h/Mpc  number of modes  power spectrum", "k n P"),
        (
            "# Column 1: wavenumber\n# Column 2: number of modes\n# Column 3: P(k)\n# done",
            "k n P",
        ),
        (
            "# k modes power\n# seed = 4\n# box = 1000\n# mesh = 512\n# run: a b",
            "k n P",
        ),
        ("k Nmodes P\nh/Mpc none (Mpc/h)^3", "k n P"),
        ("\u{feff}Bin;Wave number;Power", "i;k;P"),
        ("| k | N_modes | P |\n|---|---|---|", "| k | n | P |"),
        (r"$N_{\rm modes}$,$k$,$P(k,z)$", "n,k,P"),
    ] {
        let said = remarks_on(table(header, pattern));
        assert!(
            said.contains("took k from") && !said.contains("warning"),
            "{header}: {said}"
        );
    }
}

#[test]
fn row_names_of_r_and_pandas() {
    for (header, pattern) in [
        ("\"k\" \"P\"", "\"i\" k P"),
        ("\"x\" \"y\"", "\"n\" k P"),
        ("\"k\",\"P\"", "\"i\",k,P"),
        ("\"\",\"x\",\"y\"", "\"i\",k,P"),
        ("", "\"i\" k P"),
        ("k P", "i k P"),
        ("k\tP", "row_i\tk\tP"),
        (",0,1", "i,k,P"),
        ("Unnamed: 0,k,P", "i,k,P"),
    ] {
        let text = table(header, pattern);
        assert_says(&remarks_on(text), &["k from column 2", "P from column 3"]);
    }
    assert_clean(&read(table(",P", "k,P")).unwrap());
    assert_clean(&read(table("0,1,2", "k,P,0.5")).unwrap());
}

#[test]
fn names_that_contradict_without_deciding() {
    for (header, pattern, cause) in [
        ("# k Nmodes", "k n", "count of modes"),
        ("k,Nmodes,P", "k,n,", "count of modes"),
        ("# k Nmodes P_lin P_nl", "k n P q", "count of modes"),
        ("# k kavg a b", "k m P q", "another k"),
        ("# k error x", "k q P", "an error"),
        ("# k foo P_lin", "k q P", "not like P"),
        ("# z P", "k P", "a redshift"),
        ("# k_bin P", "i P", "number of a row"),
        ("# bin x P", "i k P", "number of a row"),
        ("# kmin kmax P", "k m P", "edge of a bin"),
        ("# log10(k) log10(P)", "k P", "a logarithm"),
        ("# k ln P", "k P", "a logarithm"),
        ("# k Nmodes P", "k n P q q", "3 names for 5 columns"),
        ("", "i k P", "whole numbers"),
        ("# k P_noise", "k P", "a noise"),
        ("k,P_N", "k,P", "a noise"),
        ("# k Delta^2(k)", "k P", "dimensionless"),
        ("# k Delta2", "k P q", "2 names for 3 columns"),
        ("# Dimensionless power spectrum", "k P", "dimensionless"),
        ("# k k*P0 k*P2", "k P q", "power of k"),
        ("# k_min P", "k P", "edge of a bin"),
        (
            "# k/h CDM baryon photon total",
            "k P P 1 q",
            "\"baryon\", \"photon\"",
        ),
        ("# 1:k (h/Mpc) 2:d_g 3:d_b", "k P q", "transfer"),
        ("k T(k)", "k P", "transfer"),
        ("# Transfer function of a model", "k P", "transfer"),
    ] {
        assert_refused(table(header, pattern), &[cause]);
    }
}

#[test]
fn titles_and_other_names_leave_the_first_two_columns() {
    for (header, pattern) in [
        ("# Power spectrum", "k P"),
        ("# Linear P(k), k in h/Mpc", "k P"),
        ("# P vs k", "k P q"),
        ("# Planck15 linear P(k)", "k P q"),
        ("# redshift space monopole", "k P q"),
        ("# z = 0.5", "k P q"),
        ("# redshift 0.5", "k P"),
        ("# P(k) from the transfer function", "k P"),
        ("# k P", "k P q n"),
        ("# bin P", "k P"),
        ("# kmin kmax\n# 0.001 10", "k P"),
        ("# log k", "k P"),
        ("# 5 k bins", "k P q"),
        ("# k P_lin P_nl", "k P q"),
        ("# k linear P_nl", "k P q"),
        ("# k P2 P4", "k P q"),
        ("# k P(z=1) P(z=0)", "k P q"),
        ("# k linear nonlinear", "k P q"),
        ("# k z=0 z=1", "k P q"),
        ("# k a b", "k P q"),
        ("# r xi", "k P"),
        ("# kappa y k", "k P m"),
        ("x,y,z", "k,P,q"),
    ] {
        let text = table(header, pattern);
        let spectra = read(&text).unwrap_or_else(|error| panic!("{header}: {error}"));
        assert_clean(&spectra);
        assert!(!remarks_on(text).contains("warning"), "{header}");
    }
}

#[test]
fn a_column_is_found_as_a_user_would_write_it() {
    for (header, name) in [
        ("# k P0(k) P2(k)", "P2"),
        ("# k P0(k) P2(k)", "P2(k)"),
        ("# k(1) P(2) P2(3)", "P2"),
        ("# [0] k [1] pk0 [2] pk2", "pk2"),
        ("# 1) k 2) P0 3) P2", "p2"),
        ("# Format: k | P0 | P2", "P2"),
        ("# k P_0 P_2", "P2"),
        ("# k P0 P2\nx y w", "w"),
    ] {
        let selection = Selection::default().with_column(name);
        assert_clean(&read_with(selection, table(header, "k q P")).unwrap());
    }
}

#[test]
fn a_column_that_is_chosen_is_obeyed_and_a_doubtful_one_draws_a_warning() {
    for header in ["# k Delta2", "k T(k)", "# k P_noise"] {
        let second = Selection::default().with_column("2");
        assert_clean(&read_with(second, table(header, "k P")).unwrap());
    }
    let said = |selection, text| format!("{:?}", read_with(selection, text).unwrap().remarks());
    let second = Selection::default().with_column("2");
    assert_says(
        &said(second, table("# [0] k [1] modes [2] P", "k n P")),
        &["count from 1"],
    );
    assert_says(
        &said(Selection::default(), table("", "k n P")),
        &["count of modes"],
    );
    let camb = rows(|k, p| format!("{k} {p} {p} {} 1 1 1\n", p * 4.0 / 3.0));
    assert_refused(camb, &["transfer"]);
}

#[test]
fn lone_numbers_above_the_table() {
    for top in [
        "0.25",
        "0.25\n2000\n1000.0",
        "0.5 redshift\n1000 box\nk P",
        "0.0\n# k P",
    ] {
        assert_says(&remarks_on(table(top, "k P")), &["line", "heading"]);
    }
}

#[test]
fn complex_values() {
    for pattern in [
        "k P+0j",
        "(k+0.0e+00j) (P+-1e-12j)",
        "k,P + 1.0e-17~",
        "k (P, 0.0)",
        "k P-0J",
    ] {
        assert_eq!(
            remarks_on(table("# k P", pattern).replace('~', "im")),
            "",
            "{pattern}"
        );
    }
    assert_refused(table("# k P", "k P+0.01j"), &["line 5", "imaginary"]);
    assert_clean(&read(table("# k P0 P1", "k P 0+5j")).unwrap());
}
