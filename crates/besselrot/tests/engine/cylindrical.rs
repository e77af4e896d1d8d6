//! Cylindrical factors: closed forms, the tails that only they have, and random problems.

use crate::judge::{assert_right, verdict};
use crate::random::{Family, cases, for_all};
use crate::sources::{camb, gaussian, power_law};
use crate::{TOL, bins, factor, linear, logarithmic, points, product, values};
use besselrot::{Error, Factor, Geometry, Grid, Plan, Problem, Source, Tails};
use besselrot_mpfr::cylindrical as exact;
use besselrot_romberg::reference_table;
use proptest::prelude::*;
use std::f64::consts::PI;

fn problem(source: &Source, orders: &[u32], grid: &Grid) -> Problem {
    let factor = |order: &u32| Factor::cylindrical(*order, grid.clone()).unwrap();
    product(source, &Vec::from_iter(orders.iter().map(factor)))
}

/// The engine is within tol of `truth`, and the oracle within 10⁻¹², of the oracle's scale.
#[track_caller]
fn assert_exact(problem: &Problem, truth: impl Fn(f64, f64) -> f64) {
    let [rows, columns] = [0, 1].map(|i| problem.factors()[i].grid().radii());
    let found = values(problem)
        .into_iter()
        .zip(reference_table(problem).unwrap());
    for (at, (value, oracle)) in found.enumerate() {
        let (a, b) = (rows[at / columns.len()], columns[at % columns.len()]);
        let errors = [value, oracle.value].map(|v| (v - truth(a, b)).abs() / oracle.scale);
        assert!(
            errors[0] <= TOL && errors[1] <= 1e-12,
            "at {a} and {b}: {errors:?}"
        );
    }
}

#[test]
fn lorentzian() {
    let source = Source::from_fn(|k| 1.0 / (1.0 + k * k), 1e-7, 1e7).unwrap();
    for order in [0, 3, 30] {
        let problem = problem(&source, &[order; 2], &logarithmic(1e-3, 1e2, 6));
        assert_exact(&problem, |a, b| {
            exact::lorentzian(order, a, b).unwrap().value
        });
    }
}

#[test]
fn gaussian_up_to_a_high_order() {
    for (order, grid) in [
        (0, linear(0.0, 60.0, 13)),
        (1, logarithmic(1e-3, 10.0, 9)),
        (127, linear(20.0, 120.0, 4)),
        (1000, linear(398.0, 402.0, 3)),
    ] {
        let problem = problem(&gaussian(), &[order; 2], &grid);
        assert_exact(&problem, |a, b| exact::gaussian(order, a, b).unwrap().value);
    }
}

/// At odd ν + ν′ the leading wave cancels on the diagonal, though alone it would diverge for n > −1.
#[test]
fn power_laws_with_tails_that_barely_converge() {
    for (n, orders) in [
        (-1.2, [0, 0]),
        (-3.5, [1, 1]),
        (-0.3, [0, 1]),
        (-0.1, [5, 2]),
    ] {
        let problem = problem(&power_law(n), &orders, &points(&[0.5, 3.0, 3.01, 40.0]));
        assert_exact(&problem, |a, b| {
            exact::power_law(n, orders, [a, b]).unwrap().value
        });
    }
    let diverging = problem(&power_law(-1.0), &[0, 2], &points(&[1.0]));
    let refusal = besselrot::integrate(&diverging).unwrap_err();
    assert!(matches!(refusal, Error::Divergent { .. }), "{refusal}");
}

#[test]
fn white_noise_in_rings_is_one_over_their_area() {
    let edges = [0.0, 1.0, 1.01, 7.0];
    let area = |i: usize| PI * (edges[i + 1] - edges[i]) * (edges[i + 1] + edges[i]);
    for order in [0, 1, 4, 150] {
        let table = values(&problem(&power_law(0.0), &[order; 2], &bins(&edges)));
        for (at, value) in table.into_iter().enumerate() {
            let (i, j) = (at / 3, at % 3);
            let error = value * (area(i) * area(j)).sqrt() - f64::from(i == j);
            assert!(error.abs() <= TOL, "{order} at {i} and {j}: {error:e}");
        }
    }
}

/// That constant falls as 1/k², between the powers of the waves.
#[test]
fn the_constant_of_a_disc_is_followed_to_infinity() {
    let disc = bins(&[0.0, 2.0, 5.0]);
    for (n, orders) in [(-0.05, &[2][..]), (0.6, &[1, 2]), (1.2, &[3, 3, 1])] {
        assert_right(&problem(&power_law(n), orders, &disc));
    }
    let refusal = besselrot::integrate(&problem(&power_law(0.0), &[2], &disc)).unwrap_err();
    assert!(matches!(refusal, Error::Divergent { .. }), "{refusal}");
}

#[test]
fn a_table_of_the_papers_size_and_eight_factors() {
    let source = camb(Tails::PowerLaw);
    assert_right(&problem(&source, &[0, 4], &linear(1.0, 100.0, 100)));
    assert_right(&problem(
        &source,
        &[0, 1, 0, 2, 1, 0, 3, 1],
        &points(&[3.0]),
    ));
}

#[test]
fn the_two_kinds_do_not_mix() {
    let spherical = factor(0, &points(&[1.0]));
    let cylindrical = spherical.clone().with_geometry(Geometry::Cylindrical);
    let product = Plan::new(&[spherical.clone(), cylindrical.clone()], TOL);
    let batch = Plan::batch(&[vec![spherical], vec![cylindrical]], TOL);
    for refusal in [product.err(), batch.err()] {
        assert!(
            refusal
                .unwrap()
                .to_string()
                .contains("all spherical or all cylindrical")
        );
    }
}

#[test]
fn random_problems_agree_with_the_oracle() {
    let family = Family {
        factors: [1, 3],
        most_order: 40,
        most_radii: 12,
        mixed: true,
    };
    for_all(150, cases(family), |mut case| {
        case.geometry = Geometry::Cylindrical;
        verdict(&case.problem()).map_err(TestCaseError::fail)?;
        Ok(())
    });
}
