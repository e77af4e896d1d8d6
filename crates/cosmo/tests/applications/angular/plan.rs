//! `AngularPlan`: what it covers, and its derivatives.

use super::{assert_confirmed, bell, even, evolving, matter, terms};
use crate::{assert_refused, tabulate};
use besselrot::{Control, Source, Tails};
use besselrot_angular_oracle::Function::{Derivative, Shear};
use besselrot_angular_oracle::{Power, Term as Plain, by_quadrature};
use besselrot_cosmo::{AngularChange, AngularPlan};
use besselrot_judge::Sample;

const ELL: [u32; 3] = [1, 2, 20];
const TOL: f64 = 1e-5;

fn tracers() -> Vec<Vec<Plain>> {
    let narrow = |chi: f64| (-0.5 * ((chi - 500.0) / 40.0).powi(2)).exp() / 100.0;
    let hat = Plain::new(&[420.0, 470.0], &[0.02, 0.01]);
    vec![
        vec![
            Plain::sampled(100.0, 900.0, 41, narrow),
            bell(500.0, 40.0, -0.2).with(Derivative(2), 0.0),
        ],
        vec![
            hat.clone(),
            hat.with(Derivative(2), 0.0),
            Plain::new(&[470.0], &[0.01]).with(Derivative(1), -1.0),
        ],
        vec![Plain::sampled(0.0, 800.0, 6, |chi| chi * (800.0 - chi)).with(Shear, 0.0)],
    ]
}

fn values(tracers: &[Vec<Plain>]) -> Vec<Vec<f64>> {
    tracers
        .iter()
        .flatten()
        .map(|term| term.values.clone())
        .collect()
}

/// The inputs after this much of a change.
fn moved(power: &[Source], change: &AngularChange, by: f64) -> (Vec<Source>, Vec<Vec<Plain>>) {
    let along = |old: &[f64], change: &[f64]| {
        Vec::from_iter(old.iter().zip(change).map(|(v, d)| v + by * d))
    };
    let mut tracers = tracers();
    for (term, change) in tracers.iter_mut().flatten().zip(&change.values) {
        term.values = along(&term.values, change);
    }
    let source = |(p, change): (&Source, &Vec<f64>)| p.with_p(&along(p.p(), change)).unwrap();
    (
        power.iter().zip(&change.power).map(source).collect(),
        tracers,
    )
}

/// A smooth change of P, and one of each kernel that is as large where the kernel has no weight.
fn smooth_change(power: &[Source]) -> AngularChange {
    let of_table = |(j, source): (usize, &Source)| {
        let part = |(k, p): (&f64, &f64)| p * (0.7 * k.ln() + 0.3 * j as f64).sin();
        source.k().iter().zip(source.p()).map(part).collect()
    };
    let of_term = |term: &Plain| {
        let peak = term.values.iter().fold(0.0, |peak, v| v.abs().max(peak));
        term.chi
            .iter()
            .map(|chi| 0.3 * peak * (chi / 200.0).sin())
            .collect()
    };
    AngularChange {
        power: power.iter().enumerate().map(of_table).collect(),
        values: tracers().iter().flatten().map(of_term).collect(),
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[test]
fn values_and_derivatives_agree_with_the_oracle_whether_or_not_they_are_covered() {
    let (chi, control) = (even(0.0, 1000.0, 8), Control::default());
    let power = Vec::from_iter(
        evolving(&chi, 0.12)
            .into_iter()
            .map(|p| p.with_tails(Tails::Zero)),
    );
    let bare = AngularPlan::new(&ELL, &terms(&tracers()), Some(&chi), TOL).unwrap();
    let plan = bare.clone().with_fiducial(&power, control).unwrap();
    let oracle = |(power, tracers): &(Vec<Source>, Vec<Vec<Plain>>)| {
        by_quadrature(&ELL, Power::Splined(&chi, power), tracers).unwrap()
    };
    let mut rough = smooth_change(&power);
    rough.power[3].iter_mut().for_each(|dp| *dp *= -3.0);
    let mut like = smooth_change(&power);
    like.values = values(&tracers());
    for change in [&like, &rough] {
        let inputs = moved(&power, change, 0.2);
        let plan = plan.with_values(&values(&inputs.1)).unwrap();
        assert!(change != &like || plan.covers(&inputs.0, control).unwrap());
        assert_confirmed(
            &oracle(&inputs),
            plan.execute(&inputs.0, control).unwrap().values(),
            TOL,
        );
    }
    let (change, step) = (smooth_change(&power), 1e-4);
    let [above, below] = [step, -step].map(|by| oracle(&moved(&power, &change, by)));
    // The oracle's error changes as smoothly as its value does.
    let slope = |(a, b): (&Sample, &Sample)| {
        Sample::new((a.value - b.value) / (2.0 * step), 1e-7 * a.scale, a.scale)
    };
    let truth = Vec::from_iter(above.iter().zip(&below).map(slope));
    for plan in [&plan, &bare] {
        assert_confirmed(
            &truth,
            &plan.jvp(&power, &change, control).unwrap(),
            10.0 * TOL,
        );
    }
    assert_eq!(bare.covers(&power, control), Ok(false));
}

#[test]
fn the_derivative_is_that_of_the_values_and_the_gradient_is_its_transpose() {
    let (chi, control) = (even(1000.0, 0.0, 6), Control::default());
    let slow = tabulate(1e-3, 2.0, 60, |k| matter(k) * (1.0 + k / 0.05));
    let signed = tabulate(1e-3, 2.0, 60, |k| matter(k) * (k / 0.01).ln().tanh());
    for (power, chi) in [
        (evolving(&chi, 2.0), Some(&chi[..])),
        (vec![slow], None),
        (vec![signed], None),
    ] {
        let plan = AngularPlan::new(&ELL, &terms(&tracers()), chi, TOL).unwrap();
        let plan = plan.with_fiducial(&power, control).unwrap();
        let (mut change, step) = (smooth_change(&power), 1e-5);
        change.values = values(&tracers());
        let [above, below] = [step, -step].map(|by| {
            let (power, tracers) = moved(&power, &change, by);
            let plan = plan.with_values(&values(&tracers)).unwrap();
            assert_eq!(plan.covers(&power, control), Ok(true));
            plan.execute(&power, control).unwrap().into_values()
        });
        let scale = |i: usize| {
            (above[i / 9 * 9 + i % 9 / 3 * 4] * above[i / 9 * 9 + i % 3 * 4])
                .abs()
                .sqrt()
        };
        let slope = |i: usize| Sample::new((above[i] - below[i]) / (2.0 * step), 0.0, scale(i));
        let truth = Vec::from_iter((0..above.len()).map(slope));
        assert_confirmed(&truth, &plan.jvp(&power, &change, control).unwrap(), TOL);

        let mut random = fastrand::Rng::with_seed(16);
        let weights =
            Vec::from_iter((0..above.len()).map(|i| (random.f64() - 0.5) / scale(i).max(1e-20)));
        for part in change.power.iter_mut().chain(&mut change.values).flatten() {
            *part *= random.f64() - 0.5;
        }
        let pushed = dot(&weights, &plan.jvp(&power, &change, control).unwrap());
        let gradient = plan.vjp(&power, &weights, true, control).unwrap();
        let flat =
            |change: &AngularChange| [change.power.concat(), change.values.concat()].concat();
        let pulled = dot(&flat(&gradient), &flat(&change));
        assert!((pushed - pulled).abs() < 1e-9, "{pushed} and {pulled}");
        let alone = plan
            .vjp(&power, &weights, false, control.with_threads(1))
            .unwrap();
        assert_eq!((alone.power, alone.values), (gradient.power, vec![]));
    }
}

#[test]
fn the_gradient_is_right_at_each_distance_of_the_spectrum() {
    let (chi, control) = (even(0.0, 1000.0, 25), Control::default());
    let power = Vec::from_iter(
        evolving(&chi, 0.1)
            .into_iter()
            .map(|p| p.with_tails(Tails::Zero)),
    );
    let tracers = [vec![bell(500.0, 110.0, 1.0)]];
    let plan = AngularPlan::new(&[20], &terms(&tracers), Some(&chi), 1e-4).unwrap();
    let gradient = plan.vjp(&power, &[1.0], false, control).unwrap().power;
    let whole = plan.execute(&power, control).unwrap().values()[0];
    for row in [5, 9, 12, 13, 18] {
        let [above, below] = [1.001, 1.0 / 1.001].map(|by| {
            let mut power = power.clone();
            power[row] = power[row]
                .with_p(&Vec::from_iter(power[row].p().iter().map(|p| p * by)))
                .unwrap();
            by_quadrature(&[20], Power::Splined(&chi, &power), &tracers).unwrap()[0].value
        });
        let (wanted, found) = (
            (above - below) / (2.0 * 1.001f64.ln()),
            dot(&gradient[row], power[row].p()),
        );
        assert!(
            (found - wanted).abs() < 1e-4 * whole,
            "{found:e} for {wanted:e} at row {row}"
        );
    }
}

#[test]
fn changes_of_the_wrong_shape_are_refused() {
    let (power, control) = ([tabulate(1e-3, 2.0, 60, matter)], Control::default());
    let plan = AngularPlan::new(&ELL, &terms(&tracers()), None, 1e-3).unwrap();
    assert_refused(plan.with_values(&[[1.0]]), "values for 1 terms");
    assert_refused(
        plan.with_values(&[[1.0]; 6]),
        "term number 1 of tracer number 1",
    );
    assert_refused(
        plan.jvp(&power, &AngularChange::default(), control),
        "changes for 0",
    );
    assert_refused(plan.vjp(&power, &[1.0], false, control), "1 weights for 27");
}
