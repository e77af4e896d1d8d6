//! The integral of the change in the weight, against a closed form and against differences.

use crate::tables::rough;
use crate::{assert_bounded, bins, points, power_law, problem, table};
use besselrot_problem::{Factor, Interpolation, Source, Tails};
use besselrot_romberg::{Reference, derivatives};
use std::f64::consts::PI;

fn along(source: &Source, dp: &[f64], factors: &[Factor]) -> Vec<Reference> {
    let problem = problem(source, factors);
    let count = problem.shape().iter().product();
    derivatives(&problem, dp, &Vec::from_iter(0..count)).unwrap()
}

/// ∫ kˢ j₀(kr) dk = Γ(s) sin(πs/2)/r^(s+1), whose slope in s at 0 is −(γ + ln r) π/2r. And the
/// slope of ∫ kˢ j₀² dk there, whose tail does not oscillate, is (1 − γ − ln 2r) π/2r.
#[test]
fn a_tilt_of_a_power_law() {
    let (euler, r) = (0.577_215_664_901_532_9, 3.0f64);
    for k_max in [1e-2, 1.0, 1e3] {
        let source = power_law(-2.0, k_max);
        let dp = Vec::from_iter(source.k().iter().map(|k| k.ln()));
        for (count, slope) in [(1, -euler - r.ln()), (2, 1.0 - euler - (2.0 * r).ln())] {
            let found = along(&source, &dp, &vec![points(0, &[r]); count])[0];
            let truth = slope / (4.0 * PI * r);
            assert_bounded(found, truth, 1e-14, 1e-9, &format!("{count} to {k_max}"));
        }
    }
}

#[test]
fn rough_sources_follow_the_differences_of_their_values() {
    let factors = [points(2, &[0.0, 1.5, 8.0]), bins(0, &[1.0, 1.5, 4.0])];
    let falling = |sign: f64| {
        let k = rough(0.0).k().to_vec();
        let p = k.iter().map(|k| (1.0 + sign * k) / (1.0 + k * k).powi(2));
        Source::from_table(&k, &p.collect::<Vec<_>>()).unwrap()
    };
    for (source, power, smooth) in [
        (rough(1.5), 1, 0.0),
        (rough(0.2), 3, 0.3),
        (falling(1.0).with_tails(Tails::PowerLaw), 2, 0.0),
        (falling(-1.0).with_tails(Tails::PowerLaw), 1, 0.1),
        (falling(-1.0).with_tails(Tails::PowerLaw), 2, 0.0),
    ] {
        let source = source.with_interpolation(Interpolation::Spline).unwrap();
        let source = source.with_source_power(power).unwrap();
        let source = source.with_smooth(smooth).unwrap();
        let rows = || source.k().iter().zip(source.p());
        let dp = Vec::from_iter(rows().map(|(k, p)| p * (2.0 * k).cos()));
        let moved = |step: f64| {
            let p = Vec::from_iter(source.p().iter().zip(&dp).map(|(p, dp)| p + step * dp));
            table(&source.with_p(&p).unwrap(), &factors)
        };
        let step = 2e-4;
        let tables = [2.0, 1.0, -1.0, -2.0].map(|n| moved(n * step));
        for (i, found) in along(&source, &dp, &factors).iter().enumerate() {
            let [a, b, c, d] = tables.each_ref().map(|table| table[i].value);
            let difference = (8.0 * (b - c) - (a - d)) / (12.0 * step);
            assert!(found.error_of(difference) < 1e-9, "{found:?} {difference}");
        }
    }
}
