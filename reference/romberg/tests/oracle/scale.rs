use crate::tables::{brute_force, j, rough};
use crate::{bins, gauss, gaussian, points, power_law, problem, table};
use besselrot_mpfr::closed_forms as exact;
use besselrot_problem::Tails;
use besselrot_romberg::reference;
use std::f64::consts::PI;

#[track_caller]
fn assert_near(scale: f64, truth: f64) {
    assert!(
        (scale / truth - 1.0).abs() < 0.015,
        "{scale:e} against {truth:e}"
    );
}

#[test]
fn is_holders_bound_for_any_number_of_factors() {
    let source = rough(0.2);
    for (order, r) in [(0, 0.3), (2, 9.0), (5, 150.0), (60, 4.0)] {
        let nodes = brute_force(&source, 40).into_iter();
        let terms: Vec<(f64, f64)> = nodes
            .map(|(k, w)| (w.abs(), j(order, k * r).abs()))
            .collect();
        for count in [1, 2, 3, 5] {
            let truth: f64 = terms.iter().map(|(w, j)| w * j.powi(count)).sum();
            let factors = vec![points(order, &[r]); count as usize];
            assert_near(table(&source, &factors)[0].scale, truth);
        }
    }
}

#[test]
fn includes_the_tails_on_which_it_converges() {
    for (n, order) in [(-1.02, 0), (-2.98, 0), (-1.3, 25), (-9.0, 4)] {
        let own = |r: f64| exact::power_law(n, [order; 2], [r; 2]).unwrap().value;
        let factors = [points(order, &[0.01]), points(order, &[70.0])];
        let found = table(&power_law(n, 2.0), &factors)[0];
        assert_near(found.scale, (own(0.01) * own(70.0)).sqrt());
    }
}

#[test]
fn leaves_out_a_tail_on_which_it_diverges() {
    let (white, factors) = (power_law(0.0, 50.0), [points(1, &[1.0]), points(1, &[2.0])]);
    let cut = table(&white.clone().with_tails(Tails::Zero), &factors)[0];
    assert_near(table(&white, &factors)[0].scale, cut.scale);
}

#[test]
fn takes_a_bin_at_the_larger_of_its_middle_and_its_average() {
    let source = rough(0.2);
    let nodes = brute_force(&source, 12);
    let mut larger = [0, 0];
    for (order, lo, hi) in [
        (0, 0.0, 9.0),
        (3, 1.0, 5.0),
        (12, 0.0, 9.0),
        (12, 3.9, 4.0),
        (60, 0.0, 0.2),
        (60, 2.0, 30.0),
        (60, 0.0, 44.0),
        (60, 18.0, 25.0),
        (200, 0.0, 140.0),
    ] {
        let shells = gauss(lo, hi, 8 + hi as usize / 3);
        let volume: f64 = shells.iter().map(|(r, dr)| r * r * dr).sum();
        // The average of hundreds of values of j at each node is too slow in MPFR.
        let values = |k: f64| {
            let terms = shells
                .iter()
                .map(|(r, dr)| r * r * dr * miller(order, k * r));
            [
                miller(order, k * 0.5 * (lo + hi)),
                terms.sum::<f64>() / volume,
            ]
        };
        let terms: Vec<_> = nodes.iter().map(|(k, w)| (w.abs(), values(*k))).collect();
        for count in [1, 2, 3] {
            let norm = |i: usize| {
                let unit = terms.iter().fold(0.0, |m, (_, j)| j[i].abs().max(m));
                let sum: f64 = terms
                    .iter()
                    .map(|(w, j)| w * (j[i] / unit).abs().powi(count))
                    .sum();
                unit * sum.powf(1.0 / f64::from(count))
            };
            // The other factors are 1, at r = 0.
            let mut factors = vec![points(0, &[0.0]); count as usize];
            let others = table(&source, &factors)[0]
                .scale
                .powf(1.0 - 1.0 / f64::from(count));
            factors[0] = bins(order, &[lo, hi]);
            assert_near(
                table(&source, &factors)[0].scale,
                others * norm(0).max(norm(1)),
            );
            larger[usize::from(norm(1) > norm(0))] += 1;
        }
    }
    assert!(larger[0] >= 3 && larger[1] >= 15, "{larger:?}");
}

/// j_ℓ(x) by the ratios of a downward recurrence, for x up to 400.
fn miller(order: u32, x: f64) -> f64 {
    let (mut ratio, mut product) = (0.0, 1.0);
    for n in (1..order.max(x as u32) + 40).rev() {
        ratio = x / (f64::from(2 * n + 1) - x * ratio);
        product *= if n <= order { ratio } else { 1.0 };
    }
    product * x.sin() / x
}

/// White noise gives a bin ∫ k² j̄² dk/(2π²) = 1/volume, though a point's integral diverges.
#[test]
fn includes_a_tail_on_which_only_the_average_converges() {
    for (order, lo, hi) in [(0, 0.0, 1.0), (2, 1.0, 3.0), (30, 0.0, 2.0), (7, 2.0, 2.01)] {
        let factor = bins(order, &[lo, hi]);
        let found = table(&power_law(0.0, 0.1), &[factor.clone(), factor])[0];
        assert_near(found.scale, 0.75 / (PI * (hi.powi(3) - lo.powi(3))));
    }
}

#[test]
fn takes_a_derivative_as_it_is() {
    let scale = |factor| table(&gaussian(), &[factor, points(0, &[1.0])])[0].scale;
    let slope = points(0, &[0.2]).with_derivative(1).unwrap();
    assert_near(scale(slope), scale(points(1, &[0.2])));
}

#[test]
fn has_a_floor_set_by_the_rest_of_the_grid() {
    let factor = points(8, &[0.0, 1e-3, 5.0]);
    let asked = problem(&gaussian(), &[factor.clone(), factor]);
    let floor = 1e-30 * exact::gaussian(8, 5.0, 5.0).unwrap().value;
    for index in [[0, 0], [0, 2], [1, 1]] {
        assert_near(reference(&asked, &index).unwrap().scale, floor);
    }
}
