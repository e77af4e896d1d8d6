//! Each named case: cold, a whole call; and warm, a new spectrum on a kept plan. Both start from
//! the table's rows, and no two calls running have the same spectrum.

use crate::measure;
use besselrot::{Plan, Result};
use besselrot_benches::{cases, tilted};
use criterion::Criterion;

pub fn cold_and_warm(criterion: &mut Criterion) -> Result<()> {
    for (name, problem) in cases()? {
        let plan = || Plan::new(problem.factors(), problem.tol());
        let mut calls = 0.0f64;
        let mut next_source = || {
            calls += 1.0;
            tilted(problem.source(), 0.02 * calls.sin())
        };
        measure(
            criterion,
            [name, "cold"],
            || Ok(()),
            |()| plan()?.execute(&next_source()?),
        );
        measure(criterion, [name, "warm"], plan, |plan| {
            plan.execute(&next_source()?)
        });
    }
    Ok(())
}
