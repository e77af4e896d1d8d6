//! The reader as the program uses it. The formats themselves are tested with the reader.

use crate::{CAMB, Run, Scratch};
use std::fs::File;

const JOB: &str = "--ell 2 --r 10,50";

fn camb_as(row: impl Fn(&str, &str) -> String) -> String {
    let rows = CAMB.lines().filter(|line| !line.starts_with('#'));
    rows.map(|line| line.split_once(' ').unwrap())
        .map(|(k, p)| row(k, p))
        .collect()
}

#[test]
fn every_way_to_give_a_source() {
    let scratch = Scratch::new();
    let clean = scratch.integrate(&format!("pk.dat {JOB}")).values();
    let sheet = camb_as(|k, p| format!("7;{p};{k}\r\n").replace('.', ","));
    scratch.write("sheet.csv", format!("\u{feff}modes;linear;x\r\n{sheet}"));
    scratch.write("k.txt", camb_as(|k, _| format!("{k}\n")));
    scratch.write("p.txt", camb_as(|_, p| format!("{p}\n")));
    for source in [
        "sheet.csv --column linear --k-column 3",
        "p.txt --k-file k.txt",
    ] {
        assert_eq!(
            scratch.integrate(&format!("{source} {JOB}")).values(),
            clean
        );
    }
    let mut piped = scratch.command(&format!("integrate - {JOB}"));
    piped.stdin(File::open(scratch.path("pk.dat")).unwrap());
    assert_eq!(Run::of(&mut piped).values(), clean);
}

#[test]
fn choices_and_skipped_rows_are_told() {
    let scratch = Scratch::new();
    scratch.write(
        "wide.dat",
        format!("0 0 0\n{}", camb_as(|k, p| format!("{k} {p} 1\n"))),
    );
    let said = scratch.integrate(&format!("wide.dat {JOB}")).stderr;
    assert!(
        said.contains("note: wide.dat has 3 columns: took k from column 1 and P from column 2")
    );
    assert!(said.contains("warning: wide.dat: skipped 1 row with k = 0 (line 1)"));
}

#[test]
fn a_bad_table_exits_with_2() {
    let scratch = Scratch::new();
    scratch.write("stacked.dat", "1 1\n2 1\n3 1\n4 1\n1 2\n2 2\n");
    for (source, cause) in [
        ("stacked.dat", "stacked.dat, line 5: k starts again"),
        ("absent.dat", "cannot read absent.dat"),
        (".", "cannot read ."),
    ] {
        scratch
            .run(&format!("integrate {source} {JOB}"))
            .assert_fails(2, cause);
    }
}
