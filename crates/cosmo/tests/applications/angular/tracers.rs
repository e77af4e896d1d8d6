//! `angular_spectra`: sums of terms, shells and edges.

use super::{assert_confirmed, bell, even, evolving, matter, spectra, terms};
use crate::common::camb;
use crate::{assert_matrix, assert_refused, tabulate};
use besselrot::{Control, Source, Tails};
use besselrot_angular_oracle::Function::{Convergence, Derivative, Shear};
use besselrot_angular_oracle::{Power, Term as Plain, by_pairs, by_quadrature};
use besselrot_cosmo::{Term, Warning, angular_spectra};

fn shell(at: f64, weight: f64) -> Plain {
    Plain::new(&[at], &[weight])
}

/// A density, and −0.5 times its distortion.
fn distorted(density: Plain) -> Vec<Plain> {
    let values = Vec::from_iter(density.values.iter().map(|value| -0.5 * value));
    let distortion = Plain::new(&density.chi, &values).with(Derivative(2), 0.0);
    vec![density, distortion]
}

#[test]
fn every_kind_of_term_meets_every_tolerance_with_an_evolving_spectrum() {
    let lens = Plain::sampled(0.0, 900.0, 7, |chi| 1e-7 * chi * (900.0 - chi) / 900.0);
    let steps = Plain::new(&[300.0, 350.0, 350.0, 420.0], &[1.0, 2.0, -0.5, 1.0]);
    let tracers = [
        distorted(bell(500.0, 40.0, 1.0)),
        vec![
            bell(400.0, 60.0, 1.0).with(Derivative(1), -1.0),
            shell(410.0, 3.0),
        ],
        vec![
            lens.clone().with(Shear, 0.0),
            bell(600.0, 50.0, -1e-2).with(Shear, 0.0),
        ],
        vec![
            lens.with(Convergence, 0.0),
            steps.clone().with(Derivative(0), 1.5),
        ],
        vec![
            steps.with(Derivative(2), 0.0),
            bell(700.0, 30.0, 1e-4).with(Derivative(0), -2.0),
        ],
    ];
    let (ell, chi) = ([0, 1, 2, 3, 25], [0.0, 150.0, 400.0, 600.0, 1000.0]);
    let power = Vec::from_iter(
        evolving(&chi, 0.15)
            .into_iter()
            .map(|p| p.with_tails(Tails::Zero)),
    );
    let truth = by_quadrature(&ell, Power::Splined(&chi, &power), &tracers).unwrap();
    for tol in [1e-2, 1e-4, 1e-6, 1e-8] {
        let found = angular_spectra(
            &ell,
            &power,
            Some(&chi),
            &terms(&tracers),
            tol,
            Control::default(),
        );
        assert_confirmed(&truth, found.unwrap().values(), tol);
    }
}

#[test]
fn shells_and_edges_need_no_smoothing() {
    let tracers = [
        distorted(shell(1500.0, 1.0)),
        vec![
            shell(1500.4, 1.0),
            shell(1512.0, 0.3).with(Derivative(1), 0.0),
        ],
        distorted(Plain::bin(1480.0, 1500.0, 1.0)),
        vec![Plain::bin(1500.0, 1500.05, 1.0).with(Derivative(2), 0.0)],
    ];
    // The second falls as slowly as a nonlinear spectrum, and its table ends early.
    let slow = tabulate(1e-4, 3.0, 100, |k| matter(k) * (1.0 + (k / 0.1).powf(1.2)));
    let cut = slow.clone().with_tails(Tails::Zero);
    for (power, ell) in [
        (camb(0.0).unwrap(), &[0, 1, 40][..]),
        (slow, &[2, 900]),
        (cut, &[7]),
    ] {
        let truth = by_pairs(ell, &power, &tracers).unwrap();
        for tol in [1e-3, 1e-6] {
            assert_confirmed(
                &truth,
                spectra(ell, &power, &tracers, tol).unwrap().values(),
                tol,
            );
        }
    }
}

#[test]
fn a_shell_is_not_settled_by_levels_that_agree_over_the_acoustic_wiggles() {
    let (ell, power) = (
        [120, 160, 200, 250],
        camb(2.0).unwrap().with_tails(Tails::Zero),
    );
    let tracers = [vec![shell(1500.0, 1.0).with(Derivative(2), 0.0)]];
    let truth = by_pairs(&ell, &power, &tracers).unwrap();
    for tol in [3e-4, 1e-4, 3e-5] {
        assert_confirmed(
            &truth,
            spectra(&ell, &power, &tracers, tol).unwrap().values(),
            tol,
        );
    }
}

#[test]
fn many_adjacent_channels_have_the_spectra_of_each_pair() {
    let channel = |i: usize| {
        distorted(Plain::bin(
            2350.0 + 20.0 * i as f64,
            2370.0 + 20.0 * i as f64,
            1.0,
        ))
    };
    let (power, count, picked) = (camb(0.0).unwrap(), 110, [0, 1, 60]);
    let all = spectra(&[2], &power, &Vec::from_iter((0..count).map(channel)), 1e-4).unwrap();
    let found = picked.map(|a| picked.map(|b| all.values()[a * count + b]));
    assert_confirmed(
        &by_pairs(&[2], &power, &picked.map(channel)).unwrap(),
        found.as_flattened(),
        1e-4,
    );
}

#[test]
fn narrow_top_hats_converge_to_the_shell() {
    let (ell, power) = ([2, 100], camb(0.0).unwrap());
    let truth = by_pairs(&ell, &power, &[distorted(shell(1500.0, 1.0))]).unwrap();
    let distance = |width: f64| {
        // The oracle has the spectra of a bin of this width, which is all but a top hat.
        let bin = [distorted(Plain::bin(1500.0, 1500.0 + width, 1.0))];
        let found = spectra(&ell, &power, &bin, 1e-6).unwrap();
        assert_confirmed(&by_pairs(&ell, &power, &bin).unwrap(), found.values(), 1e-6);
        let hat = Plain::new(
            &[1500.0 - 0.5 * width, 1500.0 + 0.5 * width],
            &[1.0 / width; 2],
        );
        let found = spectra(&ell, &power, &[distorted(hat)], 1e-7).unwrap();
        besselrot_judge::compare(&truth, found.values(), 1e-7).error
    };
    // With P ∝ k^−2.6 the difference falls as the width to the power 1.6.
    let [wide, narrow, narrowest] = [1.0, 0.1, 0.01].map(distance);
    assert!(wide < 0.05 && narrow < wide / 20.0 && narrowest < narrow / 20.0);
}

#[test]
fn white_noise_meets_edges_at_a_tight_tolerance_and_shells_diverge_in_it() {
    let white = tabulate(0.1, 10.0, 4, |_| 1.0).with_tails(Tails::PowerLaw);
    // ∫ K_a K_b/χ² dχ, for K = χ from 1 to 2 and from 1.5 to 4.
    let hats = [[1.0, 2.0], [1.5, 4.0]].map(|chi| vec![Plain::new(&chi, &chi)]);
    for matrix in spectra(&[0, 1, 50, 5000], &white, &hats, 1e-6)
        .unwrap()
        .values()
        .chunks(4)
    {
        assert_matrix(matrix, &[1.0, 0.5, 0.5, 2.5], 1e-6);
    }
    let shells = [vec![shell(3.0, 1.0)]];
    assert_refused(
        spectra(&[2], &white, &shells, 1e-4),
        "diverges at the high-k",
    );
    assert_refused(
        spectra(&[2], &white.clone().with_tails(Tails::Auto), &shells, 1e-4),
        "diverges at the high-k",
    );
    let cut = spectra(&[2], &white.with_tails(Tails::Zero), &shells, 1e-4).unwrap();
    assert!(matches!(
        cut.warnings(),
        [Warning::BeyondTable {
            size: f64::INFINITY,
            ..
        }]
    ));
}

#[test]
fn a_kernel_warns_of_its_breaks_and_of_rows_too_far_apart() {
    let power = tabulate(1e-5, 100.0, 300, matter);
    let on_rows = |width: f64, offset: f64| {
        let bell = |chi: f64| (-0.5 * ((chi - 1500.0 - offset) / width).powi(2)).exp();
        let kernel = Plain::sampled(1000.0, 2000.0, 21, bell);
        let exact = Plain::sampled(1000.0, 2000.0, 400, bell);
        let found = spectra(&[1000], &power, &[vec![kernel], vec![exact]], 1e-5).unwrap();
        (
            found.values()[0] / found.values()[3] - 1.0,
            found.warnings().to_vec(),
        )
    };
    assert_eq!(on_rows(120.0, 0.0).1, []);
    for (width, offset) in [(50.0, 0.0), (50.0, 12.0), (50.0, 25.0), (40.0, 0.0)] {
        let (error, warnings) = on_rows(width, offset);
        let [
            Warning::SparseKernel {
                tracer: 0, size, ..
            },
        ] = warnings[..]
        else {
            panic!("{warnings:?}");
        };
        assert!(
            (0.25..4.0).contains(&(size / error.abs())),
            "{size} for {error}"
        );
    }
    assert!(
        on_rows(12.0, 0.0).1[0]
            .to_string()
            .contains("chi = 1450 and 1500 (rows 10 and 11)")
    );
}

#[test]
fn a_broken_or_coarse_table_is_integrated_as_it_stands_and_draws_a_warning() {
    let step = |k: f64| matter(k) * if k < 0.03 { 1.0 } else { 0.3 };
    let floor = |k: f64| if k < 0.08 { matter(k) } else { 1e-30 };
    let (ell, tracers) = (
        [2, 15],
        [distorted(bell(500.0, 30.0, 1.0)), vec![shell(450.0, 1.0)]],
    );
    for power in [
        tabulate(1e-3, 0.1, 150, step),
        tabulate(1e-3, 0.1, 150, floor),
    ] {
        let power = power.with_tails(Tails::Zero);
        let truth = by_quadrature(&ell, Power::Fixed(&power), &tracers).unwrap();
        let found = spectra(&ell, &power, &tracers, 1e-5).unwrap();
        assert_confirmed(&truth, found.values(), 1e-5);
        assert!(
            found
                .warnings()
                .iter()
                .any(|w| w.to_string().contains("break"))
        );
    }
    let camb = camb(0.0).unwrap();
    let warnings = |power: &Source| {
        spectra(&[60], power, &tracers, 1e-4)
            .unwrap()
            .warnings()
            .to_vec()
    };
    assert_eq!(warnings(&camb), []);
    let coarse = warnings(&tabulate(1e-4, 100.0, 64, |k| camb.interpolate(k)));
    assert!(coarse[0].to_string().contains("too far apart"));
}

#[test]
fn bad_terms_are_refused_with_their_cause() {
    let hat = || Term::new(&[100.0, 900.0], &[1.0; 2]).unwrap();
    assert_refused(Term::new(&[1.0], &[1.0]), "at least 2");
    assert_refused(Term::new(&[1.0, 1.0], &[1.0; 2]), "shell");
    assert_refused(Term::shell(0.0, 1.0), "positive");
    assert_refused(hat().with_derivative(3), "0, 1 or 2");
    assert_refused(hat().with_k_power(f64::NAN), "k-power");
    assert_refused(
        hat().with_spin(2).unwrap().with_derivative(1),
        "only one of",
    );
    let run = |chi: Option<&[f64]>, tables: usize, tracers: &[Vec<Term>]| {
        let power = evolving(&even(0.0, 1.0, tables), 1.0);
        angular_spectra(&[2], &power, chi, tracers, 1e-4, Control::default())
    };
    assert_refused(run(None, 2, &[vec![hat()]]), "no distances");
    assert_refused(
        run(Some(&[0.0, 1e3]), 3, &[vec![hat()]]),
        "3 power spectra for 2",
    );
    assert_refused(
        run(Some(&[0.0, 800.0]), 2, &[vec![hat()]]),
        "weight at chi = 900",
    );
    assert_refused(
        run(Some(&[0.0, 1e3]), 2, &[vec![hat()], vec![]]),
        "number 2 has no terms",
    );
    assert_refused(
        run(Some(&[0.0, 1e3, 10.0]), 3, &[vec![hat()]]),
        "rise or fall",
    );
}
