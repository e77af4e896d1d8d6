//! Divergences, limits and warnings.

use crate::judge::assert_right;
use crate::sources::{camb, power_law, tabulated};
use crate::{TOL, bins, factor, linear, points, problem, product};
use besselrot::{Control, End, Error, Plan, Problem, Source, Tails, Warning, integrate};

#[track_caller]
fn assert_diverges(problem: &Problem, at: End, power: f64) {
    match integrate(problem) {
        Err(Error::Divergent { end, exponent }) => {
            assert!(
                end == at && (exponent - power).abs() < 1e-6,
                "{end}, {exponent}"
            );
        }
        other => panic!(
            "expected a divergence, not {:?}",
            other.map(|table| table.into_values())
        ),
    }
}

#[test]
fn a_divergence_names_its_end_and_exponent() {
    let radii = points(&[1.0, 2.0]);
    assert_diverges(&problem(&power_law(-3.0), &[0, 0], &radii), End::Low, -1.0);
    assert_diverges(&problem(&power_law(-8.5), &[1, 4], &radii), End::Low, -1.5);
    assert_diverges(&problem(&power_law(-1.0), &[2, 2], &radii), End::High, -1.0);
    assert_diverges(&problem(&power_law(0.5), &[1, 2], &radii), End::High, -0.5);
    assert_diverges(
        &problem(&power_law(0.5), &[1, 0, 0], &radii),
        End::High,
        -0.5,
    );
    assert_diverges(
        &problem(&power_law(1.0), &[0, 0], &bins(&[1.0, 2.0])),
        End::High,
        -1.0,
    );
    assert_diverges(
        &problem(&power_law(-2.0), &[0], &points(&[1.0, 0.0])),
        End::High,
        0.0,
    );
}

#[test]
fn just_short_of_each_divergence_there_is_a_value() {
    let radii = points(&[1.0, 2.0]);
    for (n, orders) in [
        (-2.99, &[0, 0][..]),
        (-1.01, &[2, 2]),
        (-0.01, &[1, 2]),
        (-0.01, &[1, 0, 0]),
    ] {
        assert_right(&problem(&power_law(n), orders, &radii));
    }
}

#[test]
fn a_resonance_that_no_radii_meet_and_a_factor_that_vanishes_do_not_diverge() {
    let apart = [
        factor(2, &points(&[1.0, 3.0])),
        factor(2, &points(&[2.0, 4.0])),
    ];
    assert_right(&product(&power_law(0.0), &apart));
    assert_right(&problem(&power_law(-2.0), &[2], &points(&[0.0, 1.0])));
}

#[test]
fn auto_tails_refuse_only_the_values_that_diverge() {
    let auto = |n: f64| power_law(n).with_tails(Tails::Auto);
    for (n, at) in [(-4.0, End::Low), (0.0, End::High)] {
        let refusal = besselrot::integrate(&problem(&auto(n), &[0, 0], &points(&[1.0, 2.0])));
        let refusal = refusal.unwrap_err();
        assert!(matches!(refusal, Error::Divergent { end, .. } if end == at));
        let text = refusal.to_string();
        assert!(text.contains("tails=zero") && text.contains("smooth"));
    }
    // Unequal radii keep the tail: ∫ k^2.5 j₀(k) j₀(2k) dk has its Abel value.
    let apart = [1.0, 2.0].map(|r| crate::factor(0, &points(&[r])));
    let table = assert_right(&crate::product(&auto(0.5), &apart));
    assert_eq!(table.tails(), [[Tails::PowerLaw; 2]]);
    for radii in [&[0.0][..], &[0.0, 10.0]] {
        let table = assert_right(&problem(&camb(Tails::Auto), &[0], &points(radii)));
        assert!(table.warnings().contains(&Warning::CutAtOrigin));
    }
}

#[test]
fn a_warning_says_how_much_lies_beyond_the_table() {
    let cut = tabulated(|k| 1.0 / (1.0 + k * k), 1e-4, 1.0, 200);
    for (tails, continued) in [(Tails::Zero, false), (Tails::PowerLaw, true)] {
        let source = cut.clone().with_k_power(-1.0).unwrap().with_tails(tails);
        let table = assert_right(&problem(&source, &[2, 2], &points(&[1.0])));
        let warns = |warning: &Warning| {
            matches!(warning, Warning::BeyondTable { end: End::High, extrapolated, size, .. }
                if *extrapolated == continued && *size > 0.5)
        };
        assert!(table.warnings().iter().any(warns), "{:?}", table.warnings());
    }
    let damped = camb(Tails::Zero).with_smooth(1.0).unwrap();
    assert_eq!(
        assert_right(&problem(&damped, &[2, 2], &linear(10.0, 100.0, 10))).warnings(),
        []
    );
}

#[test]
fn the_origin_is_cut_with_a_warning_where_its_tail_diverges() {
    let table = assert_right(&problem(&camb(Tails::Auto), &[0], &points(&[0.0, 1.0])));
    assert!(table.warnings().contains(&Warning::CutAtOrigin));
}

#[test]
fn a_value_beyond_the_range_of_doubles_is_an_error() {
    let huge = camb(Tails::Zero).with_source_power(200).unwrap();
    assert!(integrate(&problem(&huge, &[0, 0], &points(&[1.0]))).is_err());
}

#[test]
fn a_source_of_zeros_gives_zeros() {
    let nothing = Source::from_table(&[1.0, 2.0, 3.0, 4.0], &[0.0; 4]).unwrap();
    assert_eq!(
        crate::values(&problem(&nothing, &[0, 2], &points(&[0.0, 9.0]))),
        [0.0; 4]
    );
}

#[test]
fn limits_are_refused_before_any_work() {
    let wide = factor(0, &linear(1.0, 2.0, 1000));
    let refused = |plan: besselrot::Result<Plan>| matches!(plan, Err(Error::Limit(_)));
    assert!(refused(Plan::new(&vec![wide.clone(); 4], TOL)));
    assert!(refused(Plan::new(
        &vec![factor(0, &points(&[1.0])); 9],
        TOL
    )));
    assert!(refused(Plan::batch(
        &vec![vec![wide.clone(); 2]; 1001],
        TOL
    )));
    let plan = Plan::new(&[wide.clone(), wide.clone()], TOL).unwrap();
    let too_many = plan.execute_many(&vec![camb(Tails::Zero); 1001], Control::default());
    assert!(matches!(too_many, Err(Error::Limit(_))));
    for tol in [0.0, 1e-13, 0.1, f64::NAN] {
        assert!(matches!(
            Plan::new(std::slice::from_ref(&wide), tol),
            Err(Error::Invalid(_))
        ));
    }
    assert!(matches!(Plan::new(&[], TOL), Err(Error::Invalid(_))));
}
