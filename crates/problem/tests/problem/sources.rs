use crate::{assert_close, assert_refused, log_spaced};
use besselrot_problem::{Error, Source, Tails};

#[test]
fn the_spline_is_of_ln_p_only_where_every_p_is_positive() {
    let cubic = |k: f64| 0.5 + k.ln() - 0.1 * k.ln().powi(3);
    let k = [0.1, 0.3, 1.0, 1.1, 7.0];
    let positive = Source::from_table(&k, &k.map(|k| cubic(k).exp())).unwrap();
    let mixed = Source::from_table(&k, &k.map(cubic)).unwrap();
    assert!(positive.is_logarithmic() && !mixed.is_logarithmic());
    for k in [0.15, 0.9, 4.0] {
        assert_close(positive.interpolate(k), cubic(k).exp(), 1e-13);
        assert_close(mixed.interpolate(k), cubic(k), 1e-13);
    }
}

#[test]
fn falling_rows_are_the_same_source() {
    let source = Source::from_table(&[4.0, 3.0, 2.0, 1.0], &[5.0, 7.0, 6.0, 8.0]).unwrap();
    assert_eq!(source.k(), [1.0, 2.0, 3.0, 4.0]);
    assert_eq!(source.p(), [8.0, 6.0, 7.0, 5.0]);
}

#[test]
fn bad_tables_and_options_are_refused_with_the_cause() {
    let (k, p) = ([1.0, 2.0, 3.0, 4.0], [1.0; 4]);
    assert_refused(Source::from_table(&k[..3], &p[..3]), "at least 4");
    assert_refused(Source::from_table(&k, &p[..3]), "P has 3");
    assert_refused(Source::from_table(&[0.0, 2.0, 3.0, 4.0], &p), "index 0");
    assert_refused(
        Source::from_table(&k, &[1.0, 1.0, f64::NAN, 1.0]),
        "index 2",
    );
    assert_refused(Source::from_table(&[1.0, 2.0, 2.0, 4.0], &p), "repeated");
    assert_refused(Source::from_table(&[1.0, 3.0, 2.0, 4.0], &p), "turns round");
    let close = [1.0, 1e100, 1e100f64.next_up(), 1e101];
    assert_refused(Source::from_table(&close, &p), "too close");
    let source = || Source::from_table(&k, &p).unwrap();
    assert_refused(source().with_k_power(f64::NAN), "k-power");
    assert_refused(source().with_source_power(0), "source power");
    assert_refused(source().with_smooth(-1.0), "smoothing");
    assert_refused("powerlaw".parse::<Tails>(), "auto, power-law or zero");
}

/// The largest mismatch between the function and its source, in units of `size`.
fn mismatch(p: impl Fn(f64) -> f64, size: impl Fn(f64) -> f64, lo: f64, hi: f64) -> f64 {
    let source = Source::from_fn(&p, lo, hi).unwrap();
    let rows = source.k();
    let probes = log_spaced(rows[0], rows[rows.len() - 1], 20_011).into_iter();
    (probes.map(|k| (source.interpolate(k) - p(k)).abs() / size(k))).fold(0.0, f64::max)
}

#[test]
fn a_function_is_matched_to_twelve_digits() {
    let lorentzian = |k: f64| 1.0 / (1.0 + k * k);
    assert!(mismatch(lorentzian, lorentzian, 1e-6, 1e6) < 1e-12);
    let wiggly = |k: f64| k * (1.0 + 0.1 * (100.0 * k).sin() * (-k * k * 50.0).exp());
    assert!(mismatch(wiggly, wiggly, 1e-3, 10.0) < 1e-12);
    assert!(mismatch(|k| (3.0 * k).cos(), |_| 1.0, 1e-2, 10.0) < 1e-12);
    assert!(mismatch(|k| (k - 1.0).abs() + 1.0, |k| 1.0 + k, 0.1, 10.0) < 1e-12);
}

#[test]
fn a_function_that_underflows_stays_logarithmic() {
    let gaussian = |k: f64| (-k * k).exp();
    assert!(
        Source::from_fn(gaussian, 1e-3, 1e3)
            .unwrap()
            .is_logarithmic()
    );
    assert!(mismatch(gaussian, |_| 1.0, 1e-3, 1e3) < 1e-12);
}

#[test]
fn a_step_in_a_function_is_confined() {
    let step = |k: f64| if k < 1.2345 { 1.0 } else { 0.0 };
    assert!(mismatch(step, |_| 1.0, 0.1, 10.0) < 1e-12);
}

#[test]
fn bad_functions_are_refused_with_the_cause() {
    assert_refused(Source::from_fn(|k| k, 0.0, 1.0), "k_min");
    assert_refused(Source::from_fn(|k| k, 1.0, f64::INFINITY), "k_max");
    assert_refused(Source::from_fn(|k| (1.0 - k).sqrt(), 0.5, 2.0), "NaN at k");
    let noise = |k: f64| 2.0 + (k.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as f64;
    assert!(matches!(
        Source::from_fn(noise, 1.0, 2.0),
        Err(Error::Tolerance(_))
    ));
}

/// Doubling is exact, so only a rounded logarithm could tell these tables apart.
#[test]
fn close_rows_stand_for_the_same_function_in_any_unit_of_k() {
    let (k, p) = ([1.0, 1.000001, 1.0000021, 1.000003], [9.0, 5.0, 3.0, 2.0]);
    let own = Source::from_table(&k, &p).unwrap();
    for unit in [2f64.powi(-40), 2f64.powi(300)] {
        let moved = Source::from_table(&k.map(|k| k * unit), &p).unwrap();
        assert_eq!(moved.spline().pieces(), own.spline().pieces());
        assert_eq!(
            moved.interpolate(1.0000015 * unit),
            own.interpolate(1.0000015)
        );
    }
    // These rows lie on P = k^(−10⁶), to the rounding of P.
    let k = [0, 1, 3, 4].map(|i| 1.0 + f64::from(i) * 2f64.powi(-20));
    let law = |k: f64| (-1e6 * (k - 1.0).ln_1p()).exp();
    let source = Source::from_table(&k.map(|k| k * 1024.0), &k.map(law)).unwrap();
    assert!((source.interpolate(1024.002) / law(1024.002 / 1024.0) - 1.0).abs() < 1e-14);
}
