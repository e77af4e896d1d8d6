//! What a likelihood keeps, each as a way to one of the engine's tables. So the gates and the hunt
//! judge them as they do the engine. Each declines a problem that it cannot stand for.

use crate::Refusal;
use besselrot::{Control, Error, Factor, Geometry, Plan, Problem, Source, Tails, limits};
use besselrot_cosmo::{CorrelationPlan, CovariancePlan, Spectrum, Survey};

/// The relative error that rounding alone leaves in a matrix's entry and in its product with a row.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// The matrix times the rows.
pub fn by_matrix(problem: &Problem, control: Control<'_>) -> Result<Vec<f64>, Refusal> {
    let source = problem.source();
    let is_level = source.p().iter().all(|p| *p == source.p()[0]);
    let is_fit = (is_linear(source) || is_level) && source.tails() == Tails::Zero;
    require(
        is_fit,
        "zero tails, and one spline of a P that is level or changes sign",
    )?;
    product(problem, control)
}

/// The same without tails. It declines where the terms cancel so far that even the true matrix,
/// rounded to doubles, would miss the tolerance.
fn product(problem: &Problem, control: Control<'_>) -> Result<Vec<f64>, Refusal> {
    let plan = Plan::new(problem.factors(), problem.tol())?;
    let cut = problem.source().clone().with_tails(Tails::Zero);
    let matrix = plan.matrix(&cut, control).map_err(fairly)?;
    let scales = plan.scales(&cut, control).map_err(fairly)?;
    let term = |(entry, p): (&f64, &f64)| entry * p.powf(cut.source_power().into());
    let sum = |(row, scale): (&[f64], f64)| {
        let terms = || row.iter().zip(cut.p()).map(term);
        let rounding = ROUNDING * terms().map(f64::abs).sum::<f64>();
        let is_lost = rounding > problem.tol() * scale;
        require(!is_lost, "rows whose terms do not cancel beyond tol")?;
        Ok(terms().sum())
    };
    matrix.chunks(cut.p().len()).zip(scales).map(sum).collect()
}

/// ξ_ℓ without its sign.
pub fn by_correlation(problem: &Problem, control: Control<'_>) -> Result<Vec<f64>, Refusal> {
    let (source, factors) = (problem.source(), problem.factors());
    let is_fit = factors.len() == 1 && is_multipole(&factors[0]) && is_linear(source);
    require(
        is_fit,
        "one even order, and one spline of a P that changes sign",
    )?;
    product(problem, control)?;
    let (order, grid) = (factors[0].order(), factors[0].grid());
    let plan = CorrelationPlan::new(source, &[order], grid, problem.tol(), control);
    let xi = plan.and_then(|plan| plan.execute(source.p(), control));
    let sign = if order.is_multiple_of(4) { 1.0 } else { -1.0 };
    Ok(Vec::from_iter(
        (xi.map_err(fairly)?.values().iter()).map(|xi| sign * xi),
    ))
}

/// A covariance's kept tables. With P₀ = P, P₂ = 0, unit volume and no shot noise, the covariance of
/// ξ_ℓ is 2(2ℓ+1) times the table of P² and two factors j_ℓ.
pub struct Covariance {
    plan: CovariancePlan,
    order: u32,
    /// The fraction by which the plan raises the diagonal, and the tolerance of its integrals.
    ridge: f64,
}

impl Covariance {
    /// For the problem's factors and tolerance, and this fiducial.
    pub fn new(
        problem: &Problem,
        fiducial: &Source,
        control: Control<'_>,
    ) -> Result<Self, Refusal> {
        let factors = problem.factors();
        let is_fit = matches!(factors, [a, b] if a == b && is_multipole(a));
        let is_fit = is_fit && fiducial.source_power() == 2;
        require(
            is_fit,
            "two equal factors of even order, and a source power of 2",
        )?;
        let (order, tol) = (
            factors[0].order(),
            (2.0 * problem.tol()).min(limits::MAX_TOL),
        );
        let plan = CovariancePlan::new(&[order], factors[0].grid(), tol)
            .and_then(|plan| plan.with_fiducial_under(&spectrum(fiducial)?, control));
        Ok(Self {
            plan: plan.map_err(fairly)?,
            order,
            ridge: 0.5 * tol,
        })
    }

    pub fn covers(&self, source: &Source) -> bool {
        let call = spectrum(source).and_then(|spectrum| Ok((spectrum, Survey::new(1.0)?)));
        call.is_ok_and(|(spectrum, survey)| self.plan.covers(&spectrum, &survey))
    }

    /// The table, if the source is covered: any other is the engine's own.
    pub fn table(&self, source: &Source, control: Control<'_>) -> Result<Vec<f64>, Refusal> {
        require(self.covers(source), "a source that its fiducial covers")?;
        let matrix = (self.plan).execute(&spectrum(source)?, &Survey::new(1.0)?, control);
        let mut values = matrix.map_err(fairly)?.into_values();
        let (step, front) = (values.len().isqrt() + 1, f64::from(4 * self.order + 2));
        (values.iter_mut().step_by(step)).for_each(|value| *value /= 1.0 + self.ridge);
        Ok(values.into_iter().map(|value| value / front).collect())
    }
}

fn spectrum(source: &Source) -> besselrot::Result<Spectrum> {
    let monopole = source.clone().with_source_power(1)?;
    let blank = monopole.with_p(&vec![0.0; source.p().len()])?;
    Spectrum::multipoles(&[monopole, blank])
}

fn is_linear(source: &Source) -> bool {
    !source.is_logarithmic() && source.breaks().is_empty() && source.source_power() == 1
}

fn is_multipole(factor: &Factor) -> bool {
    let is_plain = factor.derivative() == 0 && factor.geometry() == Geometry::Spherical;
    is_plain && factor.order().is_multiple_of(2)
}

fn require(holds: bool, needs: &str) -> Result<(), Refusal> {
    match holds {
        true => Ok(()),
        false => Err(Refusal::Declined(format!("this call needs {needs}"))),
    }
}

/// These calls refuse more than the engine does, by design: uneven rows, r = 0, a singular matrix.
fn fairly(error: Error) -> Refusal {
    match error {
        Error::Cancelled | Error::Divergent { .. } => error.into(),
        _ => Refusal::Declined(error.to_string()),
    }
}
