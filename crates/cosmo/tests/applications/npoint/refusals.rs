//! What has no covariance, and bad input.

use super::Kind::{Anisotropic, FourPoint, Isotropic};
use super::{EDGES, KINDS, compact, model, run, run_with};
use crate::{assert_refused, tabulate};
use besselrot::{Control, Grid, Tails};
use besselrot_cosmo::Layout;
use besselrot_wick::Model;

#[test]
fn a_monopole_that_diverges_in_the_separation_is_never_a_number() {
    let law = |kind, n: f64, tails| {
        let source = tabulate(1e-3, 10.0, 5, |k| k.powf(n)).with_tails(tails);
        run(kind, &model(source.with_smooth(3.0)?, &EDGES)).map(|found| found.1.tails()[0])
    };
    for (kind, edge) in [
        (Isotropic(&[0]), -2.0),
        (Anisotropic(0), -2.0),
        (FourPoint(0), -2.25),
    ] {
        assert_refused(law(kind, edge, Tails::PowerLaw), "diverges at the low-k");
        assert_refused(law(kind, edge + 0.05, Tails::PowerLaw), "too slowly");
        assert_refused(law(kind, edge, Tails::Auto), "diverges at the low-k");
        assert_eq!(law(kind, edge, Tails::Zero), Ok(Tails::Zero));
        assert_eq!(law(kind, edge + 0.5, Tails::Auto), Ok(Tails::PowerLaw));
    }
}

#[test]
fn a_tail_that_rises_too_fast_for_the_bins_is_refused() {
    for kind in KINDS {
        let rising = tabulate(0.01, 1.0, 9, f64::sqrt);
        assert_refused(
            run(kind, &model(rising.clone(), &EDGES)),
            "diverges at the high-k",
        );
        assert!(run(kind, &model(rising.with_smooth(3.0).unwrap(), &EDGES)).is_ok());
    }
}

#[test]
fn a_spectrum_that_is_negative_where_it_matters_is_refused() {
    let with = |kind, p: &dyn Fn(f64) -> f64| {
        let source = tabulate(1e-3, 3.0, 200, |k| p(k) * (-9.0 * k * k).exp());
        let model = Model {
            shot_noise: 0.0,
            ..model(source.with_tails(Tails::Zero), &EDGES)
        };
        run_with(kind, &model, 1e-4, Control::default())
    };
    assert_refused(
        with(Isotropic(&[0, 1]), &|_| -1e3),
        "variance of the mode [0]",
    );
    for kind in KINDS {
        assert_refused(with(kind, &|k| 1e3 - 6e3 * k), "is negative at wavenumbers");
        assert_refused(with(kind, &|_| 0.0), "neither power nor shot noise");
    }
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let with_edges = |edges: &[f64]| Model {
        edges: edges.to_vec(),
        ..compact()
    };
    let many = with_edges(&Vec::from_iter((0..200).map(f64::from)));
    for kind in KINDS {
        assert_refused(run(kind, &many), "limit");
        assert_refused(
            run(
                kind,
                &Model {
                    bias: f64::NAN,
                    ..compact()
                },
            ),
            "bias",
        );
        assert_refused(
            run(
                kind,
                &Model {
                    bias: 1e100,
                    ..compact()
                },
            ),
            "range of a double",
        );
        assert_refused(
            run_with(kind, &compact(), 1e-11, Control::default()),
            "tol must lie",
        );
    }
    assert_refused(run(Isotropic(&[1, 1]), &compact()), "twice");
    assert_refused(run(Anisotropic(21), &compact()), "limit of 20");
    assert_refused(run(FourPoint(u32::MAX), &compact()), "limit of 20");
    assert_refused(
        run(FourPoint(1), &with_edges(&[1.0, 2.0, 3.0])),
        "three bins",
    );
    assert_refused(
        run(
            Anisotropic(1),
            &Model {
                growth_rate: f64::INFINITY,
                ..compact()
            },
        ),
        "growth rate",
    );
    assert_refused(
        Layout::covariance3(&[0], &Grid::points(&[5.0]).unwrap()),
        "needs bins",
    );
    let layout = Layout::covariance4(0, &Grid::bins(&EDGES).unwrap()).unwrap();
    assert_refused(layout.matrix(&[1.0; 2]), "shape");
}
