//! The engine's promise, through its public interface: every value is within tol × scale of the
//! oracles', or the call fails and says why.
//!
//! `BESSELROT_EFFORT=100` multiplies the number of random cases, and `BESSELROT_SEED` changes them.

mod batches;
mod breaks;
mod closed_forms;
mod cover_edges;
mod cylindrical;
mod defaults;
mod extremes;
mod fiducials;
mod gradients;
mod grids;
mod growing_tails;
mod high_orders;
mod instruction_sets;
mod judge;
mod large;
mod layers;
mod matrices;
mod products;
mod properties;
mod random;
mod refusals;
mod sources;
mod sweeps;
mod whole_tables;

use besselrot::{Factor, Grid, Problem, Source, limits};

fn factor(order: u32, grid: &Grid) -> Factor {
    Factor::new(order, grid.clone()).unwrap()
}

fn points(radii: &[f64]) -> Grid {
    Grid::points(radii).unwrap()
}

fn linear(lo: f64, hi: f64, count: usize) -> Grid {
    Grid::linear(lo, hi, count).unwrap()
}

fn logarithmic(lo: f64, hi: f64, count: usize) -> Grid {
    Grid::logarithmic(lo, hi, count).unwrap()
}

fn bins(edges: &[f64]) -> Grid {
    Grid::bins(edges).unwrap()
}

/// These factors at the default tolerance.
fn product(source: &Source, factors: &[Factor]) -> Problem {
    Problem::new(source.clone(), factors.to_vec()).unwrap()
}

/// These orders, all on one grid, at the default tolerance.
fn problem(source: &Source, orders: &[u32], grid: &Grid) -> Problem {
    let factors: Vec<Factor> = orders.iter().map(|order| factor(*order, grid)).collect();
    product(source, &factors)
}

#[track_caller]
fn values(problem: &Problem) -> Vec<f64> {
    besselrot::integrate(problem).unwrap().into_values()
}

const TOL: f64 = limits::DEFAULT_TOL;
