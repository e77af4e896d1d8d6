//! The reader as the program uses it. The formats themselves are tested with the reader.

use crate::{CAMB, Run, Scratch, assert_close};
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

#[test]
fn the_header_finds_p_and_the_radii() {
    let scratch = Scratch::new();
    let clean = scratch.integrate(&format!("pk.dat {JOB}")).values();
    let rows = camb_as(|k, p| format!("0.5 {k} 12 ({p}+0j)\n"));
    scratch.write("named.dat", format!("# z k Nmodes P(k)\n{rows}"));
    scratch.write("r.csv", ",r\n0,10\n1,50\n");
    assert_eq!(
        scratch.integrate("named.dat --ell 2 --r @r.csv").values(),
        clean
    );
    scratch.write("r.txt", "1O\n50\n");
    let run = scratch.run("integrate pk.dat --ell 2 --r @r.txt");
    run.assert_fails(2, "r.txt, line 1");
}

/// White noise of P = e^(χ−1) gives C = ∫ K² P/χ² dχ, which is 14e − 38 for K = χ(χ − 1)(2 − χ).
#[test]
fn kernels_by_name_and_a_cosmosis_section_that_evolves() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("section")).unwrap();
    let chi = [1.0, 1.25, 1.5, 1.75, 2.0];
    let lines = |line: fn(f64) -> String| chi.map(|chi| line(chi) + "\n").concat();
    scratch.write("section/k_h.txt", "# k_h\n1\n2\n3\n4\n");
    scratch.write("section/z.txt", lines(|chi| (chi / 4.0).to_string()));
    scratch.write(
        "section/p_k.txt",
        lines(|chi| format!("{} ", (chi - 1.0).exp()).repeat(4)),
    );
    let rows = lines(|chi| format!("{} 7 {chi} {}", chi / 4.0, chi * (chi - 1.0) * (2.0 - chi)));
    scratch.write("kernels.dat", format!("# z flat x bump\n{rows}"));
    let job = "angular section --evolving --kernels kernels.dat --ell 5";
    let run = scratch.run(&format!("{job} --chi-column x --kernel-columns bump"));
    assert_eq!(run.status, Some(0), "{}", run.stderr);
    assert_close(&run.values(), &[14.0 * 1f64.exp() - 38.0], 1e-4 / 30.0);
    scratch.run(job).assert_fails(2, "looks like a redshift");
}

#[test]
fn tables_that_contradict_each_other_are_refused() {
    let scratch = Scratch::new();
    scratch.write("mpc.dat", "# chi[Mpc] n\n900 1\n950 1\n");
    scratch.write("r.txt", "r [kpc/h]\n10\n20\n");
    scratch.write("z.dat", "0.1 0\n0.5 1\n0.9 0\n");
    scratch.write("z.toml", "[[tracer]]\nterms = [{ table = 'z.dat' }]\n");
    let poles = camb_as(|k, p| format!("{k} {p} {p} {p}\n"));
    scratch.write("poles.dat", format!("# k P0 P2 P4\n{poles}"));
    for (job, cause) in [
        ("angular pk.dat --kernels mpc.dat --ell 10", "units differ"),
        ("integrate pk.dat --ell 0 --r @r.txt", "units differ"),
        ("angular pk.dat --kernels z.dat --ell 10", "a redshift"),
        ("angular pk.dat --tracers z.toml --ell 10", "a redshift"),
        (
            "covariance poles.dat --multipoles P0,P4 --ell 0 --r 20 --volume 1",
            "taken as P2",
        ),
    ] {
        scratch.run(job).assert_fails(2, cause);
    }
}
