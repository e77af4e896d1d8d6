//! Fine steps in one setting at a time, so that both sides of each of the planner's switches are
//! checked.

use crate::judge::Truth;
use crate::sources::{camb, measured, noise, power_law, tabulated};
use crate::{bins, factor, linear, logarithmic, points, problem, product};
use besselrot::{Problem, Tails, integrate};

/// Checks `count` problems along t = 0 … 1. Wherever the planner's count of work changes between
/// two of them, it narrows in on the change and checks the problems on either side as well.
#[track_caller]
fn sweep(count: u32, problem_at: impl Fn(f64) -> Problem) {
    let work = |t: f64| {
        integrate(&problem_at(t))
            .unwrap()
            .explanation()
            .operations()
    };
    let check = |t: f64| {
        let problem = problem_at(t);
        let table = integrate(&problem).unwrap_or_else(|error| panic!("t = {t}: {error}"));
        let compared = Truth::of(&problem, 9)
            .unwrap()
            .compare(&problem, table.values());
        assert!(
            compared.is_ok(),
            "t = {t}: {compared:?}\n{}",
            table.explanation()
        );
        (t, table.explanation().operations())
    };
    let steps: Vec<(f64, u64)> = (0..=count)
        .map(|i| check(f64::from(i) / f64::from(count)))
        .collect();
    let switches: Vec<_> = steps
        .windows(2)
        .filter(|pair| pair[0].1 != pair[1].1)
        .collect();
    assert!(!switches.is_empty(), "the sweep crosses no switch");
    for pair in switches {
        let (mut below, mut above) = (pair[0], pair[1]);
        for _ in 0..8 {
            let t = 0.5 * (below.0 + above.0);
            // The larger jump is followed, since that is a change of method and not of size.
            match (t, work(t)) {
                middle if middle.1.abs_diff(below.1) > middle.1.abs_diff(above.1) => above = middle,
                middle => below = middle,
            }
        }
        check(below.0);
        check(above.0);
    }
}

/// From `lo` to `hi`, evenly in the logarithm.
fn between(lo: f64, hi: f64, t: f64) -> f64 {
    lo * (hi / lo).powf(t)
}

/// A smooth spectrum in few rows, on which the oracle is quick.
fn turnover(k_max: f64, tails: Tails) -> besselrot::Source {
    tabulated(|k| k / (1.0 + (k / 0.02).powf(3.6)), 1e-4, k_max, 60).with_tails(tails)
}

#[test]
fn every_tolerance_is_met() {
    for problem in [
        problem(&camb(Tails::Zero), &[2, 2], &linear(0.0, 100.0, 101)),
        problem(&camb(Tails::Auto), &[7, 4], &logarithmic(0.01, 300.0, 50)),
        problem(&camb(Tails::Auto), &[1], &logarithmic(0.1, 1e3, 200)),
        problem(&measured(8), &[0, 3], &bins(&[0.0, 30.0, 60.0, 500.0])),
        problem(&power_law(-1.5), &[1, 1, 2], &linear(1.0, 12.0, 12)),
    ] {
        let truth = Truth::of(&problem, 60).unwrap();
        for step in 0..=40 {
            let tol = between(1e-2, 1e-12, f64::from(step) / 40.0).clamp(1e-12, 1e-2);
            let problem = problem.clone().with_tol(tol).unwrap();
            let table = integrate(&problem).unwrap_or_else(|error| panic!("{tol:e}: {error}"));
            truth.compare(&problem, table.values()).unwrap();
        }
    }
}

#[test]
fn a_looser_tolerance_is_less_work_and_a_larger_radius_is_little_more() {
    let work = |tol: f64, r_max: f64| {
        let problem = problem(
            &camb(Tails::Zero),
            &[2, 2],
            &linear(0.01 * r_max, r_max, 100),
        );
        integrate(&problem.with_tol(tol).unwrap())
            .unwrap()
            .explanation()
            .operations()
    };
    assert!(work(1e-3, 100.0) < work(1e-8, 100.0) && work(1e-8, 100.0) < work(1e-12, 100.0));
    assert!(work(1e-8, 1e5) < 3 * work(1e-8, 100.0));
}

#[test]
fn across_the_size_of_the_radii() {
    let source = turnover(10.0, Tails::Zero);
    sweep(24, |t| {
        problem(&source, &[3, 3], &linear(0.0, between(1e-2, 1e6, t), 40))
    });
}

#[test]
fn across_the_ratio_of_two_radii() {
    let (source, fixed) = (turnover(10.0, Tails::Auto), points(&[100.0]));
    sweep(24, |t| {
        let other = points(&[between(1e-4, 1e4, t)]);
        product(&source, &[factor(2, &fixed), factor(5, &other)])
    });
}

#[test]
fn across_the_gap_from_a_resonance() {
    let source = turnover(10.0, Tails::Auto);
    sweep(16, |t| {
        let gap = between(1e-13, 30.0, t);
        problem(&source, &[1, 1, 0], &points(&[20.0, 40.0 + gap]))
    });
}

#[test]
fn across_the_end_of_the_table() {
    for tails in [Tails::Zero, Tails::PowerLaw] {
        let grid = logarithmic(1.0, 100.0, 30);
        sweep(14, |t| {
            problem(&turnover(between(0.05, 1e4, t), tails), &[4, 2], &grid)
        });
    }
}

#[test]
fn across_the_order() {
    let (source, grid) = (turnover(30.0, Tails::Zero), linear(2.0, 102.0, 26));
    sweep(20, |t| {
        problem(&source, &[between(1.0, 300.0, t) as u32 - 1; 2], &grid)
    });
}

#[test]
fn across_the_number_of_radii() {
    let source = turnover(10.0, Tails::Auto);
    sweep(12, |t| {
        problem(
            &source,
            &[2, 0],
            &linear(1.0, 150.0, between(1.0, 500.0, t) as usize),
        )
    });
}

#[test]
fn from_an_even_grid_to_a_scattered_one() {
    // The weight grows to a hard edge, so that a radius moved onto the lattice would show.
    let source = power_law(0.0).with_tails(Tails::Zero);
    sweep(16, |t| {
        let radius = |i: usize| (i + 1) as f64 + between(1e-17, 0.3, t) * noise(9, i);
        let grid = points(&(0..60).map(radius).collect::<Vec<_>>());
        problem(&source, &[1, 2], &grid).with_tol(1e-10).unwrap()
    });
}

#[test]
fn across_the_width_of_a_bin() {
    let source = turnover(10.0, Tails::Auto);
    sweep(16, |t| {
        problem(
            &source,
            &[2, 3],
            &bins(&[30.0, 30.0 + between(1e-9, 1e4, t)]),
        )
    });
}

#[test]
fn across_the_smoothing_length() {
    let grid = linear(0.0, 100.0, 21);
    sweep(14, |t| {
        let source = turnover(10.0, Tails::Auto).with_smooth(between(1e-6, 1e3, t));
        problem(&source.unwrap(), &[0, 2], &grid)
    });
}
