//! The three- and four-point functions: against Wick's theorem, and by their symmetries.

mod refusals;
mod unsmoothed;

use crate::common::camb;
use crate::{assert_matrix, assert_refused, least_pivot, tabulate};
use besselrot::{Control, Error, Grid, Result, Source, Tails};
use besselrot_cosmo::{self as cosmo, Layout, Output, Survey};
use besselrot_judge::{Judgement, compare};
use besselrot_wick::{self as wick, Estimator, Model};
use std::f64::consts::PI;

const EDGES: [f64; 4] = [0.0, 10.0, 15.0, 30.0];

#[derive(Clone, Copy, Debug)]
enum Kind<'a> {
    Isotropic(&'a [u32]),
    Anisotropic(u32),
    FourPoint(u32),
}
use Kind::{Anisotropic, FourPoint, Isotropic};

const KINDS: [Kind; 3] = [Isotropic(&[0, 1]), Anisotropic(1), FourPoint(1)];

fn run_with(kind: Kind, model: &Model, tol: f64, control: Control<'_>) -> Result<(Layout, Output)> {
    let (bins, source, b, f) = (
        Grid::bins(&model.edges)?,
        &model.source,
        model.bias,
        model.growth_rate,
    );
    let survey = Survey::new(model.volume)?.with_density(1.0 / model.shot_noise)?;
    Ok(match kind {
        Isotropic(ell) => (
            Layout::covariance3(ell, &bins)?,
            cosmo::covariance3(ell, &bins, source, b, &survey, tol, control)?,
        ),
        Anisotropic(top) => (
            Layout::covariance3_anisotropic(top, &bins)?,
            cosmo::covariance3_anisotropic(top, &bins, source, b, f, &survey, tol, control)?,
        ),
        FourPoint(top) => (
            Layout::covariance4(top, &bins)?,
            cosmo::covariance4(top, &bins, source, b, &survey, tol, control)?,
        ),
    })
}

fn run(kind: Kind, model: &Model) -> Result<(Layout, Output)> {
    run_with(kind, model, 1e-6, Control::default())
}

fn model(source: Source, edges: &[f64]) -> Model {
    Model {
        source,
        bias: 2.0,
        growth_rate: 0.0,
        shot_noise: 1.0 / 3e-4,
        volume: 2e9,
        edges: edges.to_vec(),
    }
}

/// A spectrum whose correlations end within a few tens.
fn compact() -> Model {
    let source = Source::from_fn(|k| 1e4 * (-30.0 * k * k).exp(), 1e-6, 2.0).unwrap();
    model(source.with_smooth(3.0).unwrap(), &EDGES)
}

/// The entry between two rows, each a mode and a configuration.
fn entry((layout, result): &(Layout, Output), [a, p]: [usize; 2], [b, q]: [usize; 2]) -> f64 {
    let (modes, count) = (layout.modes().len(), layout.configurations().len());
    result.values()[((a * modes + b) * count + p) * count + q]
}

/// Every mode with every configuration, duplicates included.
fn every_row(layout: &Layout) -> Vec<[usize; 2]> {
    let count = layout.configurations().len();
    (0..layout.modes().len() * count)
        .map(|i| [i / count, i % count])
        .collect()
}

/// The entries between `count` random rows, against the oracle.
fn judge(kind: Kind, model: &Model, tol: f64, reach: f64, count: usize, seed: u64) -> Judgement {
    let found = run_with(kind, model, tol, Control::default());
    let found = found.unwrap_or_else(|error| panic!("seed {seed}, {kind:?}: {error}"));
    let (layout, mut rows) = (&found.0, every_row(&found.0));
    fastrand::Rng::with_seed(seed).shuffle(&mut rows);
    rows.truncate(count);
    let entries = Vec::from_iter(
        (0..rows.len()).flat_map(|i| rows[..=i].iter().map(|b| [rows[i], *b]).collect::<Vec<_>>()),
    );
    let estimator =
        |[m, c]: [usize; 2]| Estimator::new(&layout.modes()[m], &layout.configurations()[c]);
    let pairs = Vec::from_iter(entries.iter().map(|entry| entry.map(estimator)));
    let values = Vec::from_iter(entries.iter().map(|[a, b]| entry(&found, *a, *b)));
    let outcome = compare(
        &wick::covariances(model, &pairs, reach).unwrap(),
        &values,
        tol,
    );
    println!(
        "seed {seed}, {kind:?}, tol {tol:.0e}: {outcome:?} at {:?}",
        pairs[outcome.at]
    );
    outcome.judgement
}

#[test]
fn each_covariance_is_the_sum_of_its_contractions() {
    let distorted = Model {
        growth_rate: 0.9,
        ..compact()
    };
    for (kind, model, rows) in [
        (Isotropic(&[3, 0, 10]), compact(), 10),
        (Isotropic(&[24]), model(compact().source, &[0.0, 1.0]), 1),
        (Anisotropic(3), distorted, 10),
        (FourPoint(2), compact(), 15),
    ] {
        assert_eq!(
            judge(kind, &model, 1e-7, 400.0, rows, 1),
            Judgement::Confirmed
        );
    }
}

/// `BESSELROT_EFFORT` multiplies the number of problems.
#[test]
fn random_surveys_keep_the_tolerance() {
    let effort: u64 = std::env::var("BESSELROT_EFFORT").map_or(1, |text| text.parse().unwrap());
    let outcome = |seed: u64| {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut between = |lo: f64, hi: f64| lo * (hi / lo).powf(random.f64());
        let (turn, rise, fall) = (
            between(0.03, 0.3),
            between(1.0, 3.0) - 1.0,
            between(1.0, 4.0),
        );
        let (wiggle, period) = (between(0.01, 2.0), between(5.0, 60.0));
        let power = |k: f64| {
            let smooth = 1e4 * (k / turn).powf(rise) / (1.0 + (k / turn).powi(2)).powf(fall);
            smooth * (1.0 + wiggle * (k * period).sin() * (-10.0 * k * k).exp())
        };
        let source = tabulate(
            1e-3,
            between(0.7, 5.0),
            between(40.0, 300.0) as usize,
            power,
        );
        let mut edges = vec![(between(1.0, 30.0) - 5.0).max(0.0)];
        for _bin in 0..between(3.0, 5.9) as usize {
            edges.push(edges[edges.len() - 1] + between(1.0, 25.0));
        }
        let smooth = between(1.0, 6.0);
        let mut model = model(
            source.with_tails(Tails::Zero).with_smooth(smooth).unwrap(),
            &edges,
        );
        model.shot_noise = (between(1.0, 1e5) - 30.0).max(0.0);
        let (ell, top) = (
            [between(1.0, 4.0) as u32 - 1, between(3.0, 16.0) as u32],
            between(1.5, 4.5) as u32,
        );
        let kind = [Isotropic(&ell), Anisotropic(top), FourPoint(top)][seed as usize % 3];
        model.growth_rate = if seed % 3 == 1 {
            between(1.0, 4.0) - 2.0
        } else {
            0.0
        };
        judge(kind, &model, between(1e-8, 1e-2), 1000.0, 6, seed)
    };
    let outcomes = Vec::from_iter((0..3 * effort).map(outcome));
    let unsure = outcomes
        .iter()
        .filter(|outcome| **outcome == Judgement::NotConfirmed);
    assert!(!outcomes.contains(&Judgement::Wrong) && 20 * unsure.count() < outcomes.len());
}

#[test]
fn a_survey_on_the_camb_spectrum_has_the_values_of_scipy_quadrature() {
    let edges = Grid::linear(20.0, 120.0, 6).unwrap().radii();
    let (_, found) = run(Isotropic(&[0, 1, 2]), &model(camb(2.0).unwrap(), &edges)).unwrap();
    for (index, wanted, scale) in [
        ([0, 0, 0, 0, 0, 0], 2.883047855388489e-6, 2.88e-6),
        ([0, 1, 0, 4, 4, 0], 1.681279086921689e-8, 7.01e-8),
        ([1, 2, 0, 2, 4, 0], -1.95549111211412e-8, 1.34e-7),
        ([2, 0, 2, 2, 2, 0], 8.225998841998593e-8, 1.95e-7),
    ] {
        let place = (index.iter().zip(found.shape())).fold(0, |place, (i, n)| place * n + i);
        assert!(
            (found.values()[place] - wanted).abs() < 1e-6 * scale,
            "{index:?}"
        );
    }
}

#[test]
fn with_no_distortion_the_sum_over_m_is_the_isotropic_covariance() {
    let [all, wanted] =
        [Anisotropic(3), Isotropic(&[0, 1, 2, 3])].map(|kind| run(kind, &compact()).unwrap());
    let of_order = |l: usize| {
        let modes = all.0.modes().iter().enumerate();
        modes
            .filter(move |(_, mode)| mode[..2] == [l as u32; 2])
            .map(|(index, _)| index)
    };
    let sum = |[l, p]: [usize; 2], [m, q]: [usize; 2]| {
        let modes = of_order(l).flat_map(|a| of_order(m).map(move |b| (a, b)));
        modes.map(|(a, b)| entry(&all, [a, p], [b, q])).sum::<f64>() / (4.0 * PI).powi(2)
    };
    let rows = wanted.0.rows();
    let found = Vec::from_iter(rows.iter().flat_map(|a| rows.iter().map(|b| sum(*a, *b))));
    assert_matrix(&found, &wanted.0.matrix(wanted.1.values()).unwrap(), 1e-6);
}

#[test]
fn each_is_exactly_symmetric_and_its_matrix_is_positive_definite() {
    let model = Model {
        growth_rate: 0.7,
        edges: vec![0.0, 10.0, 20.0, 30.0, 45.0],
        ..compact()
    };
    for (kind, size) in [
        (Isotropic(&[2, 0, 1]), 30),
        (Anisotropic(2), 76),
        (FourPoint(2), 60),
    ] {
        let found = run(kind, &model).unwrap();
        let (layout, all) = (&found.0, every_row(&found.0));
        let line = |a: &[usize; 2]| Vec::from_iter(all.iter().map(|b| entry(&found, *a, *b)));
        let kept = Vec::from_iter(layout.rows().iter().map(line));
        for a in &all {
            assert!(
                all.iter()
                    .all(|b| entry(&found, *a, *b) == entry(&found, *b, *a))
            );
            assert_eq!(
                kept.iter().filter(|kept| **kept == line(a)).count(),
                1,
                "{kind:?} {a:?}"
            );
        }
        let c = layout.matrix(found.1.values()).unwrap();
        assert_eq!(c.len(), size * size);
        assert!(least_pivot(c) > 1e-4, "{kind:?}");
    }
}

#[test]
fn even_and_odd_modes_do_not_couple_and_all_others_do() {
    let found = run(FourPoint(2), &compact()).unwrap();
    let parity = |row: &[usize; 2]| found.0.modes()[row[0]].iter().sum::<u32>() % 2;
    let rows = every_row(&found.0);
    assert_eq!(rows.iter().map(parity).sum::<u32>(), 4);
    for (a, b) in rows.iter().flat_map(|a| rows.iter().map(move |b| (a, b))) {
        assert_eq!(entry(&found, *a, *b) == 0.0, parity(a) != parity(b));
    }
}

#[test]
fn the_disconnected_part_is_the_mean_of_the_estimator() {
    let source = tabulate(1e-3, 2.0, 12, |k| 1.0 / (k + 0.1)).with_tails(Tails::Zero);
    let (model, modes) = (
        model(source, &EDGES),
        cosmo::disconnected4_modes(2).unwrap(),
    );
    let bins = Grid::bins(&EDGES).unwrap();
    let found =
        cosmo::disconnected4(2, &bins, &model.source, 2.0, 1e-9, Control::default()).unwrap();
    assert_eq!(found.shape(), [11, 3, 3, 3]);
    for (mode, cube) in modes.iter().zip(found.values().chunks(27)) {
        for bins @ [a, b, c] in [[0, 1, 2], [2, 2, 1]] {
            let truth = wick::disconnected(&model, *mode, bins).unwrap();
            assert_eq!(
                truth.judge(cube[9 * a + 3 * b + c], 1e-9),
                Judgement::Confirmed
            );
        }
    }
}

/// With ξ = ξ₀ (1 + s²)^−q, and bins far smaller than 1, the monopole is 6 ∫ ξ³ d³s/V. For q = ¾ the
/// spectrum rises as k^−1.5, and the integrand falls only as s^−2.5.
#[test]
fn a_slow_tail_in_the_separation_has_its_closed_form() {
    // P = ∫ t^(q−1) e^(−t) (π/t)^1.5 e^(−k²/4t) dt / Γ(q), by the trapezoidal rule in ln t.
    let power = |k: f64| {
        let term = |t: f64| t.powf(-0.75) * (-t - k * k / (4.0 * t)).exp();
        let sum: f64 = (-900..60)
            .map(|i| 0.1 * term((0.1 * f64::from(i)).exp()))
            .sum();
        PI.powf(1.5) * sum / libm::tgamma(0.75)
    };
    let source = tabulate(1e-9, 40.0, 1500, power).with_tails(Tails::PowerLaw);
    let model = Model {
        bias: 1.0,
        shot_noise: 0.0,
        volume: 1.0,
        ..model(source, &[0.0, 1e-4])
    };
    let wanted = 6.0 * PI.powf(1.5) * libm::tgamma(0.75) / libm::tgamma(2.25);
    for tol in [1e-3, 1e-6] {
        let (_, found) = run_with(Isotropic(&[0]), &model, tol, Control::default()).unwrap();
        assert_matrix(found.values(), &[wanted], tol);
    }
}

#[test]
fn bins_thousands_of_smoothing_lengths_wide_keep_the_tolerance() {
    let model = model(
        camb(0.01).unwrap().with_tails(Tails::Auto),
        &[20.0, 55.0, 90.0],
    );
    let at = |tol| run_with(Isotropic(&[0]), &model, tol, Control::default()).map(|found| found.1);
    assert_matrix(at(1e-6).unwrap().values(), at(1e-8).unwrap().values(), 1e-6);
    assert_refused(at(1e-10), "smoothing lengths wide");
}

#[test]
fn bins_far_narrower_than_the_smoothing_still_factorise() {
    let edges = Grid::linear(40.0, 48.0, 9).unwrap().radii();
    let model = model(compact().source.with_smooth(8.0).unwrap(), &edges);
    for kind in KINDS {
        let (layout, found) = run(kind, &model).unwrap();
        assert!(
            least_pivot(layout.matrix(found.values()).unwrap()) > 0.0,
            "{kind:?}"
        );
    }
}

#[test]
fn threads_change_nothing_and_the_work_can_be_stopped() {
    let (model, all) = (compact(), Control::default());
    for kind in KINDS {
        let values =
            |control| run_with(kind, &model, 1e-6, control).map(|found| found.1.into_values());
        let shown = std::cell::RefCell::new(Vec::new());
        let watch = |fraction| {
            shown.borrow_mut().push(fraction);
            true
        };
        let late = |fraction| fraction < 0.5;
        assert_eq!(
            values(all).unwrap(),
            values(all.with_threads(1).with_progress(&watch)).unwrap()
        );
        assert!(
            shown.borrow().is_sorted_by(|a, b| *a <= b + 1e-12)
                && shown.borrow().last() == Some(&1.0)
        );
        assert_eq!(values(all.with_progress(&late)), Err(Error::Cancelled));
    }
}
