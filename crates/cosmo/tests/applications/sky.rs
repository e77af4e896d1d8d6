//! Correlations on the sky, against closed forms and the oracle's plain sums.

use crate::{assert_matrix, assert_refused, least_pivot};
use besselrot::{Control, Grid, Result, Source, Tails};
use besselrot_cosmo::{
    AngularCorrelationPlan, Output, SKY_TOL, SkySpectra, Spin, Warning, angular_correlation,
    angular_correlation_covariance, angular_correlations,
};
use besselrot_judge::{Judgement, compare};
use besselrot_wick::sky;
use std::f64::consts::PI;

const SPINS: [[i32; 2]; 4] = [[0, 0], [0, 2], [2, 2], [2, -2]];

fn rows(first: f64, last: f64, count: usize) -> Vec<f64> {
    Grid::logarithmic(first, last, count).unwrap().radii()
}

fn spectra(ell: &[f64], row: impl Fn(f64) -> Vec<f64>) -> SkySpectra {
    SkySpectra::new(ell, &Vec::from_iter(ell.iter().flat_map(|ell| row(*ell)))).unwrap()
}

fn spin([m, n]: [i32; 2]) -> Spin {
    Spin::new(m.into(), n.into()).unwrap()
}

fn xi(spectra: &SkySpectra, arcmin: &Grid, spin: Spin) -> Result<Output> {
    angular_correlation(spectra, arcmin, spin, SKY_TOL, Control::default())
}

fn covariance(
    spectra: &SkySpectra,
    edges: &[f64],
    spins: &[u32],
    noise: &[f64],
    tol: f64,
) -> Result<Output> {
    let bins = Grid::bins(edges)?;
    angular_correlation_covariance(
        spectra,
        &bins,
        (spins, noise),
        0.12,
        tol,
        Control::default(),
    )
}

/// With s = sin(θ/2), Σ L_ℓ = 1/(2s) − 1 and Σ L_ℓ/ℓ = −ln(s + s²), both from ℓ = 1.
#[test]
fn a_tail_has_its_abel_value_from_an_arcsecond_to_the_antipode() {
    let arcmin = [0.02, 1.0, 100.0, 5400.0, 10_800.0];
    let table = spectra(&rows(1.0, 50.0, 5), |ell| vec![1.0 / ell]);
    let found = xi(&table, &Grid::points(&arcmin).unwrap(), Spin::Scalar).unwrap();
    for (angle, found) in arcmin.iter().zip(found.values()) {
        let s = (angle * PI / 21_600.0).sin();
        let wanted = (1.0 / s - 2.0 - (s + s * s).ln()) / (4.0 * PI);
        assert!(
            (found / wanted - 1.0).abs() < 1e-6,
            "{found} for {wanted} at {angle}"
        );
    }
}

/// A white spectrum is a delta function, so only its monopole and a disc about the origin see it.
#[test]
fn white_power_from_the_monopole_on_lies_in_the_first_ring() {
    let white = spectra(&[0.0, 1.0, 2.0, 5.0, 30.0], |_| vec![3.0]);
    let bins = Grid::bins(&[0.0, 60.0, 3000.0, 10_800.0]).unwrap();
    let wanted = 3.0 / (4.0 * PI * (PI / 360.0).sin().powi(2));
    for spin in [Spin::Scalar, Spin::Plus] {
        let found = xi(&white, &bins, spin).unwrap().into_values();
        let errors = [found[0] - wanted, found[1], found[2]];
        assert!(
            errors.iter().all(|error| error.abs() < 1e-9 * wanted),
            "{found:?}"
        );
    }
    assert_refused(xi(&white, &bins, Spin::Tangential), "diverges");
}

/// γ_t and ξ₋ over a disc have a part that does not oscillate in ℓ. The oracle sums it to ℓ = 40000,
/// past which lies less than 1e-9 of it.
#[test]
fn a_disc_keeps_the_part_of_its_tail_that_has_no_wave() {
    let (table, bins) = (
        spectra(&rows(2.0, 9.0, 4), |ell| vec![ell.powi(-3)]),
        Grid::bins(&[0.0, 600.0]).unwrap(),
    );
    for indices in [[0, 2], [2, -2]] {
        let d = sky::wigner(indices, bins.cell(0), 40_000);
        let term = |l: usize| (2 * l + 1) as f64 / (4.0 * PI) * (l as f64).powi(-3) * d[l];
        let wanted: f64 = (2..d.len()).map(term).sum();
        let found = xi(&table, &bins, spin(indices)).unwrap().values()[0];
        assert!((found / wanted - 1.0).abs() < 1e-8, "{found} for {wanted}");
    }
}

/// `BESSELROT_EFFORT` multiplies the number of problems. The spectra have wiggles, and some change
/// sign, end in a Gaussian or are noisy.
#[test]
fn random_spectra_keep_the_tolerance_with_a_plan_and_without() {
    let effort: u64 = std::env::var("BESSELROT_EFFORT").map_or(1, |text| text.parse().unwrap());
    for seed in 0..24 * effort {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut between = |lo: f64, hi: f64| lo * (hi / lo).powf(random.f64());
        let ell = rows(
            between(1.0, 20.0),
            between(100.0, 5000.0),
            between(8.0, 600.0) as usize,
        );
        let (knee, slope, end) = (between(10.0, 300.0), between(0.3, 4.0), ell[ell.len() - 1]);
        let shape = |l: f64| match seed / 8 % 3 {
            0 => 1.0 + 0.1 * l.ln().sin(),
            1 => (2.0 * l.ln()).cos() + 0.05 * (1e4 * l).sin(),
            _ => (-(5.0 * l / end).powi(2)).exp(),
        };
        let cl = Vec::from_iter(
            ell.iter()
                .map(|l| shape(*l) * (1.0 + l / knee).powf(-slope)),
        );
        let tails = [Tails::Auto, Tails::Zero, Tails::Auto][seed as usize % 3];
        let least = between(20.0, 2000.0);
        let angles = [
            least,
            least * between(1.001, 2.0),
            least * between(2.0, 5.0),
        ];
        let grid = [Grid::points, Grid::bins][seed as usize / 4 % 2](&angles).unwrap();
        let (indices, tol) = (SPINS[seed as usize % 4], between(1e-9, 1e-3));
        let source = Source::from_table(&ell, &cl).unwrap().with_tails(tails);
        let truth = sky::correlation(&source, indices, &grid);
        let (table, control) = (
            SkySpectra::new(&ell, &cl).unwrap().with_tails(tails),
            Control::default(),
        );
        let plan = AngularCorrelationPlan::new(&table, &grid, spin(indices), tol, control).unwrap();
        let cold = angular_correlation(&table, &grid, spin(indices), tol, control);
        for found in [cold, plan.execute(&table, control)] {
            let outcome = compare(&truth, found.unwrap().values(), tol);
            assert_eq!(
                outcome.judgement,
                Judgement::Confirmed,
                "seed {seed}: {outcome:?}"
            );
        }
    }
}

#[test]
fn the_matrix_gives_the_sum_of_a_table_that_changes_sign() {
    let ell = [vec![0.0], rows(1.0, 900.0, 60)].concat();
    let cl = Vec::from_iter(ell.iter().map(|l| (l + 1.0).ln().cos() / (30.0 + l)));
    let (table, bins) = (
        SkySpectra::new(&ell, &cl).unwrap(),
        Grid::even_bins(10.0, 700.0, 70).unwrap(),
    );
    let plan = |table: &SkySpectra| {
        AngularCorrelationPlan::new(table, &bins, Spin::Scalar, SKY_TOL, Control::default())
            .unwrap()
    };
    assert_refused(plan(&table).matrix(), "tails=zero");
    let table = table.with_tails(Tails::Zero);
    let wanted = xi(&table, &bins, Spin::Scalar).unwrap();
    for (row, wanted) in plan(&table)
        .matrix()
        .unwrap()
        .chunks(61)
        .zip(wanted.values())
    {
        let found: f64 = row.iter().zip(&cl).map(|(a, b)| a * b).sum();
        assert!((found - wanted).abs() < 1e-11, "{found} for {wanted}");
    }
}

#[test]
fn the_data_vector_is_in_the_order_of_the_covariance() {
    let shares = [1.0, 0.3, 0.3, 2.0];
    let of = |shares: &[f64]| {
        spectra(&rows(2.0, 900.0, 9), |l| {
            shares.iter().map(|c| c / l).collect()
        })
    };
    let bins = Grid::bins(&[100.0, 200.0, 300.0]).unwrap();
    let found = angular_correlations(&of(&shares), &bins, &[2, 0], SKY_TOL, Control::default());
    let parts = [
        (1.0, Spin::Plus),
        (1.0, Spin::Minus),
        (0.3, Spin::Tangential),
        (2.0, Spin::Scalar),
    ];
    let wanted = parts.map(|(share, spin)| xi(&of(&[share]), &bins, spin).unwrap().into_values());
    assert_eq!(found.unwrap().values(), wanted.concat());
}

#[test]
fn a_short_table_is_told_how_far_to_go_and_that_is_far_enough() {
    let (arcmin, curve) = (Grid::points(&[30.0, 2.5]).unwrap(), |l: f64| {
        vec![1.0 / (l * (1.0 + l / 2e3).sqrt())]
    });
    let to = |last: f64| xi(&spectra(&rows(2.0, last, 200), curve), &arcmin, Spin::Plus).unwrap();
    let (short, whole) = (to(2000.0), to(1e6));
    let [
        Warning::ShortTable {
            arcmin: 2.5,
            reach: Some(reach),
            size,
            ..
        },
    ] = short.warnings()
    else {
        panic!("{:?}", short.warnings());
    };
    let error = |found: &Output| (found.values()[1] / whole.values()[1] - 1.0).abs();
    assert!(
        (0.03..3.0).contains(&(error(&short) / size)),
        "{size} {}",
        error(&short)
    );
    assert!(to(*reach).warnings().is_empty() && error(&to(*reach)) < 1e-3 && *reach < 4e4);
}

#[test]
fn the_covariance_follows_its_plain_sum() {
    let (ell, edges) = (rows(2.0, 300.0, 40), [0.0, 150.0, 200.0, 500.0]);
    let mixing = [1.0, 0.4, -0.3, 0.4, 0.8, 0.5, -0.3, 0.5, 1.2];
    let row = |l: f64| Vec::from_iter(mixing.map(|share| share * (1.0 + l / 20.0).powi(-4)));
    let source = |i: usize| {
        Source::from_table(&ell, &Vec::from_iter(ell.iter().map(|l| row(*l)[i]))).unwrap()
    };
    let tracers = sky::Tracers {
        spectra: (0..9).map(source).collect(),
        spins: vec![2, 0, 2],
        noise: vec![0.02, 0.0, 0.1],
        sky_fraction: 0.12,
    };
    let truth = sky::covariance(&tracers, &edges, 8000);
    for tol in [1e-3, 1e-6, 1e-8] {
        let found =
            covariance(&spectra(&ell, row), &edges, &[2, 0, 2], &tracers.noise, tol).unwrap();
        let outcome = compare(&truth, found.values(), tol);
        assert_eq!(outcome.judgement, Judgement::Confirmed, "{outcome:?}");
        assert!(least_pivot(found.into_values()) > 0.0);
    }
}

/// That is the slowest tail that a survey can have, and all of it counts. For shear, noise is in the
/// B modes too, which leaves the sum of ξ₊ and ξ₋'s own blocks to compare.
#[test]
fn white_power_in_the_table_is_noise() {
    let table = |c: f64| spectra(&[0.0, 1.0, 2.0, 7.0, 40.0], |_| vec![c, 0.0, 0.0, c]);
    for (edges, tol) in [
        (&[2.5, 3.0, 30.0, 250.0][..], 1e-6),
        (&[0.0, 300.0, 9000.0, 10_800.0], 1e-9),
        (&[5000.0, 5010.0, 10_700.0, 10_790.0], 1e-4),
    ] {
        let [found, wanted] = [(3.0, 0.0), (0.0, 3.0)].map(|(c, noise)| {
            covariance(&table(c), edges, &[0, 2], &[noise; 2], tol)
                .unwrap()
                .into_values()
        });
        for (statistic, modes) in [1.0, 1.0, 2.0, 2.0].into_iter().enumerate() {
            let block = |c: &[f64], share: f64| {
                Vec::from_iter((0..9).map(|i| share * c[statistic * 39 + i / 3 * 12 + i % 3]))
            };
            assert_matrix(&block(&found, modes), &block(&wanted, 1.0), tol);
        }
    }
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let ell = rows(2.0, 100.0, 5);
    let (one, edges) = (spectra(&ell, |l| vec![1.0 / l]), [100.0, 200.0]);
    let at = |angle: f64| xi(&one, &Grid::points(&[angle])?, Spin::Scalar);
    assert_refused(at(0.0), "above 0");
    assert_refused(at(11_000.0), "at most 10800");
    assert_refused(at(1e-6), "past the limit");
    assert_refused(Spin::new(1, 1), "not (1, 1)");
    assert_refused(
        SkySpectra::new(&[5.0, 4.0, 3.0, 2.0], &[1.0; 4]),
        "must rise",
    );
    assert_refused(
        SkySpectra::new(&[0.0, 10.0, 20.0, 30.0, 40.0], &[1.0; 5]),
        "go on at 1",
    );
    assert_refused(SkySpectra::new(&ell, &[f64::NAN; 5]), "finite");
    assert_refused(covariance(&one, &edges, &[1], &[0.0], 1e-6), "0 or 2");
    assert_refused(covariance(&one, &edges, &[0, 0], &[0.0; 2], 1e-6), "2 × 2");
    assert_refused(covariance(&one, &edges, &[0], &[-1.0], 1e-6), "noise");
    let pair = |row: [f64; 4]| {
        covariance(
            &spectra(&ell, |l| row.map(|c| c / l).into()),
            &edges,
            &[0, 0],
            &[0.0; 2],
            1e-6,
        )
    };
    assert_refused(pair([1.0, 0.5, 0.0, 1.0]), "symmetric");
    assert_refused(pair([1.0, 2.0, 2.0, 1.0]), "not positive definite");
    assert_refused(pair([1.0, 0.0, 0.0, 0.0]), "must be positive");
    assert_refused(
        covariance(&spectra(&ell, |l| vec![l]), &edges, &[0], &[0.0], 1e-6),
        "diverges",
    );
}
