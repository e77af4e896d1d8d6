//! CSV, `.npy` and standard error.

use crate::{Scratch, assert_close};
use std::fs::File;

#[test]
fn csv_and_npy_hold_the_same_bits() {
    let scratch = Scratch::new();
    let job = "pk.dat --ell 0,2,2 --r 10,20 --r 15 --r 12,30,18";
    let csv = scratch.integrate(job);
    assert_eq!(scratch.integrate(&format!("{job} -o f.npy")).stdout, "");
    let (header, values) = scratch.npy("f.npy");
    assert!(header.starts_with("{'descr': '<f8', 'fortran_order': False, 'shape': (2, 1, 3, )"));
    assert_eq!(values, csv.values());
    assert_eq!(csv.lines()[0], "r1,r2,r3,value");
    assert!(csv.lines()[5].starts_with("20.0,15.0,30.0,"));
    scratch.integrate(&format!("{job} -o f.csv"));
    assert_eq!(scratch.read("f.csv"), csv.stdout.as_bytes());
}

#[test]
fn a_batch_adds_a_leading_axis() {
    let scratch = Scratch::new();
    let job = "pk.dat --ell 0,0 --ell 2,4 --r 10,20";
    let batch = scratch.integrate(job);
    assert_eq!(batch.lines()[0], "ell1,ell2,r1,r2,value");
    assert!(batch.lines()[6].starts_with("2,4,10.0,20.0,"));
    let alone = scratch.integrate("pk.dat --ell 2,4 --r 10,20");
    assert_close(&batch.values()[4..], &alone.values(), 2e-8);
    scratch.integrate(&format!("{job} -o f.npy"));
    assert!(scratch.npy("f.npy").0.contains("(2, 2, 2, )"));
}

#[test]
fn the_header_records_the_inputs_and_the_tails_used() {
    let scratch = Scratch::new();
    let run = scratch.integrate("pk.dat --ell 0,0 --r 0 --k-power 3");
    for line in [
        "# source: pk.dat, column 2, 1024 rows",
        "# ell: 0,0\n",
        "# r: 0\n",
        "# k-power: 3.0\n",
        "# tol: 1e-8\n",
        "# tails: power-law at low k and zero at high k\n",
    ] {
        assert!(run.stdout.contains(line), "{line} is not in {}", run.stdout);
    }
}

#[test]
fn explain_and_verify_write_to_standard_error_only() {
    let scratch = Scratch::new();
    let job = "pk.dat --ell 2,2 --ell 0,2 --r lin:0:20:5 --smooth 1";
    let quiet = scratch.integrate(job);
    assert_eq!(quiet.stderr, "");
    for (flag, words) in [
        ("--explain", "operations"),
        ("--verify", "worst error"),
        ("--verify=3", "3 of 50 values"),
        ("--verify 99", "50 of 50 values"),
    ] {
        let run = scratch.integrate(&format!("{flag} {job}"));
        assert_eq!(run.stdout, quiet.stdout);
        assert!(run.stderr.contains(words), "{}", run.stderr);
    }
}

#[test]
fn threads_change_no_digit() {
    let scratch = Scratch::new();
    let run = |threads| {
        scratch.integrate(&format!(
            "pk.dat --ell 2,4 --r log:1:200:300 --threads {threads}"
        ))
    };
    assert!(run(1).stdout == run(3).stdout);
}

#[test]
fn npz_holds_the_values_with_their_axes() {
    let scratch = Scratch::new();
    let job = "pk.dat --ell 0,0 --ell 2,4 --r edges:10,20,40 --r 15";
    let wanted = scratch.integrate(job).values();
    assert_eq!(scratch.integrate(&format!("{job} -o f.npz")).stderr, "");
    let mut archive = zip::ZipArchive::new(File::open(scratch.path("f.npz")).unwrap()).unwrap();
    archive.extract(scratch.path("f")).unwrap();
    let (header, values) = scratch.npy("f/values.npy");
    assert!(header.contains("(2, 2, 1, )") && values == wanted);
    for (name, wanted) in [
        ("r1", &[15.0, 30.0][..]),
        ("r1_edges", &[10.0, 20.0, 40.0]),
        ("r2", &[15.0]),
    ] {
        assert_eq!(scratch.npy(&format!("f/{name}.npy")).1, wanted);
    }
    let (header, orders) = scratch.npy("f/ell2.npy");
    assert!(header.contains("'<i8'") && orders.iter().map(|bits| bits.to_bits()).eq([0, 4]));
}

#[test]
fn a_name_that_promises_another_format_is_refused() {
    let scratch = Scratch::new();
    for name in ["f.h5", "f.FITS", "f.csv.gz", "f.npy.zst", "f.xlsx", "f.png"] {
        let run = scratch.run(&format!("integrate pk.dat --ell 0 --r 10 -o {name}"));
        run.assert_fails(2, ".npy, .npz or .csv");
    }
    assert_eq!(scratch.names(), ["pk.dat"]);
    for name in ["f.txt", "z0.5", "xi.lrg", "f"] {
        scratch.integrate(&format!("pk.dat --ell 0 --r 10 -o {name}"));
        assert!(scratch.read(name).starts_with(b"# besselrot"));
    }
}
