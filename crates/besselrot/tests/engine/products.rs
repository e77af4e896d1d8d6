//! Three factors and more, bins and derivatives.

use crate::judge::assert_right;
use crate::sources::{camb, gaussian, measured, power_law};
use crate::{TOL, bins, factor, linear, logarithmic, points, problem, product, values};
use besselrot::{Grid, Tails};
use std::f64::consts::PI;

#[test]
fn cubes_on_an_even_grid() {
    for orders in [[0, 0, 0], [0, 2, 4], [3, 5, 9], [20, 10, 10]] {
        assert_right(&problem(
            &camb(Tails::Zero),
            &orders,
            &linear(0.0, 100.0, 41),
        ));
    }
}

#[test]
fn degenerate_and_nearly_degenerate_triangles() {
    let (sides, third) = (
        points(&[10.0, 30.0]),
        points(&[20.0, 40.0, 40.0 + 1e-9, 39.999, 60.0]),
    );
    for source in [camb(Tails::Auto), power_law(-0.5), measured(2)] {
        for [a, b, c] in [[0, 0, 0], [2, 1, 1], [1, 1, 1]] {
            assert_right(&product(
                &source,
                &[factor(a, &sides), factor(b, &sides), factor(c, &third)],
            ));
        }
    }
}

#[test]
fn triples_with_zeros_and_very_unequal_radii() {
    assert_right(&problem(
        &camb(Tails::Auto),
        &[0, 0, 2],
        &points(&[0.0, 1e-3, 1e3]),
    ));
    assert_right(&problem(
        &camb(Tails::Auto),
        &[2, 2, 2],
        &logarithmic(0.05, 150.0, 20),
    ));
}

/// ∫₀^∞ Π sin(k rᵢ)/(k rᵢ) dk = π/(2r₁) while the other radii add up to no more than r₁ (Borwein).
#[test]
fn every_number_of_factors() {
    let radii = [4.0, 1.0, 1.0, 0.5, 0.5, 0.5, 0.25, 0.25];
    for count in 1..=8 {
        let plain: Vec<_> = radii[..count]
            .iter()
            .map(|r| factor(0, &points(&[*r])))
            .collect();
        let table = assert_right(&product(&power_law(-2.0), &plain));
        assert!(
            (table.values()[0] * 16.0 * PI - 1.0).abs() < 10.0 * TOL,
            "{count} factors"
        );
    }
    assert_right(&problem(
        &camb(Tails::Zero),
        &[0, 1, 2, 3],
        &linear(5.0, 100.0, 8),
    ));
    assert_right(&problem(
        &measured(3),
        &[0, 1, 2, 3, 4, 0],
        &points(&[20.0, 90.0]),
    ));
}

#[test]
fn bins_from_the_origin_at_any_order() {
    let shells = Grid::even_bins(0.0, 200.0, 20).unwrap();
    for orders in [&[0][..], &[3], &[0, 2], &[3, 5], &[60, 60]] {
        assert_right(&problem(&camb(Tails::Auto), orders, &shells));
    }
}

#[test]
fn thin_and_wide_bins() {
    let shells = bins(&[1e-3, 50.0, 50.0 + 1e-8, 50.01, 5e3]);
    for source in [camb(Tails::Zero), camb(Tails::Auto)] {
        assert_right(&problem(&source, &[2, 4], &shells));
    }
}

#[test]
fn bins_mixed_with_points() {
    let (shells, radii) = (
        Grid::even_bins(20.0, 160.0, 7).unwrap(),
        linear(0.0, 400.0, 41),
    );
    let source = camb(Tails::Zero).with_smooth(1.0).unwrap();
    assert_right(&product(
        &source,
        &[factor(4, &radii), factor(2, &shells), factor(2, &shells)],
    ));
    assert_right(&product(
        &camb(Tails::Auto),
        &[factor(1, &shells), factor(1, &radii)],
    ));
}

#[test]
fn adjoining_bins_average_to_their_union() {
    let table = |edges: &[f64]| values(&problem(&gaussian(), &[2], &bins(edges)));
    let (parts, whole) = (table(&[1.0, 2.0, 4.0]), table(&[1.0, 4.0])[0]);
    assert!(((7.0 * parts[0] + 56.0 * parts[1]) / (63.0 * whole) - 1.0).abs() < 10.0 * TOL);
}

#[test]
fn derivatives_at_points_in_bins_and_at_the_origin() {
    for grid in [points(&[0.0, 0.01, 5.0, 100.0]), bins(&[0.0, 3.0, 80.0])] {
        for (orders, derivatives) in [
            ([0, 0], [1, 2]),
            ([1, 2], [1, 2]),
            ([1, 1], [2, 0]),
            ([42, 42], [2, 2]),
        ] {
            let factors = [0, 1].map(|i| {
                factor(orders[i], &grid)
                    .with_derivative(derivatives[i])
                    .unwrap()
            });
            assert_right(&product(&camb(Tails::Auto), &factors));
        }
    }
}
