//! Transfers: their spectra, their tails and their derivatives.

use super::{assert_confirmed, bell, even, evolving, matter, spectra, terms, terms_on};
use crate::{assert_matrix, assert_refused, tabulate};
use besselrot::{Control, Source, Tails};
use besselrot_angular_oracle::Function::{Derivative, Shear};
use besselrot_angular_oracle::{Power, Term as Plain, by_pairs, by_quadrature};
use besselrot_cosmo::{AngularChange, AngularPlan, Term, angular_spectra};
use besselrot_judge::Sample;

const ELL: [u32; 2] = [2, 20];

/// Transfers of each form, all moved by `by`. Each is a cubic in χ, or its logarithm is.
fn tracers(by: f64) -> Vec<Vec<Plain>> {
    let hat = Plain::new(&[420.0, 470.0], &[0.02, 0.01]);
    let signed = move |k: f64, chi: f64| (chi / 450.0 - 1.0 + by) * k.ln() + 0.3;
    let negative = move |k: f64, chi: f64| -(k / 0.05).powf(0.2 * by - chi / 3e3);
    let lens = Plain::sampled(0.0, 800.0, 6, |chi| chi * (800.0 - chi)).with(Shear, 0.0);
    vec![
        vec![
            bell(500.0, 40.0, 1.0).times(signed),
            bell(500.0, 40.0, 0.3),
            bell(500.0, 40.0, 0.2)
                .with(Derivative(2), 0.0)
                .times(negative),
        ],
        vec![
            hat.clone().times(signed),
            hat.with(Derivative(2), 0.0),
            Plain::new(&[470.0], &[0.1]).times(negative),
        ],
        vec![lens.times(negative)],
    ]
}

/// Each term's values, then its transfer's.
fn values(tracers: &[Vec<Term>]) -> Vec<Vec<f64>> {
    let of_term =
        |term: &Term| [term.values(), term.transfer().unwrap_or_default().concat()].concat();
    tracers.iter().flatten().map(of_term).collect()
}

/// The change in them along `by`, with none in P.
fn change(power: &[Source], chi: &[f64]) -> AngularChange {
    let [above, below] = [1e-4, -1e-4].map(|by| values(&terms_on(&tracers(by), power[0].k(), chi)));
    let slope =
        |(a, b): (&Vec<f64>, &Vec<f64>)| a.iter().zip(b).map(|(a, b)| (a - b) / 2e-4).collect();
    AngularChange {
        power: vec![vec![0.0; power[0].k().len()]; power.len()],
        values: above.iter().zip(&below).map(slope).collect(),
    }
}

#[test]
fn values_and_derivatives_agree_with_the_oracle() {
    let (chi, control) = (even(0.0, 900.0, 6), Control::default());
    let power = Vec::from_iter(
        evolving(&chi, 0.12)
            .into_iter()
            .map(|p| p.with_tails(Tails::Zero)),
    );
    let oracle = |by: f64| by_quadrature(&ELL, Power::Splined(&chi, &power), &tracers(by)).unwrap();
    let (own, truth) = (terms_on(&tracers(0.0), power[0].k(), &chi), oracle(0.0));
    for tol in [1e-3, 1e-7] {
        let found = angular_spectra(&ELL, &power, Some(&chi), &own, tol, control);
        assert_confirmed(&truth, found.unwrap().values(), tol);
    }
    let plan = AngularPlan::new(&ELL, &own, Some(&chi), 1e-5).unwrap();
    let plan = plan.with_fiducial(&power, control).unwrap();
    let other = plan.with_values(&values(&terms_on(&tracers(0.2), power[0].k(), &chi)));
    assert_confirmed(
        &oracle(0.2),
        other.unwrap().execute(&power, control).unwrap().values(),
        1e-5,
    );
    let slope =
        |(a, b): (Sample, Sample)| Sample::new((a.value - b.value) / 2e-4, 1e-7 * a.scale, a.scale);
    let slopes = Vec::from_iter(oracle(1e-4).into_iter().zip(oracle(-1e-4)).map(slope));
    assert_confirmed(
        &slopes,
        &plan.jvp(&power, &change(&power, &chi), control).unwrap(),
        1e-4,
    );
}

#[test]
fn with_tails_the_derivative_is_that_of_the_values_and_the_gradient_its_transpose() {
    let (falling, control) = (even(900.0, 0.0, 6), Control::default());
    let fixed = vec![tabulate(1e-2, 0.5, 40, matter)];
    for (power, chi) in [(evolving(&falling, 0.5), Some(&falling[..])), (fixed, None)] {
        let rows = chi.unwrap_or(&[500.0]);
        let own = |by: f64| terms_on(&tracers(by), power[0].k(), rows);
        let plan = AngularPlan::new(&ELL, &own(0.0), chi, 1e-4).unwrap();
        let (plan, mut change) = (
            plan.with_fiducial(&power, control).unwrap(),
            change(&power, rows),
        );
        let at = |by: f64| {
            plan.moved(&own(by), None)
                .unwrap()
                .execute(&power, control)
                .unwrap()
        };
        let [above, below] = [1e-4, -1e-4].map(|by| at(by).into_values());
        let scale =
            |i: usize| (above[i / 9 * 9 + i % 9 / 3 * 4] * above[i / 9 * 9 + i % 3 * 4]).sqrt();
        let slope = |i: usize| Sample::new((above[i] - below[i]) / 2e-4, 0.0, scale(i));
        let slopes = Vec::from_iter((0..above.len()).map(slope));
        assert_confirmed(&slopes, &plan.jvp(&power, &change, control).unwrap(), 1e-3);

        let mut random = fastrand::Rng::with_seed(26);
        let weights = Vec::from_iter((0..above.len()).map(|i| (random.f64() - 0.5) / scale(i)));
        change
            .values
            .iter_mut()
            .flatten()
            .for_each(|part| *part *= random.f64() - 0.5);
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let pushed = dot(&weights, &plan.jvp(&power, &change, control).unwrap());
        let gradient = plan.vjp(&power, &weights, true, control).unwrap();
        let pulled = dot(&gradient.values.concat(), &change.values.concat());
        assert!((pushed - pulled).abs() < 1e-9, "{pushed} and {pulled}");
    }
}

#[test]
fn a_power_of_k_as_a_transfer_goes_on_beyond_the_table_or_diverges_there() {
    let power = [tabulate(3e-3, 1.0, 30, matter)];
    let plain = |n: f64| {
        vec![
            vec![Plain::new(&[300.0], &[1.0]).with(Derivative(0), n)],
            vec![Plain::bin(280.0, 330.0, 1.0).with(Derivative(0), n)],
        ]
    };
    let run = |n: f64| {
        let row = Vec::from_iter(power[0].k().iter().map(|k| k.powf(n)));
        let carrying = |own: &Vec<Term>| vec![own[0].clone().with_transfer(&[&row]).unwrap()];
        let tracers = Vec::from_iter(terms(&plain(0.0)).iter().map(carrying));
        angular_spectra(&ELL, &power, None, &tracers, 1e-6, Control::default())
    };
    for n in [-2.0, 0.5] {
        assert_confirmed(
            &by_pairs(&ELL, &power[0], &plain(n)).unwrap(),
            run(n).unwrap().values(),
            1e-6,
        );
    }
    assert_refused(run(1.5), "diverges at the high-k");
    assert_refused(run(-4.5), "diverges at the low-k");
}

#[test]
fn a_transfer_of_zero_adds_nothing_and_one_of_the_wrong_shape_is_refused() {
    let (chi, plain) = (even(0.0, 900.0, 4), [vec![bell(500.0, 40.0, 1.0)]]);
    let (power, term) = (
        vec![tabulate(1e-4, 10.0, 80, matter); 4],
        terms(&plain).remove(0).remove(0),
    );
    let run = |rows: &[Vec<f64>]| {
        let tracer = vec![term.clone().with_transfer(rows)?, term.clone()];
        angular_spectra(
            &[5],
            &power,
            Some(&chi),
            &[tracer],
            1e-4,
            Control::default(),
        )
    };
    let wanted = spectra(&[5], &power[0], &plain, 1e-6).unwrap();
    assert_matrix(
        run(&vec![vec![0.0; 80]; 4]).unwrap().values(),
        wanted.values(),
        1e-4,
    );
    assert_refused(run(&vec![vec![1.0; 80]; 3]), "3 rows of 80 values");
    assert_refused(run(&[vec![1.0; 79]]), "1 rows of 79 values");
    assert_refused(run(&[vec![f64::NAN; 80]]), "finite");
}
