//! A plan: everything about a table that does not depend on the source.

use crate::{Control, Table};
use besselrot_problem::{Error, Factor, Result, Source, limits};

/// Factors and a tolerance, ready for any number of sources. `Send + Sync`.
pub struct Plan {
    shape: Vec<usize>,
}

impl Plan {
    /// A plan for one product of factors, with every value to within `tol` × scale.
    pub fn new(factors: &[Factor], tol: f64) -> Result<Self> {
        limits::check_tol(tol)?;
        let shape = Factor::shape_of(factors)?;
        Ok(Self { shape })
    }

    /// A plan for several products on the same grids, which differ in their orders or
    /// derivatives. Its tables have a leading axis for the products.
    pub fn batch(products: &[Vec<Factor>], tol: f64) -> Result<Self> {
        let mut plan = Self::new(products.first().map_or(&[], Vec::as_slice), tol)?;
        plan.shape.insert(0, products.len());
        Ok(plan)
    }

    /// The shape of the table for one source.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The table for this source, on every core.
    pub fn execute(&self, source: &Source) -> Result<Table> {
        self.execute_with(source, Control::default())
    }

    /// The table for this source.
    pub fn execute_with(&self, source: &Source, control: Control<'_>) -> Result<Table> {
        self.execute_many(std::slice::from_ref(source), control)
    }

    /// The tables for these sources, along a new leading axis.
    pub fn execute_many(&self, _sources: &[Source], control: Control<'_>) -> Result<Table> {
        control.report(0.0)?;
        Err(Error::Tolerance("the engine has no bands yet".into()))
    }
}
