//! The forward and reverse passes, on random problems: each is the other's transpose, and both are
//! the derivative.

use crate::judge::{Truth, count};
use crate::random::{Case, Family, cases, for_all};
use crate::sources::{noise, tabulated};
use crate::{factor, logarithmic, product};
use besselrot::{Control, Error, Geometry, Plan, Source, Tails};
use besselrot_judge::{Judgement, Sample, compare, points};
use besselrot_romberg::derivatives;
use proptest::prelude::*;

const TABLES: Family = Family {
    factors: [1, 3],
    most_order: 30,
    most_radii: 12,
    mixed: true,
};

/// A third of them are cylindrical.
fn tables() -> impl Strategy<Value = Case> {
    (cases(TABLES), 0..3).prop_map(|(case, kind)| Case {
        geometry: Geometry::cylindrical_if(kind == 0),
        ..case
    })
}

/// The plans of a case without a fiducial and with one, unless its values are refused.
fn plans(case: &Case, source: &Source) -> Vec<Plan> {
    let plan = Plan::new(&case.factors(), case.tol).unwrap();
    if plan.execute(source).is_err() {
        return Vec::new();
    }
    let halved = Vec::from_iter(source.p().iter().map(|p| 0.5 * p));
    let fast = plan.clone().with_fiducial(&source.with_p(&halved).unwrap());
    [plan].into_iter().chain(fast).collect()
}

/// Σ aᵢbᵢ, and Σ |aᵢbᵢ|.
fn dot(a: &[f64], b: &[f64]) -> [f64; 2] {
    let terms = || a.iter().zip(b).map(|(a, b)| a * b);
    [terms().sum(), terms().map(f64::abs).sum()]
}

/// The directions are noise, on which two different quadratures would differ by far more than tol.
/// Only rounding may show. That is relative to the scale, however loose tol is.
#[test]
fn the_reverse_pass_is_the_transpose_of_the_forward_pass() {
    for_all(120, tables(), |case| {
        let (source, control) = (case.spectrum.source(), Control::default());
        let v = Vec::from_iter(source.p().iter().enumerate().map(|(i, p)| p * noise(1, i)));
        let values = case.problem().shape().iter().product();
        let Ok(truth) = Truth::of(&case.problem(), 4) else {
            return Ok(());
        };
        let scale = truth.references.iter().map(|at| at.scale).sum::<f64>();
        for plan in plans(&case, &source) {
            let along = match plan.jvp(&source, &v, control) {
                // Noise can tilt a tail so far that rounding swamps its derivative.
                Err(Error::Tolerance(cause)) if cause.contains("power-law tail") => continue,
                outcome => outcome.unwrap().into_values(),
            };
            let u = Vec::from_iter((0..values).map(|i| noise(2, i)));
            let gradient = plan.vjp(&source, &u, control).unwrap();
            let ([forwards, size], [backwards, other]) = (dot(&u, &along), dot(&gradient, &v));
            prop_assert!(
                (forwards - backwards).abs() <= 1e-11 * (size + other + scale),
                "{forwards:e} and {backwards:e}, of {size:e} and {other:e}"
            );
        }
        Ok(())
    });
}

/// dp/p is a constant, a tilt and a share of ln p, so it is as smooth as ln p.
#[test]
fn a_derivative_is_within_ten_tolerances_of_the_oracles() {
    let positive = tables().prop_filter("P > 0", |case| case.spectrum.source().sign() == Some(1.0));
    for_all(100, positive, |case| {
        let (problem, source) = (case.problem(), case.spectrum.source());
        let rows = || source.k().iter().zip(source.p());
        let ratios = Vec::from_iter(rows().map(|(k, p)| 1.0 + 0.3 * k.ln() - 0.5 * p.ln()));
        let largest = ratios.iter().fold(0.0, |most, ratio| ratio.abs().max(most));
        let dp = Vec::from_iter(
            ratios
                .iter()
                .zip(source.p())
                .map(|(ratio, p)| ratio * p / largest),
        );
        let positions = points::positions(problem.factors(), 1, 8);
        let truth = match derivatives(&problem, &dp, &positions) {
            Ok(truth) => truth,
            Err(Error::Divergent { .. }) => return Ok(()),
            Err(_) => {
                count(true);
                return Ok(());
            }
        };
        let truth = Vec::from_iter(truth.into_iter().map(Sample::from));
        for plan in plans(&case, &source) {
            let along = plan.jvp(&source, &dp, Control::default()).unwrap();
            let values = Vec::from_iter(positions.iter().map(|at| along.values()[*at]));
            let found = compare(&truth, &values, 10.0 * case.tol);
            let covered = plan.covers(&source);
            prop_assert!(
                found.judgement != Judgement::Wrong,
                "{found:?}, covered: {covered}"
            );
            count(found.judgement == Judgement::NotConfirmed);
        }
        Ok(())
    });
}

/// A smooth spectrum asks for far fewer nodes than a change in one of its rows does.
#[test]
fn a_single_rows_derivative_is_within_a_hundredth_of_the_largest() {
    let (p, control) = (|k: f64| k / (4e-4 + k * k).powf(1.8), Control::default());
    for (rows, tol, count) in [
        (3000, 1e-8, 1),
        (3000, 1e-6, 2),
        (600, 1e-5, 1),
        (150, 1e-2, 1),
    ] {
        let source = tabulated(p, 1e-3, 3.0, rows).with_tails(Tails::Zero);
        let factors = vec![factor(0, &logarithmic(100.0, 300.0, 40)); count];
        let (problem, last) = (product(&source, &factors), 40usize.pow(count as u32) - 1);
        let along = |row: usize| {
            let dp = Vec::from_iter((0..rows).map(|i| f64::from(i == row) * source.p()[row]));
            (row, derivatives(&problem, &dp, &[last]).unwrap()[0].value)
        };
        let truth = Vec::from_iter((0..rows).step_by(rows / 30).map(along));
        let largest = (truth.iter()).fold(0.0, |most, (_, value)| value.abs().max(most));
        let weights = Vec::from_iter((0..=last).map(|i| f64::from(i == last)));
        let plan = Plan::new(&factors, tol).unwrap();
        for plan in [plan.clone().with_fiducial(&source).unwrap(), plan] {
            let gradient = plan.vjp(&source, &weights, control).unwrap();
            for (row, value) in &truth {
                let error = (gradient[*row] * source.p()[*row] - value).abs() / largest;
                assert!(error < 0.01, "row {row} of {rows} at tol {tol}: {error}");
            }
        }
    }
}
