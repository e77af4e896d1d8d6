//! The built-in schemes: right where they should be, and broken where their weakness says.

use besselrot_harness::families::{camb, lorentzian, product};
use besselrot_harness::schemes::{find, registry};
use besselrot_harness::{BREAKDOWN, Budget, Case, Grid, Measurement, measure};

fn case(orders: &[u32], radii: &[f64]) -> Case {
    let problem = product(&camb().unwrap(), orders, &Grid::points(radii).unwrap());
    Case::whole("test", problem.unwrap()).unwrap()
}

fn measured(name: &str, settings: &[(&str, f64)], case: &Case) -> Measurement {
    let set = |scheme: std::sync::Arc<dyn besselrot_harness::Scheme>,
               (name, value): &(&str, f64)| {
        scheme.with_parameter(name, *value).unwrap()
    };
    measure(
        &settings.iter().fold(find(name).unwrap(), set),
        case,
        Budget::default(),
    )
}

#[test]
fn every_scheme_is_right_at_low_order() {
    let limits = [
        ("direct-rotation", 1e-5),
        ("fftlog", 1e-5),
        ("finite-range", 1e-8),
        ("shells", 1e-5),
        ("log-romberg", 1e-5),
        ("double-double", 1e-11),
        ("mpfr", 1e-11),
        ("broadband", BREAKDOWN),
        // One factor rings with the table's hard edge by 2e-4, which no short expansion follows.
        ("power-law", 3e-4),
        ("taylor", 1e-11),
        ("k-split", 1e-11),
        ("quadrature", 1e-11),
    ];
    for orders in [&[1][..], &[0, 0], &[1, 1], &[0, 1], &[2, 0], &[1, 0, 1]] {
        let case = case(orders, &[3.0, 0.0, 1.0, 2.0, 7.5]);
        for (name, limit) in limits {
            let m = measured(name, &[], &case);
            let declines = orders.len() == 3 && ["broadband", "power-law"].contains(&name);
            assert_eq!(m.is_declined(), declines, "{name}, {orders:?}");
            assert!(
                declines || m.max_error < limit,
                "{name}, {orders:?}: {:e} {}",
                m.max_error,
                m.reason()
            );
        }
    }
}

#[test]
fn each_remedy_holds_where_plain_rotation_fails() {
    for (name, holds, fails) in [
        ("shells", 1, 3),
        ("log-romberg", 1, 3),
        ("double-double", 3, 5),
        ("mpfr", 8, 10),
        ("broadband", 4, 10),
        ("fftlog", 5, 12),
        ("taylor", 5, 12),
        ("finite-range", 20, 48),
    ] {
        let error = |ell, radii: &[f64]| measured(name, &[], &case(&[ell, ell], radii)).max_error;
        let held = error(holds, &[1.0, 20.0]);
        assert!(held < BREAKDOWN, "{name} at {holds}: {held:e}");
        // At any one point the terms may cancel to just 0, which is nearly right.
        let failed = error(fails, &[1.0, 1.1, 1.3, 20.0]);
        assert!(failed > BREAKDOWN, "{name} at {fails}: {failed:e}");
    }
}

#[test]
fn the_split_needs_its_cut_and_mpfr_its_bits() {
    let case = case(&[20, 20], &[1.0, 5.0]);
    assert!(measured("k-split", &[], &case).max_error < 1e-11);
    assert!(measured("k-split", &[("x_c", 2.0)], &case).max_error > 1.0);
    assert!(measured("mpfr", &[], &case).max_error > 1.0);
    assert!(measured("mpfr", &[("bits", 768.0)], &case).max_error < 1e-8);
}

#[test]
fn fftlog_does_the_analytic_test_as_well_as_the_paper() {
    let grid = Grid::logarithmic(1e-4, 1e2, 9).unwrap();
    let problem = product(&lorentzian().unwrap(), &[1, 1], &grid).unwrap();
    let case = Case::whole("analytic", problem).unwrap();
    let [spline, cubic, quintic] =
        [0.0, 1.0, 2.0].map(|d| measured("fftlog", &[("derivatives", d)], &case));
    // The authors' script has a median error of 5e-11 and a worst of 0.6.
    assert!(
        quintic.median_error < 5e-11 && quintic.max_error < 1e-6,
        "{:e}",
        quintic.max_error
    );
    for lower in [spline, cubic] {
        assert!(quintic.median_error < lower.median_error && lower.max_error < 1e-4);
    }
}

#[test]
fn fftlog_takes_a_lower_bias_for_a_steep_source() {
    let steep = camb().unwrap().with_k_power(-4.0).unwrap();
    let problem = product(&steep, &[2, 2], &Grid::points(&[5.0, 20.0]).unwrap());
    let case = Case::whole("steep", problem.unwrap()).unwrap();
    for name in ["fftlog", "power-law"] {
        assert!(measured(name, &[], &case).max_error < 1e-5, "{name}");
    }
}

#[test]
fn the_bias_stays_clear_of_the_repeat_where_the_table_ends_before_the_turning_point() {
    let source = camb().unwrap();
    let short = besselrot_harness::Source::from_table(&source.k()[290..632], &source.p()[290..632]);
    let short = short.unwrap().with_tails(besselrot_harness::Tails::Zero);
    for ell in [40, 46, 48, 56] {
        let problem = product(
            &short,
            &[ell, ell],
            &Grid::points(&[5.0, 35.0, 100.0]).unwrap(),
        );
        let error = measured(
            "power-law",
            &[],
            &Case::whole("short", problem.unwrap()).unwrap(),
        )
        .max_error;
        assert!(error < BREAKDOWN, "{ell}: {error:e}");
    }
}

#[test]
fn every_scheme_describes_itself_and_checks_its_parameters() {
    let schemes = registry();
    for (i, scheme) in schemes.iter().enumerate() {
        assert!(
            schemes[..i]
                .iter()
                .all(|other| other.name() != scheme.name())
        );
        assert!(!scheme.summary().is_empty() && !scheme.weakness().is_empty());
        assert!(scheme.with_parameter("absent", 1.0).is_err());
        for (name, value) in scheme.parameters() {
            assert_eq!(
                scheme.with_parameter(name, value).unwrap().parameters(),
                scheme.parameters()
            );
            for bad in [f64::NAN, -7.5] {
                assert!(
                    scheme
                        .with_parameter(name, bad)
                        .is_err_and(|why| why.contains(name))
                );
            }
        }
    }
}
