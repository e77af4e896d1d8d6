use crate::common::{camb, direct_xi};
use crate::{assert_refused, tabulate};
use besselrot::Source;
use besselrot_cosmo::{damp_wiggles, without_wiggles};

fn broadband(k: f64) -> f64 {
    k / (1.0 + k / 0.03).powf(3.3)
}

fn wiggles(k: f64) -> f64 {
    0.06 * (105.0 * k).sin() * (-(k / 0.2).powi(2) - (0.04 / k).powi(4)).exp()
}

#[test]
fn planted_wiggles_are_taken_out_in_any_unit_of_length() {
    for unit in [1.0, 1e3] {
        let p = |k: f64| broadband(k * unit) * (1.0 + wiggles(k * unit));
        let smooth = without_wiggles(&tabulate(1e-4 / unit, 10.0 / unit, 900, p)).unwrap();
        for (k, p) in smooth.k().iter().zip(smooth.p()) {
            // The first trough is as wide as the fit, so a part of it counts as smooth.
            let allowed = if k * unit < 0.065 { 0.015 } else { 0.005 };
            assert!(
                (p / broadband(k * unit) - 1.0).abs() < allowed,
                "at k = {k}"
            );
        }
    }
}

#[test]
fn a_running_power_law_has_no_wiggles() {
    let source = tabulate(1e-3, 10.0, 17, |k| k.powf(-1.5 - 0.1 * k.ln()));
    let damped = damp_wiggles(&source, 8.0).unwrap();
    assert!((damped.p().iter().zip(source.p())).all(|(a, b)| (a / b - 1.0).abs() < 1e-10));
}

#[test]
fn damping_multiplies_the_wiggles_by_a_gaussian() {
    let source = camb(0.0).unwrap();
    let (smooth, damped) = (
        without_wiggles(&source).unwrap(),
        damp_wiggles(&source, 8.0).unwrap(),
    );
    for (i, k) in source.k().iter().enumerate() {
        let wanted = (source.p()[i] - smooth.p()[i]) * (-32.0 * k * k).exp();
        assert!((damped.p()[i] - smooth.p()[i] - wanted).abs() < 1e-14 * smooth.p()[i]);
    }
    assert_eq!(damp_wiggles(&source, 0.0).unwrap().p(), source.p());
}

#[test]
fn the_smooth_part_of_a_real_spectrum_has_no_acoustic_peak() {
    let (source, r) = (camb(1.0).unwrap(), [20.0, 80.0, 90.0, 100.0, 110.0]);
    let whole = direct_xi(&source, 0, &r);
    let smooth = direct_xi(&without_wiggles(&source).unwrap(), 0, &r);
    assert!(whole[3] > 1.5 * whole[2] && smooth.is_sorted_by(|a, b| a > b));
    assert!((smooth[0] / whole[0] - 1.0).abs() < 0.02);
}

#[test]
fn a_floor_does_not_reach_the_rows_below_it() {
    let source = camb(0.0).unwrap();
    let (k, mut p) = (source.k(), source.p().to_vec());
    let cut = without_wiggles(&Source::from_table(&k[..800], &p[..800]).unwrap()).unwrap();
    p[800..].fill(1e-30);
    let floored = without_wiggles(&source.with_p(&p).unwrap()).unwrap();
    let wanted = cut.p().iter().chain(&p[800..]);
    assert!((floored.p().iter().zip(wanted)).all(|(a, b)| (a / b - 1.0).abs() < 1e-10));
}

#[test]
fn a_negative_spectrum_or_length_is_refused() {
    assert_refused(
        damp_wiggles(&tabulate(0.1, 10.0, 9, f64::ln), 8.0),
        "positive in every row",
    );
    assert_refused(damp_wiggles(&camb(0.0).unwrap(), -1.0), "not negative");
}
