//! Ordinary tables with no options: the values are right, and the warnings are of the right size.

use crate::judge::{Truth, assert_right};
use crate::sources::{camb, gaussian, noise};
use crate::{TOL, bins, factor, linear, logarithmic, points, problem, values};
use besselrot::{Control, End, Error, Grid, Plan, Problem, Source, Table, Tails, Warning};
use std::f64::consts::PI;

/// A number from 0 to 1.
fn uniform(seed: u64, index: usize) -> f64 {
    0.5 + 0.5 * noise(seed, index)
}

/// The CAMB spectrum on these rows, with each P altered.
fn resampled(rows: &Grid, alter: impl Fn(f64, usize) -> f64) -> Source {
    let (k, whole) = (rows.radii(), camb(Tails::Auto));
    let row = |(i, k): (usize, &f64)| alter(whole.interpolate(*k), i);
    Source::from_table(&k, &Vec::from_iter(k.iter().enumerate().map(row))).unwrap()
}

/// The largest difference from these values, in units of the problem's scale.
fn distance(problem: &Problem, own: &[f64], others: &[f64]) -> f64 {
    let truth = Truth::of(problem, own.len()).unwrap();
    let each = truth.positions.iter().zip(&truth.references);
    let each = each.map(|(at, truth)| (own[*at] - others[*at]).abs() / truth.scale);
    each.fold(0.0, f64::max)
}

fn beyond(table: &Table, wanted: End) -> f64 {
    let size = |warning: &Warning| match warning {
        Warning::BeyondTable { end, size, .. } if *end == wanted => *size,
        _ => 0.0,
    };
    table.warnings().iter().map(size).sum()
}

#[test]
fn rounding_noise_units_and_sign_move_the_result_no_more_than_they_warrant() {
    for seed in 0..24 {
        let (last, rows) = (10f64.powf(uniform(seed, 0)), 400 + 60 * seed as usize);
        let rows = [linear(1e-3, last, rows), logarithmic(1e-4, last, rows)];
        let (rows, orders) = (&rows[seed as usize % 2], [&[0][..], &[2], &[2, 2]]);
        let (orders, radii) = (orders[seed as usize % 3], points(&[5.0, 30.0, 93.0]));
        let clean = problem(&resampled(rows, |p, _| p), orders, &radii);
        let right = values(&clean);
        let truth = Truth::of(&clean, right.len()).unwrap();
        let check = |what: &str, found: Vec<f64>, allowed: f64| {
            for (at, truth) in truth.positions.iter().zip(&truth.references) {
                let error = (found[*at] - right[*at]).abs() / truth.scale;
                assert!(error <= allowed, "seed {seed}, {what}: {error:e}");
            }
        };
        let altered = |alter: &dyn Fn(f64, usize) -> f64| {
            values(&problem(&resampled(rows, alter), orders, &radii))
        };
        // A tail's slope is fitted to the root of the noise, and the tail's integral follows it.
        let cut = problem(
            &clean.source().clone().with_tails(Tails::Zero),
            orders,
            &radii,
        );
        let tail = distance(&clean, &right, &values(&cut));
        let warranted = |size: f64| 3.0 * size + 2.0 * tail * (size.sqrt() + 1e-3);
        let digits = 3 + seed as usize % 5;
        let rounded = altered(&|p, _| format!("{p:.digits$e}").parse().unwrap());
        check(
            "rounded",
            rounded,
            warranted(0.5 * 0.1f64.powi(digits as i32)),
        );
        let size = 10f64.powf(-2.0 - 4.0 * uniform(seed, 1));
        let noisy = altered(&|p, i| p * (1.0 + size * noise(seed + 100, i)));
        check("noisy", noisy, warranted(size));
        let times = -(40.0 * noise(seed, 2)).exp();
        let found = altered(&|p, _| times * p).into_iter().map(|f| f / times);
        check("negated and rescaled", found.collect(), 2.0 * TOL);
        let (unit, source) = ((9.0 * noise(seed, 3)).exp(), clean.source());
        let k: Vec<f64> = source.k().iter().map(|k| k * unit).collect();
        let radii = points(&Vec::from_iter(radii.radii().iter().map(|r| r / unit)));
        let moved = problem(&Source::from_table(&k, source.p()).unwrap(), orders, &radii);
        let found = values(&moved).into_iter().map(|f| f / unit.powi(3));
        check("in other units", found.collect(), 2.0 * TOL);
    }
}

#[test]
fn a_divergent_integral_is_refused_but_the_origin_is_not() {
    let steep = camb(Tails::Auto).with_k_power(2.0).unwrap();
    let refusal = besselrot::integrate(&problem(&steep, &[0, 0], &points(&[50.0]))).unwrap_err();
    let text = refusal.to_string();
    assert!(matches!(refusal, Error::Divergent { .. }));
    assert!(text.contains("tails=zero") && text.contains("smooth"));
    let table = besselrot::integrate(&problem(&camb(Tails::Auto), &[0], &points(&[0.0, 10.0])));
    assert_eq!(table.unwrap().warnings(), [Warning::CutAtOrigin]);
}

#[test]
fn the_warning_about_an_end_is_within_a_few_of_the_true_effect_on_random_cuts() {
    let short = resampled(&logarithmic(1e-4, 5.0, 1000), |p, _| p).with_tails(Tails::Zero);
    let (whole, mut judged) = (camb(Tails::PowerLaw), 0);
    let orders = [
        &[0][..],
        &[4],
        &[0, 0],
        &[2, 2],
        &[0, 2],
        &[1, 2],
        &[0, 2, 2],
    ];
    for seed in 0..84 {
        let (end, place) = ([End::High, End::Low][seed as usize % 2], uniform(seed, 0));
        let rows = match end {
            End::High => logarithmic(1e-4, 0.15 * 30f64.powf(place), 700),
            End::Low => logarithmic(2e-3 * 15f64.powf(place), 5.0, 500),
        };
        let least = 5.0 + 30.0 * uniform(seed, 1);
        let grid = linear(least, 4.0 * least, 8);
        let grid = if seed % 3 == 0 {
            bins(&grid.radii())
        } else {
            grid
        };
        let orders = orders[seed as usize % orders.len()];
        let cut = resampled(&rows, |p, _| p).with_tails(Tails::Zero);
        let cut = problem(&cut, orders, &grid).with_tol(1e-6).unwrap();
        let (table, right) = (
            besselrot::integrate(&cut).unwrap(),
            problem([&short, &whole][end as usize], orders, &grid),
        );
        let truth = Truth::of(&cut, 64).unwrap();
        let (right, each) = (
            values(&right),
            truth.positions.iter().zip(&truth.references),
        );
        let each = each.map(|(at, truth)| (table.values()[*at] - right[*at]).abs() / truth.scale);
        let (effect, said) = (each.fold(0.0, f64::max), beyond(&table, end));
        if effect > 5e-3 || said > 0.0 {
            judged += 1;
            assert!(
                (0.25..5.0).contains(&(said / effect)),
                "seed {seed}: {said:e}, not {effect:e}"
            );
        }
    }
    assert!(judged > 40, "{judged}");
}

#[test]
fn a_growing_tail_has_its_fitted_height_and_not_the_last_rows() {
    let noisy = |p: f64, i: usize| p * (1.0 + 0.05 * noise(4, i));
    let source = resampled(&linear(1e-3, 2.0, 400), noisy)
        .with_k_power(6.0)
        .unwrap();
    let problem = problem(&source, &[0], &points(&[300.0, 5000.0]));
    let table = assert_right(&problem.with_tol(1e-10).unwrap());
    assert!(
        table
            .describe_tails(std::slice::from_ref(&source))
            .contains("fitted")
    );
}

#[test]
fn every_product_of_a_batch_can_warn() {
    let cut = resampled(&logarithmic(0.02, 100.0, 600), |p, _| p);
    let batch = [4, 0, 6].map(|order| vec![factor(order, &points(&[100.0]))]);
    let alone = Plan::new(&batch[1], TOL).unwrap().execute(&cut).unwrap();
    let among = Plan::batch(&batch, TOL).unwrap().execute(&cut).unwrap();
    assert!(beyond(&alone, End::Low) > 1e-2);
    assert!(beyond(&among, End::Low) >= 0.9 * beyond(&alone, End::Low));
}

#[test]
fn a_term_of_a_sum_warns_by_its_share() {
    let short = resampled(&logarithmic(1e-4, 0.2, 500), |p, _| p);
    let (sources, grid) = ([camb(Tails::Auto), short], points(&[30.0]));
    let plan = Plan::new(&[factor(0, &grid), factor(0, &grid)], TOL).unwrap();
    let said = |share: f64| {
        let sum = plan.execute_sum(&sources, &[1.0, share], Control::default());
        beyond(&sum.unwrap(), End::High)
    };
    assert!(said(1e3) > 0.1 && (0.05..0.2).contains(&(said(0.1) / said(1e3))));
    assert_eq!(said(1e-9), 0.0);
}

#[test]
fn values_far_below_their_scale_are_right_to_four_digits_by_default() {
    let grid = linear(0.0, 9.0, 28);
    let plan = Plan::new(&[factor(0, &grid)], None).unwrap();
    let kept = plan.clone().with_fiducial(&gaussian()).unwrap();
    assert!(kept.covers(&gaussian()));
    for table in [plan, kept].map(|plan| plan.execute(&gaussian()).unwrap()) {
        for (value, r) in table.values().iter().zip(grid.radii()) {
            let exact = (-0.25 * r * r).exp() / (8.0 * PI.powf(1.5));
            assert!((value / exact - 1.0).abs() < 1e-4, "at {r}");
        }
    }
    // Proved with Arb. The last is 1e-12 of its scale, so that doubles allow it two digits.
    for (k_power, r, proved, allowed) in [
        (2.0, 230.0, -2.010995408e-8, 1e-4),
        (3.0, 150.0, 4.811866831e-8, 1e-4),
        (4.0, 150.0, 1.792377466e-8, 1e-2),
    ] {
        let source = camb(Tails::PowerLaw).with_k_power(k_power).unwrap();
        for grid in [points(&[r]), linear(10.0, r, 23)] {
            let found = values(&problem(&source, &[0], &grid))[grid.len() - 1];
            assert!(
                (found / proved - 1.0).abs() < allowed,
                "{k_power}: {found:e}"
            );
        }
    }
}

#[test]
fn values_that_doubles_cannot_hold_draw_a_warning_unless_a_tolerance_was_given() {
    let lost = |problem: &Problem| {
        let table = besselrot::integrate(problem).unwrap();
        (table.warnings().iter()).any(|warning| matches!(warning, Warning::FewDigits { .. }))
    };
    let [near, far] = [8.0, 15.0].map(|r| problem(&gaussian(), &[0], &points(&[r])));
    assert!(!lost(&near) && lost(&far) && !lost(&far.with_tol(TOL).unwrap()));
}

#[test]
fn rows_that_move_one_factor_by_a_few_per_cent_draw_a_warning_and_fine_ones_do_not() {
    let (grid, mut warned) = (linear(60.0, 110.0, 26), 0);
    let right = values(&problem(&camb(Tails::Auto), &[0], &grid));
    for rows in [70, 90, 120, 150, 200, 400, 700] {
        let thinned = resampled(&logarithmic(1e-4, 10.0, rows), |p, _| p);
        let table = besselrot::integrate(&problem(&thinned, &[0], &grid)).unwrap();
        let errors = table.values().iter().zip(&right);
        let error = errors.fold(0.0, |most, (f, right)| (f / right - 1.0).abs().max(most));
        let said = table.warnings().iter().find_map(|warning| match warning {
            Warning::SparseRows { nearby, .. } => Some(nearby.map_or(0.0, |near| near.part)),
            _ => None,
        });
        if error > 0.03 {
            assert!(
                (0.25..4.0).contains(&(said.unwrap() / error)),
                "{rows}: {said:?}, {error}"
            );
            warned += 1;
        }
        assert!(error > 2e-3 || said.is_none(), "{rows} rows: {said:?}");
    }
    assert!(warned >= 3);
}

#[test]
fn each_product_of_a_batch_may_have_its_own_power_of_k() {
    let (grid, source) = (points(&[3.0, 40.0, 110.0]), camb(Tails::Auto));
    let (batch, powers) = (
        [0, 2, 0].map(|order| vec![factor(order, &grid)]),
        [-2.0, 1.0, 0.5],
    );
    let plan = Plan::batch(&batch, TOL).unwrap();
    assert!(plan.clone().with_k_powers(&powers[1..]).is_err());
    let plan = plan.with_k_powers(&powers).unwrap();
    for plan in [plan.clone().with_fiducial(&source).unwrap(), plan] {
        let table = plan.execute(&source).unwrap();
        for ((factors, power), found) in batch.iter().zip(powers).zip(table.values().chunks(3)) {
            let own = crate::product(&source.clone().with_k_power(power).unwrap(), factors);
            Truth::of(&own, 3).unwrap().compare(&own, found).unwrap();
        }
    }
}
