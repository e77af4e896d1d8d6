//! The ways of calling the engine, each as a scheme, so that all are measured alike.

use super::likelihood::{Covariance, by_correlation, by_matrix};
use crate::cases::spec::{Call, Fiducial};
use crate::{Refusal, Run, Scheme};
use besselrot::{Control, Factor, Plan, Problem, Source};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The engine, called in one of these ways.
pub struct Engine {
    call: Call,
    fiducial: Option<Fiducial>,
    products: Vec<Vec<Factor>>,
    operations: AtomicU64,
}

impl Engine {
    /// `products` are those of a batch.
    pub fn new(call: Call, fiducial: Option<Fiducial>, products: Vec<Vec<Factor>>) -> Self {
        let operations = AtomicU64::new(0);
        Self {
            call,
            fiducial,
            products,
            operations,
        }
    }

    fn plan(&self, problem: &Problem) -> Result<Plan, Refusal> {
        let plan = match self.call {
            Call::Batch => Plan::batch(&self.products, problem.tol())?,
            _ => Plan::new(problem.factors(), problem.tol())?,
        };
        let Some(fiducial) = self.fiducial(problem.source())? else {
            return Ok(plan);
        };
        let plan = plan.with_fiducial(&fiducial)?;
        match matches!(self.fiducial, Some(Fiducial::Named(_))) && !plan.covers(problem.source()) {
            true => Err(Refusal::Failed(
                "a nearby fiducial does not cover the source".into(),
            )),
            false => Ok(plan),
        }
    }

    fn fiducial(&self, source: &Source) -> besselrot::Result<Option<Source>> {
        let made = self.fiducial.as_ref().map(|fiducial| match fiducial {
            Fiducial::Listed(p) => source.with_p(p),
            Fiducial::Named(_) => nearby(source),
        });
        made.transpose()
    }

    /// The planner's count of work in the last call.
    pub fn operations(&self) -> u64 {
        self.operations.load(Relaxed)
    }
}

impl Scheme for Engine {
    fn name(&self) -> &str {
        "besselrot"
    }

    fn takes_cylindrical(&self) -> bool {
        true
    }

    fn integrate(&self, problem: &Problem, run: &Run) -> Result<Vec<f64>, Refusal> {
        let in_time = |_: f64| run.check().is_ok();
        let control = Control::default().with_progress(&in_time);
        let (source, factors, plan) = (problem.source(), problem.factors(), || self.plan(problem));
        let (table, place) = match self.call {
            Call::Matrix => return by_matrix(problem, control),
            Call::Correlation => return by_correlation(problem, control),
            Call::Covariance => {
                let fiducial = self.fiducial(source)?.unwrap_or_else(|| source.clone());
                return Covariance::new(problem, &fiducial, control)?.table(source, control);
            }
            Call::Single => (plan()?.execute_with(source, control), 0),
            Call::Batch => {
                let place = self.products.iter().take_while(|p| *p != factors).count();
                (plan()?.execute_with(source, control), place)
            }
            Call::Spectra => {
                let sources = match self.fiducial {
                    // These are covered if the source is, and so are run together with it.
                    Some(_) => [
                        times(source, |_| 1e6)?,
                        source.clone(),
                        times(source, |_| 1e-6)?,
                    ],
                    None => [unlike(source, 1)?, source.clone(), unlike(source, 3)?],
                };
                (plan()?.execute_many(&sources, control), 1)
            }
            Call::Reused => {
                let plan = plan()?;
                plan.execute_with(&unlike(source, 3)?, control)?;
                plan.execute_with(&unlike(source, 1)?, control)?;
                (plan.execute_with(source, control), 0)
            }
        };
        run.check()?;
        let table = table?;
        self.operations
            .store(table.explanation().operations(), Relaxed);
        let size: usize = problem.shape().iter().product();
        let mut values = table.into_values();
        values.drain(..(place * size).min(values.len()));
        if matches!(self.call, Call::Batch | Call::Spectra) {
            values.truncate(size);
        }
        Ok(values)
    }
}

fn times(source: &Source, factor: impl Fn(f64) -> f64) -> besselrot::Result<Source> {
    let rows = source.k().iter().zip(source.p());
    source.with_p(&Vec::from_iter(rows.map(|(k, p)| p * factor(*k))))
}

/// The source as a sampler might move it: larger, tilted and a little bent.
pub fn nearby(source: &Source) -> besselrot::Result<Source> {
    times(source, |k| 1.3 * k.powf(0.03) * (1.0 + 0.01 * k.ln().sin()))
}

/// Another spectrum on every `step`th row: far larger, and steeper at high k, so that anything
/// carried over from it shows.
fn unlike(source: &Source, step: usize) -> besselrot::Result<Source> {
    // A source needs four rows.
    let step = step.min((source.k().len() - 1) / 3);
    let rows = source.k().iter().zip(source.p()).step_by(step);
    let (k, p): (Vec<f64>, Vec<f64>) = rows.map(|(k, p)| (*k, 1e6 * p / (1.0 + k * k))).unzip();
    (Source::from_table(&k, &p)?.with_tails(source.tails()))
        .with_interpolation(source.interpolation())?
        .with_k_power(source.k_power())?
        .with_source_power(source.source_power())?
        .with_smooth(source.smooth())
}
