//! The oracle against closed forms.

use besselrot_problem::{Source, Tails};
use besselrot_wick::{Estimator, Model, bessel, covariances, disconnected, two_point};
use std::f64::consts::PI;

/// White noise of unit power, smoothed by `smooth`.
fn white(smooth: f64, edges: &[f64]) -> Model {
    let source = Source::from_table(&[0.01, 0.1, 1.0, 10.0], &[1.0; 4]).unwrap();
    Model {
        source: source
            .with_tails(Tails::PowerLaw)
            .with_smooth(smooth)
            .unwrap(),
        bias: 1.0,
        growth_rate: 0.0,
        shot_noise: 0.0,
        volume: 1.0,
        edges: edges.to_vec(),
    }
}

#[test]
fn bessel_functions_have_their_closed_forms_and_sum_to_one() {
    for x in [0.0, 1e-3, 0.9, PI, 17.5, 80.0] {
        let (mut j, mut few) = (vec![0.0; 140], [0.0; 6]);
        bessel(x, &mut j);
        bessel(x, &mut few);
        let sum: f64 = (0..)
            .zip(&j)
            .map(|(n, j)| f64::from(2 * n + 1) * j * j)
            .sum();
        assert!((sum - 1.0).abs() < 1e-14, "{x}");
        assert!(
            few.iter()
                .zip(&j)
                .all(|(a, b)| (a - b).abs() <= 1e-14 * b.abs())
        );
        let second = (3.0 / (x * x) - 1.0) * x.sin() / x - 3.0 * x.cos() / (x * x);
        assert!(x < 0.5 || (j[2] - second).abs() < 1e-14);
    }
}

/// In a bin far smaller than σ, a_00 is √(4π) δ, so the estimators are multiples of δ³ and δ⁴. The
/// covariance of δᴺ is N! ∫ ξᴺ d³s, with ξ = (4π)^−1.5 e^(−s²/4).
#[test]
fn tiny_bins_give_the_moments_of_the_field() {
    let model = white(1.0, &[0.0, 1e-5]);
    let moment = |n: f64| (4.0 * PI).powf(-1.5 * n) * (4.0 * PI / n).powf(1.5);
    for (estimator, wanted) in [
        (Estimator::Isotropic(0, [0; 2]), 6.0 * moment(3.0)),
        (
            Estimator::Anisotropic([0; 3], [0; 2]),
            6.0 * (4.0 * PI).powi(2) * moment(3.0),
        ),
        (
            Estimator::FourPoint([0; 3], [0; 3]),
            24.0 * (4.0 * PI).powi(3) * moment(4.0),
        ),
    ] {
        let found = covariances(&model, &[[estimator; 2]], 20.0).unwrap()[0];
        assert!(found.error(wanted) < 1e-10, "{estimator:?}: {found:?}");
        assert!(found.doubt() < 1e-6, "{estimator:?}: {found:?}");
    }
    let mean = disconnected(&model, [0; 3], [0; 3]).unwrap();
    assert!(mean.error(3.0 * (4.0 * PI).powf(-1.5)) < 1e-10);
}

#[test]
fn a_reach_too_short_shows_in_the_bound() {
    let (model, pair) = (
        white(1.0, &[1.0, 3.0]),
        [Estimator::Isotropic(1, [0; 2]); 2],
    );
    let [short, long] = [4.0, 30.0].map(|reach| covariances(&model, &[pair], reach).unwrap()[0]);
    assert!(long.error(short.value) > 1e-4 && short.error(long.value) < short.doubt());
}

#[test]
fn white_power_adds_to_the_shot_noise_of_two_points() {
    let model = Model {
        shot_noise: 2.0,
        ..white(0.0, &[1.0, 2.0, 4.0])
    };
    let found = two_point(&model, &[[(2, 0); 2], [(2, 0), (2, 1)], [(0, 1), (2, 1)]]).unwrap();
    let wanted = [10.0 * 9.0 / (4.0 * PI / 3.0 * 7.0), 0.0, 0.0];
    assert!(
        found
            .iter()
            .zip(wanted)
            .all(|(found, wanted)| found.error(wanted) < 1e-11)
    );
}
