//! The time of each application on the CAMB spectrum.
#![allow(missing_docs, reason = "criterion's macros make public functions")]

use besselrot::{Control, Grid, Result, Source, Tails};
use besselrot_cosmo::{
    ANGULAR_TOL, COVARIANCE3_TOL, CovariancePlan, Kernels, Spectrum, Survey, angular, covariance3,
};
use besselrot_tables::Selection;
use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};

fn covariances(criterion: &mut Criterion, camb: &Source) -> Result<()> {
    let survey = Survey::new(2e9)?.with_density(3e-4)?;
    let spectrum = Spectrum::linear(camb.clone().with_tails(Tails::Zero), 2.0, 0.75)?;
    let bins = Grid::even_bins(20.0, 200.0, 36)?;
    let plan = || CovariancePlan::new(&[0, 2, 4], &bins, 1e-8).unwrap();
    let run = |plan: &CovariancePlan| {
        plan.execute(&spectrum, &survey, Control::default())
            .unwrap()
    };
    criterion.bench_function("covariance/cold", |b| b.iter(|| run(&plan())));
    let kept = plan();
    criterion.bench_function("covariance/warm", |b| b.iter(|| run(&kept)));

    let (ell, bins) = (Vec::from_iter(0..=10), Grid::even_bins(0.0, 200.0, 10)?);
    let (source, tol) = (camb.clone(), COVARIANCE3_TOL);
    let run = || covariance3(&ell, &bins, &source, 2.0, &survey, tol, Control::default()).unwrap();
    let mut group = criterion.benchmark_group("covariance3");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    group.bench_function("11 multipoles, 10 bins", |b| b.iter(run));
    Ok(())
}

/// Ten shells of galaxies and five of shear on 2000 distances, with small scales that grow faster.
fn angular_spectra(criterion: &mut Criterion, camb: &Source) -> Result<()> {
    let chi = Grid::linear(20.0, 4800.0, 2000)?.radii();
    let on_chi = |kernel: &dyn Fn(f64) -> f64| Vec::from_iter(chi.iter().map(|x| kernel(*x)));
    let shell = |n| on_chi(&|x| (-((x - 600.0 - 200.0 * f64::from(n)) / 120.0).powi(2)).exp());
    let lens = |n| on_chi(&|x| x * (1.0 - x / (800.0 * f64::from(n))).max(0.0).powi(2));
    let kernels: Vec<Vec<f64>> = (0..10).map(shell).chain((1..=5).map(lens)).collect();
    let kernels = Kernels::new(&chi, &kernels)?.with_spins(&[[0; 5], [0; 5], [2; 5]].concat())?;
    let k = Grid::logarithmic(1e-4, camb.k()[camb.k().len() - 1], 200)?.radii();
    let evolved = |x: &f64| {
        let growth = (-x / 3500.0).exp();
        let p = |k: &f64| camb.interpolate(*k) * growth.powi(2) * (3.0 * k * growth).hypot(1.0);
        Source::from_table(&k, &Vec::from_iter(k.iter().map(p)))
    };
    let power = chi.iter().map(evolved).collect::<Result<Vec<_>>>()?;
    let mut group = criterion.benchmark_group("angular");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    for (count, top) in [(60, 200.0), (100, 2000.0)] {
        let ell = Grid::logarithmic(2.0, top, count)?.radii();
        let ell: Vec<u32> = ell.iter().map(|l| l.round() as u32).collect();
        let run = || angular(&ell, &power, &kernels, ANGULAR_TOL, Control::default()).unwrap();
        group.bench_function(format!("{count} multipoles to {top}"), |b| b.iter(run));
    }
    Ok(())
}

fn applications(criterion: &mut Criterion) {
    let root = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");
    let table = Selection::default().read(format!("{root}/reference/data/planck15_linear.dat"));
    let camb = table.unwrap().source().unwrap();
    covariances(criterion, &camb).unwrap();
    angular_spectra(criterion, &camb).unwrap();
}

criterion_group!(benches, applications);
criterion_main!(benches);
