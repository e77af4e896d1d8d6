//! Tables of f(r₁ … r_N) = ∫ w(k) Π j_ℓᵢ(k rᵢ) dk by the rotation method, every value to within
//! a tolerance.
//!
//! ```
//! use besselrot::{Factor, Grid, Plan, Source};
//!
//! let source = Source::from_fn(|k| (-k * k).exp(), 1e-4, 10.0)?;
//! let factor = Factor::new(2, Grid::linear(0.0, 10.0, 101)?)?;
//! let plan = Plan::new(&[factor.clone(), factor], 1e-8)?;
//! let table = plan.execute(&source)?;
//! assert_eq!(table.shape(), [101, 101]);
//! # Ok::<(), besselrot::Error>(())
//! ```

mod accuracy;
mod direct;
mod execute;
mod explanation;
mod factors;
mod fallbacks;
mod grid;
mod job;
mod matrix;
mod output;
mod plan;
mod planner;
mod prices;
mod profile;
mod quadrature;
mod request;
mod review;
mod rotation;
mod runtime;
mod schedule;
mod table;
mod warning;

pub use besselrot_problem::{
    Cell, End, Error, Factor, Geometry, Grid, Interpolation, Problem, Result, Source, Tails, limits,
};
pub use explanation::Explanation;
pub use fallbacks::Fallbacks;
pub use plan::{Linear, Plan};
pub use runtime::Control;
pub use table::Table;
pub use warning::{Nearby, Warning};

/// Plans and executes one problem.
pub fn integrate(problem: &Problem) -> Result<Table> {
    Plan::new(problem.factors(), problem.given_tol())?.execute(problem.source())
}

/// The factor itself at these wavenumbers, indexed by cell and then by k.
pub fn factor_values(factor: &Factor, k: &[f64]) -> Result<Vec<f64>> {
    if !k.iter().all(|k| k.is_finite() && *k > 0.0) {
        return Err(Error::Invalid("k must be positive and finite".into()));
    }
    let cells: Vec<Cell> = factor.grid().cells().collect();
    let mut values = vec![0.0; limits::count_values([cells.len(), k.len()])?];
    if !k.is_empty() {
        factors::FactorSet::new(&[factors::Kind::of(factor)]).values(&cells, k, &mut values);
    }
    Ok(values)
}

/// The manual's examples, run as tests.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/library.md")]
struct Manual;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
