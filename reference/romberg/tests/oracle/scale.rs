use crate::tables::{brute_force, j, rough};
use crate::{bins, gaussian, points, power_law, problem, table};
use besselrot_mpfr::closed_forms as exact;
use besselrot_problem::Tails;
use besselrot_romberg::reference;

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
fn takes_a_bin_at_its_middle_and_a_derivative_as_it_is() {
    let scale = |factor| table(&gaussian(), &[factor, points(0, &[1.0])])[0].scale;
    assert_near(scale(bins(3, &[1.0, 5.0])), scale(points(3, &[3.0])));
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
