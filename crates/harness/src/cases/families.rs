//! The standard sources and grids.

use crate::Case;
use anyhow::Result;
use besselrot_problem::{Factor, Grid, Problem, Source, Tails};
use besselrot_tables::{Columns, Selection};
use std::io::Write;
use std::path::Path;

const CAMB: &[u8] = include_bytes!("../../../../reference/data/planck15_linear.dat");

/// The linear matter spectrum from CAMB, k = 10⁻⁴ … 100 h/Mpc, with zero tails as in the paper.
pub fn camb() -> Result<Source> {
    let table = Columns::parse("planck15_linear.dat", CAMB)?;
    let source = Selection::default().pick(&table)?.source()?;
    Ok(source.with_tails(Tails::Zero))
}

/// The problem of these orders with one grid for every factor.
pub fn product(source: &Source, orders: &[u32], grid: &Grid) -> Result<Problem> {
    let factors = orders.iter().map(|order| Factor::new(*order, grid.clone()));
    Ok(Problem::new(
        source.clone(),
        factors.collect::<Result<_, _>>()?,
    )?)
}

/// The paper's radii: 0 … 100 in steps of 1.
pub fn paper_grid() -> Result<Grid> {
    Ok(Grid::linear(0.0, 100.0, 101)?)
}

/// These orders on the paper's grid, with the truth at 12 radii a side (6 beyond two factors).
pub fn paper(source: &Source, orders: &[u32]) -> Result<Case> {
    let per_axis = if orders.len() <= 2 { 12 } else { 6 };
    Case::sampled(
        "paper-grid",
        product(source, orders, &paper_grid()?)?,
        per_axis,
    )
}

/// P = 1/(1 + k²), the paper's analytic test, with the power laws that it tends to at both ends.
pub fn lorentzian() -> Result<Source> {
    let source = Source::from_fn(|k| 1.0 / (1.0 + k * k), 1e-7, 1e7)?;
    Ok(source.with_tails(Tails::PowerLaw))
}

/// Three factors: two on `grid`, and the third at the radius 50 where the paper slices its cube.
pub fn slice(source: &Source, orders: [u32; 3], grid: &Grid) -> Result<Problem> {
    let mut factors = product(source, &orders[..2], grid)?.factors().to_vec();
    factors.push(Factor::new(orders[2], Grid::points(&[50.0])?)?);
    Ok(Problem::new(source.clone(), factors)?)
}

/// A user's table. What the reader has to say of it goes to standard error.
pub fn read_source(file: &Path, column: Option<&str>) -> Result<Source> {
    let selection = column
        .into_iter()
        .fold(Selection::default(), Selection::with_column);
    let spectra = selection.read(file)?;
    for remark in spectra.remarks() {
        let _ = writeln!(std::io::stderr(), "{remark}");
    }
    Ok(spectra.source()?)
}
