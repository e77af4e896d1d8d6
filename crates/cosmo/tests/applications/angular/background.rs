//! `Background`, in a universe of matter alone, where the kernels have closed forms.

use super::even;
use crate::assert_refused;
use crate::common::rule;
use besselrot_cosmo::{Background, HUBBLE_DISTANCE, Population, Term};

fn chi(z: f64) -> f64 {
    2.0 * HUBBLE_DISTANCE * (1.0 - (1.0 + z).powf(-0.5))
}

fn redshift(chi: f64) -> f64 {
    (1.0 - 0.5 * chi / HUBBLE_DISTANCE).powi(-2) - 1.0
}

fn table() -> Background {
    let z = even(0.01, 3.0, 300);
    Background::new(&z, &Vec::from_iter(z.iter().map(|z| chi(*z)))).unwrap()
}

#[track_caller]
fn assert_kernel(term: &Term, wanted: impl Fn(f64) -> f64) {
    let peak = term.values().iter().fold(0.0, |peak, v| v.abs().max(peak));
    for (chi, value) in term.chi().into_iter().zip(term.values()) {
        let wanted = wanted(redshift(chi));
        assert!(
            (value - wanted).abs() < 1e-6 * peak,
            "{value:e} for {wanted:e} at {chi}"
        );
    }
    assert!(term.chi().len() > 20);
}

#[test]
fn kernels_follow_their_formulas() {
    let growth = Vec::from_iter(even(0.01, 3.0, 300).iter().map(|z| 1.0 / (1.0 + z)));
    let background = table()
        .with_growth_rate(&[0.8; 300])
        .unwrap()
        .with_growth(&growth)
        .unwrap();
    let background = background.with_matter(1.0, HUBBLE_DISTANCE).unwrap();
    // n = 2 between z = 0.5 and 1, once normalised, and the bias is 2z.
    let galaxies = Population::new(&[1.0, 0.5], &[7.0, 7.0]).unwrap();
    let counts = background
        .number_counts(&galaxies, &[2.0, 1.0], true, Some(&[1.0]))
        .unwrap();
    let density = |z: f64| 2.0 * (1.0 + z).sqrt() / HUBBLE_DISTANCE;
    assert_kernel(&counts[0], |z| 2.0 * z * density(z));
    assert_kernel(&counts[1], |z| -0.8 * density(z));
    let strength = 1.5 / HUBBLE_DISTANCE.powi(2);
    let lens = |z: f64| {
        let behind = rule(z.max(0.5), 1.0, 4).into_iter();
        strength
            * chi(z)
            * behind
                .map(|(s, w)| 2.0 * w * (1.0 - chi(z) / chi(s)))
                .sum::<f64>()
    };
    assert_kernel(&counts[2], |z| 3.0 * lens(z));
    assert_kernel(&background.shear(&galaxies).unwrap()[0], lens);
    for (source, z_max, last) in [(2000.0, None, 2000.0), (5800.0, Some(2.0), chi(2.0))] {
        let term = &background.cmb_lensing(source, z_max).unwrap()[0];
        assert_kernel(term, |z| strength * chi(z) * (1.0 - chi(z) / source));
        assert!((term.chi().last().unwrap() - last).abs() < 1e-3);
    }
}

#[test]
fn missing_or_mismatched_inputs_are_refused() {
    let galaxies = Population::new(&[0.5, 1.0], &[1.0; 2]).unwrap();
    assert_refused(table().shear(&galaxies), "omega_m");
    assert_refused(
        table().number_counts(&galaxies, &[1.0], true, None),
        "growth rate",
    );
    assert_refused(
        table().number_counts(&galaxies, &[1.0; 3], false, None),
        "3 values",
    );
    assert_refused(
        table().with_matter(1.0, HUBBLE_DISTANCE / 0.7),
        "in that unit",
    );
    let lensing = table().with_matter(1.0, HUBBLE_DISTANCE).unwrap();
    assert_refused(lensing.cmb_lensing(5800.0, None), "z_max");
    assert_refused(
        lensing.shear(&Population::new(&[2.0, 4.0], &[1.0; 2]).unwrap()),
        "z = 4",
    );
    assert_refused(Population::new(&[0.5, 1.0], &[0.0; 2]), "positive integral");
    assert_refused(
        Population::new(&[0.5, 1.0, 0.7], &[1.0; 3]),
        "z must rise or fall",
    );
}
