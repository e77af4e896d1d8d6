//! A plan: everything about a table that does not depend on the source.

use crate::execute::execute;
use crate::factors::Lookup;
use crate::request::Request;
use crate::runtime::Control;
use crate::table::Table;
use besselrot_problem::{Error, Factor, Result, Source};
use std::fmt;
use std::sync::Arc;

/// Factors and a tolerance, ready for any number of sources. `Send + Sync`.
#[derive(Clone)]
pub struct Plan {
    request: Request,
    /// The tables of Bessel functions that its executions have made.
    lookup: Arc<Lookup>,
    shape: Vec<usize>,
}

impl Plan {
    /// A plan for one product of factors, with every value to within `tol` × scale.
    pub fn new(factors: &[Factor], tol: f64) -> Result<Self> {
        let mut plan = Self::batch(&[factors.to_vec()], tol)?;
        plan.shape.remove(0);
        Ok(plan)
    }

    /// A plan for several products on the same grids, which differ in their orders or
    /// derivatives. Its tables have a leading axis for the products.
    pub fn batch(products: &[Vec<Factor>], tol: f64) -> Result<Self> {
        let request = Request::new(products, tol)?;
        Ok(Self {
            shape: request.shape(),
            request,
            lookup: Arc::default(),
        })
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
        let mut table = self.execute_many(std::slice::from_ref(source), control)?;
        table.shape.remove(0);
        Ok(table)
    }

    /// The tables for these sources, along a new leading axis. Neighbours that have the same k
    /// and options share their Bessel values and waves.
    pub fn execute_many(&self, sources: &[Source], control: Control<'_>) -> Result<Table> {
        if sources.is_empty() {
            return Err(Error::Invalid("a batch needs at least one source".into()));
        }
        let mut table = execute(&self.request, &self.lookup, sources, control)?;
        table.shape = [&[sources.len()], self.shape()].concat();
        Ok(table)
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Plan")
            .field("shape", &self.shape)
            .field("tol", &self.request.tol))
        .finish_non_exhaustive()
    }
}
