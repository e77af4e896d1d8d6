//! What goes wrong for users of other tools. Tails are the default unless a test says otherwise.

use crate::{Scratch, assert_close};
use std::f64::consts::PI;

fn lorentzian(k: f64) -> f64 {
    1.0 / (1.0 + k * k)
}

/// f₂₂(1, 1) for the Lorentzian: I(1) K(1) / 4π, with Bessel functions of order 5/2.
fn lorentzian_f22() -> f64 {
    (4.0 * 1f64.sinh() - 3.0 * 1f64.cosh()) * 7.0 * (-1f64).exp() / (4.0 * PI)
}

#[test]
fn a_table_that_ends_early() {
    let scratch = Scratch::new();
    scratch.tabulate("cut.dat", (1e-4, 100.0), 600, lorentzian);
    let values = scratch.integrate("cut.dat --ell 2,2 --r 1").values();
    assert_close(&values, &[lorentzian_f22()], 1e-4 * 0.014665);
    assert_close(&values, &[0.014665], 1e-4 * 0.014665);
}

#[test]
fn a_table_that_ends_far_too_early_draws_a_warning() {
    let scratch = Scratch::new();
    scratch.tabulate("cut.dat", (1e-4, 1.0), 400, lorentzian);
    for tails in ["zero", "auto"] {
        let run = scratch.integrate(&format!("cut.dat --ell 2,2 --r 1 --tails {tails}"));
        assert!(
            run.stderr.contains("warning: the source beyond the high-k"),
            "{run:?}"
        );
    }
}

#[test]
fn odd_orders() {
    let scratch = Scratch::new();
    scratch.tabulate("exp.dat", (1e-4, 60.0), 2000, |k| (-k).exp());
    let values = scratch.integrate("exp.dat --ell 1 --r 2").values();
    assert_close(&values, &[0.008105694691], 1e-9);
}

#[test]
fn the_origin() {
    let scratch = Scratch::new();
    scratch.tabulate("wide.dat", (1e-5, 1e5), 2000, lorentzian);
    for orders in ["0", "0,0", "0,0,0"] {
        let run = scratch.integrate(&format!("wide.dat --ell {orders} --r 0 --k-power -2"));
        assert_close(&run.values(), &[0.25 / PI], 2e-9);
    }
}

#[test]
fn the_parity_of_the_row_count() {
    let scratch = Scratch::new();
    for rows in [2047, 2048, 2049] {
        scratch.tabulate("wide.dat", (1e-4, 1e4), rows, lorentzian);
        let values = scratch.integrate("wide.dat --ell 2,2 --r 1").values();
        assert_close(&values, &[lorentzian_f22()], 2e-8 * lorentzian_f22());
    }
}

#[test]
fn the_unit_of_length() {
    let scratch = Scratch::new();
    let in_unit = |unit: f64| {
        let p = |k: f64| unit.powi(3) * lorentzian(k * unit);
        scratch.tabulate("unit.dat", (1e-3 / unit, 100.0 / unit), 500, p);
        let radii = format!("{:e},{:e}", unit, 1.7 * unit);
        scratch
            .integrate(&format!("unit.dat --ell 2,2 --r {radii}"))
            .values()
    };
    for unit in [0.6774, 1e-3, 3.0857e22] {
        assert_close(&in_unit(unit), &in_unit(1.0), 2e-8 * lorentzian_f22());
    }
}

#[test]
fn what_else_is_in_the_batch() {
    let scratch = Scratch::new();
    let alone = scratch.integrate("pk.dat --ell 2,2 --r 10").values();
    let crowd = scratch.integrate("pk.dat --ell 2,2 --ell 0,0 --ell 9,30 --r 10,0,1e-3,4000");
    assert_close(&crowd.values()[..1], &alone, 2e-8 * alone[0]);
}
