//! Plans with a fiducial: within tol whether or not they cover a source, and linear where they do.

use crate::judge::Truth;
use crate::random::{Case, Family, cases, for_all};
use crate::sources::{camb, measured, noise, tabulated};
use crate::{TOL, bins, factor, linear, logarithmic, product};
use besselrot::{Control, Factor, Plan, Source, Tails, Warning};
use proptest::prelude::*;
use std::cell::Cell;

const ANY: Family = Family {
    factors: [1, 3],
    most_order: 30,
    most_radii: 12,
    mixed: true,
};
/// Large enough for lattices, several blocks and skeletons.
const LARGE: Family = Family {
    factors: [2, 2],
    most_order: 12,
    most_radii: 90,
    mixed: true,
};

/// The source times e^`change`(ln k, row).
pub fn changed(source: &Source, change: impl Fn(f64, usize) -> f64) -> Source {
    let rows = source.k().iter().zip(source.p()).enumerate();
    let p: Vec<f64> = rows
        .map(|(i, (k, p))| p * change(k.ln(), i).exp())
        .collect();
    source.with_p(&p).unwrap()
}

/// The CAMB spectrum with its features moved by `shift` in ln k, and its wiggles times `gain`.
fn moved(tails: Tails, shift: f64, gain: f64) -> Source {
    let source = camb(tails);
    let at = |x: f64| source.spline().value(x);
    changed(&source, |x, _| {
        let wiggle = 0.05 * (105.0 * x.exp()).sin() * (-(x.exp() / 0.2).powi(2)).exp();
        at(x + shift) - at(x) + (gain - 1.0) * wiggle
    })
}

fn planned(factors: &[Factor], fiducial: &Source) -> Plan {
    Plan::new(factors, TOL)
        .unwrap()
        .with_fiducial(fiducial)
        .unwrap()
}

#[track_caller]
fn assert_within_tol(plan: &Plan, factors: &[Factor], source: &Source) {
    let (problem, table) = (product(source, factors), plan.execute(source).unwrap());
    let truth = Truth::of(&problem, 12).unwrap();
    truth.compare(&problem, table.values()).unwrap();
}

pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

#[test]
fn amplitudes_tilts_and_moved_wiggles_are_covered_and_right() {
    let shells = bins(&linear(20.0, 200.0, 37).radii());
    for (tails, factors) in [
        (Tails::Zero, vec![factor(2, &linear(0.0, 100.0, 101)); 2]),
        (Tails::Auto, vec![factor(0, &shells), factor(4, &shells)]),
        (Tails::Auto, vec![factor(2, &logarithmic(1.0, 300.0, 200))]),
        (Tails::Zero, vec![factor(30, &linear(2.0, 80.0, 40)); 2]),
    ] {
        let plan = planned(&factors, &camb(tails));
        for (size, tilt, shift, gain) in [(40.0, 0.1, 0.08, 2.0), (-40.0, -0.1, -0.08, 0.0)] {
            let source = changed(&moved(tails, shift, gain), |x, _| size + tilt * x);
            assert!(
                plan.covers(&source),
                "{}",
                plan.execute(&source).unwrap().explanation()
            );
            assert_within_tol(&plan, &factors, &source);
        }
    }
}

#[test]
fn a_spike_a_bad_row_noise_or_a_cut_falls_back_and_is_right() {
    let (factors, fiducial) = (
        vec![factor(2, &linear(0.0, 100.0, 21)); 2],
        camb(Tails::Zero),
    );
    let plan = planned(&factors, &fiducial);
    let (k, p) = (fiducial.k(), fiducial.p());
    for source in [
        changed(&fiducial, |x, _| 0.5 * (-(x / 0.03).powi(2)).exp()),
        changed(&fiducial, |_, i| if i == 800 { 1e-4 } else { 0.0 }),
        changed(&fiducial, |_, i| 1e-5 * noise(1, i)),
        changed(&fiducial, |x, _| -(x.exp() / 20.0).powi(2)),
        changed(
            &fiducial,
            |x, _| if x > 1.0 { f64::NEG_INFINITY } else { 0.0 },
        ),
        changed(&fiducial, |x, _| 0.5 * x),
        fiducial.clone().with_smooth(1.0).unwrap(),
        fiducial.clone().with_tails(Tails::PowerLaw),
        Source::from_table(&k[1..], &p[1..])
            .unwrap()
            .with_tails(Tails::Zero),
    ] {
        assert!(!plan.covers(&source));
        assert_within_tol(&plan, &factors, &source);
    }
    assert!(!Plan::new(&factors, TOL).unwrap().covers(&fiducial));
}

#[test]
fn a_signed_fiducial_covers_its_own_kind() {
    let factors = vec![factor(2, &linear(10.0, 150.0, 30)); 2];
    let plan = planned(&factors, &measured(3));
    let source = changed(&measured(3), |x, _| 3.0 + 0.1 * x);
    assert!(plan.covers(&source));
    assert_within_tol(&plan, &factors, &source);
}

#[test]
fn a_tail_that_leaves_the_scale_of_a_point_or_of_a_bin_is_covered_and_right() {
    for (grid, limit) in [(linear(1.0, 2.0, 2), -2.0), (bins(&[1.0, 1.1]), -1.0)] {
        let factors = [factor(0, &grid)];
        // The slope starts so far below the limit, and has risen by the last row.
        for (below, rise, covered) in [
            (0.03, 0.02, true),
            (0.03, 0.06, true),
            (0.03, 0.48, true),
            (0.45, 0.48, true),
            (0.51, 0.54, false),
        ] {
            let [fiducial, source] = [0.0, rise].map(|rise: f64| {
                let p = |k: f64| k.powf(limit - below) * (1e4 + k * k).powf(rise);
                tabulated(p, 0.1, 100.0, 40).with_tails(Tails::PowerLaw)
            });
            let plan = planned(&factors, &fiducial);
            assert_eq!(plan.covers(&source), covered, "{grid:?}, {below}, {rise}");
            assert_within_tol(&plan, &factors, &source);
        }
    }
}

#[test]
fn a_plan_that_keeps_falling_back_warns_once_and_says_why() {
    let (factors, fiducial) = ([factor(0, &linear(10.0, 100.0, 5))], camb(Tails::Auto));
    let (plan, noisy) = (
        planned(&factors, &fiducial),
        changed(&fiducial, |_, i| 1e-4 * noise(1, i)),
    );
    let causes = |source: &Source| -> Vec<String> {
        let table = plan.execute(source).unwrap();
        let own = table
            .warnings()
            .iter()
            .filter(|w| matches!(w, Warning::FallingBack { .. }));
        own.map(Warning::to_string).collect()
    };
    let rare = (0..30).map(|i| if i % 10 == 0 { &noisy } else { &fiducial });
    assert_eq!(rare.flat_map(causes).count(), 0);
    let given: Vec<String> = [&noisy; 10].into_iter().flat_map(causes).collect();
    assert!(
        given.len() == 1 && given[0].contains("rougher"),
        "{given:?}"
    );
    let text = plan.execute(&fiducial).unwrap().explanation().to_string();
    assert!(
        text.contains("MB of memory") && text.contains("covers 1 of 1"),
        "{text}"
    );
}

#[test]
fn a_value_depends_on_neither_earlier_calls_nor_threads_nor_the_batch() {
    let (factors, fiducial) = (
        vec![factor(2, &linear(0.0, 100.0, 60)); 2],
        camb(Tails::Zero),
    );
    let source = |i: usize| {
        changed(&fiducial, |x, row| {
            0.004 * i as f64 * x
                + if i % 7 == 3 {
                    1e-3 * noise(1, row)
                } else {
                    0.0
                }
        })
    };
    let (sources, plan): (Vec<Source>, _) =
        ((0..20).map(source).collect(), planned(&factors, &fiducial));
    let first = plan.execute(&sources[5]).unwrap().into_values();
    let [one, all] = [1, 0].map(|threads| {
        plan.execute_many(&sources, Control::default().with_threads(threads))
            .unwrap()
    });
    assert_eq!(one.values(), all.values());
    assert_eq!(first, plan.execute(&sources[5]).unwrap().values());
    assert_eq!(
        first,
        planned(&factors, &fiducial)
            .execute(&sources[5])
            .unwrap()
            .values()
    );
    for index in [0, 3, 10, 19] {
        let problem = product(&sources[index], &factors);
        let values = &all.values()[index * 3600..][..3600];
        Truth::of(&problem, 8)
            .unwrap()
            .compare(&problem, values)
            .unwrap();
    }
}

#[test]
fn covered_values_are_smooth_and_the_derivative_is_theirs() {
    let factors = vec![factor(3, &linear(1.0, 100.0, 34)); 2];
    // At so loose a tolerance any change in the schedule would show.
    let plan = Plan::new(&factors, 1e-3)
        .unwrap()
        .with_fiducial(&camb(Tails::Auto))
        .unwrap();
    let (source, step) = (moved(Tails::Auto, 0.03, 1.3), 1e-4);
    let at = |by: f64| {
        plan.execute(&changed(&source, |x, _| by * x.sin()))
            .unwrap()
            .into_values()
    };
    let dp: Vec<f64> = (source.k().iter().zip(source.p()))
        .map(|(k, p)| p * k.ln().sin())
        .collect();
    let slope = plan
        .jvp(&source, &dp, Control::default())
        .unwrap()
        .into_values();
    let (above, below) = (at(step), at(-step));
    for (i, slope) in slope.iter().enumerate() {
        let scale = (above[i / 34 * 35] * above[i % 34 * 35]).sqrt();
        assert!(((above[i] - below[i]) / (2.0 * step) - slope).abs() < 1e-8 * scale);
    }
}

#[test]
fn a_sum_of_sources_is_the_sum_of_their_tables() {
    let (grid, control) = (bins(&linear(20.0, 120.0, 11).radii()), Control::default());
    let products = [0, 2].map(|order| vec![factor(order, &grid), factor(2, &grid)]);
    let (plain, power) = (Plan::batch(&products, TOL).unwrap(), camb(Tails::Zero));
    let square = power.clone().with_source_power(2).unwrap();
    for sources in [[square.clone(), power], [square, measured(1)]] {
        let kept = plain.clone().with_fiducials(&sources, control).unwrap();
        assert!(kept.covers_all(&sources));
        let parts = sources
            .each_ref()
            .map(|source| plain.execute(source).unwrap().into_values());
        for (plan, shares) in [
            (&plain, [1.0, 2.0, 3e3, -1e3]),
            (&kept, [1.0, 2.0, 3e3, -1e3]),
            (&kept, [1.0, 2.0, 0.0, 0.0]),
        ] {
            let sum = plan.execute_sum(&sources, &shares, control).unwrap();
            assert_eq!(sum.shape(), [2, 10, 10]);
            let sum = sum.into_values();
            let largest = sum.iter().fold(0.0, |most, value| value.abs().max(most));
            for (i, value) in sum.iter().enumerate() {
                let wanted = shares[i / 100] * parts[0][i] + shares[2 + i / 100] * parts[1][i];
                assert!((value - wanted).abs() < 4.0 * TOL * largest);
            }
            // The sum is of degree 2 in the first source's P, and of degree 1 in the second's.
            let weights: Vec<f64> = (0..200).map(|i| noise(2, i)).collect();
            let g = plan.vjp_sum(&sources, &shares, &weights, control).unwrap();
            let euler = 0.5 * dot(&g[0], sources[0].p()) + dot(&g[1], sources[1].p());
            assert!((euler - dot(&weights, &sum)).abs() < 100.0 * TOL * largest);
        }
    }
}

/// A fiducial, and the amplitude, tilt, ripple and noise of a source near the edge of its cover.
fn neighbours(family: Family) -> impl Strategy<Value = (Case, [f64; 4])> {
    let change = (-9.0..9.0, -0.16..0.16, -0.2..0.2, -12.0..-5.0);
    (cases(family), change.prop_map(<[f64; 4]>::from))
}

fn keeps_its_promises(count: u32, family: Family) {
    let (tried, covered, control) = (Cell::new(0), Cell::new(0), Control::default());
    for_all(
        count,
        neighbours(family),
        |(case, [size, tilt, ripple, rough])| {
            let (fiducial, plain) = (
                case.spectrum.source(),
                Plan::new(&case.factors(), case.tol).unwrap(),
            );
            let source = changed(&fiducial, |x, i| {
                size + tilt * x + ripple * (2.0 * x).sin() + 10f64.powf(rough) * noise(7, i)
            });
            let problem = case.with(source.clone(), case.factors());
            let (Ok(_), Ok(truth)) = (plain.execute(&source), Truth::of(&problem, 24)) else {
                return Ok(());
            };
            let Ok(kept) = plain.clone().with_fiducial(&fiducial) else {
                prop_assert!(plain.execute(&fiducial).is_err());
                return Ok(());
            };
            tried.set(tried.get() + 1);
            covered.set(covered.get() + u32::from(kept.covers(&source)));
            let values = kept.execute(&source).unwrap().into_values();
            truth
                .refute(&problem, &values)
                .map_err(TestCaseError::fail)?;
            let mut weights = vec![0.0; values.len()];
            for (at, truth) in truth.positions.iter().zip(&truth.references) {
                weights[*at] = noise(3, *at) / truth.scale.max(truth.value.abs()).max(1e-100);
            }
            let dp: Vec<f64> = (source.p().iter().zip(source.k()))
                .map(|(p, k)| p * (1.0 + 0.1 * k.ln().sin()))
                .collect();
            for plan in [&kept, &plain] {
                // Only a tail that dwarfs the scale may be refused, when its change does so too.
                let along_p = match plan.jvp(&source, source.p(), control) {
                    Err(besselrot::Error::Tolerance(_)) if case.spectrum.tails != Tails::Zero => {
                        continue;
                    }
                    other => other.unwrap(),
                };
                let power = f64::from(source.source_power());
                let scaled: Vec<f64> = along_p.values().iter().map(|value| value / power).collect();
                let loose = problem
                    .clone()
                    .with_tol((10.0 * case.tol).min(1e-2))
                    .unwrap();
                truth.refute(&loose, &scaled).map_err(TestCaseError::fail)?;
                let forwards = dot(plan.jvp(&source, &dp, control).unwrap().values(), &weights);
                let backwards = dot(&plan.vjp(&source, &weights, control).unwrap(), &dp);
                prop_assert!(
                    (forwards - backwards).abs() <= 1e-10 + case.tol,
                    "{forwards:e} {backwards:e}"
                );
            }
            Ok(())
        },
    );
    println!("{} of {} covered", covered.get(), tried.get());
    assert!(
        3 * covered.get() > tried.get(),
        "too few were covered to show anything"
    );
}

#[test]
fn random_neighbours_and_their_derivatives_agree_with_the_oracle() {
    keeps_its_promises(43, ANY);
}

#[test]
fn large_random_neighbours_do_too() {
    keeps_its_promises(17, LARGE);
}

/// The fiducial itself is smooth, but a source like it could be rough on any of its 10⁶ rows.
#[test]
fn a_schedule_too_large_to_keep_leaves_every_source_to_the_adaptive_path() {
    let flat = tabulated(|_| 1.0, 1.0, 1e3, 100_000).with_tails(Tails::Zero);
    let noisy = changed(&flat, |_, row| 0.3 * noise(1, row));
    let source = noisy.with_source_power(10).unwrap();
    let factors = vec![factor(0, &logarithmic(1e-3, 100.0, 3)); 2];
    let plan = Plan::new(&factors, 1e-10).unwrap();
    let plan = plan.with_fiducial(&source).unwrap();
    assert!(!plan.covers(&source));
    let said = plan.execute(&source).unwrap().explanation().to_string();
    assert!(said.contains("no one schedule can serve"), "{said}");
}
