use crate::tables::rough;
use crate::{bins, gaussian, points, problem, table};
use besselrot_mpfr::closed_forms as exact;
use besselrot_problem::{Error, Tails};
use besselrot_romberg::Romberg;

#[test]
fn fixed_and_adaptive_rules_meet_the_closed_form_at_any_order() {
    let radii = [0.0, 0.5, 3.0, 40.0];
    for rule in [Romberg::fixed(14), Romberg::adaptive(16, 1e-12)] {
        let rule = rule.unwrap().with_range(1e-6, 12.0).unwrap();
        for order in [0, 1, 2, 30] {
            let factors = [points(order, &radii), points(order, &radii)];
            let found = rule.integrate(&problem(&gaussian(), &factors)).unwrap();
            let own = |r: f64| exact::gaussian(order, r, r).unwrap().value;
            for (at, found) in found.into_iter().enumerate() {
                let (a, b) = (radii[at / 4], radii[at % 4]);
                let error = (found.value - exact::gaussian(order, a, b).unwrap().value).abs();
                assert!(
                    error <= found.bound,
                    "ℓ={order} {a} {b}: {error:e} {found:?}"
                );
                assert!(
                    error <= 1e-11 * (own(a) * own(b)).sqrt(),
                    "ℓ={order} {a} {b}"
                );
            }
        }
    }
}

#[test]
fn bounds_hold_and_are_tight_on_a_rough_table_with_bins_and_derivatives() {
    let slope = points(2, &[0.0, 1.0, 6.0, 15.0])
        .with_derivative(2)
        .unwrap();
    let factors = [slope, bins(3, &[0.0, 2.0, 3.0, 12.0])];
    let (truth, mut slack) = (table(&rough(0.3), &factors), Vec::new());
    for levels in 8..=13 {
        let rule = Romberg::fixed(levels).unwrap();
        let found = rule.integrate(&problem(&rough(0.3), &factors)).unwrap();
        for (found, truth) in found.iter().zip(&truth) {
            let error = (found.value - truth.value).abs();
            assert!(
                error <= found.bound + truth.bound,
                "{levels}: {found:?} {truth:?}"
            );
            slack.push(found.bound / error);
        }
    }
    slack.sort_by(f64::total_cmp);
    // Two halvings of a rule of fourth order gain 256.
    assert!(slack[slack.len() / 2] < 1000.0, "{slack:?}");
}

#[test]
fn the_papers_grid_stops_at_two_and_vouches_for_nothing_it_cannot_resolve() {
    let flat = besselrot_problem::Source::from_table(&[2e-4, 0.1, 1.0, 2.0], &[1.0; 4]).unwrap();
    let factors = [points(1, &[10.0, 1e4])];
    let longer = problem(&crate::power_law(0.0, 100.0), &factors);
    let found = Romberg::paper().integrate_at(&longer, &[1, 0]).unwrap();
    assert_eq!(found[0].bound, f64::INFINITY);
    assert!(table(&flat.with_tails(Tails::Zero), &factors)[0].error_of(found[1].value) < 1e-13);
}

#[test]
fn bad_settings_are_refused() {
    for refused in [
        Romberg::fixed(1),
        Romberg::fixed(25),
        Romberg::adaptive(10, f64::NAN),
        Romberg::paper().with_range(2.0, 1.0),
    ] {
        assert!(matches!(refused, Err(Error::Invalid(_))));
    }
}
