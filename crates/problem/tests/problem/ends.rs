//! The power law that `auto` finds at each end.

use crate::{Random, camb, log_spaced};
use besselrot_problem::{End, Grid, PowerLaw, Source, Tails, Weight};

fn table(k: &[f64], p: impl FnMut(f64) -> f64) -> Source {
    Source::from_table(k, &k.iter().copied().map(p).collect::<Vec<_>>()).unwrap()
}

fn high(source: &Source) -> Option<PowerLaw> {
    Weight::offered(source, End::High)
}

/// Even and logarithmic rows, dense and coarse, that end past the wiggles.
fn grids() -> Vec<Vec<f64>> {
    let even = |hi: f64, rows| Grid::linear(1e-3, hi, rows).unwrap().radii();
    let mut grids = vec![even(5.0, 5000), even(1.0, 1000), even(2.0, 200)];
    for (hi, rows) in [(100.0, 1024), (10.0, 400), (3.0, 20_000), (20.0, 90)] {
        grids.push(log_spaced(1e-4, hi, rows));
    }
    grids
}

#[test]
fn on_a_smooth_table_auto_is_the_splines_own_law() {
    let camb = camb();
    let mut tables = vec![camb.clone()];
    let coarse = [30, 45, 60, 120].map(|rows| log_spaced(1e-4, 10.0, rows));
    for k in grids().iter().chain(&coarse) {
        tables.push(table(k, |k| camb.interpolate(k)));
        tables.push(table(k, |k| -1.0 / (1.0 + k * k)));
    }
    for source in tables {
        let forced = source.clone().with_tails(Tails::PowerLaw);
        for end in [End::Low, End::High] {
            let (found, rows) = (Weight::offered(&source, end), source.k().len());
            assert_eq!(found, Weight::offered(&forced, end), "{rows} rows");
        }
    }
}

#[test]
fn rounding_and_noise_move_the_law_by_about_their_own_size() {
    let (camb, mut random) = (camb(), Random(1));
    for k in grids() {
        let clean = high(&table(&k, |k| camb.interpolate(k))).unwrap();
        let check = |source: Source, noise: f64| {
            let (law, rows) = (high(&source).expect("a law"), k.len());
            let errors = [law.p / clean.p - 1.0, law.slope - clean.slope].map(f64::abs);
            // A slope needs a stretch of rows, over which the spectrum's own slope runs.
            let allowed = [4.0 * noise + 2e-4, noise.sqrt() + 1e-3];
            let is_near = errors[0] < allowed[0] && errors[1] < allowed[1];
            assert!(is_near, "{rows} rows, noise {noise:e}: {errors:?}, {law:?}");
        };
        for digits in 2..9 {
            let print = |k: f64| format!("{:.*e}", digits, camb.interpolate(k));
            let rounded = table(&k, |k| print(k).parse().unwrap());
            check(rounded, 5.0 * 0.1f64.powi(digits as i32 + 1));
        }
        for noise in [1e-6, 1e-4, 1e-3, 1e-2, 1e-1].repeat(8) {
            let noisy = |k: f64| camb.interpolate(k) * (1.0 + noise * random.normal());
            check(table(&k, noisy), noise);
        }
    }
}

#[test]
fn a_table_cut_among_the_wiggles_has_a_tail_near_the_rest_of_the_spectrum() {
    let camb = camb();
    for last in log_spaced(0.15, 0.6, 40) {
        let law = high(&table(&log_spaced(1e-4, last, 600), |k| {
            camb.interpolate(k)
        }))
        .unwrap();
        let chord = (camb.interpolate(1.5 * last) / law.p).ln() / 1.5f64.ln();
        assert!((law.slope - chord).abs() < 0.6, "{chord}, {law:?}");
    }
}

#[test]
fn rows_that_follow_no_power_law_have_no_tail() {
    let (k, camb, mut random) = (log_spaced(1e-3, 10.0, 500), camb(), Random(2));
    let floor = |k: f64| if k < 5.0 { camb.interpolate(k) } else { 1e-30 };
    for source in [
        table(&k, |k| (-k * k).exp()),
        table(&k, |k| (-k * k).exp().max(1e-20)),
        table(&k, floor),
        table(&k, |k| (1.5 + k.sin()) / (k * k)),
        table(&k, |k| (9.9 - k) / k.powi(3)),
        table(&k, |k| (1.0 + k * random.normal()) / (k * k)),
    ] {
        assert_eq!(high(&source), None, "{:?}", &source.p()[496..]);
    }
}
