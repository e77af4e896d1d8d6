//! The ways of calling the engine, each as a scheme, so that all are measured alike.

use crate::cases::spec::Call;
use crate::{Refusal, Run, Scheme};
use besselrot::{Control, Factor, Plan, Problem, Source};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The engine, called in one of these ways.
pub struct Engine {
    call: Call,
    products: Vec<Vec<Factor>>,
    operations: AtomicU64,
}

impl Engine {
    /// `products` are those of a batch.
    pub fn new(call: Call, products: Vec<Vec<Factor>>) -> Self {
        let operations = AtomicU64::new(0);
        Self {
            call,
            products,
            operations,
        }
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

    fn integrate(&self, problem: &Problem, run: &Run) -> Result<Vec<f64>, Refusal> {
        let in_time = |_: f64| run.check().is_ok();
        let control = Control::default().with_progress(&in_time);
        let (source, factors, tol) = (problem.source(), problem.factors(), problem.tol());
        let (table, place) = match self.call {
            Call::Single => (Plan::new(factors, tol)?.execute_with(source, control), 0),
            Call::Batch => {
                let place = self.products.iter().take_while(|p| *p != factors).count();
                (
                    Plan::batch(&self.products, tol)?.execute_with(source, control),
                    place,
                )
            }
            Call::Spectra => {
                let sources = [unlike(source, 1)?, source.clone(), unlike(source, 3)?];
                (Plan::new(factors, tol)?.execute_many(&sources, control), 1)
            }
            Call::Reused => {
                let plan = Plan::new(factors, tol)?;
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
