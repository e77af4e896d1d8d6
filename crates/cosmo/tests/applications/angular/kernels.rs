//! `angular`: kernels on common distances.

use super::{assert_confirmed, even, matter};
use crate::common::{camb, rule};
use crate::{assert_matrix, assert_refused, tabulate};
use besselrot::{Control, End, Error, Result, Source, Tails};
use besselrot_angular_oracle::Function::{Derivative, Shear};
use besselrot_angular_oracle::{Power, Term as Plain, by_pairs, by_quadrature};
use besselrot_cosmo::{Kernels, Output, Warning, angular};

fn spectra(ell: &[u32], power: &[Source], kernels: &Kernels, tol: f64) -> Result<Output> {
    angular(ell, power, kernels, tol, Control::default())
}

/// A shell, a lensing kernel, a top hat and noise.
fn shapes(chi: &[f64]) -> Vec<Vec<f64>> {
    let shapes: [fn(f64) -> f64; 4] = [
        |x| (-((x - 600.0) / 90.0).powi(2)).exp(),
        |x| x * (1000.0 - x),
        |_| 1.0,
        |x| (1e3 * x * x).sin(),
    ];
    let on_chi = |shape: &fn(f64) -> f64| chi.iter().map(|x| shape(*x)).collect();
    shapes.iter().map(on_chi).collect()
}

#[test]
fn every_tolerance_is_met_for_any_kernel_spin_and_evolution() {
    for (nearest, evolves, spins) in [(0.0, true, [0, 2, 2, 0]), (300.0, false, [2, 0, 0, 2])] {
        let chi = even(nearest, 1000.0, 24);
        let at = |x: &f64| {
            let p = |k: f64| matter(k) * (k * x / 20.0).hypot(1.0) / (1.0 + x / 500.0);
            tabulate(1e-4, 0.08, 30, p).with_tails(Tails::Zero)
        };
        let rows = if evolves { &chi[..] } else { &chi[..1] };
        let (power, shapes) = (rows.iter().map(at).collect::<Vec<_>>(), shapes(&chi));
        let kernels = Kernels::new(&chi, &shapes)
            .unwrap()
            .with_spins(&spins)
            .unwrap();
        let term = |(shape, spin): (&Vec<f64>, u32)| {
            let function = if spin == 2 { Shear } else { Derivative(0) };
            vec![Plain::new(&chi, shape).with(function, 0.0)]
        };
        let (ell, tracers) = (
            [0, 1, 2, 7, 40],
            Vec::from_iter(shapes.iter().zip(spins).map(term)),
        );
        let table = if evolves {
            Power::Splined(&chi, &power)
        } else {
            Power::Fixed(&power[0])
        };
        let truth = by_quadrature(&ell, table, &tracers).unwrap();
        for tol in [1e-2, 1e-4, 1e-7] {
            assert_confirmed(
                &truth,
                spectra(&ell, &power, &kernels, tol).unwrap().values(),
                tol,
            );
        }
    }
}

#[test]
fn a_top_hat_is_the_same_however_its_edges_are_written() {
    let (ell, power) = ([2, 10, 300], [camb(0.0).unwrap()]);
    let truth = by_pairs(&ell, &power[0], &[vec![Plain::bin(950.0, 1200.0, 1.0)]]).unwrap();
    // The oracle's bin is χ², which three rows hold exactly.
    let Plain {
        chi: inner, values, ..
    } = Plain::bin(950.0, 1200.0, 1.0);
    for gap in [0.0, 1e-9, 1e-4] {
        let chi = [&[900.0, 950.0 - gap][..], &inner, &[1200.0 + gap, 1300.0]].concat();
        let kernels = Kernels::new(&chi, &[[&[0.0; 2][..], &values, &[0.0; 2]].concat()]).unwrap();
        assert_confirmed(
            &truth,
            spectra(&ell, &power, &kernels, 2e-6).unwrap().values(),
            2e-6,
        );
    }
    let flat = |chi: &[f64], values: &[f64]| {
        let kernels = Kernels::new(chi, &[values]).unwrap();
        spectra(&[10], &power, &kernels, 1e-6)
            .unwrap()
            .into_values()
    };
    let wanted = flat(&even(950.0, 1200.0, 11), &[0.004; 11]);
    assert_matrix(&flat(&[1200.0, 950.0], &[0.004; 2]), &wanted, 2e-6);
    let chi = [900.0, 949.99, 950.0, 1200.0, 1200.01, 1300.0];
    assert_matrix(
        &flat(&chi, &[0.0, 0.0, 0.004, 0.004, 0.0, 0.0]),
        &wanted,
        1e-4,
    );
}

#[test]
fn white_noise_gives_the_overlap_of_the_kernels_at_every_order() {
    // ∫ K_a K_b/χ² dχ from 1 to 2, for K = χ(χ−1)(2−χ) and the top hat K = χ.
    let chi = even(1.0, 2.0, 5);
    let hump = chi.iter().map(|x| x * (x - 1.0) * (2.0 - x)).collect();
    let kernels = Kernels::new(&chi, &[hump, chi.clone()]).unwrap();
    let white = [tabulate(0.1, 10.0, 4, |_| 1.0)];
    let found = spectra(&[0, 3, 300, 100_000], &white, &kernels, 1e-3).unwrap();
    assert_eq!(
        (found.shape(), found.tails()),
        (&[4, 2, 2][..], [Tails::PowerLaw; 2])
    );
    for matrix in found.values().chunks(4) {
        assert_matrix(matrix, &[1.0 / 30.0, 1.0 / 6.0, 1.0 / 6.0, 1.0], 1e-3);
    }
}

#[test]
fn a_power_law_on_the_whole_axis_has_its_closed_form() {
    // For P = k⁻², (2/π) ∫ j_ℓ(ka) j_ℓ(kb) dk = a^ℓ/((2ℓ+1) b^(ℓ+1)). K = 1 from 0 to 1.
    let kernels = Kernels::new(&even(0.0, 1.0, 4), &[[1.0; 4]]).unwrap();
    let power = [tabulate(0.5, 20.0, 6, |k| k.powi(-2))];
    for l in [0, 1, 10, 1000] {
        let wanted = 2.0 / f64::from((2 * l + 1) * (l + 1));
        assert_matrix(
            spectra(&[l], &power, &kernels, 1e-5).unwrap().values(),
            &[wanted],
            1e-5,
        );
    }
}

#[test]
fn a_spectrum_on_the_rows_may_be_zero_and_a_row_may_be_repeated() {
    // √P = (χ/1000) √P₀, so the kernel χ/1000 on P₀ has the same spectra.
    let (chi, fixed) = (
        [0.0, 200.0, 400.0, 400.0, 700.0, 1000.0],
        tabulate(1e-5, 100.0, 500, matter),
    );
    let scaled =
        |x: &f64| fixed.with_p(&Vec::from_iter(fixed.p().iter().map(|p| p * x * x * 1e-6)));
    let mut power = chi.iter().map(scaled).collect::<Result<Vec<_>>>().unwrap();
    let steps = [1.0, 1.0, 1.0, 3.0, 3.0, 3.0];
    let ramps = Vec::from_iter(chi.iter().zip(steps).map(|(x, step)| 1e-3 * x * step));
    let run = |power: &[Source], kernel: &[f64]| {
        spectra(&[20], power, &Kernels::new(&chi, &[kernel])?, 1e-5)
    };
    let wanted = run(std::slice::from_ref(&fixed), &ramps).unwrap();
    assert_matrix(run(&power, &steps).unwrap().values(), wanted.values(), 2e-5);
    power[3] = fixed;
    assert_refused(run(&power, &steps), "two different spectra");
}

#[test]
fn limber_holds_at_high_order_and_fails_at_low() {
    let (power, chi) = ([camb(0.0).unwrap()], even(100.0, 1100.0, 200));
    let kernels = Kernels::new(&chi, &shapes(&chi)[..1]).unwrap();
    let ratio = |l: u32| {
        let p = |x: f64| power[0].interpolate((f64::from(l) + 0.5) / x);
        let term = |(x, w): (f64, f64)| w * (shapes(&[x])[0][0] / x).powi(2) * p(x);
        let limber: f64 = rule(100.0, 1100.0, 100).into_iter().map(term).sum();
        spectra(&[l], &power, &kernels, 1e-6).unwrap().values()[0] / limber
    };
    assert!((ratio(2000) - 1.0).abs() < 1e-4 && (ratio(2) - 1.0).abs() > 0.1);
}

#[test]
fn threads_the_order_of_rows_and_the_unit_of_length_change_nothing() {
    let run = |chi: &[f64], unit: f64, threads: usize| {
        let p = |x: f64, k: f64| unit.powi(3) * matter(k * unit) / (1.0 + x * k * unit / 50.0);
        let at = |x: &f64| tabulate(1e-4 / unit, 10.0 / unit, 60, |k| p(*x, k));
        let power: Vec<Source> = chi.iter().map(at).collect();
        let scaled: Vec<f64> = chi.iter().map(|x| x * unit).collect();
        let kernels = Kernels::new(&scaled, &shapes(chi)[..2]).unwrap();
        let control = Control::default().with_threads(threads);
        let found = angular(&[30, 2, 30], &power, &kernels, 1e-4, control).unwrap();
        Vec::from_iter(found.values().iter().map(|c| c / (unit * unit)))
    };
    let (rising, falling) = (even(100.0, 1000.0, 19), even(1000.0, 100.0, 19));
    let wanted = run(&rising, 1.0, 1);
    assert_eq!(run(&falling, 1.0, 0), wanted);
    assert_eq!(wanted[..4], wanted[8..]);
    assert_matrix(&run(&rising, 1e6, 0)[..4], &wanted[..4], 1e-4);
}

#[test]
fn a_table_that_ends_too_early_draws_a_warning() {
    let chi = even(0.0, 1000.0, 40);
    let kernels = Kernels::new(&chi, &shapes(&chi)[..3]).unwrap();
    let warnings = |l, last| {
        let power = [tabulate(1e-5, last, 200, matter).with_tails(Tails::Zero)];
        spectra(&[l], &power, &kernels, 1e-4)
            .unwrap()
            .warnings()
            .to_vec()
    };
    assert_eq!(warnings(10, 100.0), []);
    assert!(matches!(
        warnings(100, 0.2)[..],
        [Warning::BeyondTable { end: End::High, .. }]
    ));
    for l in [150, 200, 1000] {
        assert!(matches!(
            warnings(l, 0.1)[..],
            [_, Warning::BelowFloor { .. }]
        ));
    }
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let (chi, flat) = ([1.0, 2.0, 3.0, 4.0], [[1.0; 4]]);
    assert_refused(Kernels::new(&[1.0, 3.0, 2.0, 4.0], &flat), "rise or fall");
    assert_refused(Kernels::new(&[1.0, 2.0, 2.0, 2.0], &flat), "three times");
    assert_refused(Kernels::new(&[-1.0, 2.0, 3.0, 4.0], &flat), "not negative");
    assert_refused(Kernels::new(&chi, &[[1.0; 3]]), "has 3 values");
    assert_refused(Kernels::new(&chi, &[[f64::NAN; 4]]), "finite");
    let kernels = Kernels::new(&chi, &flat).unwrap();
    assert_refused(kernels.clone().with_spins(&[1]), "0 or 2");
    assert_refused(kernels.clone().with_spins(&[0, 2]), "2 spins for 1");
    let law = |n: f64| vec![tabulate(0.1, 10.0, 5, |k| k.powf(n)).with_tails(Tails::PowerLaw)];
    let run = |ell: &[u32], power: &[Source]| spectra(ell, power, &kernels, 1e-4);
    assert_refused(run(&[], &law(-1.0)), "at least one");
    assert_refused(run(&[100_001], &law(-1.0)), "limit");
    assert_refused(
        run(&[2], &[law(-1.0), law(-1.0)].concat()),
        "2 power spectra for 4",
    );
    assert_refused(
        run(&[2], &vec![tabulate(0.1, 10.0, 5, f64::ln); 4]),
        "negative",
    );
    assert_refused(run(&[0], &law(-3.0)), "diverges at the low-k");
    assert_refused(run(&[0], &law(-2.9)), "converge too slowly");
    assert_refused(run(&[2], &law(1.0)), "diverges at the high-k");
    let stop = Control::default().with_progress(&|_| false);
    assert_eq!(
        angular(&[2], &law(-1.0), &kernels, 1e-4, stop).err(),
        Some(Error::Cancelled)
    );
}
