//! The two-point covariance of several tracers.

use crate::common::camb;
use crate::{assert_matrix, assert_refused, least_pivot};
use besselrot::{Control, Grid, Source, Tails};
use besselrot_cosmo::{CovariancePlan, Parameters, Spectrum, Survey, Tracer};
use besselrot_wick::{Model, of_tracers};

const EDGES: [f64; 3] = [0.0, 25.0, 60.0];
const ELL: [u32; 2] = [2, 0];
/// Three biases, three densities, f and V.
const NUMBERS: [f64; 8] = [2.0, 1.2, -0.5, 3e-4, 6e-4, 1e-3, 0.75, 2e9];

fn call(source: &Source, numbers: [f64; 8]) -> (Spectrum, Survey) {
    let tracers = [0, 1, 2].map(|i| Tracer::new(numbers[i], numbers[3 + i]).unwrap());
    let spectrum = Spectrum::tracers(source.clone(), &tracers, numbers[6]).unwrap();
    (spectrum, Survey::new(numbers[7]).unwrap())
}

fn plan(tol: f64) -> CovariancePlan {
    CovariancePlan::new(&ELL, &Grid::bins(&EDGES).unwrap(), tol).unwrap()
}

#[test]
fn three_tracers_follow_wicks_theorem_with_a_fiducial_and_without() {
    let model = Model {
        source: camb(0.0).unwrap().with_tails(Tails::Auto),
        bias: f64::NAN,
        growth_rate: NUMBERS[6],
        shot_noise: f64::NAN,
        volume: NUMBERS[7],
        edges: EDGES.into(),
    };
    let pairs = [[0, 0], [0, 1], [0, 2], [1, 1], [1, 2], [2, 2]];
    let rows = pairs.map(|pair| ELL.map(|order| [0, 1].map(|bin| (pair, order, bin))));
    let rows = rows.as_flattened().as_flattened();
    let entries = Vec::from_iter(rows.iter().flat_map(|a| rows.iter().map(|b| [*a, *b])));
    let tracers = [0, 1, 2].map(|i| [NUMBERS[i], 1.0 / NUMBERS[3 + i]]);
    let truth = of_tracers(&model, &tracers, &entries).unwrap();
    let wanted = Vec::from_iter(truth.iter().map(|sample| sample.value));
    let (spectrum, survey) = call(&model.source, NUMBERS);
    let fiducial = Spectrum::linear(model.source, 1.0, 0.0).unwrap();
    let fast = plan(1e-8).with_fiducial(&fiducial).unwrap();
    assert!(fast.covers(&spectrum, &survey));
    for plan in [plan(1e-8), fast] {
        let found = plan.execute(&spectrum, &survey, Control::default());
        let found = found.unwrap().into_values();
        assert_matrix(&found, &wanted, 1e-8);
        assert!((0..24).all(|i| (0..i).all(|j| found[24 * i + j] == found[24 * j + i])));
        assert!(least_pivot(found) > 0.0);
    }
}

#[test]
fn both_passes_follow_differences_in_every_argument() {
    let (source, control) = (camb(1.0).unwrap(), Control::default());
    let plan = (plan(1e-5).with_fiducial(&call(&source, NUMBERS).0)).unwrap();
    let rows = source.k().iter().zip(source.p());
    let dp = Vec::from_iter(rows.map(|(k, p)| p * k.ln().cos()));
    let change = [0.5, -0.3, 0.8, 1e-4, -4e-4, 2e-4, 0.6, 1e9];
    let at = |step: f64| {
        let p = Vec::from_iter(source.p().iter().zip(&dp).map(|(p, dp)| p + step * dp));
        let numbers = std::array::from_fn(|i| NUMBERS[i] + step * change[i]);
        let (spectrum, survey) = call(&source.with_p(&p).unwrap(), numbers);
        let matrix = plan.execute(&spectrum, &survey, control);
        matrix.unwrap().into_values()
    };
    let ([up, matrix, down], mut by) = ([1e-5, 0.0, -1e-5].map(at), Parameters::default());
    (by.bias, by.density) = (change[..3].into(), change[3..6].into());
    (by.growth_rate, by.volume) = (change[6], change[7]);
    let (spectrum, survey) = call(&source, NUMBERS);
    let along = plan
        .jvp_all(&spectrum, &survey, (&dp, &by), control)
        .unwrap();
    let scale = |i: usize| (matrix[i / 24 * 25] * matrix[i % 24 * 25]).sqrt();
    for (i, found) in along.values().iter().enumerate() {
        assert!(
            (found - (up[i] - down[i]) / 2e-5).abs() < 1e-8 * scale(i),
            "at {i}"
        );
    }
    let mut random = fastrand::Rng::with_seed(2);
    let weights = Vec::from_iter((0..24 * 24).map(|i| (random.f64() - 0.5) / scale(i)));
    let (gradient, by) = (plan.vjp_all(&spectrum, &survey, &weights, true, control)).unwrap();
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let others = [by.bias, by.density, vec![by.growth_rate, by.volume]].concat();
    let backwards = dot(&gradient, &dp) + dot(&others, &change);
    assert!((dot(&weights, along.values()) - backwards).abs() < 1e-10);
}

#[test]
fn bad_tracers_are_refused() {
    let source = camb(1.0).unwrap();
    assert_refused(Tracer::new(f64::NAN, 1.0), "bias");
    assert_refused(Tracer::new(1.0, 0.0), "density");
    assert_refused(Spectrum::tracers(source.clone(), &[], 0.0), "one tracer");
    let (spectrum, survey) = call(&source, NUMBERS);
    let dense = survey.with_density(1e-3).unwrap();
    assert_refused(
        plan(1e-4).execute(&spectrum, &dense, Control::default()),
        "of their own",
    );
    let crowd = Spectrum::tracers(source, &[Tracer::new(1.0, 1.0).unwrap(); 3000], 0.0).unwrap();
    assert_refused(
        plan(1e-4).execute(&crowd, &survey, Control::default()),
        "limit",
    );
}
