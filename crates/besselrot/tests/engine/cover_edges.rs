//! Kept schedules: within tol for the roughest sources that they cover, and linear.

use crate::fiducials::{changed, dot};
use crate::judge::Truth;
use crate::sources::{camb, noise, tabulated};
use crate::{TOL, bins, factor, linear, logarithmic, points, product};
use besselrot::{Control, Factor, Plan, Source, Tails};

#[track_caller]
fn kept(products: &[Vec<Factor>], tol: f64, fiducial: &Source) -> Plan {
    let plan = Plan::batch(products, tol).unwrap();
    plan.with_fiducial(fiducial).unwrap()
}

/// The fiducial times e^(size × `shape`), at the greatest size that the plan covers, within 20%.
fn roughest(plan: &Plan, fiducial: &Source, shape: impl Fn(f64, usize) -> f64) -> Source {
    let sizes = (0..200).map(|step| 0.8f64.powi(step));
    let mut sources = sizes.map(|size| changed(fiducial, |x, row| size * shape(x, row)));
    sources.find(|source| plan.covers(source)).unwrap()
}

#[track_caller]
fn assert_right(plan: &Plan, products: &[Vec<Factor>], tol: f64, source: &Source) {
    let values = plan.execute(source).unwrap().into_values();
    for (factors, values) in products
        .iter()
        .zip(values.chunks(values.len() / products.len()))
    {
        let problem = product(source, factors).with_tol(tol).unwrap();
        let truth = Truth::of(&problem, 16).unwrap();
        truth.compare(&problem, values).unwrap();
    }
}

/// Small tables whose waves outrun the rows, with their tolerances and fiducials.
fn tables() -> Vec<(Vec<Vec<Factor>>, f64, Source)> {
    let (zero, radii) = (camb(Tails::Zero), linear(2.0, 102.0, 21));
    let (shells, few) = (bins(&[30.0, 31.0, 36.0, 50.0, 90.0]), linear(0.0, 60.0, 5));
    let (tailed, third) = (camb(Tails::PowerLaw), points(&[47.0, 0.0, 21.5]));
    let sparse = tabulated(|k| k / (1e-3 + k * k).powi(2), 1e-3, 16.0, 15);
    let bent = |order: u32| factor(order, &radii).with_derivative(2).unwrap();
    let one = |order: u32| vec![factor(order, &logarithmic(10.0, 200.0, 40))];
    vec![
        (vec![vec![factor(50, &radii); 2]], TOL, zero.clone()),
        (vec![vec![factor(50, &radii); 2]], 1e-4, tailed.clone()),
        (
            vec![vec![factor(10, &logarithmic(100.0, 2000.0, 9)); 2]],
            TOL,
            zero.clone(),
        ),
        (
            vec![one(0), one(2), one(4)],
            1e-6,
            tailed.with_smooth(1.0).unwrap(),
        ),
        (
            vec![vec![factor(2, &shells), factor(4, &shells)]],
            1e-7,
            zero.clone().with_source_power(2).unwrap(),
        ),
        (vec![vec![bent(23), factor(17, &few)]], 1e-10, zero.clone()),
        (
            vec![vec![factor(0, &few), factor(0, &third), factor(0, &few)]],
            1e-5,
            zero,
        ),
        (
            vec![vec![factor(30, &radii); 2]],
            TOL,
            sparse.with_tails(Tails::Zero),
        ),
    ]
}

#[test]
fn every_kind_of_table_is_right_at_the_edge_of_the_cover() {
    for (products, tol, fiducial) in tables() {
        let plan = kept(&products, tol, &fiducial);
        let ripple = |x: f64, _| (-x * x).exp() * (100.0 * x.exp()).sin();
        for source in [
            changed(&fiducial, |x, _| 200.0 / 3.0 + 0.1 * x),
            roughest(&plan, &fiducial, |_, row| noise(5, row)),
            roughest(&plan, &fiducial, ripple),
        ] {
            assert!(plan.covers(&source));
            assert_right(&plan, &products, tol, &source);
        }
    }
}

#[test]
fn what_smoothing_has_ended_may_be_anything_until_it_counts() {
    let products = [vec![factor(2, &linear(0.0, 100.0, 6)); 2]];
    for last in [9.0, 40.0] {
        let whole = camb(Tails::Auto);
        let fiducial = tabulated(|k| whole.interpolate(k), 1e-4, last, 600)
            .with_smooth(1.0)
            .unwrap();
        let plan = kept(&products, TOL, &fiducial);
        let beyond = |x: f64| (x - 8f64.ln()).max(0.0);
        for source in [
            changed(&fiducial, |x, _| 2.0 * beyond(x).powi(3)),
            changed(&fiducial, |x, _| -20.0 * beyond(x).powi(3)),
        ] {
            assert!(
                plan.covers(&source),
                "{}",
                plan.execute(&source).unwrap().explanation()
            );
            assert_right(&plan, &products, TOL, &source);
        }
        let wall = |x: f64, _| 80.0 * (beyond(x) / 0.1).min(1.0).powi(3);
        assert!(!plan.covers(&changed(&fiducial, wall)));
        assert_right(&plan, &products, TOL, &roughest(&plan, &fiducial, wall));
    }
}

/// One row holds all the jumps that its level may have, which is the case that the bounds allow for.
#[test]
fn a_single_kink_as_large_as_is_covered_keeps_the_tolerance() {
    let (products, tol, fiducial) = tables().swap_remove(0);
    let plan = kept(&products, tol, &fiducial);
    for row in (640..1000).step_by(45) {
        let kink = fiducial.k()[row].ln();
        let shape = |x: f64, _| 1e3 * (x - kink).abs().powi(3) * (-9.0 * (x - kink).powi(2)).exp();
        assert_right(&plan, &products, tol, &roughest(&plan, &fiducial, shape));
    }
}

#[test]
fn the_gradient_is_the_transpose_of_the_derivative_and_that_is_the_values() {
    let control = Control::default();
    for (products, tol, fiducial) in tables() {
        let (plan, step) = (kept(&products, tol, &fiducial), 1e-4);
        let rows = fiducial.k().iter().zip(fiducial.p());
        let dp: Vec<f64> = rows.map(|(k, p)| p * (1.0 + 0.1 * k.ln().sin())).collect();
        let slopes = plan.jvp(&fiducial, &dp, control).unwrap().into_values();
        let weights: Vec<f64> = (0..slopes.len()).map(|i| noise(3, i)).collect();
        let at = |by: f64| {
            let source = changed(&fiducial, |x, _| by * (1.0 + 0.1 * x.sin()));
            dot(plan.execute(&source).unwrap().values(), &weights)
        };
        let size: f64 = slopes.iter().map(|slope| slope.abs()).sum();
        let forwards = dot(&slopes, &weights);
        let backwards = dot(&plan.vjp(&fiducial, &weights, control).unwrap(), &dp);
        assert!((forwards - backwards).abs() < 1e-11 * size);
        assert!((forwards - (at(step) - at(-step)) / (2.0 * step)).abs() < 1e-7 * size);
    }
}

#[test]
fn no_bit_depends_on_the_threads_or_on_making_the_plan_again() {
    let (products, tol, fiducial) = tables().swap_remove(0);
    let tilted = |step: u32| changed(&fiducial, |x, _| 0.01 * f64::from(step) * x);
    let sources: Vec<Source> = (0..8).map(tilted).collect();
    let [one, all] = [1, 0].map(|threads| {
        let (plan, control) = (
            Plan::batch(&products, tol),
            Control::default().with_threads(threads),
        );
        let plan = plan.unwrap().with_fiducials(&sources[..1], control);
        plan.unwrap().execute_many(&sources, control).unwrap()
    });
    assert_eq!(one.values(), all.values());
    for (source, values) in sources.iter().zip(all.values().chunks(21 * 21)) {
        let problem = product(source, &products[0]);
        let truth = Truth::of(&problem, 6).unwrap();
        truth.compare(&problem, values).unwrap();
    }
}
