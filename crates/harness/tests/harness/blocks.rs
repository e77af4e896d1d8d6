//! The building blocks, each against an oracle or an identity.

use besselrot_harness::blocks::*;
use besselrot_harness::families::{camb, product};
use besselrot_harness::{Factor, Grid, Problem, Refusal, Run, Source, Tails};
use besselrot_mpfr::closed_forms;
use besselrot_mpfr::rug::Float;
use std::time::{Duration, Instant};

fn run() -> Run {
    Run::until(Instant::now() + Duration::from_secs(600))
}

fn problem(source: &Source, orders: &[u32], radii: &[f64]) -> Problem {
    product(source, orders, &Grid::points(radii).unwrap()).unwrap()
}

fn worst(problem: &Problem, table: impl FnMut(&Product) -> Result<Vec<f64>, Refusal>) -> f64 {
    let truth = besselrot_romberg::reference_table(problem).unwrap();
    let values = tabulate(problem, table).unwrap();
    assert_eq!(values.len(), truth.len());
    let errors = truth.iter().zip(values).map(|(t, v)| t.error_of(v));
    errors.fold(0.0, f64::max)
}

fn exact_j(order: u32, x: f64) -> f64 {
    let value = besselrot_mpfr::spherical_j(order, &Float::with_val(64, x));
    value.unwrap().to_f64()
}

#[test]
fn bessel_functions_hold_on_both_sides_of_the_turning_point() {
    for order in [0, 1, 2, 11, 64, 300] {
        let turning = f64::from(order);
        for x in [
            0.0,
            1e-3,
            0.99,
            1.0,
            0.7 * turning,
            turning,
            turning + 0.9,
            1e3,
        ] {
            let (value, exact) = (spherical_j(order, x), exact_j(order, x));
            let size = if x < turning {
                exact.abs()
            } else {
                1.0 / x.max(1.0)
            };
            assert!((value - exact).abs() <= 1e-13 * size, "{order} at {x}");
        }
    }
}

#[test]
fn the_terms_add_up_to_the_product() {
    let radii = [3.0, 7.5, 4.5, 2.0];
    for orders in [&[3][..], &[0, 0], &[2, 5], &[1, 0, 4], &[2, 1, 3, 1]] {
        let (terms, k) = (Terms::new(orders), 2.3f64);
        let wave = |wave: Wave| {
            assert!(wave.frequency >= 0.0);
            let phase =
                |q| k * wave.frequency + terms.turns(q) as f64 * std::f64::consts::FRAC_PI_2;
            wave.sum(
                &terms
                    .powers()
                    .map(|q| phase(q).cos() / k.powi(q))
                    .collect::<Vec<_>>(),
            )
        };
        let sum: f64 = terms
            .waves(&radii[..orders.len()])
            .into_iter()
            .map(wave)
            .sum();
        let exact: f64 = orders
            .iter()
            .zip(radii)
            .map(|(l, r)| exact_j(*l, k * r))
            .product();
        assert!((sum / exact - 1.0).abs() < 1e-11, "{orders:?}");
    }
}

#[test]
fn a_fitted_rule_and_filon_meet_the_oracle_on_awkward_sources() {
    let k: Vec<f64> = (1..=40).map(|i| 0.1 * f64::from(i)).collect();
    let table = |p: fn(f64) -> f64| {
        Source::from_table(&k, &k.iter().map(|k| p(*k)).collect::<Vec<_>>()).unwrap()
    };
    let falling = table(|k| 1.0 / (1.0 + k * k)).with_tails(Tails::PowerLaw);
    let sources = [
        table(|k| (37.0 * k * k).sin())
            .with_tails(Tails::Zero)
            .with_source_power(3)
            .unwrap(),
        table(|k| (3.0 * (41.0 * k * k).sin()).exp()).with_tails(Tails::Zero),
        falling.clone().with_k_power(-1.5).unwrap(),
        falling.with_smooth(0.4).unwrap(),
    ];
    for (i, source) in sources.iter().enumerate() {
        for orders in [&[0][..], &[0, 0], &[5, 0], &[3, 2, 0]] {
            let error = worst(
                &problem(source, orders, &[2.0, 0.0, 9.0, 2.0, 2.001]),
                |product| {
                    let high = Filon::new(product, 2.5, f64::INFINITY)?;
                    let high = product.assemble(&run(), |u| high.transforms(u))?;
                    let low = Rule::fitted(product, 0.0, 2.5, product.greatest_frequency())?;
                    let low = low.direct(product, &run())?;
                    Ok(low.iter().zip(high).map(|(a, b)| a + b).collect())
                },
            );
            assert!(error < 1e-10, "source {i}, {orders:?}: {error:e}");
        }
    }
}

#[test]
fn romberg_is_exact_for_a_polynomial() {
    let k = [1.0, 2.0, 3.0, 4.0];
    let flat = Source::from_table(&k, &[1.0; 4])
        .unwrap()
        .with_tails(Tails::Zero);
    let sums = tabulate(&problem(&flat, &[0], &[1.0, 2.0]), |product| {
        let rules = [
            Rule::romberg(product, 1.0, 4.0, 3)?,
            Rule::log_romberg(product, 1.0, 4.0, 9)?,
        ];
        Ok(rules
            .map(|rule| rule.nodes().iter().map(|(k, w)| w * k.powi(5)).sum())
            .to_vec())
    });
    let exact = (4f64.powi(8) - 1.0) / (16.0 * std::f64::consts::PI.powi(2));
    assert!(
        sums.unwrap()
            .iter()
            .all(|sum| (sum / exact - 1.0).abs() < 1e-13)
    );
}

#[test]
fn each_interpolation_has_its_order() {
    // I_q = e^−u for every q satisfies dI_q/du = −I_(q−1).
    let error = |interpolation: Interpolation, step: f64| {
        let u: Vec<f64> = (0..41).map(|i| step * f64::from(i - 20)).collect();
        let column: Vec<f64> = u.iter().map(|u| (-u).exp()).collect();
        let columns = vec![column; interpolation.extra_powers() + 1];
        let value = Interpolant::new(interpolation, u, columns)
            .unwrap()
            .transforms(0.3 * step);
        assert_eq!(value.len(), 1);
        (value[0] - (-0.3 * step).exp()).abs()
    };
    for (interpolation, order) in [
        (Interpolation::CubicSpline, 4.0),
        (Interpolation::CubicHermite, 4.0),
        (Interpolation::QuinticHermite, 6.0),
    ] {
        let measured = (error(interpolation, 0.1) / error(interpolation, 0.05)).log2();
        assert!(
            (measured - order).abs() < 0.2,
            "{interpolation:?}: {measured}"
        );
    }
}

#[test]
fn power_laws_with_hypergeometric_kernels_give_the_gaussian() {
    let source = Source::from_fn(|k| (-k * k).exp(), 1e-6, 12.0)
        .unwrap()
        .with_tails(Tails::Zero);
    let table = |product: &Product| {
        let laws = PowerLaws::new(product, 1.0, 4096, 32.0, 0.0)?;
        laws.smoothed(600).closed_form(product, &run())
    };
    let radii = [8.0, 11.0, 11.000_001, 20.0];
    for order in [0, 3, 20] {
        let values = tabulate(&problem(&source, &[order, order], &radii), table).unwrap();
        let exact = |a, b| closed_forms::gaussian(order, a, b).unwrap().value;
        for (i, value) in values.iter().enumerate() {
            let (a, b) = (radii[i / 4], radii[i % 4]);
            let scale = (exact(a, a) * exact(b, b)).sqrt();
            assert!(
                (value - exact(a, b)).abs() < 1e-9 * scale,
                "{order} at {a}, {b}"
            );
        }
    }
    for orders in [&[4][..], &[0, 7], &[6, 1]] {
        let error = worst(&problem(&source, orders, &[0.0, 3.0, 5.0, 20.0]), table);
        assert!(error < 1e-9, "{orders:?}: {error:e}");
    }
}

#[test]
fn misuse_is_refused_with_its_cause() {
    let plain = problem(&camb().unwrap(), &[1, 1], &[1.0, 2.0]);
    let reason = |table: fn(&Product) -> Result<Vec<f64>, Refusal>| match tabulate(&plain, table) {
        Err(Refusal::Failed(reason)) => reason,
        other => panic!("{other:?}"),
    };
    assert!(reason(|_| Ok(vec![0.0])).contains("1 values for a product of 4"));
    assert!(reason(|p| p.assemble(&run(), |_| vec![0.0])).contains("1 transforms for 3 powers"));
    assert!(reason(|p| Filon::new(p, f64::NAN, 1.0).map(|_| vec![])).contains("NaN"));
    assert!(reason(|p| Rule::fitted(p, 0.0, f64::NAN, 1.0).map(|_| vec![])).contains("NaN"));
    assert!(reason(|p| Rule::romberg(p, 0.0, 1.0, 4).map(|_| vec![])).contains("0 < lo"));
    assert!(reason(|p| Rule::romberg(p, 1.0, 2.0, 40).map(|_| vec![])).contains("limit"));
    assert!(reason(|p| Rule::fitted(p, 0.0, 1e2, 1e9).map(|_| vec![])).contains("oscillations"));

    let bins = vec![Factor::new(0, Grid::bins(&[1.0, 2.0]).unwrap()).unwrap()];
    let binned = tabulate(&Problem::new(camb().unwrap(), bins).unwrap(), |_| {
        Ok(vec![0.0])
    });
    assert!(matches!(binned, Err(Refusal::Declined(_))));
    let flat = Source::from_table(&[1.0, 2.0, 3.0, 4.0], &[1.0; 4]).unwrap();
    let diagonal = problem(&flat.with_tails(Tails::PowerLaw), &[0, 0], &[1.0]);
    let divergent = tabulate(&diagonal, |_| Ok(vec![0.0]));
    assert!(matches!(divergent, Err(Refusal::Failed(why)) if why.contains("diverges")));
}
