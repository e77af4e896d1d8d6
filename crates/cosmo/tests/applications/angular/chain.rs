//! A plan in a chain, where the distances, the kernels and P all move.

use super::{assert_confirmed, bell, even, matter, terms};
use crate::{assert_refused, tabulate};
use besselrot::{Control, Source, Tails};
use besselrot_angular_oracle::Function::{Derivative, Shear};
use besselrot_angular_oracle::{Power, Term as Plain, by_quadrature};
use besselrot_cosmo::{AngularPlan, Warning};

const ELL: [u32; 3] = [2, 6, 25];
const TOL: f64 = 1e-4;

struct Universe {
    chi: Vec<f64>,
    power: Vec<Source>,
    tracers: Vec<Vec<Plain>>,
}

/// One that is `size` times as large, whose galaxies have this width, with P times `feature`.
fn universe(size: f64, width: f64, feature: impl Fn(f64) -> f64) -> Universe {
    let (chi, last) = (even(0.0, 800.0 * size, 9), 700.0 * size);
    let at = |chi: &f64| {
        let growth = (1.0 + chi / 800.0).powf(-size);
        let p = |k: f64| matter(k) * feature(k) * growth.powi(2) * (k * growth / 0.05).hypot(1.0);
        tabulate(1e-4, 0.3, 400, p)
            .with_tails(Tails::Zero)
            .with_smooth(25.0)
            .unwrap()
    };
    let galaxies = bell(400.0 * size, width, 1.0);
    let lens = Plain::sampled(0.0, last, 80, |chi| chi * (last - chi).powi(2));
    Universe {
        power: chi.iter().map(at).collect(),
        chi,
        tracers: vec![
            vec![galaxies.clone(), galaxies.with(Derivative(2), 0.0)],
            vec![lens.with(Shear, 0.0)],
            vec![Plain::new(&[300.0 * size, 380.0 * size], &[1.0; 2])],
        ],
    }
}

/// One whose P is not smoothed, and so sees finer detail than the fiducial's.
fn sharp(width: f64) -> Universe {
    let mut sharp = universe(1.0, width, |k| (k / 0.02).hypot(1.0));
    sharp.power = Vec::from_iter(sharp.power.into_iter().map(|p| p.with_smooth(0.0).unwrap()));
    sharp
}

fn plan() -> AngularPlan {
    let fiducial = universe(1.0, 50.0, |_| 1.0);
    let plan = AngularPlan::new(&ELL, &terms(&fiducial.tracers), Some(&fiducial.chi), TOL);
    plan.unwrap()
        .with_fiducial(&fiducial.power, Control::default())
        .unwrap()
}

/// Checks the plan's spectra in a universe, and says whether it covers them.
#[track_caller]
fn is_covered(plan: &AngularPlan, now: &Universe) -> bool {
    let (plan, control) = (
        plan.moved(&terms(&now.tracers), Some(&now.chi)).unwrap(),
        Control::default(),
    );
    let truth = by_quadrature(&ELL, Power::Splined(&now.chi, &now.power), &now.tracers).unwrap();
    let mut spectra = vec![f64::NAN; plan.shape().iter().product()];
    plan.execute_into(&now.power, &mut spectra, control)
        .unwrap();
    assert_confirmed(&truth, &spectra, TOL);
    plan.covers(&now.power, control).unwrap()
}

#[test]
fn a_plan_covers_other_cosmologies_and_one_changed_bias() {
    let plan = plan();
    for size in [0.9, 1.12] {
        assert!(is_covered(
            &plan,
            &universe(size, 50.0 * size, |k| k.powf(size - 1.0))
        ));
    }
    let mut biased = universe(1.0, 50.0, |_| 1.1);
    biased.tracers[0][0]
        .values
        .iter_mut()
        .for_each(|value| *value *= 1.7);
    assert!(is_covered(&plan, &biased));
}

#[test]
fn a_plan_is_right_however_far_the_inputs_are_from_its_fiducial() {
    let plan = plan();
    for width in [15.0, 6.0] {
        is_covered(&plan, &universe(1.0, width, |_| 1.0));
        is_covered(&plan, &sharp(width));
    }
    assert!(!is_covered(&plan, &sharp(2.0)));
    for rate in [30.0, 70.0, 110.0] {
        is_covered(
            &plan,
            &universe(1.0, 50.0, |k| 1.0 + 0.3 * (rate * k.ln()).sin()),
        );
    }
    is_covered(
        &plan,
        &universe(1.0, 50.0, |k| if k < 0.02 { 1.0 } else { 0.2 }),
    );
    let mut near = universe(1.0, 50.0, |_| 1.0);
    near.tracers[1] = vec![Plain::new(&[0.0, 700.0], &[1.0, 0.0]).with(Shear, 0.0)];
    is_covered(&plan, &near);
}

#[test]
fn a_plan_says_once_that_it_keeps_falling_back_and_refuses_other_kinds_of_term() {
    let (plan, narrow) = (plan(), sharp(2.0));
    let warns = |_| {
        let moved = plan.moved(&terms(&narrow.tracers), None).unwrap();
        let found = moved.execute(&narrow.power, Control::default()).unwrap();
        (found.warnings().iter())
            .any(|w| matches!(w, Warning::Integral(besselrot::Warning::FallingBack { .. })))
    };
    assert_eq!([(); 4].map(warns), [false, false, true, false]);
    let mut other = terms(&narrow.tracers);
    assert_refused(plan.moved(&other[..2], None), "2 tracers");
    assert_refused(plan.moved(&other, Some(&[0.0, 500.0])), "has weight at");
    other.swap(1, 2);
    assert_refused(plan.moved(&other, None), "another kind");
}
