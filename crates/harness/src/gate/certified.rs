//! The quadrature oracle's bounds and the engine, against values that Arb has proved.

use super::family::Check;
use crate::study::certified::{self, Table};
use crate::{Case, Sample};
use anyhow::Result;
use besselrot_problem::limits;
use std::sync::Arc;

const TOLS: [f64; 3] = [1e-4, limits::DEFAULT_TOL, limits::MIN_TOL];

/// Two checks for each table in the text of `certified.jsonl`.
pub fn checks(text: &str) -> Result<Vec<Check>> {
    let tables = certified::parse(text)?.into_iter().map(Arc::new);
    Ok(tables
        .flat_map(|table| [of_quadrature(table.clone()), of_engine(table)])
        .collect())
}

/// The unit of its errors is its own bound on each value, and the limit is 1.
fn of_quadrature(table: Arc<Table>) -> Check {
    let own = table.clone();
    Check {
        name: format!("{}, by quadrature", table.name),
        reason: "Every other gate trusts this oracle's bounds, which are estimates.".into(),
        inputs: None,
        tols: vec![1.0],
        oracle: Box::new(move || certified::samples(&own.values, quadrature(&own, |s| s.bound)?)),
        product: Box::new(move |_| quadrature(&table, |s| s.value)),
    }
}

fn of_engine(table: Arc<Table>) -> Check {
    let own = table.clone();
    Check {
        name: format!("{}, by the engine", table.name),
        reason: "These values owe nothing to the spline that the engine and quadrature share."
            .into(),
        inputs: None,
        tols: TOLS.into(),
        oracle: Box::new(move || certified::samples(&own.values, quadrature(&own, |s| s.scale)?)),
        product: Box::new(move |tol| {
            Ok(besselrot::integrate(&table.problem.clone().with_tol(tol)?)?.into_values())
        }),
    }
}

fn quadrature(table: &Table, part: fn(&Sample) -> f64) -> Result<Vec<f64>> {
    let case = Case::whole(&table.name, table.problem.clone())?;
    Ok(case.samples().iter().map(part).collect())
}
