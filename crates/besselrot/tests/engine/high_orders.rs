//! Orders whose values, envelopes and primitives come from asymptotic series.

use crate::judge::assert_right;
use crate::sources::{camb, gaussian, power_law};
use crate::{bins, factor, linear, points, problem, product, values};
use besselrot::{Problem, Tails};
use besselrot_judge::{Judgement, Sample, compare};
use besselrot_mpfr::closed_forms as exact;

/// The table is within `tol` of `truth`, whose diagonal gives the scale.
#[track_caller]
fn assert_matrix(problem: Problem, tol: f64, truth: impl Fn(usize, usize) -> f64) {
    let side = problem.shape()[0];
    let sample = |at: usize| {
        let (i, j) = (at / side, at % side);
        Sample::new(truth(i, j), 0.0, (truth(i, i) * truth(j, j)).sqrt())
    };
    let samples: Vec<Sample> = (0..side * side).map(sample).collect();
    let found = compare(&samples, &values(&problem.with_tol(tol).unwrap()), tol);
    assert_eq!(found.judgement, Judgement::Confirmed, "{found:?}");
}

#[test]
fn points_keep_the_tightest_tolerance() {
    for order in [127, 128, 1001, 10_000] {
        let radii = [0.0, 0.5, 3.0].map(|gap| f64::from(order) + gap);
        assert_matrix(
            problem(&gaussian(), &[order; 2], &points(&radii)),
            1e-12,
            |i, j| exact::gaussian(order, radii[i], radii[j]).unwrap().value,
        );
    }
}

#[test]
fn bins_of_white_noise_are_independent() {
    let edges = [100.0, 100.5, 103.0, 120.0];
    for order in [128, 777, 10_000] {
        let bin = |i: usize| [edges[i], edges[i + 1]];
        assert_matrix(
            problem(&power_law(0.0), &[order; 2], &bins(&edges)),
            1e-10,
            |i, j| exact::flat_bins(bin(i), bin(j)).unwrap().value,
        );
    }
}

#[test]
fn derivatives_bins_and_unequal_orders_agree_with_the_oracle() {
    let (radii, shells) = (points(&[2.0, 9.0]), bins(&[0.0, 2.5, 2.501, 8.0]));
    let derivative = |order, count| factor(order, &radii).with_derivative(count).unwrap();
    for factors in [
        [derivative(129, 2), derivative(260, 1)],
        [factor(150, &shells), derivative(150, 0)],
        [factor(301, &shells), factor(2, &shells)],
    ] {
        assert_right(&product(&camb(Tails::Auto), &factors));
    }
}

#[test]
fn the_work_grows_little_faster_than_the_order() {
    let work = |order: u32| {
        let problem = problem(&camb(Tails::Zero), &[order; 2], &linear(1e3, 5e3, 11));
        let table = besselrot::integrate(&problem).unwrap();
        table.explanation().operations()
    };
    assert!(work(10_000) < 30 * work(1000));
}
