//! Tails that the scale leaves out, whose terms can dwarf it.

use crate::judge::assert_right;
use crate::sources::tabulated;
use crate::{bins, factor, linear, points, problem, product};
use besselrot::{Error, Source, Tails, integrate};

/// w = k^`exponent`, from a table that ends at k = 1.
fn rising(exponent: f64) -> Source {
    rising_to(exponent, 1.0)
}

fn rising_to(exponent: f64, end: f64) -> Source {
    tabulated(|k| (k / end).powf(exponent - 2.0), 0.2 * end, end, 9).with_tails(Tails::PowerLaw)
}

#[test]
fn a_thin_bin_ends_before_its_edges_part() {
    for (width, tol) in [(6e-11, 2e-3), (1e-7, 1e-8), (1e-4, 1e-10)] {
        let thin = problem(&rising(2.0), &[0], &bins(&[33.0, 33.0 * (1.0 + width)]));
        assert_right(&thin.with_tol(tol).unwrap());
    }
}

#[test]
fn a_bin_keeps_in_its_scale_a_tail_that_its_middle_leaves_out() {
    assert_right(&problem(&rising(0.45), &[106], &bins(&[9.7, 17.3, 60.0])));
    assert_right(&problem(
        &rising(2.0),
        &[17, 12],
        &bins(&[0.003, 0.005, 0.007]),
    ));
    assert_right(&problem(&rising(4.9), &[3, 3, 3], &bins(&[0.0, 0.3, 1.6])));
}

#[test]
fn a_steep_tail_leaves_the_axis_at_the_end_of_the_table() {
    assert_right(&problem(&rising(141.0), &[9], &linear(100.0, 115.0, 5)));
}

#[test]
fn a_table_that_ends_just_before_a_turning_point() {
    for unit in [1e-4, 1.0, 1e4] {
        let factors = [
            factor(2, &linear(41.0 / unit, 86.0 / unit, 5)),
            factor(30, &points(&[21.5 / unit])),
        ];
        assert_right(&product(&rising_to(1.1, unit), &factors));
    }
}

#[test]
fn a_scale_under_the_floor_counts_as_the_floor() {
    let factors = [
        factor(24, &points(&[3.46])),
        factor(26, &points(&[0.95, 266.0])),
    ];
    let bump = tabulated(|k| 1e-104 + (-1e4 * k * k).exp(), 0.005, 1.0, 200);
    assert_right(&product(&bump.with_tails(Tails::PowerLaw), &factors));
}

#[test]
fn a_value_that_rounding_would_spoil_is_refused() {
    for unit in [1e-4, 1.0, 1e4] {
        let radii = points(&[3.0 / unit, 100.0 / unit]);
        let spoilt = problem(&rising_to(2.0, unit), &[30], &radii);
        assert!(matches!(integrate(&spoilt), Err(Error::Tolerance(_))));
    }
}
