use crate::{assert_bounded, bins, gauss, gaussian, points, power_law, problem, table};
use besselrot_mpfr::closed_forms as exact;
use besselrot_problem::{End, Error, Source};
use besselrot_romberg::{index_of, reference};
use std::f64::consts::PI;

fn pairs(radii: &[f64]) -> impl Iterator<Item = (f64, f64)> {
    (radii.iter()).flat_map(move |a| radii.iter().map(move |b| (*a, *b)))
}

#[test]
fn gaussian_bounds_hold_and_are_tight() {
    let mut slack = Vec::new();
    for order in [0, 1, 2, 3, 7, 20, 100] {
        let radii = [
            0.0,
            0.02,
            0.7,
            1.0,
            5.0,
            5.000_000_001,
            60.0,
            61.0,
            1e5,
            1e5 + 1.0,
        ];
        let found = table(&gaussian(), &[points(order, &radii), points(order, &radii)]);
        for (found, (a, b)) in found.into_iter().zip(pairs(&radii)) {
            let truth = exact::gaussian(order, a, b).unwrap();
            let case = format!("ℓ={order} a={a} b={b}");
            assert_bounded(found, truth.value, truth.bound, 1e-13, &case);
            if truth.value > 0.1 * found.scale {
                slack.push(found.bound / ((found.value - truth.value).abs() + truth.bound));
            }
        }
    }
    slack.sort_by(f64::total_cmp);
    assert!(slack[slack.len() / 2] < 50.0, "{slack:?}");
}

#[test]
fn orders_up_to_the_limit() {
    for (order, a) in [(1000, 2000.0), (1000, 250.0), (10_000, 2e3)] {
        let factors = [points(order, &[a]), points(order, &[a, a + 1.0])];
        for (found, b) in table(&gaussian(), &factors).into_iter().zip([a, a + 1.0]) {
            let truth = exact::gaussian(order, a, b).unwrap();
            let case = format!("ℓ={order} a={a} b={b}");
            assert_bounded(found, truth.value, truth.bound, 1e-12, &case);
            assert!(found.error_of(truth.value) < 1e-13, "{case}");
        }
    }
}

#[test]
fn the_bound_covers_what_underflows() {
    for a in [0.3, 0.4, 0.5, 0.6, 0.7, 1.0] {
        let found = table(&gaussian(), &[points(200, &[a]), points(200, &[20.0])])[0];
        let truth = exact::gaussian(200, a, 20.0).unwrap();
        assert_bounded(found, truth.value, truth.bound, 1e-12, &format!("a={a}"));
    }
}

#[test]
fn power_laws_to_zero_and_infinity() {
    let radii = [1e-4, 0.3, 1.0, 1.000_000_000_1, 2.5, 1e3];
    for (n, orders) in [
        (-1.5, [0, 0]),
        (-2.9, [0, 0]),
        (-1.1, [1, 1]),
        (-2.0, [0, 1]),
        (-5.0, [2, 2]),
        (-2.3, [3, 6]),
        (-3.0, [0, 40]),
        (-20.0, [12, 11]),
        (-1.7, [150, 140]),
    ] {
        // The table ends before, among and far beyond the first swings.
        let factors = orders.map(|l| points(l, &radii));
        let tables = [1e-5, 3.0, 1e9].map(|k_max| table(&power_law(n, k_max), &factors));
        for (at, (a, b)) in pairs(&radii).enumerate() {
            let truth = exact::power_law(n, orders, [a, b]).unwrap();
            // A scale that leaves out a divergent tail can miss most of the value.
            let scale = tables.iter().map(|t| t[at].scale).fold(0.0, f64::max);
            for mut found in tables.iter().map(|table| table[at]) {
                found.scale = scale;
                let case = format!("n={n} ℓ={orders:?} a={a} b={b}");
                assert_bounded(found, truth.value, truth.bound, 2e-13, &case);
            }
        }
    }
}

#[test]
fn growing_tails_have_their_abel_values() {
    for (n, orders) in [(0.0, [0, 2]), (0.5, [1, 1]), (-1.0, [4, 0]), (2.3, [3, 2])] {
        for radii in [[1.0, 2.0], [3.0, 0.1], [1.0, 1.01]] {
            let factors = [0, 1].map(|i| points(orders[i], &[radii[i]]));
            let truth = exact::power_law(n, orders, radii).unwrap();
            let found = table(&power_law(n, 100.0), &factors)[0];
            let case = format!("n={n} ℓ={orders:?} r={radii:?}");
            assert_bounded(found, truth.value, truth.bound, 1e-12, &case);
        }
    }
}

#[test]
fn divergence_names_the_end_and_only_resonances_diverge() {
    let factors = [points(2, &[1.0, 2.0]), points(2, &[1.0])];
    let white = problem(&power_law(0.0, 10.0), &factors);
    let (end, exponent) = (End::High, 0.0);
    assert_eq!(
        reference(&white, &[0, 0]),
        Err(Error::Divergent { end, exponent })
    );
    assert!(reference(&white, &[1, 0]).unwrap().error_of(0.0) < 1e-13);
    let steep = problem(&power_law(-7.0, 10.0), &factors);
    let (end, exponent) = (End::Low, -1.0);
    assert_eq!(
        reference(&steep, &[1, 0]),
        Err(Error::Divergent { end, exponent })
    );
}

#[test]
fn triangles_open_flat_and_broken() {
    let radii = [0.5, 1.0, 1.5, 2.5, 2.5 + 1e-12];
    for order in [0, 1, 3, 12] {
        let factors = [order, order, 0].map(|l| points(l, &radii));
        for (at, found) in table(&power_law(0.0, 50.0), &factors)
            .into_iter()
            .enumerate()
        {
            let index = index_of(&[5; 3], at);
            let sides = [0, 1, 2].map(|i| radii[index[i]]);
            let truth = exact::flat_triple(order, sides).unwrap();
            let case = format!("ℓ={order} {sides:?}");
            assert_bounded(found, truth.value, truth.bound, 1e-12, &case);
        }
    }
}

#[test]
fn radii_that_cancel_but_for_rounding_are_resonant() {
    let factors = [0.1, 0.2, 0.3].map(|r| points(0, &[r]));
    let flat = 1.0 / (16.0 * PI * 0.006);
    assert!(table(&power_law(0.0, 50.0), &factors)[0].error_of(flat) < 1e-13);
}

/// ∫₀^∞ Π sin(k rᵢ)/(k rᵢ) dk = π/(2r₁) while the other radii add up to no more than r₁ (Borwein).
#[test]
fn up_to_eight_factors() {
    let radii = [4.0, 1.0, 1.0, 0.5, 0.5, 0.5, 0.25, 0.25];
    for count in 1..=8 {
        let factors: Vec<_> = radii[..count].iter().map(|r| points(0, &[*r])).collect();
        let found = table(&power_law(-2.0, 30.0), &factors)[0];
        assert_bounded(found, 1.0 / (16.0 * PI), 0.0, 1e-13, &format!("{count}"));
    }
}

#[test]
fn white_noise_in_bins() {
    let edges = [0.0, 0.01, 1.0, 1.5, 1.501, 7.0];
    for order in [0, 1, 2, 5, 40] {
        let found = table(
            &power_law(0.0, 100.0),
            &[bins(order, &edges), bins(order, &edges)],
        );
        let bin = |i: usize| [edges[i], edges[i + 1]];
        let own = |i: usize| exact::flat_bins(bin(i), bin(i)).unwrap().value;
        for (at, mut found) in found.into_iter().enumerate() {
            let truth = exact::flat_bins(bin(at / 5), bin(at % 5)).unwrap();
            // The scale leaves out the divergent tail, which holds most of a thin bin's value.
            found.scale = (own(at / 5) * own(at % 5)).sqrt();
            assert_bounded(
                found,
                truth.value,
                truth.bound,
                2e-12,
                &format!("ℓ={order} {at}"),
            );
        }
    }
}

/// By j′ = (ℓ/x) j_ℓ − j_(ℓ+1) and Bessel's equation, which the oracle does not use for them.
fn derivative_of_power_law(n: f64, order: u32, derivative: u32, [a, b]: [f64; 2]) -> f64 {
    let f = |shift: i32, order: u32| {
        let plain = exact::power_law(n - f64::from(shift), [order, 4], [a, b]);
        plain.unwrap().value / a.powi(shift)
    };
    let l = f64::from(order);
    match derivative {
        0 => f(0, order),
        1 => l * f(1, order) - f(0, order + 1),
        _ => l * (l - 1.0) * f(2, order) - f(0, order) + 2.0 * f(1, order + 1),
    }
}

#[test]
fn derivatives_at_points() {
    for (order, derivative) in [(0, 1), (0, 2), (1, 1), (1, 2), (2, 2), (9, 1), (30, 2)] {
        let radii = [0.01, 1.0, 1.3, 40.0];
        let first = points(order, &radii).with_derivative(derivative).unwrap();
        let found = table(&power_law(-2.4, 5.0), &[first, points(4, &[1.0])]);
        for (found, a) in found.into_iter().zip(radii) {
            let truth = derivative_of_power_law(-2.4, order, derivative, [a, 1.0]);
            let case = format!("ℓ={order} d={derivative} a={a}");
            assert_bounded(found, truth, 1e-15 * found.scale, 1e-13, &case);
        }
    }
}

#[test]
fn a_bin_is_the_mean_of_its_points() {
    for (order, derivative) in [
        (0, 0),
        (0, 1),
        (0, 2),
        (1, 1),
        (1, 2),
        (2, 0),
        (3, 2),
        (24, 1),
    ] {
        for [lo, hi] in [[0.0, 2.0], [1.0, 2.0], [1.5, 1.5 + 1e-7], [8.0, 9.0]] {
            let first = bins(order, &[lo, hi]).with_derivative(derivative).unwrap();
            let found = table(&power_law(-2.4, 5.0), &[first, points(4, &[5.0])])[0];
            let (mut sum, mut volume) = (0.0, 0.0);
            for (r, w) in gauss(lo, hi, 12) {
                sum += w * r * r * derivative_of_power_law(-2.4, order, derivative, [r, 5.0]);
                volume += w * r * r;
            }
            let case = format!("ℓ={order} d={derivative} {lo}…{hi}");
            assert_bounded(found, sum / volume, 3e-15 * found.scale, 5e-13, &case);
        }
    }
}

#[test]
fn derivatives_at_the_origin_are_constants() {
    let whole = 1.0 / (8.0 * PI.powf(1.5));
    for (order, derivative, constant) in [
        (0, 0, 1.0),
        (0, 1, 0.0),
        (0, 2, -1.0 / 3.0),
        (1, 1, 1.0 / 3.0),
        (1, 2, 0.0),
        (2, 2, 2.0 / 15.0),
    ] {
        let factor = points(order, &[0.0]).with_derivative(derivative).unwrap();
        let found = table(&gaussian(), &[factor])[0];
        assert_bounded(
            found,
            constant * whole,
            0.0,
            1e-13,
            &format!("{order} {derivative}"),
        );
    }
}

#[test]
fn a_function_as_the_source() {
    let source = Source::from_fn(|k| 1.0 / (1.0 + k * k), 1e-8, 1e8).unwrap();
    let radii = [1e-3, 1.0, 30.0];
    let found = table(&source, &[points(5, &radii), points(5, &radii)]);
    for (found, (a, b)) in found.into_iter().zip(pairs(&radii)) {
        let truth = exact::lorentzian(5, a, b).unwrap().value;
        assert!(found.error_of(truth) < 2e-13, "{a} {b}");
    }
    let origin = table(&source.with_k_power(-2.0).unwrap(), &[points(0, &[0.0])]);
    assert!(origin[0].error_of(0.25 / PI) < 2e-13);
}
