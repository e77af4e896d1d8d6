//! Gates on derivatives, forwards and backwards, with a fiducial and without; and on the covariance
//! with a fiducial.

mod two_point;

use super::family::Check;
use crate::cases::tables::{Named, Table};
use crate::study::derivatives::{ALLOWANCE, Derivative, direction, dot, fiducial, one_hot};
use crate::{Sample, families};
use anyhow::{Result, ensure};
use besselrot::{Control, Factor, Grid, Problem, Source, Tails};
use besselrot_cosmo::{CovariancePlan, Spectrum, Survey};
use two_point::Covariance;

const TOLS: [f64; 3] = [1e-4, 1e-8, 1e-11];
/// The radii of each factor that are checked. Each value costs a reverse pass.
const PER_AXIS: usize = 3;
/// The bins of the covariance that are checked.
const PICKS: [usize; 2] = [0, 7];

pub fn checks() -> Result<Vec<Check>> {
    let mut checks = Vec::new();
    for (name, reason, problem) in tables()? {
        let derivative = Derivative::new(problem, PER_AXIS);
        for with_fiducial in [true, false] {
            checks.push(of_table(name, reason, derivative.clone(), with_fiducial));
        }
    }
    let source = families::camb()?.with_tails(Tails::Auto).with_smooth(1.0)?;
    checks.extend([true, false].map(|with_fiducial| of_covariance(&source, with_fiducial)));
    Ok(checks)
}

/// Each table's name, the reason for it, and its problem.
fn tables() -> Result<Vec<(&'static str, &'static str, Problem)>> {
    let camb = families::camb()?;
    let smoothed = camb.clone().with_smooth(1.0)?;
    let short = Table::Named(Named::Camb).source(Some((5e-3, 2.0)))?;
    let short = short.with_tails(Tails::PowerLaw);
    let measured = Table::Named(Named::Measured).source(None)?;
    let measured = measured.with_tails(Tails::Zero).with_source_power(2)?;
    let (paper, few) = (families::paper_grid()?, Grid::linear(5.0, 60.0, 12)?);
    let (bins, far) = (
        Grid::even_bins(0.0, 200.0, 20)?,
        Grid::logarithmic(100.0, 5e3, 16)?,
    );
    let slopes = vec![
        Factor::new(3, few.clone())?.with_derivative(2)?,
        Factor::new(1, few.clone())?.with_derivative(1)?,
    ];
    let rings = vec![
        Factor::cylindrical(0, bins.clone())?,
        Factor::cylindrical(4, few.clone())?,
    ];
    let table = families::product;
    Ok(vec![
        (
            "smoothed",
            "A sampler's usual table.",
            table(&smoothed, &[2, 2], &paper)?,
        ),
        (
            "paper",
            "Hard edges, through the rotated bands.",
            table(&camb, &[2, 2], &paper)?,
        ),
        (
            "cylinder",
            "Rings beside points, with tails whose slopes move.",
            Problem::new(short.clone(), rings)?,
        ),
        (
            "origin",
            "Values at r = 0 are set apart.",
            table(&smoothed, &[0, 0], &paper)?,
        ),
        (
            "high order",
            "Far radii at a high order.",
            table(&camb, &[50, 50], &far)?,
        ),
        (
            "one factor",
            "The multipoles of a correlation function.",
            table(&smoothed, &[4], &paper)?,
        ),
        (
            "three factors",
            "The cube.",
            table(&camb, &[0, 2, 4], &few)?,
        ),
        (
            "tails",
            "Most of the derivative comes from the height and slope of the tails.",
            table(
                &short.clone().with_k_power(-1.0)?,
                &[0, 0],
                &Grid::logarithmic(0.1, 1e3, 9)?,
            )?,
        ),
        (
            "squared bins",
            "The source power, through bins and tails.",
            table(&short.with_source_power(2)?, &[0, 2], &bins)?,
        ),
        (
            "slopes",
            "Derivatives of the Bessel functions.",
            Problem::new(smoothed, slopes)?,
        ),
        (
            "measured",
            "A spline of P itself, which changes sign.",
            table(&measured, &[2, 0], &bins)?,
        ),
    ])
}

fn title(name: &str, with_fiducial: bool) -> String {
    format!(
        "{name}, {}",
        if with_fiducial {
            "fiducial"
        } else {
            "adaptive"
        }
    )
}

/// The truth of a derivative, once for each pass, with the scale that its promise has.
fn both_ways(mut truth: Vec<Sample>) -> Vec<Sample> {
    truth
        .iter_mut()
        .for_each(|sample| sample.scale *= ALLOWANCE);
    truth.repeat(2)
}

/// The oracle takes a few milliseconds for each of these, so nothing is stored.
fn of_table(name: &str, reason: &str, derivative: Derivative, with_fiducial: bool) -> Check {
    let asked = derivative.clone();
    Check {
        name: title(name, with_fiducial),
        reason: reason.into(),
        inputs: None,
        tols: TOLS.into(),
        oracle: Box::new(move || Ok(both_ways(asked.truth()?))),
        product: Box::new(move |tol| {
            let plan = derivative.plan(tol, with_fiducial)?;
            check_path(plan.covers(derivative.problem.source()), with_fiducial)?;
            Ok([derivative.forwards(&plan)?, derivative.backwards(&plan)?].concat())
        }),
    }
}

fn of_covariance(source: &Source, with_fiducial: bool) -> Check {
    let case = || -> Result<Covariance> {
        Ok(Covariance {
            ell: vec![0, 2],
            bins: Grid::even_bins(20.0, 180.0, 8)?,
            volume: 2e9,
            density: 3e-4,
            bias: 2.0,
            growth_rate: 0.75,
        })
    };
    let (source, asked) = (source.clone(), source.clone());
    let oracle = move || {
        let along = case()?.truth(&asked, Some(&direction(&asked)), &PICKS)?;
        Ok([case()?.truth(&asked, None, &PICKS)?, both_ways(along)].concat())
    };
    let product = move |tol| {
        let (case, dp, control) = (case()?, direction(&source), Control::default());
        let mut plan = CovariancePlan::new(&case.ell, &case.bins, tol)?;
        if with_fiducial {
            plan = plan.with_fiducial(&Spectrum::linear(fiducial(&source)?, 1.0, 0.0)?)?;
        }
        let spectrum = Spectrum::linear(source.clone(), case.bias, case.growth_rate)?;
        let survey = Survey::new(case.volume)?.with_density(case.density)?;
        check_path(plan.covers(&spectrum, &survey), with_fiducial)?;
        let matrix = plan.execute(&spectrum, &survey, control)?.into_values();
        let along = plan.jvp(&spectrum, &survey, &dp, control)?.into_values();
        let positions = case.positions(&PICKS);
        let mut values = Vec::new();
        for table in [&matrix, &along] {
            values.extend(positions.iter().map(|at| table[*at]));
        }
        for at in positions {
            let gradient = plan.vjp(&spectrum, &survey, &one_hot(matrix.len(), at), control)?;
            values.push(dot(&gradient, &dp));
        }
        Ok(values)
    };
    Check {
        name: title("covariance", with_fiducial),
        reason: "The matrix and its derivative, as sums over P² and P.".into(),
        inputs: None,
        tols: TOLS.into(),
        oracle: Box::new(oracle),
        product: Box::new(product),
    }
}

/// A gate on the schedule must not pass by the adaptive path.
fn check_path(covered: bool, with_fiducial: bool) -> Result<()> {
    ensure!(
        covered == with_fiducial,
        "the fiducial does not cover the source"
    );
    Ok(())
}
