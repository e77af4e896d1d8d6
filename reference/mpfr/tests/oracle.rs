//! The literal values are from mpmath at 60 digits.

use besselrot_mpfr::closed_forms::{flat_bins, flat_triple, gaussian, lorentzian, power_law};
use besselrot_mpfr::rug::{Float, Integer, Rational};
use besselrot_mpfr::{
    Estimate, Node, Trig, bessel_sum, coefficients, rotation_sum, spherical_j, waves,
};
use besselrot_problem::{End, Error};
use std::f64::consts::PI;

/// The trapezoid rule for P = e^(−k²), which converges geometrically where the integrand is even.
fn gaussian_nodes() -> Vec<Node> {
    let node = |i: u32| {
        let k = f64::from(i) / 32.0;
        let weight = k * k * (-k * k).exp() / (2.0 * PI * PI) / 32.0;
        Node { k, weight }
    };
    (1..=400).map(node).collect()
}

#[track_caller]
fn assert_last_digit(estimate: Estimate, truth: f64) {
    assert_eq!(estimate.value, truth);
    assert!(estimate.bound <= f64::EPSILON * truth.abs(), "{estimate:?}");
}

#[test]
fn coefficients_are_those_of_the_bessel_polynomials() {
    assert_eq!(coefficients(4).unwrap(), [1, 10, 45, 105, 105]);
    let double_factorial = Integer::from(Integer::factorial_2(199));
    assert_eq!(coefficients(100).unwrap()[100], double_factorial);
}

#[test]
fn the_waves_of_j0_j0_carry_a_half() {
    let found = waves(&[0, 0], &[3.0, 5.0]).unwrap();
    for (wave, (u, sign)) in found.iter().zip([(8, -1), (-2, 1)]) {
        assert_eq!(wave.frequency, u);
        assert_eq!((wave.terms[0].power, wave.terms[0].trig), (2, Trig::Cos));
        assert_eq!(wave.terms[0].amplitude, Rational::from((sign, 30)));
    }
}

#[test]
fn the_divergent_powers_cancel_exactly() {
    // The Taylor coefficient of k^p must be 0 for p < Σℓ, and Π r^ℓ/(2ℓ+1)!! at p = Σℓ.
    let found = waves(&[3, 0, 2], &[0.5, 7.0, 3.0]).unwrap();
    let coefficient = |p: i32| {
        let mut sum = Rational::new();
        for wave in &found {
            for term in &wave.terms {
                let n = p + term.power as i32;
                if n >= 0 && (n % 2 == 0) == (term.trig == Trig::Cos) {
                    let sign = term.amplitude.clone() * if n / 2 % 2 == 0 { 1 } else { -1 };
                    sum += (1..=n).fold(sign, |x, i| x * &wave.frequency / i);
                }
            }
        }
        sum
    };
    assert!((-8..5).all(|p| coefficient(p) == 0));
    assert_eq!(coefficient(5), Rational::from((9, 8 * 105 * 15)));
}

#[test]
fn bessel_functions_keep_every_digit_even_beside_a_zero() {
    for (order, x, truth) in [
        (0, 0.0, 1.0),
        (3, 0.0, 0.0),
        (0, 1.0, 0.8414709848078965),
        (2, 0.001, 6.666666190476204e-08),
        (5, 2.5, 0.007357638737768936),
        (50, 10.0, 2.2306960232186467e-31),
        (50, 1000.0, -0.0007793195563639976),
        (1000, 900.0, 1.6789073854356373e-17),
        (1, 4.493409457909064, -7.218300729428198e-18),
    ] {
        let found = spherical_j(order, &Float::with_val(53, x)).unwrap();
        assert_eq!(found.to_f64(), truth, "j_{order}({x})");
    }
}

#[test]
fn the_rotation_sums_bound_holds_and_is_tight() {
    let nodes = gaussian_nodes();
    let mut slack = Vec::new();
    for (orders, radii) in [
        (&[1, 1][..], &[0.01, 0.02][..]),
        (&[2, 2], &[0.1, 0.3]),
        (&[3, 7], &[1.1, 6.0]),
        (&[12], &[0.7]),
        (&[20, 20], &[3.0, 3.0]),
        (&[1, 4, 2], &[0.3, 0.4, 0.7]),
    ] {
        let truth = bessel_sum(&nodes, orders, radii).unwrap();
        for bits in [30, 53, 64, 80, 128, 700] {
            let found = rotation_sum(&nodes, orders, radii, bits).unwrap().estimate;
            let error = (found.value - truth.value).abs();
            assert!(error <= found.bound + truth.bound, "{orders:?} at {bits}");
            if error > 10.0 * truth.bound {
                slack.push(found.bound / error);
            }
            if bits == 700 {
                assert_last_digit(found, truth.value);
            }
        }
    }
    slack.sort_by(f64::total_cmp);
    assert!(
        slack.len() > 12 && slack[slack.len() / 2] < 200.0,
        "{slack:?}"
    );
}

#[test]
fn the_rotation_sum_meets_the_gaussian_closed_form() {
    for (order, a, b) in [(0, 0.3, 0.4), (2, 1.0, 2.5), (9, 4.0, 3.0), (30, 9.0, 9.0)] {
        let found = rotation_sum(&gaussian_nodes(), &[order; 2], &[a, b], 900).unwrap();
        let truth = gaussian(order, a, b).unwrap().value;
        assert!(
            (found.estimate.value / truth - 1.0).abs() < 1e-13,
            "{order}"
        );
    }
    let origin = gaussian(0, 0.0, 0.0).unwrap().value;
    assert!((origin * 8.0 * PI.powf(1.5) - 1.0).abs() < 1e-15);
}

#[test]
fn the_lorentzian_form_keeps_every_digit() {
    for (order, a, b, truth) in [
        (0, 1.0, 2.0, 0.0063282466864399345),
        (1, 100.0, 0.0001, 9.96648609436206e-52),
        (2, 1.0, 1.0, 0.014664978963171123),
        (100, 30.0, 31.0, 3.9682358645522845e-07),
        (3, 5000.0, 5001.0, 5.853809580686815e-10),
    ] {
        assert_last_digit(lorentzian(order, a, b).unwrap(), truth);
    }
}

#[test]
fn the_power_law_form_keeps_every_digit_at_integer_powers_too() {
    for (n, orders, radii, truth) in [
        (-1.5, [2, 2], [1.0, 3.0], 0.0004862157042718781),
        (-2.0, [2, 0], [1.0, 0.99], 0.00079179584188218),
        (-2.5, [7, 3], [2.0, 2.0], -0.000111203649768431),
        (-1.0, [40, 40], [9.0, 10.0], 2.3294609609993584e-06),
    ] {
        assert_last_digit(power_law(n, orders, radii).unwrap(), truth);
    }
    let zero = power_law(-3.0, [4, 1], [1.0, 1.000001]).unwrap();
    assert!(zero.value.abs() <= zero.bound && zero.bound < 1e-30);
    // ∫ k j₀(ka) j₁(kb) dk steps from 0 to π/(2b²) at a = b, and takes the mean there.
    let step = power_law(-1.0, [0, 1], [2.0, 2.0]).unwrap().value;
    assert!((step * 32.0 * PI - 1.0).abs() < 1e-15);
}

#[test]
fn a_flat_source_gives_legendre_polynomials_and_volumes() {
    let triple = |radii| flat_triple(2, radii).unwrap().value * 8.0 * PI;
    assert!((triple([3.0, 4.0, 5.0]) + 0.5 / 60.0).abs() < 1e-17);
    assert!((triple([1.0, 2.0, 3.0]) - 0.5 / 6.0).abs() < 1e-16);
    assert_eq!(triple([1.0, 2.0, 3.5]), 0.0);
    let same = flat_bins([1.0, 2.0], [1.0, 2.0]).unwrap().value;
    assert!((same * 28.0 * PI / 3.0 - 1.0).abs() < 1e-15);
    assert_eq!(flat_bins([0.0, 1.0], [1.0, 2.0]).unwrap().value, 0.0);
}

#[test]
fn bad_input_and_divergence_are_errors() {
    let diverges_at = |result| match result {
        Err(Error::Divergent { end, .. }) => end,
        other => panic!("{other:?}"),
    };
    assert_eq!(diverges_at(power_law(-3.0, [0, 0], [1.0, 2.0])), End::Low);
    assert_eq!(diverges_at(power_law(-1.0, [1, 1], [2.0, 2.0])), End::High);
    assert_eq!(diverges_at(lorentzian(0, 0.0, 0.0)), End::High);
    assert!(gaussian(1, f64::NAN, 1.0).is_err());
    assert!(waves(&[1, 1], &[0.0, 1.0]).is_err());
    assert!(rotation_sum(&[], &[1], &[1.0], 53).is_err());
    assert!(rotation_sum(&gaussian_nodes(), &[1], &[1.0], 0).is_err());
}
