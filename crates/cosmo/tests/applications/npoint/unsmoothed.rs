//! With σ = 0, where the shot noise is a delta function.

use super::Kind::{self, Anisotropic, FourPoint, Isotropic};
use super::{EDGES, KINDS, judge, model, run, run_with};
use crate::common::camb;
use crate::{assert_matrix, tabulate};
use besselrot::{Control, Source, Tails};
use besselrot_judge::Judgement;
use besselrot_wick::{Estimator, Model};
use std::f64::consts::PI;

fn matrix(kind: Kind, model: &Model) -> Vec<f64> {
    let (layout, found) = run(kind, model).unwrap();
    layout.matrix(found.values()).unwrap()
}

/// Three points in a ball about one of them are counted again about another, if the third side is
/// shorter than the radius too. That is so for 15 in 32 of them.
#[test]
fn shot_noise_alone_is_a_count_of_triangles() {
    let model = Model {
        bias: 0.0,
        ..model(camb(0.0).unwrap(), &[0.0, 7.0])
    };
    let ball = 4.0 * PI / 3.0 * 7f64.powi(3);
    let wanted =
        (2.0 + 4.0 * 15.0 / 32.0) * model.shot_noise.powi(3) / (model.volume * ball * ball);
    for tol in [1e-4, 1e-9] {
        let (_, found) = run_with(Isotropic(&[0]), &model, tol, Control::default()).unwrap();
        assert_matrix(found.values(), &[wanted], tol);
    }
}

/// `BESSELROT_EFFORT` multiplies the number of problems. The tables have noise in their rows, and
/// end in an edge or a steep tail.
#[test]
fn random_surveys_keep_the_tolerance() {
    let effort: u64 = std::env::var("BESSELROT_EFFORT").map_or(1, |text| text.parse().unwrap());
    let outcome = |seed: u64| {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut between = |lo: f64, hi: f64| lo * (hi / lo).powf(random.f64());
        let (turn, fall, rough) = (between(0.03, 0.2), between(1.9, 2.6), between(1e-4, 0.05));
        let power = |k: f64| {
            let noise = rough * (1e4 * k).sin() * f64::from(seed % 2 == 1);
            1e4 * (k / turn) / (1.0 + (k / turn).powi(2)).powf(fall) * (1.0 + noise)
        };
        let source = tabulate(
            1e-3,
            between(0.5, 2.0),
            between(40.0, 150.0) as usize,
            power,
        );
        let tails = [Tails::PowerLaw, Tails::Zero][seed as usize % 2];
        let mut edges = vec![(between(1.0, 30.0) - 5.0).max(0.0)];
        for _bin in 0..3 {
            edges.push(edges[edges.len() - 1] + between(5.0, 15.0));
        }
        let ell = [between(1.0, 3.0) as u32 - 1, between(2.0, 7.0) as u32];
        let top = between(1.5, 3.5) as u32;
        let model = Model {
            shot_noise: between(300.0, 3e4),
            growth_rate: f64::from(seed % 3 == 1) * between(0.3, 1.5),
            ..model(source.with_tails(tails), &edges)
        };
        let kind = [Isotropic(&ell), Anisotropic(top), FourPoint(top)][seed as usize % 3];
        judge(kind, &model, between(3e-7, 1e-3), 2000.0, 3, seed)
    };
    let outcomes = Vec::from_iter((0..3 * effort).map(outcome));
    let unsure = (outcomes.iter()).filter(|outcome| **outcome == Judgement::NotConfirmed);
    assert!(!outcomes.contains(&Judgement::Wrong) && 10 * unsure.count() < outcomes.len());
}

/// No value of ξ at s > 0 shows a white tail, and far below 1/k of the last row it is all there is.
#[test]
fn white_power_in_the_table_is_shot_noise() {
    for (kind, last) in KINDS.into_iter().zip([0.3, 100.0, 3.0]) {
        let white = tabulate(0.01, last, 5, |_| 500.0);
        let of_table = Model {
            shot_noise: 1000.0,
            ..model(white.clone(), &EDGES)
        };
        let of_density = Model {
            bias: 0.0,
            shot_noise: 3000.0,
            ..model(white, &EDGES)
        };
        assert_matrix(&matrix(kind, &of_table), &matrix(kind, &of_density), 1e-6);
    }
}

#[test]
fn the_unit_of_length_changes_nothing() {
    let (camb, unit) = (camb(0.0).unwrap(), 1234.5f64);
    let k = Vec::from_iter(camb.k().iter().map(|k| k / unit));
    let p = Vec::from_iter(camb.p().iter().map(|p| p * unit.powi(3)));
    let own = model(camb.with_tails(Tails::Auto), &EDGES);
    let other = Model {
        shot_noise: own.shot_noise * unit.powi(3),
        volume: own.volume * unit.powi(3),
        ..model(
            Source::from_table(&k, &p).unwrap(),
            &EDGES.map(|r| r * unit),
        )
    };
    for kind in KINDS {
        assert_matrix(&matrix(kind, &other), &matrix(kind, &own), 1e-6);
    }
}

/// ENCORE couples two sides by (−1)^(ℓ−m)/√(2ℓ+1), which is its four-point coupling with a third
/// side of order 0.
#[test]
fn the_isotropic_multipole_converts_to_encores() {
    for l in 0..6 {
        let factor = 4.0 * PI * (-1f64).powi(l as i32) / f64::from(2 * l + 1).sqrt();
        let ours = Estimator::Isotropic(l, [0, 1]).terms();
        let theirs = Estimator::FourPoint([l, l, 0], [0, 1, 2]).terms();
        assert_eq!(ours.len(), theirs.len());
        for ((ours, legs), (theirs, others)) in ours.iter().zip(&theirs) {
            assert!(legs[..] == others[..3] && (factor * ours - theirs).abs() < 1e-14);
        }
    }
}
