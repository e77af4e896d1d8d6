use crate::common::{camb, legendre, rule};
use crate::{assert_matrix, assert_refused, binned, least_pivot, tabulate};
use besselrot::{Control, Grid, Result, Source, Tails};
use besselrot_cosmo::{CovariancePlan, Output, Spectrum, Survey};
use std::f64::consts::PI;

const VOLUME: f64 = 2e9;
const DENSITY: f64 = 3e-4;
const EDGES: [f64; 4] = [0.0, 12.0, 20.0, 55.0];

fn covariance(ell: &[u32], grid: &Grid, spectrum: &Spectrum, density: f64) -> Result<Output> {
    let survey = Survey::new(VOLUME)?.with_density(density)?;
    CovariancePlan::new(ell, grid, 1e-9)?.execute(spectrum, &survey, Control::default())
}

/// The formula by quadrature in k and μ, for a P(k, μ) that is 0 beyond these knots.
fn direct(ell: &[u32], knots: &[f64], power: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    let part = |ends: &[f64]| rule(ends[0], ends[1], 6 + ((ends[1] - ends[0]) / 3e-3) as u32);
    let (k, weights): (Vec<f64>, Vec<f64>) = knots.windows(2).flat_map(part).unzip();
    let rows = |l: &u32| {
        binned(*l, &EDGES, &k)
            .into_iter()
            .map(|j| (*l, j))
            .collect::<Vec<_>>()
    };
    let rows: Vec<(u32, Vec<f64>)> = ell.iter().flat_map(rows).collect();
    let cosines = rule(-1.0, 1.0, 40);
    let square = |p: f64| p * p + 2.0 * p / DENSITY;
    let at = |k: &f64| {
        cosines
            .iter()
            .map(|(mu, w)| w * square(power(*k, *mu)))
            .collect()
    };
    let squares: Vec<Vec<f64>> = k.iter().map(at).collect();
    let mut matrix = Vec::new();
    for (row, (l, left)) in rows.iter().enumerate() {
        for (column, (m, right)) in rows.iter().enumerate() {
            let shape = Vec::from_iter(
                cosines
                    .iter()
                    .map(|c| legendre(*l, c.0) * legendre(*m, c.0)),
            );
            let term = |i: usize| {
                let mean: f64 = squares[i].iter().zip(&shape).map(|(a, b)| a * b).sum();
                weights[i] * k[i] * k[i] * left[i] * right[i] * mean / (2.0 * PI * PI)
            };
            let norm = (-1f64).powi((l + m) as i32 / 2) * f64::from((2 * l + 1) * (2 * m + 1));
            let mut value = norm * (0..k.len()).map(term).sum::<f64>();
            if row == column {
                let shell = 4.0 * PI / 3.0 * (EDGES[row % 3 + 1].powi(3) - EDGES[row % 3].powi(3));
                value += f64::from(4 * l + 2) / (DENSITY * DENSITY * shell);
            }
            matrix.push(value / VOLUME);
        }
    }
    matrix
}

#[test]
fn the_linear_model_follows_the_formula() {
    let source = tabulate(1e-3, 1.0, 25, |k| {
        4e6 * k / (1.0 + (k / 0.02).powi(2)).powi(2)
    });
    let source = source.with_tails(Tails::Zero).with_smooth(1.5).unwrap();
    let p = |k: f64| source.interpolate(k) * (-(1.5 * k).powi(2)).exp();
    let ell = [2, 0, 8, 4];
    let wanted = direct(&ell, source.k(), |k, mu| {
        (1.7 + 0.8 * mu * mu).powi(2) * p(k)
    });
    let spectrum = Spectrum::linear(source.clone(), 1.7, 0.8).unwrap();
    let found = covariance(&ell, &Grid::bins(&EDGES).unwrap(), &spectrum, DENSITY).unwrap();
    assert_matrix(found.values(), &wanted, 1e-8);
}

#[test]
fn noisy_multipoles_that_change_sign_follow_the_formula() {
    let (k, mut random) = (
        Grid::linear(0.01, 0.4, 40).unwrap().radii(),
        fastrand::Rng::with_seed(3),
    );
    let sources = [1.0, 0.3, 0.0].map(|mean| {
        let p = Vec::from_iter(k.iter().map(|k| (mean + random.f64() - 0.5) * 500.0 / k));
        let source = Source::from_table(&k, &p).unwrap();
        source.with_tails(Tails::Zero).with_smooth(2.0).unwrap()
    });
    let power = |k: f64, mu| {
        let terms = (0..3).map(|i| sources[i].interpolate(k) * legendre(2 * i as u32, mu));
        terms.sum::<f64>() * (-4.0 * k * k).exp()
    };
    let (ell, spectrum) = ([0, 2, 4], Spectrum::multipoles(&sources).unwrap());
    let found = covariance(&ell, &Grid::bins(&EDGES).unwrap(), &spectrum, DENSITY).unwrap();
    assert_matrix(found.values(), &direct(&ell, &k, power), 1e-8);
}

#[test]
fn the_multipoles_of_the_linear_model_give_its_covariance_with_its_tails() {
    let source = camb(0.0).unwrap().with_tails(Tails::Auto);
    // (1 − μ²)² = 8/15 − 16/21 L₂ + 8/35 L₄.
    let sources = [8.0 / 15.0, -16.0 / 21.0, 8.0 / 35.0].map(|share| {
        let p = Vec::from_iter(source.p().iter().map(|p| share * p));
        Source::from_table(source.k(), &p).unwrap()
    });
    let bins = Grid::bins(&EDGES).unwrap();
    let run = |spectrum: Result<Spectrum>| covariance(&[0, 2], &bins, &spectrum.unwrap(), DENSITY);
    let wanted = run(Spectrum::linear(source.clone(), 1.0, -1.0)).unwrap();
    let found = run(Spectrum::multipoles(&sources)).unwrap();
    assert_matrix(found.values(), wanted.values(), 1e-8);
    assert_eq!(found.tails(), [Tails::PowerLaw; 2]);
}

#[test]
fn white_power_adds_to_the_shot_noise() {
    let spectrum = Spectrum::linear(tabulate(0.01, 1.0, 4, |_| 500.0), 2.0, 0.0).unwrap();
    let found = covariance(&[0, 2], &Grid::bins(&EDGES).unwrap(), &spectrum, DENSITY).unwrap();
    let mut wanted = [0.0; 36];
    for row in 0..6 {
        let shell = 4.0 * PI / 3.0 * (EDGES[row % 3 + 1].powi(3) - EDGES[row % 3].powi(3));
        wanted[7 * row] =
            [2.0, 10.0][row / 3] * (2000.0 + 1.0 / DENSITY).powi(2) / (VOLUME * shell);
    }
    assert_matrix(found.values(), &wanted, 1e-8);
}

#[test]
fn a_survey_on_the_camb_spectrum_has_the_values_of_scipy_quadrature() {
    let spectrum = Spectrum::linear(camb(0.0).unwrap(), 2.0, 0.75).unwrap();
    let bins = Grid::even_bins(20.0, 200.0, 36).unwrap();
    let found = covariance(&[0, 2, 4], &bins, &spectrum, DENSITY).unwrap();
    let at = |i: usize, j: usize| found.values()[108 * i + j];
    for (i, j, wanted) in [
        (0, 0, 2.858970473542168e-5),
        (12, 71, -5.962389817246673e-7),
        (37, 95, -2.071973593677664e-7),
        (95, 72, 9.068830973558284e-9),
    ] {
        assert!((at(i, j) - wanted).abs() < 1e-8 * (at(i, i) * at(j, j)).sqrt());
    }
    assert!((0..108).all(|i| (0..i).all(|j| at(i, j) == at(j, i))));
}

#[test]
fn bins_far_narrower_than_the_smoothing_still_factorise() {
    let spectrum = Spectrum::linear(camb(10.0).unwrap(), 2.0, 0.75).unwrap();
    let bins = Grid::even_bins(20.0, 60.0, 40).unwrap();
    let c = covariance(&[0, 2], &bins, &spectrum, f64::INFINITY).unwrap();
    assert!(least_pivot(c.into_values()) > 0.0);
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let (source, bins) = (camb(0.0).unwrap(), Grid::bins(&EDGES).unwrap());
    let spectrum = Spectrum::linear(source.clone(), 1.0, 0.0).unwrap();
    let run = |ell: &[u32], grid: &Grid| covariance(ell, grid, &spectrum, DENSITY);
    assert_refused(run(&[0, 1], &bins), "even");
    assert_refused(run(&[2, 2], &bins), "twice");
    assert_refused(run(&[0], &Grid::points(&[5.0]).unwrap()), "use bins");
    assert_refused(Survey::new(0.0), "volume");
    assert_refused(covariance(&[0], &bins, &spectrum, -1.0), "density");
    assert_refused(Spectrum::linear(source.clone(), f64::NAN, 0.0), "bias");
    let other = tabulate(0.1, 1.0, 4, f64::sqrt);
    assert_refused(Spectrum::multipoles(&[source.clone(), other]), "same k");
    let nothing = Spectrum::linear(source, 0.0, 0.0).unwrap();
    assert_refused(
        covariance(&[0], &bins, &nothing, f64::INFINITY),
        "neither power",
    );
}
