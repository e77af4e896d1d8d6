//! Integrals that are known exactly, from arbitrary precision.

use crate::sources::{gaussian, power_law, tabulated};
use crate::{TOL, bins, factor, linear, logarithmic, points, problem, product, values};
use besselrot::{Grid, Source, Tails};
use besselrot_mpfr::closed_forms as exact;
use besselrot_romberg::index_of;
use std::f64::consts::PI;

/// Every value for these two orders is within tol of the scale that `truth` itself gives.
#[track_caller]
fn assert_pairs(
    source: &Source,
    orders: [u32; 2],
    grid: &Grid,
    truth: impl Fn([u32; 2], [f64; 2]) -> f64,
) {
    let radii = grid.radii();
    let norms = orders.map(|l| {
        radii
            .iter()
            .map(|r| truth([l; 2], [*r; 2]).sqrt())
            .collect::<Vec<_>>()
    });
    let largest = |norms: &Vec<f64>| norms.iter().fold(0.0, |m, norm| norm.max(m));
    let floor = 1e-30 * norms.iter().map(largest).product::<f64>();
    for (at, value) in values(&problem(source, &orders, grid))
        .into_iter()
        .enumerate()
    {
        let (i, j) = (at / radii.len(), at % radii.len());
        let error = (value - truth(orders, [radii[i], radii[j]])).abs();
        let error = error / (norms[0][i] * norms[1][j]).max(floor);
        assert!(
            error <= TOL,
            "{orders:?} at {} and {}: {error:e}",
            radii[i],
            radii[j]
        );
    }
}

#[test]
fn lorentzian() {
    let source = Source::from_fn(|k| 1.0 / (1.0 + k * k), 1e-7, 1e7).unwrap();
    for order in [0, 1, 7, 30] {
        assert_pairs(
            &source,
            [order; 2],
            &logarithmic(1e-4, 1e2, 19),
            |[l, _], [a, b]| exact::lorentzian(l, a, b).unwrap().value,
        );
    }
}

#[test]
fn gaussian_up_to_the_highest_order() {
    for (order, grid) in [
        (0, linear(0.0, 100.0, 41)),
        (4, logarithmic(1e-3, 10.0, 21)),
        (100, linear(5.0, 300.0, 12)),
        (1000, linear(1990.0, 2010.0, 5)),
        (10_000, points(&[2e4, 2e4 + 1.0])),
    ] {
        assert_pairs(&gaussian(), [order; 2], &grid, |[l, _], [a, b]| {
            exact::gaussian(l, a, b).unwrap().value
        });
    }
}

#[test]
fn weber_schafheitlin() {
    for (n, orders) in [
        (-1.5, [0, 0]),
        (-5.0, [2, 2]),
        (-2.3, [3, 6]),
        (-1.1, [0, 1]),
        (-2.9, [0, 25]),
    ] {
        assert_pairs(
            &power_law(n),
            orders,
            &logarithmic(0.01, 100.0, 7),
            |orders, radii| exact::power_law(n, orders, radii).unwrap().value,
        );
    }
}

#[test]
fn abel_values_off_the_diagonal() {
    for (n, orders) in [(0.0, [0, 2]), (-0.5, [1, 1]), (1.0, [3, 2])] {
        let factors = [
            factor(orders[0], &points(&[1.0])),
            factor(orders[1], &points(&[0.3, 1.1, 4.0])),
        ];
        let problem = product(&power_law(n), &factors);
        let scales = besselrot_romberg::reference_table(&problem).unwrap();
        for ((value, b), scale) in values(&problem)
            .into_iter()
            .zip([0.3, 1.1, 4.0])
            .zip(scales)
        {
            let truth = exact::power_law(n, orders, [1.0, b]).unwrap().value;
            assert!(
                (value - truth).abs() <= TOL * scale.scale,
                "n={n} {orders:?} b={b}"
            );
        }
    }
}

#[test]
fn white_noise_closes_triangles() {
    let radii = linear(1.0, 7.0, 7);
    for order in [0, 1, 3, 10] {
        let table = values(&problem(&power_law(0.0), &[order, order, 0], &radii));
        for (at, value) in table.into_iter().enumerate() {
            let index = index_of(&[7; 3], at);
            let sides = [0, 1, 2].map(|i| index[i] as f64 + 1.0);
            let truth = exact::flat_triple(order, sides).unwrap().value;
            // No triangle's value is larger, so neither is the scale smaller.
            let scale = 1.0 / (8.0 * PI * sides.iter().product::<f64>());
            assert!(
                (value - truth).abs() <= TOL * scale,
                "ℓ={order} {sides:?}: {value} {truth}"
            );
        }
    }
}

#[test]
fn white_noise_makes_bins_orthogonal() {
    // A table that ends early keeps the scale, which leaves out the tail, near the values.
    let white = tabulated(|_| 1.0, 1e-3, 1.0, 4).with_tails(Tails::PowerLaw);
    let edges = [0.0, 5.0, 10.0, 12.0, 40.0, 200.0];
    let bin = |i: usize| [edges[i], edges[i + 1]];
    for order in [0, 1, 2, 4] {
        let problem = problem(&white, &[order; 2], &bins(&edges));
        let scales = besselrot_romberg::reference_table(&problem).unwrap();
        for (at, value) in values(&problem).into_iter().enumerate() {
            let truth = exact::flat_bins(bin(at / 5), bin(at % 5)).unwrap().value;
            assert!(
                (value - truth).abs() <= TOL * scales[at].scale,
                "ℓ={order} at {at}: {value}"
            );
        }
    }
}

#[test]
fn traps_that_the_default_tails_avoid() {
    let lorentzian = tabulated(|k| 1.0 / (1.0 + k * k), 1e-4, 100.0, 600);
    let early_end = values(&problem(&lorentzian, &[2, 2], &points(&[1.0])))[0];
    assert!((early_end / exact::lorentzian(2, 1.0, 1.0).unwrap().value - 1.0).abs() < 1e-4);
    let origin = values(&problem(
        &lorentzian.with_k_power(-2.0).unwrap(),
        &[0],
        &points(&[0.0]),
    ));
    assert!((origin[0] * 4.0 * PI - 1.0).abs() < 1e-5);
    let exponential = Source::from_fn(|k| (-k).exp(), 1e-6, 1e3).unwrap();
    let odd = values(&problem(
        &exponential.with_tails(Tails::Auto),
        &[1],
        &points(&[2.0]),
    ))[0];
    assert!((odd - 2.0 / (25.0 * PI * PI)).abs() < 1e-9);
}
