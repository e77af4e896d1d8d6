//! Tables of f(r₁ … r_N) = ∫ w(k) Π j_ℓᵢ(k rᵢ) dk by the rotation method.

mod control;
#[doc(hidden)]
pub mod kernels;
mod plan;
mod table;

pub use besselrot_problem::{
    Cell, End, Error, Factor, Grid, Problem, Result, Source, Tails, limits,
};
pub use control::Control;
pub use plan::Plan;
pub use table::{Explanation, Table, Warning};

/// Plans and executes one problem.
pub fn integrate(problem: &Problem) -> Result<Table> {
    Plan::new(problem.factors(), problem.tol())?.execute(problem.source())
}
