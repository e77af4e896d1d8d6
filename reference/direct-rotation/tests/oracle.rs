//! Values and bounds against closed forms in arbitrary precision.

use besselrot_direct_rotation::{DirectRotation, Estimate, Rule};
use besselrot_mpfr::{Node, bessel_sum, closed_forms};
use besselrot_problem::{Error, Factor, Grid, Problem, Source, Tails};
use std::f64::consts::PI;

const ADAPTIVE: Rule = Rule::AdaptiveRomberg {
    most_levels: 15,
    tol: 1e-10,
};
const RULES: [Rule; 3] = [
    Rule::Romberg { levels: 10 },
    ADAPTIVE,
    Rule::DoubleExponential,
];

/// P = e^(−k²), exactly: a constant table, smoothed.
fn gaussian() -> Source {
    let flat = Source::from_table(&[1e-5, 1e-2, 1.0, 8.0], &[1.0; 4]).unwrap();
    flat.with_smooth(1.0).unwrap()
}

fn problem(source: Source, orders: &[u32], radii: &[f64]) -> Problem {
    let factor = |order: &u32| Factor::new(*order, Grid::points(radii).unwrap()).unwrap();
    Problem::new(source, orders.iter().map(factor).collect()).unwrap()
}

/// (error, bound) at each point of a table for the Gaussian source.
fn errors(method: DirectRotation, order: u32, radii: &[f64]) -> Vec<(f64, f64)> {
    let table = method.integrate(&problem(gaussian(), &[order; 2], radii));
    let compare = |(i, found): (usize, Estimate)| {
        let (a, b) = (radii[i / radii.len()], radii[i % radii.len()]);
        let truth = closed_forms::gaussian(order, a, b).unwrap().value;
        let error = (found.value - truth).abs();
        assert!(
            error <= found.bound,
            "{method:?} ℓ={order} {a} {b}: {error:e} {found:?}"
        );
        (error, found.bound)
    };
    table
        .unwrap()
        .into_iter()
        .enumerate()
        .map(compare)
        .collect()
}

fn median_slack(errors: &[(f64, f64)]) -> f64 {
    let mut slack: Vec<f64> = errors.iter().map(|(error, bound)| bound / error).collect();
    slack.sort_by(f64::total_cmp);
    slack[slack.len() / 2]
}

#[test]
fn every_rule_is_accurate_at_order_zero_with_the_origin_included() {
    for rule in RULES {
        for (error, bound) in errors(DirectRotation::new(rule), 0, &[0.0, 0.5, 2.0, 3.3]) {
            assert!(
                error < 1e-12 && bound < 1e-7,
                "{rule:?}: {error:e} {bound:e}"
            );
        }
    }
}

#[test]
fn the_bound_follows_the_cancellation_as_the_order_rises() {
    for rule in RULES {
        let table = |order| errors(DirectRotation::new(rule), order, &[0.7, 1.0, 2.2, 3.1]);
        let worst = |order| table(order).iter().fold(0.0, |worst, e| e.0.max(worst));
        assert!(worst(4) > 1.0, "{rule:?} should have broken down");
        // Adaptive integrals that stop at one level cancel after all, which its bound cannot assume.
        if rule != ADAPTIVE {
            // At ℓ = 1 the node at k = 10⁻⁵ gives terms of 10⁷, so rounding is near 10⁻⁹.
            assert!(worst(1) < 1e-8, "{rule:?}");
            let slack = median_slack(&[table(2), table(3), table(4)].concat());
            assert!(slack < 1e3, "{rule:?}: {slack}");
        }
    }
}

#[test]
fn the_bound_covers_a_coarse_grid_and_a_short_range() {
    let radii = [0.4, 1.0, 1.7];
    for levels in 2..9 {
        errors(DirectRotation::new(Rule::Romberg { levels }), 0, &radii);
    }
    let short = DirectRotation::new(RULES[0]).with_range(0.3, 2.0).unwrap();
    for order in [0, 1, 3] {
        let slack = median_slack(&errors(short, order, &radii));
        assert!(slack < 3.0, "ℓ = {order}: {slack}");
    }
}

#[test]
fn any_number_of_factors_agrees_with_the_bessel_functions() {
    let node = |i: u32| {
        let k = f64::from(i) / 8.0;
        let weight = k * k * (-k * k).exp() / (16.0 * PI * PI);
        Node { k, weight }
    };
    let nodes: Vec<Node> = (1..=64).map(node).collect();
    let method = DirectRotation::new(Rule::Romberg { levels: 11 });
    let method = method.with_range(5e-3, 8.0).unwrap();
    let radii = [2.0, 4.0];
    for orders in [&[2][..], &[0, 2], &[1, 1, 0], &[1, 0, 1, 0]] {
        let table = method.integrate(&problem(gaussian(), orders, &radii));
        for (i, found) in table.unwrap().into_iter().enumerate() {
            let point: Vec<f64> = (0..orders.len()).rev().map(|n| radii[i >> n & 1]).collect();
            let error = (found.value - bessel_sum(&nodes, orders, &point).unwrap().value).abs();
            assert!(
                error <= found.bound && error < 1e-10,
                "{orders:?} {point:?} {error:e}"
            );
        }
    }
}

#[test]
fn an_aliased_grid_and_an_overflow_have_no_finite_bound() {
    let bound = |rule, order, r| {
        let table = DirectRotation::new(rule).integrate(&problem(gaussian(), &[order; 2], &[r]));
        table.unwrap()[0].bound
    };
    assert_eq!(bound(Rule::Romberg { levels: 6 }, 0, 25.0), f64::INFINITY);
    assert_eq!(bound(RULES[0], 60, 1.0), f64::INFINITY);
    assert_eq!(bound(Rule::DoubleExponential, 35, 1.0), f64::INFINITY);
}

#[test]
fn bad_input_and_divergence_are_errors() {
    let method = DirectRotation::paper();
    assert!(method.with_range(0.0, 1.0).is_err());
    let plain = problem(gaussian(), &[0], &[1.0]);
    assert!(
        DirectRotation::new(Rule::Romberg { levels: 40 })
            .integrate(&plain)
            .is_err()
    );
    let bins = Factor::new(0, Grid::bins(&[1.0, 2.0]).unwrap()).unwrap();
    assert!(
        method
            .integrate(&Problem::new(gaussian(), vec![bins]).unwrap())
            .is_err()
    );
    let flat = gaussian()
        .with_smooth(0.0)
        .unwrap()
        .with_tails(Tails::PowerLaw);
    let diverges = method.integrate(&problem(flat, &[0, 0], &[1.0]));
    assert!(matches!(diverges, Err(Error::Divergent { .. })));
}
