//! The two-point covariance in a sampler: fiducials and derivatives.

use crate::common::camb;
use crate::{assert_matrix, assert_refused};
use besselrot::{Control, Grid, Source, Tails};
use besselrot_cosmo::{CovariancePlan, Parameters, Spectrum, Survey, without_wiggles};

/// A call's arguments: rows for each part, then V, n, b, f and Σ.
#[derive(Clone)]
struct Call {
    pattern: Source,
    p: Vec<f64>,
    others: [f64; 5],
}

impl Call {
    fn linear(pattern: &Source, others: [f64; 5]) -> Self {
        let (pattern, p) = (pattern.clone(), pattern.p().to_vec());
        Self { pattern, p, others }
    }

    /// P₀ is positive, P₂ changes sign, and P₄ is `hexadecapole` times P₀.
    fn measured(pattern: &Source, hexadecapole: f64) -> Self {
        let mut call = Self::linear(pattern, [2e9, 3e-4, 1.0, 0.0, 0.0]);
        let rows = || pattern.k().iter().zip(pattern.p());
        call.p
            .extend(rows().map(|(k, p)| p * (0.3 - k) / (0.3 + k)));
        call.p.extend(rows().map(|(_, p)| p * hexadecapole));
        call
    }

    fn spectrum(&self) -> Spectrum {
        let rows = self.p.chunks(self.pattern.k().len());
        let [_, _, b, f, length] = self.others;
        match &Vec::from_iter(rows.map(|p| self.pattern.with_p(p).unwrap()))[..] {
            [source] => {
                Spectrum::linear(source.clone(), b, f).and_then(|s| s.with_bao_damping(length))
            }
            sources => Spectrum::multipoles(sources),
        }
        .unwrap()
    }

    fn survey(&self) -> Survey {
        let survey = Survey::new(self.others[0]).unwrap();
        survey.with_density(self.others[1]).unwrap()
    }

    fn on(&self, plan: &CovariancePlan) -> Vec<f64> {
        let output = plan.execute(&self.spectrum(), &self.survey(), Control::default());
        output.unwrap().into_values()
    }

    fn moved(&self, step: f64, dp: &[f64], change: [f64; 5]) -> Self {
        let mut moved = self.clone();
        let values = moved.p.iter_mut().chain(&mut moved.others);
        (values.zip(dp.iter().chain(&change))).for_each(|(value, by)| *value += step * by);
        moved
    }

    /// A change in each part that is smooth, and of the size of the first.
    fn direction(&self) -> Vec<f64> {
        let (k, p) = (self.pattern.k(), self.pattern.p());
        let row =
            |i: usize| p[i % k.len()] * (0.7 * k[i % k.len()].ln() + (i / k.len()) as f64).cos();
        (0..self.p.len()).map(row).collect()
    }
}

fn plan(tol: f64) -> CovariancePlan {
    CovariancePlan::new(&[0, 4, 2], &Grid::even_bins(20.0, 120.0, 5).unwrap(), tol).unwrap()
}

fn parameters([volume, density, b, f, bao_damping]: [f64; 5]) -> Parameters {
    let mut change = Parameters::default();
    (change.volume, change.density, change.bias) = (volume, vec![density], vec![b]);
    (change.growth_rate, change.bao_damping) = (f, bao_damping);
    change
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

const SURVEY: [f64; 5] = [2e9, 3e-4, 2.0, 0.75, 0.0];

#[test]
fn a_plan_fills_a_place_of_its_size_and_no_other() {
    let (call, plan) = (Call::linear(&camb(1.0).unwrap(), SURVEY), plan(1e-6));
    let into = |place: &mut [f64]| {
        plan.execute_into(&call.spectrum(), &call.survey(), place, Control::default())
    };
    let mut place = [f64::NAN; 15 * 15];
    into(&mut place).unwrap();
    assert_eq!(place[..], call.on(&plan));
    assert_refused(into(&mut place[1..]), "225 values");
}

#[test]
fn one_fiducial_serves_every_model_and_survey() {
    for tails in [Tails::Zero, Tails::Auto] {
        let source = camb(1.0).unwrap().with_tails(tails);
        let fiducial = Call::linear(&source, SURVEY);
        let (fast, truth) = (
            plan(1e-8).with_fiducial(&fiducial.spectrum()).unwrap(),
            plan(1e-11),
        );
        for others in [
            SURVEY,
            [1e6, f64::INFINITY, 1.0, 0.0, 0.0],
            [5e10, 1e-6, -0.3, 1.2, 8.0],
            [2e9, 1.0, 0.0, 0.5, 30.0],
        ] {
            let mut call = Call::linear(&source, others);
            (call.p.iter_mut().zip(source.k())).for_each(|(p, k)| *p *= 3.0 * k.powf(0.05));
            assert!(fast.covers(&call.spectrum(), &call.survey()), "{others:?}");
            assert!(!truth.covers(&call.spectrum(), &call.survey()));
            assert_matrix(&call.on(&fast), &call.on(&truth), 1e-8);
        }
    }
}

#[test]
fn multipoles_keep_the_fiducials_nodes_until_those_will_not_do() {
    let fiducial = Call::measured(&camb(1.0).unwrap(), -0.1);
    let (fast, truth) = (
        plan(1e-7).with_fiducial(&fiducial.spectrum()).unwrap(),
        plan(1e-9),
    );
    let near = fiducial.moved(0.01, &fiducial.direction(), [0.0; 5]);
    let mut spiked = fiducial.clone();
    spiked.p[1024 + 500] *= 1.5;
    let mut far = fiducial.clone();
    (far.p.iter_mut().zip(fiducial.pattern.k())).for_each(|(p, k)| *p *= 1.0 + k.powi(12));
    let fewer = Call::linear(&fiducial.pattern, SURVEY);
    for (call, covered) in [
        (fiducial, true),
        (near, true),
        (spiked, true),
        (far, false),
        (fewer, false),
    ] {
        assert_eq!(fast.covers(&call.spectrum(), &call.survey()), covered);
        assert_matrix(&call.on(&fast), &call.on(&truth), 1e-7);
    }
}

/// Checks both passes against differences, of fourth order, of what `reference` computes.
#[track_caller]
fn assert_derivatives(plans: [&CovariancePlan; 2], call: &Call, change: [f64; 5], tol: f64) {
    let ([plan, reference], dp, control) = (plans, call.direction(), Control::default());
    let (spectrum, survey, step) = (call.spectrum(), call.survey(), 2e-4);
    let [a, b, c, d] =
        [2.0, 1.0, -1.0, -2.0].map(|n| call.moved(n * step, &dp, change).on(reference));
    let along = plan.jvp_all(&spectrum, &survey, (&dp, &parameters(change)), control);
    let (along, matrix, size) = (along.unwrap().into_values(), call.on(plan), a.len().isqrt());
    let scale = |i: usize| (matrix[i / size * (size + 1)] * matrix[i % size * (size + 1)]).sqrt();
    for (i, found) in along.iter().enumerate() {
        let wanted = (8.0 * (b[i] - c[i]) - (a[i] - d[i])) / (12.0 * step);
        let error = (found - wanted).abs() / scale(i);
        assert!(error < tol, "{found:e} is {error:e} from {wanted:e} at {i}");
    }
    let mut random = fastrand::Rng::with_seed(14);
    let weights = Vec::from_iter((0..along.len()).map(|i| (random.f64() - 0.5) / scale(i)));
    let (gradient, by) = (plan.vjp_all(&spectrum, &survey, &weights, true, control)).unwrap();
    let by = [
        by.volume,
        by.density[0],
        by.bias[0],
        by.growth_rate,
        by.bao_damping,
    ];
    let (forwards, backwards) = (
        dot(&weights, &along),
        dot(&gradient, &dp) + dot(&by, &change),
    );
    assert!((forwards - backwards).abs() < tol, "{forwards} {backwards}");
}

#[test]
fn derivatives_with_a_fiducial_are_those_of_what_is_computed() {
    let source = camb(1.0).unwrap().with_tails(Tails::Auto);
    let change = [1e9, -2e-4, 0.5, -0.8, 3.0];
    // At this tolerance the ridge and the integrals' own errors are far above the limit.
    let fast = plan(1e-4)
        .with_fiducial(&Call::linear(&source, SURVEY).spectrum())
        .unwrap();
    for (others, change) in [
        ([2e9, 3e-4, 2.0, 0.75, 7.0], change),
        ([2e9, 3e-4, 0.0, 0.75, 7.0], change),
        (
            [2e9, f64::INFINITY, 1.0, 0.0, 0.0],
            [1e9, 0.0, 0.5, -0.8, 0.0],
        ),
        (SURVEY, [0.0; 5]),
    ] {
        assert_derivatives([&fast; 2], &Call::linear(&source, others), change, 1e-9);
    }
    let call = Call::measured(&camb(1.0).unwrap(), -0.1);
    let fast = plan(1e-4).with_fiducial(&call.spectrum()).unwrap();
    assert_derivatives([&fast; 2], &call, [1e9, -2e-4, 0.0, 0.0, 0.0], 1e-9);
    // Unsmoothed tails carry much of this one.
    let short = Source::from_table(&source.k()[..700], &source.p()[..700]).unwrap();
    let call = Call::measured(&short.with_tails(Tails::PowerLaw), -0.1);
    let fast = plan(1e-4).with_fiducial(&call.spectrum()).unwrap();
    assert!(fast.covers(&call.spectrum(), &call.survey()));
    assert_derivatives([&fast; 2], &call, [1e9, -2e-4, 0.0, 0.0, 0.0], 1e-9);
}

#[test]
fn derivatives_without_a_fiducial_are_within_ten_tolerances() {
    let (source, plans) = (camb(1.0).unwrap(), [&plan(1e-8), &plan(1e-12)]);
    let call = Call::linear(&source, [2e9, 3e-4, 2.0, 0.75, 7.0]);
    assert_derivatives(plans, &call, [1e9, -2e-4, 0.5, -0.8, 3.0], 1e-7);
    // The damping fits the rows between jumps by themselves, and leaves the last two as they are.
    let mut p = source.p()[..600].to_vec();
    p[500..].iter_mut().for_each(|p| *p *= 0.3);
    p[598..].iter_mut().for_each(|p| *p *= 0.01);
    let broken = Source::from_table(&source.k()[..600], &p).unwrap();
    assert_eq!(broken.breaks(), [499, 597]);
    let call = Call::linear(&broken.with_tails(Tails::Zero), call.others);
    assert_derivatives(plans, &call, [0.0, 0.0, 0.0, 0.0, 3.0], 1e-7);
}

/// The differences cross from one sign of P₄ to the other, so a change in it that is positive
/// throughout would cross from one kind of spline to the other too.
#[test]
fn a_multipole_that_is_zero_has_its_derivative() {
    let call = Call::measured(&without_wiggles(&camb(1.0).unwrap()).unwrap(), 0.0);
    let fast = plan(1e-8).with_fiducial(&call.spectrum()).unwrap();
    assert_derivatives([&fast, &plan(1e-12)], &call, [0.0; 5], 1e-7);
}

/// Without shot noise these bins need the ridge, and with it they do not.
#[test]
fn the_ridge_does_not_switch_on_with_the_density() {
    let call = Call::linear(&camb(10.0).unwrap(), SURVEY);
    let narrow = CovariancePlan::new(&[0, 2], &Grid::even_bins(20.0, 60.0, 40).unwrap(), 1e-6);
    let fast = narrow.unwrap().with_fiducial(&call.spectrum()).unwrap();
    let at = |noise: f64| {
        let others = [2e9, 1.0 / noise, 2.0, 0.75, 0.0];
        Call::linear(&call.pattern, others).on(&fast)
    };
    // The covariance is a parabola in 1/n.
    let [a, b, c, d] = [0.0, 100.0, 200.0, 300.0].map(at);
    let continued = Vec::from_iter((0..a.len()).map(|i| 3.0 * (b[i] - c[i]) + d[i]));
    assert_matrix(&continued, &a, 1e-12);
}

#[test]
fn bad_directions_and_weights_are_refused() {
    let (call, plan) = (Call::linear(&camb(1.0).unwrap(), SURVEY), plan(1e-4));
    let (spectrum, survey, control) = (call.spectrum(), call.survey(), Control::default());
    let jvp = |dp: &[f64]| plan.jvp(&spectrum, &survey, dp, control);
    let vjp = |weights: &[f64]| plan.vjp(&spectrum, &survey, weights, control);
    assert_refused(jvp(&[1.0]), "dp must have 1024 values");
    assert_refused(jvp(&[f64::NAN; 1024]), "dp must be finite");
    assert_refused(vjp(&[1.0]), "225 values");
    assert_refused(vjp(&[f64::INFINITY; 225]), "weights must be finite");
    let measured = Call::measured(&call.pattern, 0.1).spectrum();
    assert_refused(measured.with_bao_damping(8.0), "linear model");
}
