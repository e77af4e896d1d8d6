//! `Background`, in a universe of matter alone, where the kernels have closed forms.

use super::{even, evolving, matter};
use crate::common::rule;
use crate::{assert_refused, tabulate};
use besselrot::{Control, Interpolation, Result};
use besselrot_cosmo::{
    AngularPlan, Background, HUBBLE_DISTANCE, Output, Population, Term, Warning, angular_spectra,
};
use besselrot_problem::Spline;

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
    // Between the rows as on them. The bound is that of the background's own table.
    let rows = term.chi();
    let inside = |ends: &[f64]| [0.01, 0.3, 0.8].map(|t| ends[0] + t * (ends[1] - ends[0]));
    let solid = rows.windows(2).filter(|ends| ends[0] < ends[1]);
    for chi in solid.flat_map(inside) {
        let (value, wanted) = (term.at(chi).unwrap(), wanted(redshift(chi)));
        assert!(
            (value - wanted).abs() < 1e-6 * peak,
            "{value:e} for {wanted:e} at {chi}"
        );
    }
}

fn lensing() -> Background {
    let rate = table().with_growth_rate(&[1.0; 300]).unwrap();
    rate.with_matter(1.0, HUBBLE_DISTANCE).unwrap()
}

fn counts(background: &Background, population: &Population) -> Term {
    let terms = background.number_counts(population, &[1.0], false, None);
    terms.unwrap().remove(0)
}

/// dz/dχ.
fn rate(z: f64) -> f64 {
    (1.0 + z).powf(1.5) / HUBBLE_DISTANCE
}

fn spectrum(term: Term, tol: f64) -> Result<Output> {
    let power = [tabulate(1e-5, 100.0, 300, matter)];
    angular_spectra(&[30], &power, None, &[vec![term]], tol, Control::default())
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

#[test]
fn a_top_hat_on_a_grid_keeps_its_ramps_or_is_the_spline_if_that_is_asked_for() {
    let z = even(0.0, 0.8, 41);
    let n = Vec::from_iter((0..41).map(|i| f64::from((20..23).contains(&i))));
    let term = counts(&table(), &Population::new(&z, &n).unwrap());
    let ramps = |z: f64| ((z - 0.38).min(0.46 - z) / 0.02).clamp(0.0, 1.0);
    assert_kernel(&term, |z| ramps(z) / 0.06 * rate(z));
    let warnings = spectrum(term.clone(), 1e-3).unwrap().warnings().to_vec();
    assert!(matches!(
        &warnings[..],
        [Warning::BrokenKernel { in_redshift: true, rows, .. }] if rows.len() == 2 && rows[0][0].0 == 19
    ));

    let (spline, term) = (
        Spline::new(z, &n).unwrap(),
        term.with_interpolation(Interpolation::Spline),
    );
    assert_kernel(&term.unwrap(), |z| spline.value(z) / 0.06 * rate(z));
}

#[test]
fn a_term_has_as_many_rows_as_the_tolerance_needs() {
    let z = even(0.0, 1.0, 3000);
    let fine = Background::new(&z, &Vec::from_iter(z.iter().map(|z| chi(*z)))).unwrap();
    let term = counts(
        &fine,
        &Population::new(&[0.2, 0.5, 0.8], &[0.0, 1.0, 0.0]).unwrap(),
    );
    for tol in [1e-6, 1e-10] {
        let plan = AngularPlan::new(&[2], &[vec![term.clone()]], None, tol).unwrap();
        for z in even(0.21, 0.79, 200) {
            let wanted = (z - 0.2) * (0.8 - z) / 0.036 * rate(z);
            let found = plan.tracers()[0][0].at(chi(z)).unwrap();
            assert!(
                (found - wanted).abs() < 0.2 * tol * 2.5 * rate(0.5),
                "at {z}"
            );
        }
    }
}

#[test]
fn sources_at_the_observer_have_their_lensing_kernel() {
    // ∫ dz/χ is (ln(s − 1) + s + s²/2)/(c/H₀), with s = √(1 + z).
    let primitive = |z: f64| {
        let s = (1.0 + z).sqrt();
        ((s - 1.0).ln() + s + 0.5 * s * s) / HUBBLE_DISTANCE
    };
    let z = even(0.0, 0.3, 301);
    let near = Background::new(&z, &Vec::from_iter(z.iter().map(|z| chi(*z)))).unwrap();
    let near = near.with_matter(1.0, HUBBLE_DISTANCE).unwrap();
    for top in [0.004, 0.05] {
        let shear = near.shear(&Population::new(&[0.0, top], &[1.0; 2]).unwrap());
        assert_kernel(&shear.unwrap()[0], |z| {
            let behind = top - z - chi(z) * (primitive(top) - primitive(z));
            1.5 / HUBBLE_DISTANCE.powi(2) * chi(z) * (1.0 + z) * behind / top
        });
    }
}

#[test]
fn a_histogram_a_shift_and_alignments_follow_their_formulas() {
    let bins = Population::histogram(&[0.1, 0.3, 0.4], &[1.0, 3.0]).unwrap();
    let shifted = |by: f64| bins.clone().with_shift(by).unwrap();
    let biased = lensing().number_counts(&shifted(0.05), &[2.0, 1.0], false, None);
    assert_kernel(&biased.unwrap()[0], |z| {
        rate(z) * if z < 0.35 { 4.0 } else { 6.0 }
    });
    // Half of the first bin falls below z = 0.
    assert_kernel(&counts(&lensing(), &shifted(-0.2)), |z| {
        rate(z) * if z < 0.1 { 2.5 } else { 7.5 }
    });

    // D = 1/(1 + z). With `growth`, the kernel's own factor of D cancels it.
    let aligned = |z: f64| -0.013_876_83 * 1.5 * rate(z) * if z < 0.3 { 2.0 } else { 6.0 };
    assert_kernel(&lensing().alignment(&bins, &[1.5]).unwrap()[0], |z| {
        (1.0 + z) * aligned(z)
    });
    let growth = Vec::from_iter(even(0.01, 3.0, 300).iter().map(|z| 1.0 / (1.0 + z)));
    let grown = lensing().with_growth(&growth).unwrap();
    assert_kernel(&grown.alignment(&bins, &[1.5]).unwrap()[0], aligned);
}

#[test]
fn empty_rows_may_lie_anywhere_and_a_table_may_reach_the_horizon() {
    // As CLASS prints it: from z = 10¹⁴ down, with a χ that has stopped rising.
    let z = Vec::from_iter(
        even(1e14f64.ln(), 0.0, 4000)
            .into_iter()
            .map(|x| x.exp_m1() - 1e-16),
    );
    let printed = |z: &f64| format!("{:.6e}", chi(*z)).parse().unwrap();
    let class = Background::new(&z, &Vec::from_iter(z.iter().map(printed))).unwrap();
    let class = class.with_growth_rate(&[1.0; 4000]).unwrap();

    let z = Vec::from_iter(even(0.0, 5.1, 256).iter().map(|z| z - 0.1));
    let bell = |z: &f64| (-0.5 * ((z - 0.6) / 0.07).powi(2)).exp();
    let n = Vec::from_iter(z.iter().map(bell));
    let value = |term| spectrum(term, 1e-5).unwrap().values()[0];
    let wanted = value(counts(
        &table(),
        &Population::new(&z[10..70], &n[10..70]).unwrap(),
    ));
    for background in [table(), class] {
        let found = value(counts(&background, &Population::new(&z, &n).unwrap()));
        assert!((found / wanted - 1.0).abs() < 3e-5, "{found} for {wanted}");
    }
    for z in [[-0.5, 1.0], [2.0, 3.5]] {
        let spilt = Population::new(&z, &[1.0; 2]).unwrap();
        assert_refused(lensing().shear(&spilt), "outside the background");
    }
}

#[test]
fn growth_is_not_counted_twice() {
    let grown = table().with_growth(&[0.5; 300]).unwrap();
    let term = counts(&grown, &Population::new(&[0.1, 0.2], &[1.0; 2]).unwrap());
    let (chi, control) = ([0.0, 1000.0], Control::default());
    let plan = AngularPlan::new(&[2], &[vec![term.clone()]], Some(&chi), 1e-4).unwrap();
    for plan in [plan.with_values(&[term.values()]).unwrap(), plan] {
        assert_refused(plan.execute(&evolving(&chi, 1.0), control), "growth");
    }
}
