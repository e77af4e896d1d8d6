//! Angular spectra, against the oracles of `reference/angular`.

use super::family::Check;
use crate::cases::tables::{Named, Table};
use crate::cases::tracers::{distorted, spectra, terms, terms_on};
use anyhow::Result;
use besselrot::{Control, Source, Tails};
use besselrot_angular_oracle::Function::{Convergence, Derivative, Shear};
use besselrot_angular_oracle::{Power, Term, by_pairs, by_quadrature};
use besselrot_cosmo::{AngularPlan, Kernels, angular, angular_spectra};

const TOLS: [f64; 3] = [1e-2, 1e-4, 1e-6];
/// Brute force takes a time that falls as the square of the smoothing length.
const SMOOTH: f64 = 5.0;
/// The distances of the evolving spectrum.
const EPOCHS: [f64; 7] = [0.0, 100.0, 250.0, 450.0, 700.0, 1000.0, 1300.0];

pub fn checks() -> Result<Vec<Check>> {
    let camb = Table::Named(Named::Camb).source(None)?;
    let slow = Table::Named(Named::Camb).source(Some((0.0, 5.0)))?;
    let boosted = |(k, p): (&f64, &f64)| p * (1.0 + 4.0 * k).powf(0.6);
    let slow = slow.with_p(&Vec::from_iter(slow.k().iter().zip(slow.p()).map(boosted)))?;
    let smoothed = camb.clone().with_smooth(SMOOTH)?.with_tails(Tails::Zero);
    Ok(vec![
        sharp("shells-and-edges", "CAMB", camb),
        sharp(
            "slow-tail",
            "CAMB to k = 5 times (1 + 4k)^0.6",
            slow.clone(),
        ),
        sharp(
            "hard-cut",
            "the same with zero tails",
            slow.with_tails(Tails::Zero),
        ),
        every_term(smoothed.clone()),
        planned(&smoothed)?,
        moved(&smoothed)?,
        transfers(&smoothed)?,
        on_rows(&smoothed)?,
    ])
}

/// Enough digits of a tracer to tell whether it has changed.
fn describe(ell: &[u32], tracers: &[Vec<Term>]) -> String {
    let term = |term: &Term| {
        let (first, last) = (term.chi[0], term.chi[term.chi.len() - 1]);
        let sum: f64 = term.values.iter().sum();
        format!(
            "{:?} k^{} {first}..{last} {sum:.4e}",
            term.function, term.k_power
        )
    };
    let tracer = |terms: &Vec<Term>| Vec::from_iter(terms.iter().map(term)).join(" + ");
    format!(
        "ell {ell:?}; {}",
        Vec::from_iter(tracers.iter().map(tracer)).join("; ")
    )
}

fn sharp(name: &str, table: &str, source: Source) -> Check {
    const ELL: [u32; 6] = [0, 1, 2, 30, 300, 2000];
    let tracers = || {
        vec![
            distorted(Term::new(&[1500.0], &[1.0])),
            vec![Term::new(&[1502.0], &[1.0]).with(Derivative(1), -0.5)],
            distorted(Term::bin(1450.0, 1500.0, 1.0)),
            vec![Term::bin(1500.0, 1500.1, 1.0)],
        ]
    };
    let copy = source.clone();
    Check {
        name: name.into(),
        reason: "Shells and edges draw on wavenumbers that no lattice reaches".into(),
        inputs: Some(format!("{table}; {}", describe(&ELL, &tracers()))),
        tols: TOLS.into(),
        oracle: Box::new(move || Ok(by_pairs(&ELL, &copy, &tracers())?)),
        product: Box::new(move |tol| Ok(spectra(&ELL, &source, &tracers(), tol)?.into_values())),
    }
}

/// A Gaussian out to five widths, with this integral.
fn bell(centre: f64, width: f64, weight: f64) -> Term {
    let height = weight / (width * std::f64::consts::TAU.sqrt());
    let kernel = |chi: f64| height * (-0.5 * ((chi - centre) / width).powi(2)).exp();
    Term::sampled(centre - 5.0 * width, centre + 5.0 * width, 41, kernel)
}

fn survey() -> Vec<Vec<Term>> {
    let lens = |last: f64| Term::sampled(0.0, last, 9, |chi| 5e-8 * chi * (1.0 - chi / last));
    let histogram = [600.0, 650.0, 650.0, 700.0, 700.0, 750.0];
    vec![
        [
            distorted(bell(800.0, 60.0, 1.0)),
            vec![lens(1100.0).with(Convergence, 0.0)],
        ]
        .concat(),
        vec![bell(500.0, 40.0, 1.0).with(Derivative(2), 0.0)],
        vec![
            bell(400.0, 50.0, 1.0),
            bell(400.0, 50.0, -0.002).with(Derivative(1), -1.0),
        ],
        distorted(Term::new(
            &histogram,
            &[0.005, 0.005, 0.01, 0.01, 0.004, 0.004],
        )),
        vec![
            lens(1200.0).with(Shear, 0.0),
            bell(900.0, 70.0, -0.01).with(Shear, 0.0),
        ],
    ]
}

fn every_term(source: Source) -> Check {
    const ELL: [u32; 7] = [0, 1, 2, 3, 10, 50, 150];
    let copy = source.clone();
    Check {
        name: "every-term".into(),
        reason: "Each kind of term has a transform of its own, and starts at its own order".into(),
        inputs: Some(format!(
            "CAMB, smooth {SMOOTH}; {}",
            describe(&ELL, &survey())
        )),
        tols: TOLS.into(),
        oracle: Box::new(move || Ok(by_quadrature(&ELL, Power::Fixed(&copy), &survey())?)),
        product: Box::new(move |tol| Ok(spectra(&ELL, &source, &survey(), tol)?.into_values())),
    }
}

/// A spectrum at each distance, whose small scales grow faster by this much.
fn evolved(source: &Source, chi: &[f64], faster: f64) -> Result<Vec<Source>> {
    let at = |chi: &f64| {
        let growth = (-chi / 1500.0).exp();
        let p = |(k, p): (&f64, &f64)| p * growth.powi(2) * (faster * k * growth).hypot(1.0);
        Ok(source.with_p(&Vec::from_iter(source.k().iter().zip(source.p()).map(p)))?)
    };
    chi.iter().map(at).collect()
}

fn planned(source: &Source) -> Result<Check> {
    const ELL: [u32; 3] = [1, 2, 40];
    let (fiducial, power) = (
        evolved(source, &EPOCHS, 5.0)?,
        evolved(source, &EPOCHS, 6.0)?,
    );
    let copy = power.clone();
    let product = move |tol| {
        let control = Control::default();
        let plan = AngularPlan::new(&ELL, &terms(&survey())?, Some(&EPOCHS), tol)?;
        let plan = plan.with_fiducial(&fiducial, control)?;
        anyhow::ensure!(plan.covers(&power, control)?, "the plan does not cover it");
        Ok(plan.execute(&power, control)?.into_values())
    };
    Ok(Check {
        name: "plan".into(),
        reason: "Choices made for one P(k, χ) must serve another".into(),
        inputs: Some(format!(
            "CAMB evolved by 6 at {EPOCHS:?}, smooth {SMOOTH}; {}",
            describe(&ELL, &survey())
        )),
        tols: TOLS.into(),
        oracle: Box::new(move || {
            Ok(by_quadrature(
                &ELL,
                Power::Splined(&EPOCHS, &copy),
                &survey(),
            )?)
        }),
        product: Box::new(product),
    })
}

/// The distances and the kernels of a universe that is this much larger.
fn stretched(by: f64) -> (Vec<f64>, Vec<Vec<Term>>) {
    let mut tracers = survey();
    let distances = tracers.iter_mut().flatten().flat_map(|term| &mut term.chi);
    distances.for_each(|chi| *chi *= by);
    (EPOCHS.map(|chi| chi * by).into(), tracers)
}

fn moved(source: &Source) -> Result<Check> {
    const ELL: [u32; 3] = [2, 5, 40];
    const STRETCH: f64 = 0.93;
    let (fiducial, power) = (
        evolved(source, &EPOCHS, 5.0)?,
        evolved(source, &EPOCHS, 7.0)?,
    );
    let copy = power.clone();
    let product = move |tol| {
        let (control, (chi, tracers)) = (Control::default(), stretched(STRETCH));
        let plan = AngularPlan::new(&ELL, &terms(&survey())?, Some(&EPOCHS), tol)?;
        let plan =
            (plan.with_fiducial(&fiducial, control)?).moved(&terms(&tracers)?, Some(&chi))?;
        Ok(plan.execute(&power, control)?.into_values())
    };
    let (chi, tracers) = stretched(STRETCH);
    Ok(Check {
        name: "moved".into(),
        reason: "A plan must serve a cosmology in which every distance and edge has moved".into(),
        inputs: Some(format!(
            "CAMB evolved by 7 at {STRETCH} times {EPOCHS:?}, smooth {SMOOTH}; {}",
            describe(&ELL, &tracers)
        )),
        tols: TOLS.into(),
        oracle: Box::new(move || Ok(by_quadrature(&ELL, Power::Splined(&chi, &copy), &tracers)?)),
        product: Box::new(product),
    })
}

fn transfers(source: &Source) -> Result<Check> {
    const ELL: [u32; 3] = [2, 3, 40];
    // Each is a cubic in χ, or its logarithm is, so the tables hold it between their distances.
    let tracers = || {
        let (galaxies, hat) = (
            bell(700.0, 60.0, 1.0),
            Term::new(&[600.0, 680.0], &[0.0125; 2]),
        );
        vec![
            vec![
                galaxies
                    .clone()
                    .times(|k, chi| 1.5 + (chi / 700.0 - 1.0) * 1e-5 / (k * k)),
                galaxies
                    .with(Derivative(2), 0.0)
                    .times(|k, chi| -(-k * chi / (500.0 + 1e3 * k)).exp()),
            ],
            vec![
                hat.clone(),
                hat.times(|k, chi| (0.1 - k) / (0.1 + k) * chi / 400.0),
            ],
        ]
    };
    let power = evolved(source, &EPOCHS, 6.0)?;
    let copy = power.clone();
    let product = move |tol| {
        let tracers = terms_on(&tracers(), power[0].k(), &EPOCHS)?;
        Ok(angular_spectra(
            &ELL,
            &power,
            Some(&EPOCHS),
            &tracers,
            tol,
            Control::default(),
        )?
        .into_values())
    };
    Ok(Check {
        name: "transfers".into(),
        reason: "A transfer multiplies √P in one term alone, and may change sign in k or in χ"
            .into(),
        inputs: Some(format!(
            "CAMB evolved by 6 at {EPOCHS:?}, smooth {SMOOTH}, three transfers; {}",
            describe(&ELL, &tracers())
        )),
        tols: TOLS.into(),
        oracle: Box::new(move || {
            Ok(by_quadrature(
                &ELL,
                Power::Splined(&EPOCHS, &copy),
                &tracers(),
            )?)
        }),
        product: Box::new(product),
    })
}

fn on_rows(source: &Source) -> Result<Check> {
    const ELL: [u32; 3] = [0, 2, 40];
    let density = Term::sampled(0.0, 900.0, 19, |chi| {
        (-((chi - 500.0) / 150.0).powi(2)).exp()
    });
    let shear = Term::sampled(0.0, 900.0, 19, |chi| chi * (1000.0 - chi)).with(Shear, 0.0);
    let kernels =
        Kernels::new(&density.chi, &[&density.values, &shear.values])?.with_spins(&[0, 2])?;
    let power = evolved(source, &density.chi, 6.0)?;
    let (copy, chi) = (power.clone(), density.chi.clone());
    let tracers = [vec![density], vec![shear]];
    Ok(Check {
        name: "common-distances".into(),
        reason: "`angular` takes P on the rows of its kernels".into(),
        inputs: Some(format!(
            "CAMB evolved by 6 with ln P splined, smooth {SMOOTH}; {}",
            describe(&ELL, &tracers)
        )),
        tols: TOLS.into(),
        oracle: Box::new(move || Ok(by_quadrature(&ELL, Power::Splined(&chi, &copy), &tracers)?)),
        product: Box::new(move |tol| {
            Ok(angular(&ELL, &power, &kernels, tol, Control::default())?.into_values())
        }),
    })
}
