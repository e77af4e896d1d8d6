//! Each flag reaches the integral, and each bad one is refused with its cause.

use crate::{Scratch, assert_close};
use std::f64::consts::PI;

/// A directory with P = e^(−k²) in `gauss.dat` and P = 1 in `flat.dat`.
fn with_gaussian() -> Scratch {
    let scratch = Scratch::new();
    scratch.tabulate("gauss.dat", (1e-4, 8.0), 3000, |k| (-k * k).exp());
    scratch.tabulate("flat.dat", (1e-4, 100.0), 7, |_| 1.0);
    scratch
}

/// ξ₀(r) for P = e^(−k²).
fn xi(r: f64) -> f64 {
    (-r * r / 4.0).exp() / (8.0 * PI.powf(1.5))
}

#[test]
fn a_list_of_k_powers_gives_each_product_its_own() {
    let scratch = Scratch::new();
    let last = |arguments: &str| {
        let run = scratch.integrate(&format!("pk.dat --r 30 --smooth 1 {arguments}"));
        run.stdout.lines().last().unwrap().to_owned()
    };
    let alone = last("--ell 0 --k-power -2");
    assert_eq!(
        last("--ell 0 --ell 0 --k-power 1,-2"),
        format!("0,-2.0,{alone}")
    );
}

#[test]
fn options_of_the_source() {
    let scratch = with_gaussian();
    for (arguments, wanted) in [
        ("gauss.dat", xi(2.0)),
        ("flat.dat --smooth 1", xi(2.0)),
        ("gauss.dat --source-power 4", xi(1.0) / 8.0),
        ("gauss.dat --k-power 2", xi(2.0) / 2.0),
        ("gauss.dat --derivative 1 --k-power=1", -xi(2.0)),
        ("gauss.dat --tol 1e-11 --threads 1", xi(2.0)),
    ] {
        let run = scratch.integrate(&format!("{arguments} --ell 0 --r 2"));
        assert_close(&run.values(), &[wanted], 1e-9);
    }
}

#[test]
fn negative_numbers_with_or_without_an_equals_sign() {
    let scratch = with_gaussian();
    for power in ["--k-power -2", "--k-power=-2", "--k-power -.2e+1"] {
        let run = scratch.integrate(&format!("gauss.dat {power} --ell 0 --r 0"));
        assert_close(&run.values(), &[0.25 / PI.powf(1.5)], 1e-9);
    }
}

#[test]
fn every_form_of_grid() {
    let scratch = with_gaussian();
    scratch.write("r.txt", "# r\n4\n1\n2\n");
    for (grid, radii) in [
        ("lin:0:3:3", [0.0, 1.5, 3.0]),
        ("log:0.5:2:3", [0.5, 1.0, 2.0]),
        ("2.5,1,2.5", [2.5, 1.0, 2.5]),
        ("@r.txt", [4.0, 1.0, 2.0]),
    ] {
        let run = scratch.integrate(&format!("gauss.dat --ell 0 --r {grid}"));
        assert_close(&run.values(), &radii.map(xi), 1e-9);
    }
    scratch.write("edges.txt", "0 1 2\n");
    let diagonal = [0.75 / PI, 0.0, 0.0, 0.75 / PI / 7.0];
    for grid in ["bins:0:2:2", "edges:0,1,2", "edges:@edges.txt"] {
        let run = scratch.integrate(&format!("flat.dat --ell 2,2 --r {grid}"));
        assert_close(&run.values(), &diagonal, 1e-7);
        assert!(run.lines()[2].starts_with("0.5,1.5,"));
    }
}

#[test]
fn bad_arguments_exit_with_2() {
    let scratch = Scratch::new();
    for (arguments, cause) in [
        ("--ell 2", "--r"),
        ("--ell -1 --r 1", "whole number"),
        ("--ell 2.5 --r 1", "whole number"),
        ("--ell 10001 --r 1", "limit of 10000"),
        ("--ell 0,0,0,0,0,0,0,0,0 --r 1", "limit of 8"),
        ("--ell 0,0 --ell 2 --r 1", "differ in length"),
        ("--ell 0,0,0 --r 1 --r 2", "--r is given 2 times"),
        ("--ell 0 --r -1", "not negative"),
        ("--ell 0 --r nan", "finite"),
        ("--ell 0 --r lin:0:1", "LO:HI:N"),
        ("--ell 0 --r lin:0:1:0", "whole number from 1"),
        ("--ell 0 --r log:0:1:5", "positive ends"),
        ("--ell 0 --r edges:2,1", "must rise"),
        ("--ell 0 --r @absent", "cannot read absent"),
        ("--ell 0,0 --r lin:0:1:1e12", "10^9"),
        ("--ell 0 --r 1 --derivative 3", "0, 1 or 2"),
        ("--ell 0 --r 1 --tol 1e-13", "1e-12"),
        ("--ell 0 --r 1 --verify=0", "--verify"),
        ("--ell 0 --r 1 --tails none", "power-law"),
        ("--ell 0 --r 1 --smooth -1", "not negative"),
        ("--ell 0 --r 1 --source-power 0", "positive integer"),
        ("--ell 0 --r 1 --k-power inf", "finite"),
        ("--ell 0 --r 1 --column 3", "no column 3"),
        ("--ell 0 --r 1 --plot f.pdf", ".png or .svg"),
        ("--ell 0 --r 1 -o absent/f.npy", "no directory absent"),
        ("--ell 0 --r 1 -o pk.dat", "overwrite the input"),
    ] {
        scratch
            .run(&format!("integrate pk.dat {arguments}"))
            .assert_fails(2, cause);
    }
    assert_eq!(scratch.names(), ["pk.dat"]);
}

#[test]
fn a_divergence_exits_with_3_and_names_the_end() {
    let scratch = Scratch::new();
    for (k_power, end) in [(-5, "low-k"), (3, "high-k")] {
        let arguments = "integrate pk.dat --ell 0,0 --r 1,2 --tails power-law --k-power";
        scratch
            .run(&format!("{arguments} {k_power}"))
            .assert_fails(3, end);
    }
}

#[test]
fn the_examples_in_the_help_work() {
    let scratch = Scratch::new();
    let help = scratch.run("integrate --help").stdout + &scratch.run("--help").stdout;
    let example = |line| str::trim(line).strip_prefix("besselrot integrate pk.dat ");
    let examples: Vec<&str> = help.lines().filter_map(example).collect();
    assert!(examples.len() >= 4);
    for arguments in examples {
        scratch.integrate(&format!("pk.dat {arguments}"));
    }
}
