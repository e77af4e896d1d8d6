//! Every kind of grid, for one and two factors.

use crate::judge::assert_right;
use crate::sources::{camb, measured, noise, tabulated};
use crate::{factor, linear, logarithmic, points, problem, product, values};
use besselrot::{Grid, Source, Tails};

fn assert_right_on(grid: &Grid, orders: &[&[u32]]) {
    for source in [camb(Tails::Zero), camb(Tails::Auto), measured(1)] {
        for orders in orders {
            assert_right(&problem(&source, orders, grid));
        }
    }
}

#[test]
fn the_papers_grid_from_the_origin() {
    assert_right_on(
        &linear(0.0, 100.0, 101),
        &[&[0], &[0, 0], &[2, 2], &[1, 0], &[50, 47]],
    );
}

#[test]
fn logarithmic_and_falling() {
    assert_right_on(&logarithmic(300.0, 0.05, 200), &[&[3], &[4, 4], &[0, 17]]);
}

#[test]
fn unsorted_with_repeats_and_zeros() {
    let grid = points(&[30.0, 0.0, 2.5, 30.0, 117.0, 0.0, 0.3, 2.5]);
    assert_right_on(&grid, &[&[0], &[0, 2], &[5, 5]]);
    let table = values(&problem(&camb(Tails::Zero), &[0, 2], &grid));
    assert!(table.chunks(8).all(|row| row[1] == 0.0 && row[5] == 0.0));
}

#[test]
fn radii_a_million_times_apart_and_more() {
    assert_right_on(
        &points(&[1e-9, 1e-3, 1.0, 1e3, 1e8]),
        &[&[1], &[0, 0], &[2, 9]],
    );
}

#[test]
fn radii_equal_to_ten_digits_and_more() {
    let grid = points(&[50.0, 50f64.next_up(), 50.000_000_005, 50.0001, 50.3]);
    assert_right_on(&grid, &[&[0, 0], &[2, 2], &[2, 3]]);
}

#[test]
fn each_factor_on_a_grid_of_its_own() {
    let scattered: Vec<f64> = (0..150).map(|i| 90.0 + 89.0 * noise(3, i)).collect();
    let grids = [
        linear(0.5, 180.0, 77),
        linear(0.25, 60.25, 121),
        points(&scattered),
        points(&[7.0]),
    ];
    for (i, first) in grids.iter().enumerate() {
        let second = &grids[(i + 1) % grids.len()];
        assert_right(&product(
            &camb(Tails::Auto),
            &[factor(2, first), factor(4, second)],
        ));
    }
}

#[test]
fn a_large_table() {
    assert_right(&problem(
        &camb(Tails::Zero),
        &[2, 2],
        &linear(0.1, 200.0, 2000),
    ));
    assert_right(&problem(
        &camb(Tails::Auto),
        &[2],
        &logarithmic(0.01, 1e4, 100_000),
    ));
}

#[test]
fn high_and_very_unequal_orders() {
    let far = logarithmic(1500.0, 5000.0, 4);
    assert_right(&problem(
        &camb(Tails::Zero).with_smooth(1.5).unwrap(),
        &[1000, 1002],
        &far,
    ));
    assert_right(&problem(
        &camb(Tails::Auto),
        &[0, 700],
        &points(&[0.0, 3.0, 900.0]),
    ));
}

#[test]
fn the_shortest_table_and_a_long_one() {
    let shortest = Source::from_table(&[0.01, 0.1, 0.5, 2.0], &[3.0, 9.0, -1.0, 0.2]).unwrap();
    let long = tabulated(|k| k / (1e-3 + k.powi(4)), 1e-3, 30.0, 50_000);
    for source in [shortest, long] {
        assert_right(&problem(&source, &[1, 3], &points(&[0.7, 150.0])));
    }
}

/// Most of the scale lies at k × r near 10⁷, where two units of rounding in r move a value by 4 tol.
#[test]
fn radii_that_cancel_but_for_rounding_keep_their_difference_within_the_table() {
    let source = Source::from_table(&[0.02, 2.8, 380.0, 47e3], &[0.3, 0.38, 8.3e-5, 4.6e-12]);
    let source = source.unwrap().with_tails(Tails::PowerLaw);
    let (source, r) = (source.with_k_power(2.0).unwrap(), 785.403_498_982_843_1f64);
    let even = Vec::from_iter((0..24).map(|i| r + f64::from(i)));
    let above = Vec::from_iter(even.iter().map(|r| r.next_up().next_up()));
    let ragged = Vec::from_iter((0..24).map(|i| [&even, &above][i % 2][i]));
    for (first, second) in [(&above[..1], &even[..1]), (&even, &above), (&ragged, &even)] {
        let factors = [factor(1, &points(first)), factor(0, &points(second))];
        assert_right(&product(&source, &factors).with_tol(4e-10).unwrap());
    }
    let triangle =
        [(1, 0.1), (1, 0.2), (0, 0.3)].map(|(l, side)| factor(l, &points(&[side * 4e3])));
    assert_right(&product(&source, &triangle).with_tol(1e-11).unwrap());
}

/// Whole, half and quarter steps let one FFT give every frequency. A tenth of a step does not.
#[test]
fn even_grids_that_start_at_any_part_of_their_step() {
    for start in [3.0, 3.5, 3.25, 3.125, 3.1, 3.0 + 1e-9] {
        let grid = linear(0.7 * start, 0.7 * (start + 79.0), 80);
        assert_right_on(&grid, &[&[2, 3], &[21, 21]]);
    }
}

/// A smooth source would let the sums of these radii move onto whole numbers.
#[test]
fn a_narrow_line_sees_an_even_grid_that_just_misses_its_lattice() {
    let line = |k: f64| 1e-6 + (-((k - 1.0) / 0.005).powi(2)).exp();
    let source = tabulated(line, 0.01, 10.0, 3000).with_tails(Tails::Zero);
    assert_right(&problem(
        &source,
        &[1, 1],
        &linear(200.00000015, 300.00000015, 101),
    ));
}
