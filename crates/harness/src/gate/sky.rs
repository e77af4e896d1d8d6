//! Correlations on the sky and their covariance, against the plain sums of `reference/wick`.

use super::family::Check;
use anyhow::Result;
use besselrot::{Control, Grid, Source, Tails};
use besselrot_cosmo::{SkySpectra, Spin, angular_correlation, angular_correlation_covariance};
use besselrot_wick::sky;

/// A survey's spectrum: a power law past a knee, with wiggles.
fn spectrum(ell: f64, slope: f64) -> f64 {
    let wiggles = 0.05 * (ell / 40.0).sin() * (-ell / 300.0).exp();
    1e-7 * (1.0 + (ell / 60.0).powi(2)).powf(0.5 * slope) * (1.0 + wiggles)
}

pub fn checks() -> Result<Vec<Check>> {
    let (points, rings) = (
        Grid::points(&[2.5, 17.0, 250.0, 9000.0])?,
        Grid::bins(&[10.0, 10.1, 30.0, 250.0])?,
    );
    let mut checks = vec![covariance()?];
    for spin in [[0, 0], [0, 2], [2, 2], [2, -2]] {
        checks.push(correlation("points", spin, &points)?);
        checks.push(correlation("rings", spin, &rings)?);
    }
    Ok(checks)
}

fn correlation(name: &str, indices: [i32; 2], arcmin: &Grid) -> Result<Check> {
    let ell = Grid::logarithmic(2.0, 5000.0, 200)?.radii();
    let cl = Vec::from_iter(ell.iter().map(|ell| spectrum(*ell, -1.3)));
    let (source, spectra) = (Source::from_table(&ell, &cl)?, SkySpectra::new(&ell, &cl)?);
    let (spin, own, asked) = (
        Spin::new(indices[0].into(), indices[1].into())?,
        arcmin.clone(),
        arcmin.clone(),
    );
    Ok(Check {
        name: format!("sky-{}-{name}", spin.name()),
        reason: "The tail carries much of the least angle, and has only an Abel value".into(),
        inputs: None,
        tols: vec![1e-3, 1e-6, 1e-9],
        oracle: Box::new(move || Ok(sky::correlation(&source, indices, &asked))),
        product: Box::new(move |tol| {
            Ok(angular_correlation(&spectra, &own, spin, tol, Control::default())?.into_values())
        }),
    })
}

fn covariance() -> Result<Check> {
    const EDGES: [f64; 4] = [20.0, 25.0, 60.0, 250.0];
    const SHARES: [f64; 9] = [1.0, 0.4, 0.3, 0.4, 0.8, 0.5, 0.3, 0.5, 1.2];
    const NOISE: [f64; 3] = [3e-8, 4e-9, 6e-9];
    let ell = Grid::logarithmic(2.0, 1500.0, 120)?.radii();
    let column = |share: f64| Vec::from_iter(ell.iter().map(|ell| share * spectrum(*ell, -4.0)));
    let source =
        |share: &f64| Ok(Source::from_table(&ell, &column(*share))?.with_tails(Tails::PowerLaw));
    let tracers = sky::Tracers {
        spectra: SHARES.iter().map(source).collect::<Result<_>>()?,
        spins: vec![0, 2, 2],
        noise: NOISE.into(),
        sky_fraction: 0.12,
    };
    let rows = column(1.0)
        .into_iter()
        .flat_map(|c| SHARES.map(|share| share * c));
    let spectra = SkySpectra::new(&ell, &Vec::from_iter(rows))?.with_tails(Tails::PowerLaw);
    let product = move |tol| {
        let (bins, survey) = (Grid::bins(&EDGES)?, (&[0, 2, 2][..], &NOISE[..]));
        let matrix =
            angular_correlation_covariance(&spectra, &bins, survey, 0.12, tol, Control::default());
        Ok(matrix?.into_values())
    };
    Ok(Check {
        name: "sky-covariance".into(),
        reason: "Every two spins, with noise in E and B, and a tail in each spectrum".into(),
        inputs: None,
        tols: vec![1e-3, 1e-6, 1e-8],
        oracle: Box::new(move || Ok(sky::covariance(&tracers, &EDGES, 16_000))),
        product: Box::new(product),
    })
}
