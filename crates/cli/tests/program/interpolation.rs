//! What lies between a table's rows, and the scale of a wide bin.

use crate::{CAMB, Scratch, assert_close};

fn camb_rows() -> impl Iterator<Item = (f64, f64)> {
    let row = |line: &str| {
        let (k, p) = line.split_once(' ').unwrap();
        (k.parse().unwrap(), p.parse().unwrap())
    };
    CAMB.lines().filter(|line| !line.starts_with('#')).map(row)
}

fn text(rows: impl Iterator<Item = (f64, f64)>) -> String {
    rows.map(|(k, p)| format!("{k:e} {p:e}\n")).collect()
}

/// `cut.dat` ends at k = 5, and `floored.dat` is 1e-30 past it.
fn with_floor() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("cut.dat", text(camb_rows().filter(|row| row.0 < 5.0)));
    let floored = camb_rows().map(|(k, p)| (k, if k < 5.0 { p } else { 1e-30 }));
    scratch.write("floored.dat", text(floored));
    scratch
}

#[test]
fn a_floor_is_a_cut_unless_the_spline_is_asked_for() {
    let (scratch, xi) = (with_floor(), "--ell 0 --r 10 --smooth 0.3");
    let wanted = scratch
        .integrate(&format!("cut.dat {xi} --tails zero"))
        .values();
    let run = scratch.integrate(&format!("floored.dat {xi} --verify"));
    assert_close(&run.values(), &wanted, 1e-4 * wanted[0]);
    assert!(run.stderr.contains("rows 802 and 803"), "{run:?}");
    assert!(run.stdout.contains("# warning: the source has a break"));

    let run = scratch.integrate(&format!("floored.dat {xi} --interpolation spline --verify"));
    assert!((run.values()[0] / wanted[0] - 1.0).abs() > 0.1);
    assert!(run.stdout.contains("interpolation spline") && !run.stderr.contains("break"));
    let run = scratch.run("integrate pk.dat --ell 0 --r 1 --interpolation linear");
    run.assert_fails(2, "auto or spline");
}

#[test]
fn the_applications_read_a_floor_as_a_cut_too() {
    let scratch = with_floor();
    let bell = (0..=40).map(|i| {
        (
            100.0 + 5.0 * f64::from(i),
            (-0.02 * f64::from(i - 20).powi(2)).exp(),
        )
    });
    scratch.write("bell.dat", text(bell));
    for (command, options) in [
        (
            "covariance",
            "--ell 0 --r bins:2:6:2 --volume 1e9 --density 1",
        ),
        (
            "covariance3",
            "--ell 0 --r bins:2:6:2 --volume 1e9 --smooth 0.3",
        ),
        ("angular", "--kernels bell.dat --ell 10,700"),
    ] {
        let run = |table: &str| {
            let run = scratch.run(&format!("{command} {table} {options} --tails zero"));
            assert_eq!(run.status, Some(0), "{run:?}");
            run
        };
        let (wanted, floored) = (run("cut.dat").values(), run("floored.dat"));
        for (value, wanted) in floored.values().into_iter().zip(wanted) {
            assert_close(&[value], &[wanted], 1e-3 * wanted.abs());
        }
        assert!(floored.stderr.contains("rows 802 and 803"), "{floored:?}");
    }
}

#[test]
fn too_few_rows_draw_a_warning_and_enough_do_not() {
    let scratch = Scratch::new();
    scratch.write("thin.dat", text(camb_rows().step_by(16)));
    let run = scratch.integrate("thin.dat --ell 0 --r 100");
    assert!(run.stderr.contains("rows are too far apart"), "{run:?}");
    assert_eq!(scratch.integrate("pk.dat --ell 0 --r 100").stderr, "");
}

#[test]
fn a_wide_bin_at_high_order_is_verified() {
    let bins = "pk.dat --ell 60,60 --r bins:0:0.2:2 --tails zero --verify";
    for tol in [1e-8, 1e-11] {
        let said = Scratch::new()
            .integrate(&format!("{bins} --tol {tol:e}"))
            .stderr;
        let after = said.split("worst error ").nth(1).unwrap();
        let worst: f64 = after.split([' ', ',']).next().unwrap().parse().unwrap();
        assert!(worst <= tol && !said.contains("not confirmed"), "{said}");
    }
}
